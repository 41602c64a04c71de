"""Hands a robot's transitions to its drivers, through the Drive action.

Calls  /<robot>/<capability>/drive for an outside driver, /<robot>/drive for the built-in ones
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.effects import Drive
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.transport import topics

_LOOK_AGAIN = 0.2  # seconds between looks for a driver that is not there


@dataclass(eq=False)
class _Job:
    goal: Any
    number: int | None  # None: nobody waits for it, since it is a reset or has been cancelled
    begun: bool = False
    handle: Any = None
    futures: list[Any] = field(default_factory=list)


class Dispatcher:
    """Calls `on_finished(number, error)` for each drive that is not cancelled. Not thread-safe.

    The planner counts a cancelled move as undone at once; hardware takes time. So a goal waits for
    the one before it on its capability, and for a base that is on its way back. Its deadline, on
    `clock`, runs only from then.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        outside: Collection[str],
        timing: Timing,
        clock: ScenarioClock,
        on_finished: Callable[[int, str], None],
    ) -> None:
        self._timing, self._clock, self._on_finished = timing, clock, on_finished
        self._logger = node.get_logger()
        self._jobs: list[_Job] = []
        self._built_in = ActionClient(node, action.Drive, topics.BUILT_IN_DRIVE.format(robot=robot))
        self._names = {each: topics.DRIVE.format(robot=robot, capability=each) for each in outside}
        self._outside = {
            each: ActionClient(node, action.Drive, name) for each, name in self._names.items()
        }

    def missing(self) -> list[str]:
        """The actions of outside drivers that nobody serves."""
        return [
            self._names[capability]
            for capability, client in self._outside.items()
            if not client.server_is_ready()
        ]

    def drive(self, drive: Drive) -> None:
        goal = action.Drive.Goal(
            capability=drive.capability,
            source=drive.source,
            via=drive.via,
            target=drive.target,
            duration=float(drive.duration),
        )
        self._jobs.append(_Job(goal, drive.number))
        self._advance()

    def reset(self, capability: str, state: str) -> None:
        self._jobs.append(_reset(capability, state))
        self._advance()

    def cancel(self, drive: Drive) -> None:
        job = next((job for job in self._jobs if job.number == drive.number), None)
        if job is None:  # the driver has finished, but the planner had not heard of it
            self.reset(drive.capability, drive.source)
        else:
            self._abandon(job)

    def _abandon(self, job: _Job) -> None:
        if job.futures:
            job.number = None
            self._clock.after(self._allowed(job.goal), partial(self._expire, job, None))
            self._recall(job)
        else:
            self._remove(job)

    def _advance(self) -> None:
        taken: set[str] = set()
        returning = False
        for job in list(self._jobs):
            if not (job.begun or returning or job.goal.capability in taken):
                job.begun = True
                self._clock.after(self._allowed(job.goal), partial(self._expire, job, job.number))
                self._send(job)
            taken.add(job.goal.capability)
            returning |= job.goal.capability == MOTION and job.number is None

    def _allowed(self, goal: Any) -> float:
        """A reset has no known duration, and may have to undo a move."""
        return self._timing.deadline(goal.duration if goal.source else self._timing.driver_slack)

    def _send(self, job: _Job) -> None:
        client = self._outside.get(job.goal.capability, self._built_in)
        if job in self._jobs and client.server_is_ready():
            self._follow(job, client.send_goal_async(job.goal), self._on_accepted)
        elif job in self._jobs:
            self._clock.after(_LOOK_AGAIN, partial(self._send, job))

    def _follow(self, job: _Job, future: Any, then: Callable[[_Job, Any], None]) -> None:
        def on_done(_: Any) -> None:
            if not future.cancelled():
                then(job, future.result())

        job.futures.append(future)
        future.add_done_callback(on_done)

    def _on_accepted(self, job: _Job, handle: Any) -> None:
        if not handle.accepted:
            self._finish(job, 'the driver refused the goal')
            return
        job.handle = handle
        self._follow(job, handle.get_result_async(), self._on_result)
        if job.number is None and job.goal.source:
            self._recall(job)

    def _on_result(self, job: _Job, response: Any) -> None:
        if response.status != GoalStatus.STATUS_SUCCEEDED:
            self._finish(job, response.result.error_msg or 'the driver has given up')
            return
        if job.number is None and job.goal.source and job in self._jobs:  # too late to cancel
            self._jobs.insert(self._jobs.index(job), _reset(job.goal.capability, job.goal.source))
        self._finish(job, '')

    def _recall(self, job: _Job) -> None:
        if job.handle:
            job.futures.append(job.handle.cancel_goal_async())

    def _expire(self, job: _Job, number: int | None) -> None:
        if job not in self._jobs or job.number != number:
            return
        error = f'no answer from the driver in {self._allowed(job.goal):.3g} s'
        if number is None:
            self._finish(job, error)
            for future in job.futures:
                future.cancel()  # or rclpy would keep for ever what a dead driver never answers
        else:
            self._on_finished(number, error)
            self._abandon(job)

    def _finish(self, job: _Job, error: str) -> None:
        if job not in self._jobs:
            return
        number, job.number = job.number, None
        if number is not None:
            self._on_finished(number, error)
        elif error and not job.goal.source:
            goal = job.goal
            self._logger.warning(f'cannot reset {goal.capability} to {goal.target}: {error}')
        self._remove(job)

    def _remove(self, job: _Job) -> None:
        self._jobs.remove(job)
        self._advance()


def _reset(capability: str, state: str) -> _Job:
    return _Job(action.Drive.Goal(capability=capability, target=state), None)
