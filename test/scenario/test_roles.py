"""The note of `ltlpsi check` on roles that look meant for two robots, but that one may hold."""

import re

import pytest
import yaml

from ltlpsi_ros import simulate
from ltlpsi_ros.cli.main import main
from ltlpsi_ros.scenario import lint, role_lint
from ltlpsi_ros.scenario.loader import bundled, load_scenario

SITE = yaml.safe_load("""
version: 1
map:
  regions: {hall: {}, dock: {labels: [outside]}, gate: {labels: [outside]}, shelf: {}}
  doors: [[hall, dock], [hall, gate], [hall, shelf]]
capabilities:
  camera: {kind: switch}
  lamp: {kind: switch}
  horn: {kind: switch}
  mop: {kind: action, duration: 2}
  arm:
    kind: graph
    states: {idle: {}, lifting: {labels: [lift], duration: 2}, up: {labels: [raised]}}
    transitions: [{source: idle, target: lifting}, {source: lifting, target: up}]
robots:
  cart: {start: hall, capabilities: [motion, horn, arm]}
  ant: {start: hall, capabilities: [motion, camera, lamp, mop]}
""")
FILMED = 'F dock_c^1 & G (dock_c^1 -> camera^2)'


def notes(**keys):
    return [note for note in lint.find_warnings(load_scenario(SITE | keys)) if 'distinct' in note]


@pytest.mark.parametrize(
    ('formula', 'robot'),
    [
        (FILMED, 'ant'),
        ('F dock_c^1 & (!dock_c)^1 U gate_c^2', 'cart'),
        ('F (mop_c^1 & lamp^2)', 'ant'),
        ('F (shelf_c^1 & F dock_c^2)', 'cart'),
        ('F dock_c^(1&2)', 'cart'),
        ('F (dock_c^1 & outside_c^2)', 'cart'),
        ('F dock_c^1 & G (dock_c^1 -> F gate_c^2)', 'cart'),
        ('F dock_c^1 & F gate_c^2 & G !(shelf_c^1 & shelf_c^2)', 'cart'),
        ('F raised^1 & G (lift^1 -> horn^2)', 'cart'),
        ('F (dock_c & mop_c)^1 & G (mop^1 -> lamp^2)', 'ant'),
    ],
)
def test_a_robot_that_is_named_does_hold_both(formula, robot):
    assert notes(task={'formula': formula}) == [
        f"one robot, such as {robot}, may hold both '1' and '2'; "
        'if they are meant for different robots, write `distinct: [[1, 2]]`'
    ]
    alone = SITE | {'task': {'formula': formula}, 'robots': {robot: SITE['robots'][robot]}}
    assert simulate(alone).assignment == {robot: {'1', '2'}}
    assert not notes(task={'formula': formula, 'distinct': [[1, 2]]})


@pytest.mark.parametrize(
    'formula',
    [
        'F (dock_c^1 & gate_c^2)',
        'F (shelf_c^1 & outside_c^2)',
        'F (horn^1 & camera^2)',
        'F dock_c^1 & G (dock_c^1 -> (gate_c & camera)^2)',
        'F horn^1 & G (horn^1 -> lamp^2)',
        'F camera^1 & G lamp^2 & G (camera^1 -> (!lamp)^2)',
        'F raised^1 & G (lift^1 -> camera^2)',
        'F (dock_c & mop_c)^1 & G (mop^1 -> gate_c^2)',
    ],
)
def test_no_note_where_no_robot_could_meet_both(formula):
    assert not notes(task={'formula': formula})
    for robot, spec in SITE['robots'].items():
        alone = SITE | {'task': {'formula': formula}, 'robots': {robot: spec}}
        assert simulate(alone).status == 'infeasible'


@pytest.mark.parametrize(
    'formula',
    [
        'F dock_c^1 & F gate_c^2',
        'F dock_c^1 | F gate_c^2',
        'G F dock_c^(1|2)',
        'G (!dock_c)^(1&2)',
        'G !(dock_c^1 | gate_c^2)',
    ],
)
def test_no_note_for_independent_parts_or_a_choice(formula):
    assert not notes(task={'formula': formula})


def test_the_suggested_line_keeps_what_is_distinct_and_ends_the_note():
    task = {'formula': 'F (dock_c^a & dock_c^b & lamp^c)', 'distinct': [['b', 'c']]}
    (note,) = notes(task=task)
    line = re.search('`(.*)`', note)[1]
    assert line == 'distinct: [[b, c], [a, b], [a, c]]'
    assert not notes(task=task | yaml.safe_load(line))


def test_for_many_pairs_it_suggests_all():
    (note,) = notes(task={'formula': f'F dock_c^({"&".join(map(str, range(200)))})'})
    assert note.endswith('`distinct: all`')


def test_templates_are_looked_into_with_each_placeholder_a_place_of_its_own():
    templates = {
        'film': {'formula': 'F ($place_c^1 & ($place_c & camera)^2)'},
        'apart': {'formula': 'F ($place_c^1 & ($place_c & camera)^2)', 'distinct': 'all'},
        'watch': {'formula': 'F ($place_c^1 & ($post_c & camera)^2)'},
    }
    jobs = [
        {'name': 'far', 'template': 'watch', 'values': {'place': 'dock', 'post': 'gate'}},
        {'name': 'near', 'template': 'watch', 'values': {'place': 'dock', 'post': 'outside'}},
    ]
    subjects = [note.split(':')[0] for note in notes(templates=templates, jobs=jobs)]
    assert subjects == ['template film', 'job near']


def test_jobs_with_the_same_work_are_looked_into_once(monkeypatch):
    tried = []
    monkeypatch.setattr(role_lint._LoneRobot, 'could_meet', lambda self: not tried.append(self))
    jobs = [{'name': f'j{i}', 'formula': FILMED} for i in range(1500)]
    jobs[0]['distinct'] = 'all'
    (note,) = notes(jobs=jobs)
    assert note.startswith('job j1 and 1,498 more: ')
    assert len(tried) == 1


def test_a_search_that_runs_out_of_its_budget_says_nothing(monkeypatch):
    monkeypatch.setattr(role_lint, '_MOST_WORDS', 5)
    assert not notes(task={'formula': FILMED})


@pytest.mark.parametrize('name', bundled())
def test_the_bundled_scenarios_get_no_note(name, capsys):
    assert main(['check', name]) == 0
    assert not capsys.readouterr().err
