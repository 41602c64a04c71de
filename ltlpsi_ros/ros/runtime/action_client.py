"""An action client for a LeanExecutor."""

import time
import uuid
from typing import Any

from action_msgs.msg import GoalInfo
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle

_PATIENCE = 1.0  # real seconds after which a first greeting counts as lost


class LeanActionClient(ActionClient):  # type: ignore[misc]
    """Lists no futures. Our executor has no use for the list, and some releases of rclpy leave one
    in it for ever with each goal.
    """

    def add_future(self, future: Any) -> None:
        pass

    def remove_future(self, future: Any) -> None:
        pass


class GreetingActionClient(LeanActionClient):
    """For a server in another process, which loses the goals of a client that it has yet to find.

    That we have found the server does not say so. An answer does, and cancelling a goal that
    does not exist gets one without harm.
    """

    _greeting: Any = None
    _lost_at = 0.0  # steady time
    _patience = _PATIENCE

    def is_connected(self) -> bool:
        """To be polled."""
        there = self.server_is_ready()
        if there and self._greeting and self._greeting.done():
            return True
        if self._greeting and (not there or time.monotonic() > self._lost_at):
            self._greeting.cancel()
            self._greeting = None
            self._patience = 2 * self._patience if there else _PATIENCE  # it may be only slow
        if there and not self._greeting:
            nothing = ClientGoalHandle(self, _new_goal_id(), None)
            self._greeting = nothing.cancel_goal_async()
            self._lost_at = time.monotonic() + self._patience
        return False


def _new_goal_id() -> Any:
    goal_id = GoalInfo().goal_id
    goal_id.uuid = list(uuid.uuid4().bytes)
    return goal_id
