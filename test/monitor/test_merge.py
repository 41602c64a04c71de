"""The merging of journals that arrive late, with gaps, or not at all."""

import math
import random

import pytest

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.monitor.merge import ALLOCATOR, TIMEOUT, Mark, Merger
from ltlpsi_ros.protocol.journal import Stepped
from ltlpsi_ros.protocol.messages import JobStatus, Report, Status

REPORT = Report(0, 0, 0, 0, frozenset(), (), frozenset())


def status(robot, boot_id=1, beat=0):
    return Status(
        robot=robot,
        fingerprint='',
        boot_id=boot_id,
        serial=0,
        sent=0.0,
        round=0,
        wants_round=False,
        lost_allocator=False,
        present=True,
        report=REPORT,
        beat=beat,
        beat_version=0,
        states={},
        moving=False,
        changes=0,
    )


def step(merger, now, robot, sequence, wall):
    merger.add(now, robot, 1, Mark(sequence, wall, 0.0), Stepped(robot, {'motion': str(sequence)}))


def released(merger, now):
    return merger.release(merger.horizon(now).wall)


def steps(merged):
    return [mark.wall for mark, item in merged if isinstance(item, Stepped)]


@pytest.mark.parametrize('seed', range(30))
def test_entries_come_out_in_the_order_of_their_stamps_however_they_arrive(seed):
    rng = random.Random(seed)
    robots = ['a', 'b', 'c']
    counts = dict.fromkeys(robots, 0)
    walls = []
    channels = {(robot, kind): [] for robot in robots for kind in ('journal', 'status')}
    for wall in range(200):
        robot, kind = rng.choice(list(channels))
        if kind == 'journal':
            counts[robot] += 1
            walls.append(wall)
        channels[robot, kind].append(Mark(counts[robot], wall, 0.0))
    for robot in robots:
        channels[robot, 'status'].append(Mark(counts[robot], 200, 0.0))
    merger = Merger(robots)
    out = []
    while waiting := [key for key, marks in channels.items() if marks]:
        robot, kind = rng.choice(waiting)
        mark = channels[robot, kind].pop(0)
        copies = rng.choice([1, 1, 2])
        if kind == 'status':
            merger.mark(0.0, mark, status(robot))
        else:
            for _ in range(copies):
                step(merger, 0.0, robot, mark.sequence, mark.wall)
        out += steps(released(merger, 0.0))
    for robot in robots:
        merger.mark(0.0, Mark(counts[robot], 201, 0.0), status(robot))
    assert out + steps(released(merger, 0.0)) == walls
    assert merger.missed == -math.inf


def test_a_silent_robot_holds_the_log_up_only_for_a_while():
    merger = Merger(['a', 'b'])
    merger.mark(0.0, Mark(0, 0.0, 0.0), status('b'))
    step(merger, 1.0, 'a', 1, 1.0)
    for now in range(1, int(TIMEOUT)):
        merger.mark(now, Mark(1, now, 0.0), status('a'))
        assert not steps(released(merger, now))
    assert steps(released(merger, TIMEOUT + 0.5)) == [1.0]


def test_after_a_gap_a_status_says_where_the_robot_has_got_to():
    merger = Merger(['a'])
    merger.mark(0.0, Mark(0, 0.0, 0.0), status('a'))
    released(merger, 0.0)
    step(merger, 1.0, 'a', 7, 1.0)
    merger.mark(1.0, Mark(7, 1.5, 0.0), status('a'))
    step(merger, 1.0, 'a', 8, 2.0)
    assert [type(item) for _, item in released(merger, 1.0)] == [Status, Stepped]
    assert merger.missed == 1.5


def test_what_an_earlier_log_holds_is_skipped():
    merger = Merger(['a'])
    for sequence in (1, 2, 3):
        step(merger, 0.0, 'a', sequence, float(sequence))
    merger.after = 2.0
    assert steps(merger.release(math.inf)) == [3.0]


def test_a_job_that_a_beat_has_announced_comes_before_the_step_that_it_caused():
    merger = Merger(['a'])
    queued = JobStatus(Job('order', 'F b^1'), 1, 'queued')
    step(merger, 0.0, 'a', 1, 2.0)
    merger.beat(0.0, 1, Mark(1, 3.0, 0.0))
    assert not released(merger, 0.0)
    merger.add(0.0, ALLOCATOR, 1, Mark(1, 1.0, 0.0), queued)
    merger.beat(0.0, 1, Mark(1, 3.5, 0.0))
    assert [type(item) for _, item in released(merger, 0.0)] == [JobStatus, Stepped]


@pytest.mark.parametrize(('alive', 'most'), [(False, 3), (True, TIMEOUT + 1)])
def test_the_allocator_is_waited_for_only_while_the_robots_hear_it(alive, most):
    merger = Merger(['a'])
    merger.beat(0.0, 1, Mark(0, 0.0, 0.0))
    step(merger, 0.0, 'a', 1, 0.5)
    for now in range(1, 100):
        merger.mark(now, Mark(1, now, 0.0), status('a', beat=now if alive else 1))
        if steps(released(merger, now)):
            break
    assert most - 2 <= now <= most


def test_entries_that_a_beat_has_announced_in_vain_hold_the_log_up_only_for_a_while():
    merger = Merger(['a'])
    step(merger, 0.0, 'a', 1, 0.5)
    for now in range(int(TIMEOUT) + 1):
        assert not (now and steps(released(merger, now)))
        merger.mark(now, Mark(1, now + 1, 0.0), status('a'))
        merger.beat(now, 1, Mark(5 + now, now + 1, 0.0))
    assert steps(released(merger, TIMEOUT)) == [0.5]
