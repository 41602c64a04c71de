"""The run log after missed entries, and what a violation does to the task and to a job."""

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.journal import Stepped
from support.sketches import sketch

AVOIDING_B = 'G (!b_c)^1 & F c_c^1'


def following(scenario):
    first = {
        'type': 'step',
        't': 0,
        'states': {'ant': {'motion': 'a'}},
        'assignment': {'ant': ['1']},
    }
    return Recorder(scenario, [first])


def test_a_robot_that_takes_a_door_from_a_missed_change_rejoins_beyond_it():
    recorder = following(sketch('F d_c^1', ant='a'))
    assert recorder.record(1, Stepped('ant', {'motion': 'a->d'})) == []
    change, _ = recorder.record(2, Stepped('ant', {'motion': 'd'}))
    assert (change['join'], change['position']) == (True, {'motion': 'd'})


def test_a_capability_from_a_missed_change_is_left_out():
    recorder = following(sketch('F d_c^1', ant='a'))
    (line,) = recorder.record(1, Stepped('ant', {'camera': 'active', 'motion': 'a->b'}))
    assert line['states'] == {'ant': {'motion': 'a->b'}}


def test_after_a_resume_what_has_to_be_kept_is_still_judged_and_missed_goals_are_not():
    recorder = following(sketch('((!b_c)^1 U c_c^1) & G (!d_c)^1', 'a-b a-c b-d', ant='a'))
    recorder.resume(1)
    lines = [
        line
        for t, state in enumerate(['a->b', 'b', 'b->d', 'd'], 2)
        for line in recorder.record(t, Stepped('ant', {'motion': state}))
    ]
    assert [line['t'] for line in lines if line['type'] == 'violation'] == [5]


def walk(recorder, *states):
    """The new lines, other than the steps, as ant goes through these states."""
    new = []
    for state in states:
        new += recorder.record(1, Stepped('ant', {'motion': state}))
    return [line for line in new if line['type'] != 'step']


def following_a_job(formula):
    first = {
        'type': 'job',
        't': 0,
        'job': 'errand',
        'state': 'running',
        'task': {'formula': formula},
        'assignment': {'ant': ['1']},
    }
    released = {'type': 'step', 't': 0, 'assignment': {'ant': []}, 'released': True}
    return Recorder(sketch('F a_c^1', 'a-b a-c', ant='a'), [released, first])


def test_a_violated_task_keeps_its_robots():
    recorder = following(sketch(AVOIDING_B, 'a-b a-c', ant='a'))
    (violation,) = walk(recorder, 'a->b', 'b', 'b->a', 'a')
    assert (violation['type'], 'job' in violation) == ('violation', False)
    assert list(recorder.jobs.runs[TASK].team) == ['ant']


def test_a_violated_job_ends():
    recorder = following_a_job(AVOIDING_B)
    violation, end = walk(recorder, 'a->b', 'b', 'b->a', 'a')
    assert (violation['job'], end['state']) == ('errand', 'violated')
    assert 'errand' not in recorder.jobs.runs


def test_a_log_that_lacks_steps_ends_no_job_but_still_tells_of_the_task():
    of_job = following_a_job(AVOIDING_B)
    of_job.jobs.note_missing(True)
    assert walk(of_job, 'a->b', 'b') == []
    of_task = following(sketch(AVOIDING_B, 'a-b a-c', ant='a'))
    of_task.jobs.note_missing(True)
    assert [line['type'] for line in walk(of_task, 'a->b', 'b')] == ['violation']
