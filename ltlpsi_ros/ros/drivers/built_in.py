"""The built-in drivers: motion moves the base, and any other capability only takes its time.

Serves  /<robot>/drive
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from ltlpsi_ros import action
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.transport import topics

_RESULTS_KEPT = 5  # seconds; each change of a goal sends the list of all that are kept

Done = Callable[[int, str], None]  # takes an error code of Drive, and its message
Waiting = Callable[[str], None]  # takes the name of a teammate


class BaseDriver(Protocol):
    def takes(self, goal: Any) -> bool:
        """Or else the goal only takes its time."""

    def drive(self, goal: Any, done: Done, waiting: Waiting) -> None:
        """It preempts any earlier goal."""

    def turn_back(self, done: Done) -> None:
        """Cancel the goal that was given with `done`."""

    def stop(self) -> None:
        """End any goal where the base is."""


class BuiltInDrivers:
    def __init__(
        self, node: Node, robot: str, clock: ScenarioClock, motion: BaseDriver | None
    ) -> None:
        self._clock = clock
        self._motion = motion
        self._cancellers: dict[bytes, Callable[[], None]] = {}
        ActionServer(
            node,
            action.Drive,
            topics.BUILT_IN_DRIVE.format(robot=robot),
            self._execute,
            cancel_callback=self._cancel,
            result_timeout=_RESULTS_KEPT,
        )

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        outcome = Future()

        def done(code: int = action.Drive.Result.NONE, message: str = '') -> None:
            if not outcome.done():
                outcome.set_result(action.Drive.Result(error_code=code, error_msg=message))

        def waiting(teammate: str) -> None:
            handle.publish_feedback(action.Drive.Feedback(waiting_for=teammate))

        goal = handle.request
        if handle.is_cancel_requested:
            done()
        elif goal.capability == MOTION and self._motion and self._motion.takes(goal):
            self._cancellers[key] = partial(self._motion.turn_back, done)
            self._motion.drive(goal, done, waiting)
        elif goal.duration > 0:
            self._cancellers[key] = done
            self._clock.after(goal.duration, done)
        else:
            done()
        result = await outcome
        self._cancellers.pop(key, None)
        if result.error_code:
            handle.abort()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.succeed()
        return result

    def _cancel(self, handle: Any) -> Any:
        if canceller := self._cancellers.pop(bytes(handle.goal_id.uuid), None):
            canceller()
        return CancelResponse.ACCEPT
