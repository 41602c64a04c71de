"""One goal at a time for Nav2, with its outcome as an error code of Drive.

Calls  /<robot>/navigate_to_pose
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from ltlpsi_ros import action
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.drivers.pose_source import PoseSource
from ltlpsi_ros.ros.runtime.action_client import LeanActionClient
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import frame_of, pose_to_ros

_Result = action.Drive.Result
# Those of FollowPath, ComputePathToPose and NavigateToPose. Jazzy gives no text with them.
_ERRORS = {
    101: (_Result.UNAVAILABLE, 'invalid controller'),
    102: (_Result.NO_ODOMETRY, 'TF error'),
    103: (_Result.BLOCKED, 'invalid path'),
    104: (_Result.BLOCKED, 'patience exceeded'),
    105: (_Result.BLOCKED, 'no progress'),
    106: (_Result.BLOCKED, 'no valid control'),
    107: (_Result.UNAVAILABLE, 'the controller has timed out'),
    201: (_Result.UNAVAILABLE, 'invalid planner'),
    202: (_Result.NO_ODOMETRY, 'TF error'),
    203: (_Result.NO_ODOMETRY, 'the start is outside the map'),
    204: (_Result.UNSUPPORTED, 'the goal is outside the map'),
    205: (_Result.UNAVAILABLE, 'the start is occupied'),
    206: (_Result.BLOCKED, 'the goal is occupied'),
    207: (_Result.BLOCKED, 'the planner has timed out'),
    208: (_Result.BLOCKED, 'no valid path'),
    9001: (_Result.UNAVAILABLE, 'no behaviour tree'),
    9002: (_Result.NO_ODOMETRY, 'TF error'),
}
_WATCH = 0.5  # real seconds between two checks that the server is still there
_UNANSWERED = 5.0  # real seconds; a server drops its answer to a client that it has yet to find
_FEEDBACK = 0.1  # real seconds between two poses that are taken from it


@dataclass(eq=False)
class _Goal:
    sent: float  # steady time
    replaces: Any  # the handle of a goal that Nav2 follows until it has accepted this one
    handle: Any = None
    cancelled: bool = False
    overtaken: bool = False  # Nav2 has accepted a later one


class Nav2Client:
    """Calls `on_result` for the latest goal only, and `on_tick` now and then until it has."""

    def __init__(
        self,
        node: Node,
        robot: str,
        poses: PoseSource,
        on_result: Callable[[int, str], None],
        on_tick: Callable[[], None],
    ) -> None:
        self.name = topics.NAVIGATE.format(robot=robot)
        self._type = import_module('nav2_msgs.action').NavigateToPose
        self._client = LeanActionClient(node, self._type, self.name)
        self._poses = poses
        self._on_result = on_result
        self._on_tick = on_tick
        self._goal: _Goal | None = None
        self._unexplained = False  # the last goal was aborted, with no code and no other goal
        self._fed = -math.inf
        statuses = f'{self.name}/_action/status'
        qos = qos_profile_action_status_default
        node.create_subscription(GoalStatusArray, statuses, self._on_statuses, qos)
        steady_timer(node, _WATCH, self._watch)

    @property
    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def navigate(self, pose: Pose) -> None:
        """It takes the place of any earlier goal. It has no stamp, so Nav2 uses its latest TF."""
        request = self._type.Goal()
        earlier = self._goal
        replaces = (earlier.handle or earlier.replaces) if earlier else None
        self._goal = _Goal(time.monotonic(), replaces)
        request.pose.header.frame_id = self._poses.map_frame
        pose_to_ros(pose, request.pose.pose)
        sent = self._client.send_goal_async(request, self._on_feedback)
        sent.add_done_callback(partial(self._on_accepted, self._goal))

    def cancel(self) -> bool:
        """Say whether there is a goal, whose result will follow."""
        if (goal := self._goal) and not goal.cancelled:
            goal.cancelled = True
            if handle := goal.handle or goal.replaces:
                handle.cancel_goal_async()
        return goal is not None

    def _on_accepted(self, goal: _Goal, future: Any) -> None:
        handle = future.result()
        if not handle.accepted:
            if goal.replaces:
                goal.replaces.cancel_goal_async()
            self._finish(goal, _Result.UNAVAILABLE, 'Nav2 has refused the goal; is it active?')
            return
        goal.handle = handle
        handle.get_result_async().add_done_callback(partial(self._on_response, goal))
        if goal.cancelled:
            handle.cancel_goal_async()

    def _on_feedback(self, message: Any) -> None:
        pose = message.feedback.current_pose
        now = time.monotonic()
        if now - self._fed >= _FEEDBACK and frame_of(pose) == self._poses.map_frame:
            self._fed = now
            self._poses.fix(pose)

    def _on_statuses(self, message: Any) -> None:
        if (goal := self._goal) and goal.handle:
            infos = (status.goal_info for status in message.status_list)
            accepted = {bytes(i.goal_id.uuid): (i.stamp.sec, i.stamp.nanosec) for i in infos}
            own = accepted.get(bytes(goal.handle.goal_id.uuid))
            if own and own < max(accepted.values()):
                goal.overtaken = True

    def _on_response(self, goal: _Goal, future: Any) -> None:
        if goal is not self._goal:
            return
        response = future.result()
        again = self._unexplained
        self._unexplained = False
        number = response.result.error_code
        text = response.result.error_msg
        if response.status == GoalStatus.STATUS_SUCCEEDED:
            self._finish(goal, _Result.NONE, '')
        elif response.status == GoalStatus.STATUS_CANCELED or goal.overtaken:
            self._finish(goal, _Result.PREEMPTED, 'Nav2 has been given another order')
        elif number:
            code, meaning = _ERRORS.get(number, (_Result.FAILED, 'failed'))
            self._finish(goal, code, f'Nav2 error {number}: {text or meaning}')
        else:  # a preempted goal ends so, and word of the other goal may come later
            self._unexplained = not again
            code = _Result.FAILED if again else _Result.PREEMPTED
            self._finish(goal, code, f'Nav2 has aborted: {text or "it gives no reason"}')

    def _watch(self) -> None:
        goal = self._goal
        if goal and not self.is_ready:
            self._finish(goal, _Result.UNAVAILABLE, f'nothing serves {self.name}')
        elif goal and not goal.handle and time.monotonic() - goal.sent > _UNANSWERED:
            goal.cancelled = True
            self._finish(goal, _Result.UNAVAILABLE, f'{self.name} does not answer')
        self._on_tick()

    def _finish(self, goal: _Goal, code: int, message: str) -> None:
        if goal is self._goal:
            self._goal = None
            self._on_result(code, message)
