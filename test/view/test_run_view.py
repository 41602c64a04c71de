"""A run log, turned into what the page shows."""

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.view.notes import MOST_NOTES
from ltlpsi_ros.view.run_view import RunView
from support import SCENARIOS

WAREHOUSE = load_scenario('warehouse')
PATHS = sorted(set(SCENARIOS.glob('*.yaml')) - {SCENARIOS / 'expected.yaml'})


def view_of(*lines):
    run_view = RunView(WAREHOUSE)
    for line in lines:
        run_view.read(line)
    return run_view


def change(t, robot, **what):
    return {'type': 'change', 't': t, 'robot': robot, **what}


def response(t, robot, outcome, **more):
    return {'type': 'response', 't': t, 'robot': robot, 'outcome': outcome, **more}


@pytest.mark.parametrize('path', PATHS, ids=lambda path: path.stem)
def test_frames_add_up_to_the_summary_and_foretell_the_verdict(path):
    scenario = load_scenario(path)
    run = simulate(scenario, jitter=1)
    run_view = RunView(scenario)
    opening = run_view.summary()
    team = dict(opening['team'])
    jobs = {}
    notes = {}
    robots = {name: dict(view) for name, view in opening['robots'].items()}
    for frame in map(run_view.read, run.log[:-1]):  # a live page never gets the end line
        team |= frame.get('team', {})
        notes |= {note['id']: note for note in frame.get('notes', ())}
        for name, update in frame.get('robots', {}).items():
            robots[name] |= update
        for name, update in frame.get('jobs', {}).items():
            if update is None:
                del jobs[name]
            else:
                jobs[name] = jobs.get(name, {}) | update
    summary = run_view.summary()
    assert (robots, list(notes.values())) == (summary['robots'], summary['notes'])
    assert jobs == summary['jobs']
    assert team.items() >= summary['team'].items()
    assert team['status'].replace('waiting', 'infeasible') == run.status
    assert not any(note.get('open') for note in notes.values())


def test_the_warehouse_while_pink_waits():
    log = simulate(WAREHOUSE).log
    last = next(i for i, line in enumerate(log) if line.get('waiting_for'))
    summary = view_of(*log[: last + 1]).summary()
    waiter = summary['robots'][log[last]['robot']]
    orange = summary['robots']['orange']
    assert waiter['doing'] == f'waiting for {log[last]["waiting_for"][0]}'
    assert 'roomC' in orange['route']
    assert orange['doors'] == [['hall', 'roomD', False]]
    assert [answer['step'] for note in summary['notes'] for answer in note.get('answers', ())] == [
        'Step 1: stored',
        'Step 2: replanned',
        'Step 3: reallocated',
    ]
    assert 'reassigned green, pink' in summary['notes'][-1]['answers'][0]['text']


def test_a_change_for_all_is_one_note():
    run_view = view_of(
        *(change(2, robot, close=[['hall', 'roomD']]) for robot in ('green', 'blue', 'pink')),
        response(2, 'blue', 'stored'),
        response(2, 'green', 'replanned', replanned=['green']),
    )
    [note] = run_view.summary()['notes']
    assert note['text'] == 'green, blue, pink: door hall-roomD closes'
    assert [answer['text'].split(' · ')[0] for answer in note['answers']] == [
        'the plan stands for blue',
        'new plan for green',
    ]
    assert note['open']


def test_an_answer_finds_its_change_by_the_ticket():
    run_view = view_of(
        change(1, 'pink', fail=['camera'], ticket=1),
        change(1, 'pink', fail=['scan'], ticket=2),
        response(1, 'pink', 'stored', ticket=2),
    )
    assert [note['open'] for note in run_view.summary()['notes']] == [True, False]


def test_an_endless_run_keeps_only_its_latest_notes():
    run_view = view_of(*(change(t, 'pink', fail=['scan']) for t in range(3 * MOST_NOTES)))
    assert [note['t'] for note in run_view.summary()['notes']] == [
        *range(2 * MOST_NOTES, 3 * MOST_NOTES)
    ]


@pytest.mark.parametrize(
    ('odometry', 'place'),
    [(None, (6, 15)), ((4, 14), (4, 14)), ((0, 0), (6, 15))],
    ids=['none', 'true', 'other frame'],
)
def test_odometry_counts_only_near_where_the_log_has_the_robot(odometry, place):
    run_view = view_of({'type': 'step', 't': 1, 'states': {'orange': {'motion': 'roomE->roomD'}}})
    assert run_view.robots['orange'].locate(lay_out(WAREHOUSE.map), 4, odometry) == place
