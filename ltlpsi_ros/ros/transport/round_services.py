"""The allocator's end of one service of one robot."""

import time
from collections import deque
from collections.abc import Callable, Sized
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from ltlpsi_ros.protocol.messages import Reply, Request
from ltlpsi_ros.ros.runtime.clock import CausalClock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros

_CALLS_KEPT = 32  # unanswered


class _WhileAwaited(ReentrantCallbackGroup):  # type: ignore[misc]
    """Keeps an idle client out of the wait set, which is filled anew for each message."""

    def __init__(self, calls: Sized) -> None:
        super().__init__()
        self._calls = calls

    def can_execute(self, _: object) -> bool:
        return len(self._calls) > 0


class RobotClient:
    """For the executor's thread only. An identical request waits `resend_after` seconds."""

    def __init__(
        self,
        node: Node,
        robot: str,
        service: topics.Service,
        wall: CausalClock,
        resend_after: float,
        on_reply: Callable[[Reply], None],
    ) -> None:
        self._service, self._wall = service, wall
        self._resend_after, self._on_reply = resend_after, on_reply
        self._futures: deque[Any] = deque()
        self._client = node.create_client(
            service.service_type,
            service.name.format(robot=robot),
            callback_group=_WhileAwaited(self._futures),
        )
        self._last: tuple[Request | None, float] = None, 0.0

    def call(self, request: Request, message: Any) -> None:
        """`message` is the request in ROS's form."""
        last, since = self._last
        if self._futures and request == last and time.monotonic() - since < self._resend_after:
            return  # DDS resends by itself, so it would mostly only burden a robot that is slow
        if (self._futures or not last) and not self._client.service_is_ready():
            return
        self._last = request, time.monotonic()
        if len(self._futures) == _CALLS_KEPT:
            self._client.remove_pending_request(self._futures.popleft())
        self._futures.append(self._client.call_async(message))
        self._futures[-1].add_done_callback(self._on_response)

    def _on_response(self, future: Any) -> None:
        # Whatever was asked before this has been lost, or is out of date.
        while future in self._futures:
            self._client.remove_pending_request(self._futures.popleft())
        if (response := future.result()).robot:
            self._wall.observe(response.wall)
            self._on_reply(from_ros(response, self._service.reply))
