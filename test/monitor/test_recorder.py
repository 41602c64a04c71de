"""The run log of a monitor that has missed some of a robot's entries."""

from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.journal import Stepped
from support.sketches import sketch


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
