"""Lines of a run log, in the words of the terminal."""

import pytest

from ltlpsi_ros.view.timeline import format_line

STAGES = [{'keep': 'true', 'reach': 'dock_c^r'}]


@pytest.mark.parametrize(
    ('kind', 'content', 'sentence'),
    [
        ('job', {'state': 'queued', 'task': {'formula': 'F a^r'}}, 'job o1 queued: F a^r'),
        (
            'job',
            {'state': 'queued', 'task': {'formula': 'F a^r'}, 'priority': 2, 'reason': 'all busy'},
            'job o1 queued with priority 2: F a^r; all busy',
        ),
        ('job', {'state': 'running', 'assignment': {'ant': ['r']}}, 'job o1 running: ant {r}'),
        ('job', {'state': 'blocked', 'reason': 'no way'}, 'job o1 blocked: no way'),
        ('job', {'state': 'done'}, 'job o1 done'),
        ('violation', {'reason': 'it fell'}, 'VIOLATION of job o1: it fell'),
    ],
)
def test_a_job_has_a_sentence_for_each_state(kind, content, sentence):
    assert format_line({'type': kind, 't': 4, 'job': 'o1', **content}) == f'    4.0 s  {sentence}'


@pytest.mark.parametrize(
    'line',
    [
        {'type': 'plan', 'job': 'o1', 'bindings': ['r'], 'stages': STAGES},
        {'type': 'plan', 'job': 'o1', 'bindings': ['r'], 'stages': None, 'reason': 'no way'},
        {'type': 'stage', 'job': 'o1', 'bindings': ['r'], 'passed': 1},
        {'type': 'step', 'states': {'ant': {'motion': 'dock'}}, 'assignment': {}},
    ],
)
def test_a_jobs_stages_and_a_team_without_a_task_go_unsaid(line):
    assert not format_line({'t': 4, **line})


@pytest.mark.parametrize('first', [{}, {'states': {'ant': {'motion': 'dock'}}}])
def test_a_task_that_lets_its_robots_go_is_said_to_be_done(first):
    line = {'type': 'step', 't': 4, 'assignment': {'ant': []}, 'released': True, **first}
    assert format_line(line) == '    4.0 s  the task is done; its robots are free for jobs'


@pytest.mark.parametrize(
    ('reason', 'sentence'),
    [('it may carry o1', 'ant is held: it may carry o1'), ('', 'ant is no longer held')],
)
def test_a_held_robot_says_why(reason, sentence):
    line = {'type': 'held', 't': 4, 'robot': 'ant', 'reason': reason}
    assert format_line(line) == f'    4.0 s  {sentence}'


def test_a_new_team_is_named():
    line = {'type': 'step', 't': 4, 'assignment': {'ant': ['r'], 'bee': []}}
    assert format_line(line) == '    4.0 s  team: ant {r}'
