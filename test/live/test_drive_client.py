"""The robot's side of the Drive action, against drivers in the same process."""

import gc
import time

import pytest
from rclpy.task import Future

from ltlpsi_ros import action
from ltlpsi_ros.protocol.effects import Drive
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.drivers.built_in import BuiltInDrivers
from ltlpsi_ros.ros.drivers.client import DriveClient
from ltlpsi_ros.ros.runtime.action_client import GreetingActionClient
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, steady_timer
from ltlpsi_ros.ros.runtime.executor import LeanExecutor
from support.drivers import Driver
from support.live import DEADLINE

REACH = Drive(1, 'arm', 'idle', 'running', 'done', 60.0)
GO = Drive(2, 'motion', 'a', 'a->b', 'b', 1.0)
FAILED = action.Drive.Result.FAILED


def unfinished_futures():
    gc.collect()
    return sum(type(thing) is Future and not thing.done() for thing in gc.get_objects())


def test_finished_drives_leave_no_futures_behind(node):
    executor = LeanExecutor(node, lambda call: call())
    clock = ScenarioClock(node)
    errors = []
    steady_timer(node, 0.1, lambda: None)  # so that the deadline is looked at
    BuiltInDrivers(node, 'pink', clock, None)
    timing = Timing(driver_slack=DEADLINE)
    client = DriveClient(
        node,
        'pink',
        [],
        timing,
        clock,
        lambda _, error, __: errors.append(error),
        print,
        lambda _: '',
    )
    before = unfinished_futures()
    deadline = time.monotonic() + DEADLINE
    for number in range(20):
        client.drive(Drive(number, 'lamp', 'idle', '', 'active', 0.0))
    while len(errors) < 20 and time.monotonic() < deadline:
        executor.spin_once()
    assert errors == [''] * 20
    assert unfinished_futures() <= before


class Rig:
    """A client with a base and an arm, whose goals the test ends. Its clock stands still."""

    def __init__(self, node):
        self._executor = LeanExecutor(node, lambda call: call())
        steady_timer(node, 0.01, lambda: None)
        self.clock = ScenarioClock(node, rate=0.0)
        self.arm = Driver(node, 'pink', 'arm', keeps=lambda _: True)
        self.base = Driver(node, 'pink', 'motion', keeps=lambda _: True)
        self.finished = []
        self.returned = []
        self.client = DriveClient(
            node,
            'pink',
            ['arm', 'motion'],
            Timing(),
            self.clock,
            lambda number, error, _: self.finished.append((number, error)),
            lambda number, error: self.returned.append((number, error)),
            lambda _: '',
        )
        self.wait(lambda: not self.client.missing())

    def wait(self, condition):
        deadline = time.monotonic() + DEADLINE
        while not condition():
            assert time.monotonic() < deadline
            self._executor.spin_once()

    def settle(self):
        """Give a goal that has wrongly gone out the time to arrive."""
        for _ in range(20):
            self._executor.spin_once()

    def cancel_reach_and_go(self):
        self.client.drive(REACH)
        self.wait(lambda: self.arm.kept)
        self.client.cancel(REACH.number, REACH)
        self.client.drive(GO)
        self.wait(lambda: self.arm.is_cancelled)
        self.settle()
        assert not self.base.goals
        assert not self.returned


@pytest.fixture
def rig(node):
    return Rig(node)


def test_a_driver_counts_as_there_only_once_it_has_answered(node):
    executor = LeanExecutor(node, lambda call: call())
    steady_timer(node, 0.01, lambda: None)
    arm = Driver(node, 'pink', 'arm')
    client = GreetingActionClient(node, action.Drive, '/pink/arm/drive')
    assert client.wait_for_server(DEADLINE)
    assert not client.is_connected()
    assert not client.is_connected()
    deadline = time.monotonic() + DEADLINE
    while not client.is_connected():
        assert time.monotonic() < deadline
        executor.spin_once()
    assert not arm.goals


def test_the_base_waits_for_a_cancelled_goal_of_the_arm(rig):
    rig.cancel_reach_and_go()
    rig.arm.end('canceled')
    rig.wait(lambda: rig.base.goals)
    assert rig.returned == [(REACH.number, '')]
    assert not rig.finished


@pytest.mark.parametrize('ending', [('succeed',), ('abort', FAILED)])
@pytest.mark.parametrize(
    ('reset', 'error'), [(('succeed',), ''), (('abort', FAILED), 'it is jammed')]
)
def test_a_cancelled_goal_that_ends_otherwise_is_back_only_after_a_reset(rig, ending, reset, error):
    rig.cancel_reach_and_go()
    rig.arm.end(*ending)
    rig.wait(lambda: rig.arm.kept)
    rig.settle()
    assert (rig.arm.goals[-1].source, rig.arm.goals[-1].target) == ('', 'idle')
    assert not rig.base.goals
    assert not rig.returned
    rig.arm.end(*reset)
    rig.wait(lambda: rig.returned)
    assert rig.returned == [(REACH.number, error)]


def test_a_cancelled_goal_that_never_ends_is_an_error(rig):
    rig.cancel_reach_and_go()
    rig.clock.set_rate(1000.0)
    rig.wait(lambda: rig.returned)
    assert 'no answer from the driver' in dict(rig.returned)[REACH.number]


def test_a_drive_that_has_missed_its_deadline_is_back_only_once_it_has_ended(rig):
    rig.client.drive(REACH)
    rig.wait(lambda: rig.arm.kept)
    rig.clock.after(Timing().deadline(REACH.duration), lambda: rig.clock.set_rate(0.0))
    rig.clock.set_rate(1000.0)
    rig.wait(lambda: rig.arm.is_cancelled)
    rig.client.cancel(REACH.number, None)
    assert not rig.returned
    rig.arm.end('canceled')
    rig.wait(lambda: rig.returned)
    assert rig.returned == [(REACH.number, '')]


def test_a_cancel_with_nothing_to_undo_is_answered_at_once(rig):
    rig.client.cancel(7, None)  # it has failed
    rig.client.reset('arm', 'idle')
    rig.client.drive(GO)
    rig.client.cancel(GO.number, GO)  # it has not gone out
    assert rig.returned == [(7, ''), (GO.number, '')]


def test_a_position_ends_the_wait_for_a_cancelled_goal(rig):
    rig.cancel_reach_and_go()
    rig.client.forget('arm')
    assert rig.returned == [(REACH.number, '')]
    rig.wait(lambda: rig.base.goals)


def test_the_base_waits_for_a_reset_that_comes_after_its_goal(rig):
    rig.client.reset('motion', 'a')
    rig.client.drive(GO)
    rig.client.reset('arm', 'idle')
    rig.wait(lambda: rig.base.kept)
    rig.base.end()
    rig.wait(lambda: rig.arm.kept)
    rig.settle()
    assert not rig.base.kept
    rig.arm.end()
    rig.wait(lambda: rig.base.kept)
