"""`ltlpsi check`, `plan`, `simulate` and `whatif` on a scenario with jobs."""

import json

import pytest

from ltlpsi_ros.cli import check
from ltlpsi_ros.cli.main import main

TOO_COMPLEX = 'a_c^1 U (' + ' & '.join(f'F a_c^{i}' for i in range(11)) + ')'


@pytest.fixture
def lab(tmp_path):
    def lab(*formulas, **keys):
        data = {
            'version': 1,
            'map': {'regions': ['a', 'b', 'c'], 'doors': [['a', 'b'], ['b', 'c']]},
            'robots': {'ant': {'start': 'a', 'capabilities': ['motion']}},
            'jobs': [{'name': f'j{i}', 'at': i, 'formula': f} for i, f in enumerate(formulas)],
        }
        (tmp_path / 'lab.yaml').write_text(json.dumps(data | keys))
        return str(tmp_path / 'lab.yaml')

    return lab


def test_check_sums_up_the_jobs(lab, capsys):
    assert main(['check', lab('F b_c^1', 'F c_c^1')]) == 0
    said = capsys.readouterr().out
    assert 'jobs    2, submitted from 0 s to 1 s' in said
    assert 'deliver(from, to)' in said
    assert 'task' not in said


@pytest.mark.parametrize(
    ('formulas', 'status', 'message'),
    [
        (['F b_c^1', TOO_COMPLEX], 2, 'lab.yaml: jobs[1] (j1): `a_c^1 U'),
        (['F b_c^1 & G (!c_c)^1', 'F b_c^1 & G (!b_c)^1'], 1, 'the job j1 contradicts itself'),
        (['F b^1', 'F a_c^1', 'F b^2'], 0, 'note: job j0 and 1 more: `b` holds only on the way'),
        (['F b_c^ant'], 0, "note: job j0: the binding 'ant' is a role"),
    ],
    ids=['too complex', 'contradiction', 'repeated slip', 'slip'],
)
def test_check_looks_into_each_job(lab, capsys, formulas, status, message):
    assert main(['check', lab(*formulas)]) == status
    assert message in capsys.readouterr().err


def test_simulate_refuses_a_job_that_is_too_complex_before_it_begins(lab, capsys):
    assert main(['simulate', lab('F b_c^1', TOO_COMPLEX)]) == 2
    said = capsys.readouterr()
    assert not said.out
    assert 'jobs[1] (j1): `a_c^1 U' in said.err


def test_the_bundled_orders_are_all_done(capsys):
    assert main(['simulate', 'orders']) == 0
    said = capsys.readouterr().out
    assert said.endswith('satisfied\n')
    assert (said.count(' blocked: ') > 0, said.count(' done\n')) == (True, 15)


def test_check_looks_into_a_template_that_no_job_uses(lab, capsys):
    assert main(['check', lab(templates={'t': {'formula': 'F $p_c^1 & G (!$p_c)^1'}})]) == 1
    assert 'the template t contradicts itself' in capsys.readouterr().err


def test_check_takes_jobs_of_one_shape_as_one(lab, monkeypatch):
    checked = []
    monkeypatch.setattr(check, '_contradiction', lambda scenario: checked.append(scenario.task))
    assert main(['check', lab('F a_c^1', 'F b_c^1', 'F c_c^1', 'G a_c^1')]) == 0
    assert [str(task.formula) for task in checked] == ['true', 'F a_c^1', 'G a_c^1']


@pytest.mark.parametrize(
    ('flags', 'keys', 'held', 'note'),
    [
        ([], {}, ['first'], 'its first job, j0'),
        (['--job', 'j1'], {}, ['second'], ''),
        ([], {'task': {'formula': 'F b_c^own'}}, ['own'], 'the task alone'),
    ],
)
def test_plan_says_what_it_plans(lab, capsys, flags, keys, held, note):
    assert main(['plan', lab('F b_c^first', 'F c_c^second', **keys), '--json', *flags]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)['assignment'] == {'ant': held}
    assert note in said.err if note else 'note' not in said.err


@pytest.mark.parametrize(('job', 'fatal'), [('j0', False), ('j1', True)])
def test_whatif_tries_one_job(lab, capsys, job, fatal):
    assert main(['whatif', lab('F b_c^1', 'F c_c^1'), '--job', job, '--json']) == 0
    losses = {loss['name']: loss for loss in json.loads(capsys.readouterr().out)['losses']}
    assert losses['b-c']['ends_task'] == fatal


@pytest.mark.parametrize('command', ['plan', 'whatif'])
def test_there_is_nothing_to_look_at(lab, capsys, command):
    assert main([command, lab()]) == 2
    assert 'has no task and no jobs yet' in capsys.readouterr().err
    assert main([command, lab('F b_c^1'), '--job', 'j00']) == 2
    assert "unknown job 'j00'; did you mean 'j0'?" in capsys.readouterr().err
