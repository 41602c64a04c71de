"""`ltlpsi plan`, `simulate` and `whatif`."""

import json

import pytest

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.monitor.log import read_log
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.document import dump_yaml
from support import SCENARIOS
from support.sketches import sketch


@pytest.fixture
def hopeless(tmp_path):
    path = tmp_path / 'hopeless.yaml'
    path.write_text(
        (SCENARIOS / 'repair_resumes.yaml').read_text().replace('motion, scan', 'motion')
    )
    path.write_text(path.read_text().split('events:')[0])
    return str(path)


def test_plan_as_json(capsys):
    assert main(['plan', 'warehouse', '--json']) == 0
    plan = json.loads(capsys.readouterr().out)
    assert plan['assignment']['pink'] == ['2', '3']
    assert plan['behaviours']['green']['prefix'][-1]['states'] == ['roomB', 'roomB->dock', 'dock']


def test_plan_warns_of_simultaneous_moves(capsys):
    assert main(['plan', str(SCENARIOS / 'lift_together.yaml')]) == 0
    assert 'relies on instant moves of several robots being simultaneous' in capsys.readouterr().out


def test_plan_draws(tmp_path):
    automaton = tmp_path / 'automaton.svg'
    routes = tmp_path / 'routes.svg'
    assert main(['plan', 'warehouse', '--automaton', str(automaton), '--routes', str(routes)]) == 0
    assert 'dock_c' in automaton.read_text()
    assert 'orange' in routes.read_text()


@pytest.mark.parametrize('command', ['plan', 'simulate', 'whatif'])
def test_an_infeasible_task_exits_with_1_and_its_reason(command, hopeless, capsys):
    assert main([command, hopeless]) == 1
    assert 'ant has no scan' in capsys.readouterr().out


@pytest.mark.parametrize(
    ('words', 'message'),
    [
        ('simulate warehouse --loss 1', 'loss must be a number from 0 to 0.9'),
        ('simulate warehouse --jitter nan', 'jitter must be'),
        ('simulate warehouse --until -1', 'until must be'),
        ('simulate warehouse --log /nowhere/run.jsonl', 'cannot write the log'),
        ('plan warehouse --routes /nowhere/routes.svg', 'cannot write the drawing'),
        ('plan warehouse --routes routes.png', 'must end in .svg'),
    ],
)
def test_a_bad_argument_is_refused_before_the_work(words, message, capsys):
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_simulate_stops_at_until_and_can_leave_out_the_events(tmp_path):
    path = tmp_path / 'run.jsonl'
    assert main(['simulate', 'warehouse', '--until', '9', '--no-events', '--log', str(path)]) == 0
    log = read_log(path)
    assert (log[0]['events'], log[-1]['t'], log[-1]['status']) == (False, 9, 'running')
    assert 'change' not in {line['type'] for line in log}


def test_whatif_finds_the_single_point_of_failure(capsys):
    assert main(['whatif', 'warehouse', '--json']) == 0
    losses = {
        (loss['robot'], loss['name']): loss
        for loss in json.loads(capsys.readouterr().out)['losses']
    }
    assert len(losses) == 9 + 10 + 4
    assert [key for key, loss in losses.items() if loss['ends_task']] == [('all', 'roomB-dock')]
    assert losses['pink', 'camera']['outcome'] == 'reallocated'
    assert losses['all', 'roomD-hall']['outcome'] == 'replanned'
    assert losses['pink', 'scan']['outcome'] == 'stored'


def test_plan_shows_each_group_with_its_own_trace(capsys):
    path = str(SCENARIOS / 'two_patrols.yaml')
    assert main(['plan', path]) == 0
    text = capsys.readouterr().out
    assert 'Group 2: G F c_c^2 & G F d_c^2' in text
    assert text.count('then again from 1') == 2
    assert main(['plan', path, '--json']) == 0
    plan = json.loads(capsys.readouterr().out)
    assert [(group['bindings'], group['subteam']) for group in plan['groups']] == [
        (['1'], 0),
        (['2'], 1),
    ]
    for robot, subteam in zip(['ant', 'bee'], plan['subteams'], strict=True):
        for holder in (plan, subteam):
            for move in holder['behaviours'][robot]['cycle']:
                reach = holder['trace']['stages'][move['stage'] - 1]['reach']
                assert reach.startswith(move['states'][-1])


@pytest.mark.parametrize('team', ['redundant', 'fastest'])
def test_plan_mentions_fastest_when_every_robot_goes_on_every_errand(team, tmp_path, capsys):
    path = tmp_path / 'errands.yaml'
    path.write_text(
        dump_yaml(
            to_data(sketch('F b_c^1 & F c_c^2', task={'team': team}, ant='a', bee='d')), 'utf-8'
        )
    )
    assert main(['plan', str(path)]) == 0
    assert ('team: fastest' in capsys.readouterr().out) == (team == 'redundant')


def test_whatif_says_which_group_a_loss_stops(capsys):
    assert main(['whatif', str(SCENARIOS / 'two_patrols.yaml'), '--json']) == 0
    report = json.loads(capsys.readouterr().out)
    assert report['groups'] == ['G F a_c^1 & G F b_c^1', 'G F c_c^2 & G F d_c^2']
    assert [loss['stops'] for loss in report['losses']] == [[1], [2]] * 3
