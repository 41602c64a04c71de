"""Hands a robot's transitions to its drivers, through the Drive action.

Calls  /<robot>/<capability>/drive for an outside driver, /<robot>/drive for the built-in ones
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.control.locator import Way
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.effects import Drive, Failure
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.runtime.action_client import GreetingActionClient, LeanActionClient
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.transport import topics

_POLL = 0.2  # seconds between checks for a driver that is not there, or a pose that is not
_POSE_LAG = 2.0  # seconds by which the pose may trail a driver's word that it has arrived
_FAILURES = {
    action.Drive.Result.NO_ODOMETRY: Failure.UNAVAILABLE,
    action.Drive.Result.UNAVAILABLE: Failure.UNAVAILABLE,
    action.Drive.Result.UNSUPPORTED: Failure.UNSUPPORTED,
    action.Drive.Result.PREEMPTED: Failure.PREEMPTED,
}


@dataclass(eq=False)
class _Entry:
    goal: Any
    number: int | None  # None: nobody waits for it, since it is a reset or has been cancelled
    way: Way  # the states between which the hardware may be meanwhile
    undoes: int | None = None  # the number of the drive that it takes back
    begun: bool = False
    waited: float = -math.inf  # when its driver last said that it waits for another robot
    handle: Any = None
    futures: list[Any] = field(default_factory=list)

    @property
    def is_cancelled(self) -> bool:
        return self.number is None and bool(self.goal.source)


class DriveClient:
    """Calls `on_finished(number, error, failure)` for each drive that is not cancelled.

    For one that is, it calls `on_returned(number, error)` once the hardware is back, or with the
    reason why it may not be. A move has not succeeded while there is an `objection` to its region.
    Not thread-safe.

    The planner counts a cancelled move as undone at once; hardware takes time. So a goal waits for
    the one before it on its capability, and for every cancelled goal and reset. Its deadline, on
    `clock`, runs only from then, and anew whenever the driver says that it waits for a teammate.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        outside: Collection[str],
        timing: Timing,
        clock: ScenarioClock,
        on_finished: Callable[[int, str, Failure], None],
        on_returned: Callable[[int, str], None],
        objection: Callable[[str], str],
        guard: Callable[[Callable[[], object]], object] = lambda action: action(),
    ) -> None:
        """Its own timers and the drivers' answers run through `guard`."""
        self._timing = timing
        self._clock = clock
        self._on_finished = on_finished
        self._objection = objection
        self._logger = node.get_logger()
        self._on_returned = on_returned
        self._guard = guard
        self._queue: list[_Entry] = []
        self._stop_base: Callable[[], None] = lambda: None
        built_in = topics.BUILT_IN_DRIVE.format(robot=robot)
        self._built_in = LeanActionClient(node, action.Drive, built_in)
        self._names = {capability: topics.drive(robot, capability) for capability in outside}
        self._outside = {
            capability: GreetingActionClient(node, action.Drive, name)
            for capability, name in self._names.items()
        }

    def stop_overdue_base_with(self, stop: Callable[[], None]) -> None:
        """For a base that misses the deadline of a reset, or of its way back."""
        self._stop_base = stop

    def ways(self) -> list[Way]:
        return [entry.way for entry in self._queue if entry.goal.capability == MOTION]

    def missing(self) -> list[str]:
        """The actions of outside drivers that nobody serves."""
        return [
            self._names[capability]
            for capability, client in self._outside.items()
            if not client.is_connected()
        ]

    def drive(self, drive: Drive) -> None:
        goal = action.Drive.Goal(
            capability=drive.capability,
            source=drive.source,
            via=drive.via,
            target=drive.target,
            duration=float(drive.duration),
        )
        self._queue.append(_Entry(goal, drive.number, (drive.source, drive.target)))
        self._advance()

    def reset(self, capability: str, state: str) -> None:
        self._queue.append(_reset(capability, state, state))
        self._advance()

    def forget(self, capability: str, reset_to: str = '') -> None:
        """The hardware is elsewhere than its goals assume, so the next goal waits for none."""
        dropped = [entry for entry in self._queue if entry.goal.capability == capability]
        self._queue = [entry for entry in self._queue if entry not in dropped]
        for entry in dropped:
            if entry.undoes is not None:
                self._on_returned(entry.undoes, '')
        if reset_to:
            self._queue.append(_reset(capability, reset_to, reset_to))
        self._advance()

    def cancel(self, number: int, drive: Drive | None) -> None:
        """`drive` is None if the planner has heard that it has failed."""
        if entry := next((entry for entry in self._queue if entry.number == number), None):
            self._abandon(entry)
        elif self._is_undoing(number):  # since it missed its deadline
            return
        elif drive:  # the driver has finished, but the planner had not heard of it
            self._queue.append(_reset(drive.capability, drive.source, drive.target, number))
            self._advance()
        else:  # a driver that fails goes back by itself
            self._on_returned(number, '')

    def _is_undoing(self, number: int) -> bool:
        return any(entry.undoes == number for entry in self._queue)

    def _abandon(self, entry: _Entry) -> None:
        entry.undoes = entry.number
        entry.number = None
        if entry.futures:
            self._after(self._allowed(entry.goal), partial(self._expire, entry, None))
            self._send_cancel(entry)
        else:
            self._remove(entry)

    def _heads(self) -> list[_Entry]:
        """The first entry of each capability."""
        heads: dict[str, _Entry] = {}
        for entry in self._queue:
            heads.setdefault(entry.goal.capability, entry)
        return list(heads.values())

    def _is_due(self, entry: _Entry) -> bool:
        """Resets go out one at a time, the base's last, and other goals after all of them."""
        heads = self._heads()
        if entry not in heads:
            return False
        undoing = [head for head in heads if head.number is None]
        if not undoing:
            return True
        return entry is min(undoing, key=_turn)

    def _advance(self) -> None:
        for entry in self._heads():
            if not entry.begun and self._is_due(entry):
                entry.begun = True
                self._after(self._allowed(entry.goal), partial(self._expire, entry, entry.number))
                self._send(entry)

    def _after(self, seconds: float, action: Callable[[], object]) -> None:
        def run() -> None:
            self._guard(action)

        self._clock.after(seconds, run)

    def _allowed(self, goal: Any) -> float:
        """A reset has no known duration, and may have to undo a move."""
        return self._timing.deadline(goal.duration if goal.source else self._timing.driver_slack)

    def _client(self, entry: _Entry) -> Any:
        return self._outside.get(entry.goal.capability, self._built_in)

    def _send(self, entry: _Entry) -> None:
        client = self._client(entry)
        ready = client.server_is_ready() if client is self._built_in else client.is_connected()
        if self._is_due(entry) and ready:
            sent = client.send_goal_async(entry.goal, partial(self._on_feedback, entry))
            self._follow(entry, sent, self._on_accepted)
        elif entry in self._queue:
            self._after(_POLL, partial(self._send, entry))

    def _follow(self, entry: _Entry, future: Any, then: Callable[[_Entry, Any], None]) -> None:
        def on_done(_: Any) -> None:
            if not future.cancelled():
                self._guard(lambda: then(entry, future.result()))

        entry.futures.append(future)
        future.add_done_callback(on_done)

    def _on_accepted(self, entry: _Entry, handle: Any) -> None:
        if not handle.accepted:
            self._finish(entry, '' if entry.is_cancelled else 'the driver refused the goal')
            return
        entry.handle = handle
        self._follow(entry, handle.get_result_async(), self._on_result)
        if entry.is_cancelled:
            self._send_cancel(entry)

    def _on_feedback(self, entry: _Entry, message: Any) -> None:
        if message.feedback.waiting_for:
            entry.waited = self._clock.now()

    def _on_result(self, entry: _Entry, response: Any) -> None:
        result = response.result
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            self._confirm(entry, self._clock.now() + _POSE_LAG)
        elif response.status == GoalStatus.STATUS_CANCELED and not result.error_code:
            error = '' if entry.is_cancelled else 'somebody else has cancelled the goal'
            self._finish(entry, error, Failure.PREEMPTED)
        else:
            # It may have failed at the move, or at going back. For a base, its pose tells which.
            if entry.is_cancelled and entry.goal.capability != MOTION:
                self._follow_with_reset(entry)
            failure = _FAILURES.get(result.error_code, Failure.BLOCKED)
            self._finish(entry, result.error_msg or 'the driver has given up', failure)

    def _confirm(self, entry: _Entry, until: float) -> None:
        error = ''
        if entry.is_cancelled:  # too late
            self._follow_with_reset(entry)
        elif entry.number is not None and entry.goal.capability == MOTION:
            error = self._objection(entry.goal.target)
        if error and self._clock.now() < until:
            self._after(_POLL, partial(self._confirm, entry, until))
        else:
            self._finish(entry, error)

    def _follow_with_reset(self, entry: _Entry) -> None:
        if entry in self._queue:
            goal = entry.goal
            reset = _reset(goal.capability, goal.source, goal.target, entry.undoes)
            self._queue.insert(self._queue.index(entry) + 1, reset)

    def _send_cancel(self, entry: _Entry) -> None:
        if entry.handle:
            entry.futures.append(entry.handle.cancel_goal_async())

    def _expire(self, entry: _Entry, number: int | None) -> None:
        if entry not in self._queue or entry.number != number:
            return
        if (left := entry.waited + self._allowed(entry.goal) - self._clock.now()) > 0:
            self._after(left, partial(self._expire, entry, number))
            return
        error = f'no answer from the driver in {self._allowed(entry.goal):.3g} s'
        if number is None:
            if entry.goal.capability == MOTION:
                self._stop_base()
            self._finish(entry, error)
            for future in entry.futures:
                future.cancel()  # or rclpy would keep for ever what a dead driver never answers
        else:
            served = self._client(entry).server_is_ready()
            self._on_finished(number, error, Failure.BLOCKED if served else Failure.UNAVAILABLE)
            self._abandon(entry)

    def _finish(self, entry: _Entry, error: str, failure: Failure = Failure.BLOCKED) -> None:
        if entry not in self._queue:
            return
        goal = entry.goal
        number = entry.number
        entry.number = None
        if number is not None:
            self._on_finished(number, error, failure)
        elif failure is Failure.PREEMPTED and goal.capability == MOTION:
            error = ''  # the base is left to whoever has taken it over
        elif error and not goal.source:
            self._logger.warning(f'cannot reset {goal.capability} to {goal.target}: {error}')
        self._remove(entry, error)

    def _remove(self, entry: _Entry, error: str = '') -> None:
        self._queue.remove(entry)
        if entry.undoes is not None and not self._is_undoing(entry.undoes):
            self._on_returned(entry.undoes, error)
        self._advance()


def _turn(entry: _Entry) -> tuple[bool, bool]:
    return not entry.begun, entry.goal.capability == MOTION


def _reset(capability: str, state: str, now_in: str, undoes: int | None = None) -> _Entry:
    goal = action.Drive.Goal(capability=capability, target=state)
    return _Entry(goal, None, (now_in, state), undoes)
