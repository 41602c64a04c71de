"""Both ends of the services by which the allocator holds a round. For the worker's thread only."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ltlpsi_ros.protocol.messages import Commit, Pause, Propose, Query, Reply, Request
from ltlpsi_ros.ros.runtime.clock import CausalClock
from ltlpsi_ros.ros.runtime.inbox import Inbox, Respond
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros

Answer = Callable[[Reply], None]


def serve_rounds(
    inbox: Inbox,
    robot: str,
    wall: CausalClock,
    on_request: Callable[[Request, str, Answer, float], None],
    guarded: Callable[[Callable[[], object]], object],
) -> None:
    """`on_request` is given the caller's fingerprint too. It may answer once, before it returns.

    Sending is `guarded`: DDS can fail at it, and the caller then asks again.
    """

    def serve(kind: type[Request], message: Any, respond: Respond, now: float) -> None:
        response_type = topics.ROBOT_SERVICES[kind].service_type.Response
        answered = False

        def answer(reply: Reply) -> None:
            nonlocal answered
            guarded(partial(respond, to_ros(reply, response_type, wall=wall.now())))
            answered = True

        try:
            wall.observe(message.wall)
            on_request(from_ros(message, kind), message.fingerprint, answer, now)
        finally:
            if not answered:  # the caller will ask again
                guarded(partial(respond, response_type()))

    # Of those that wait together, the end of one round goes before the next round or a search.
    for kind in (Commit, Propose, Pause, Query):
        service = topics.ROBOT_SERVICES[kind]
        name = service.name.format(robot=robot)
        inbox.create_service(service.service_type, name, partial(serve, kind))


class RobotClient:
    """Of one service of one robot. An identical request waits `resend_after` seconds."""

    def __init__(
        self,
        inbox: Inbox,
        robot: str,
        service: topics.Service,
        wall: CausalClock,
        resend_after: float,
        on_reply: Callable[[Reply, float], None],
    ) -> None:
        self._service = service
        self._wall = wall
        self._resend_after = resend_after
        self._on_reply = on_reply
        name = service.name.format(robot=robot)
        self._client = inbox.create_client(service.service_type, name, self._on_response)
        self._last: tuple[Request | None, float] = None, 0.0

    def call(self, request: Request, message: Any) -> None:
        """`message` is the request in ROS's form."""
        last, since = self._last
        waiting = self._client.is_waiting
        if waiting and request == last and time.monotonic() - since < self._resend_after:
            return  # DDS resends by itself, so it would mostly only burden a robot that is slow
        if (waiting or not last) and not self._client.is_ready():
            return
        self._last = request, time.monotonic()
        self._client.call(message)

    def _on_response(self, response: Any, now: float) -> None:
        if response.robot:
            self._wall.observe(response.wall)
            self._on_reply(from_ros(response, self._service.reply), now)
