"""What a worker waits for: work from other threads, and its own services and their responses.

Those bypass the executor, as a round would otherwise wake two threads twice for each call.
"""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

from ltlpsi_ros.ros.runtime.executor import UNATTENDED
from ltlpsi_ros.ros.runtime.rclpy_internals import (
    Entities,
    WaitSet,
    send_request,
    take_request,
    take_response,
)

Work = Callable[[float], object]  # takes the steady time at which it came up
Respond = Callable[[Any], None]


class Client:
    """Of one service, for the worker's thread only. An answer makes the earlier calls void."""

    def __init__(self, client: Any, on_response: Callable[[Any, float], None]) -> None:
        self._client = client
        self._on_response = on_response
        self._sent = 0  # sequence numbers
        self._answered = 0

    @property
    def is_waiting(self) -> bool:
        return self._answered < self._sent

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def call(self, request: Any) -> None:
        self._sent = send_request(self._client, request)

    def take(self, now: float) -> None:
        if taken := take_response(self._client):
            number, response = taken
            if number > self._answered:
                self._answered = number
                self._on_response(response, now)


class Inbox:
    """Any thread may `put`. Services and clients are made before the first `take`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._guard = node.create_guard_condition(None)
        self._queue: deque[tuple[float, Work]] = deque()
        self._services: dict[Any, Work] = {}  # by rclpy's service
        self._clients: dict[Any, Client] = {}  # by rclpy's client
        self._wait_set: WaitSet | None = None

    @property
    def backlog(self) -> int:
        return len(self._queue)

    def put(self, work: Work) -> None:
        self._queue.append((time.monotonic(), work))
        with contextlib.suppress(InvalidHandle):  # the node has ended
            self._guard.trigger()

    def create_service(
        self, service_type: Any, name: str, serve: Callable[[Any, Respond, float], None]
    ) -> None:
        service = self._node.create_service(service_type, name, None, callback_group=UNATTENDED)

        def take(now: float) -> None:
            if taken := take_request(service):
                request, header = taken
                serve(request, partial(service.send_response, header=header), now)

        self._services[service] = take

    def create_client(
        self, service_type: Any, name: str, on_response: Callable[[Any, float], None]
    ) -> Client:
        client = self._node.create_client(service_type, name, callback_group=UNATTENDED)
        self._clients[client] = Client(client, on_response)
        return self._clients[client]

    def take(self, timeout: float) -> list[tuple[float, Work]]:
        """All that has come, with its times; or nothing, after `timeout` seconds at the latest.

        It is not known when a call came during long work. A response is dated early, so that it
        misses no deadline. A request is dated late, as leases may have run out meanwhile; so there
        is one at most, for the service that was made first.
        """
        ready = self._wait(0.0 if self._queue else timeout)
        queued = [self._queue.popleft() for _ in range(len(self._queue))]
        now = time.monotonic()
        early = queued[0][0] if queued else now
        responses = [(early, self._clients[client].take) for client in ready.clients]
        requests = [(now, self._services[service]) for service in ready.services]
        return [*responses, *queued, *requests[:1]]

    def _wait(self, timeout: float) -> Entities:
        guards = [self._guard]
        services = list(self._services)
        if self._wait_set is None:
            most = Entities(guards=guards, clients=list(self._clients), services=services)
            self._wait_set = WaitSet(self._node.context, most)
        waiting = [entity for entity, client in self._clients.items() if client.is_waiting]
        entities = Entities(guards=guards, clients=waiting, services=services)
        return self._wait_set.wait(entities, timeout)
