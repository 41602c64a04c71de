"""One time for a run, from nodes whose clocks differ."""

import pytest

from ltlpsi_ros.monitor.merge import TIMEOUT, Mark
from ltlpsi_ros.monitor.run_clock import Reading, RunClock

EPOCH = 1.8e9
HOUR = 3600.0


def real(name, at):
    return Mark(0, EPOCH + at, EPOCH + at, elapsed=at + 7, sender=(name, 1))


def simulated(name, at, jumped=0.0, boot_id=1):
    """On a /clock that runs three times as fast. Each process counts from a start of its own."""
    stamp = 2 * HOUR + 3 * at + jumped
    return Mark(0, EPOCH + at, stamp, 3 * at + 100 * boot_id, 3.0, True, (name, boot_id))


def times(*marks):
    clock = RunClock()
    for mark in marks:
        clock.note(mark)
    clock.start(marks[0])
    return pytest.approx([clock.time(mark) for mark in marks], abs=1e-3)


@pytest.mark.parametrize('jump', [HOUR, -HOUR])
def test_a_jump_is_left_out_though_the_nodes_hear_of_it_at_different_times(jump):
    before = simulated('a', 0), simulated('b', 1)
    during = simulated('a', 2, jump), simulated('b', 2.1), simulated('b', 3, jump)
    restarted = simulated('a', 4, 2 * jump, boot_id=2)
    assert times(*before, *during, restarted) == [0, 3, 6, 6.3, 9, 12]


def test_simulated_time_counts_for_all_if_any_node_follows_it():
    marks = simulated('a', 0), real('b', 1), simulated('a', 2), real('b', 2.5)
    assert times(*marks) == [0, 3, 6, 7.5]
    assert times(real('b', 0), simulated('a', 0), simulated('a', 2), real('b', 3)) == [0, 0, 6, 9]


def test_real_time_goes_on_once_no_node_follows_the_simulated():
    late = TIMEOUT + 1
    found = times(simulated('a', 0), real('b', late), real('b', late + 100))
    assert found == [0, 3 * TIMEOUT, 3 * TIMEOUT + 100]


def test_a_node_that_has_not_heard_the_clock_tells_no_time():
    unheard = Mark(0, EPOCH + 1, 0.0, 0.0, 0.0, True, ('a', 1))
    assert times(real('b', 0), unheard, real('b', 2)) == [0, 1, 2]


@pytest.mark.parametrize('jump', [0, HOUR, -HOUR])
def test_a_log_is_taken_up_again_without_a_jump_that_came_meanwhile(jump):
    clock = RunClock()
    clock.resume(Reading(30.0, simulated('a', 10).stamp, EPOCH + 10, 3.0))
    assert clock.time(simulated('a', 15, jump)) == pytest.approx(45)
    assert clock.origin == pytest.approx(2 * HOUR + jump)


@pytest.mark.parametrize('own', [real, simulated])
def test_the_present_is_the_same_by_a_clock_of_either_kind(own):
    clock = RunClock()
    clock.start(simulated('a', 0))
    assert clock.estimate(own('dashboard', 2)) == pytest.approx(6)
