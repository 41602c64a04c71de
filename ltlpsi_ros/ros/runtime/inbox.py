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
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ltlpsi_ros.ros.runtime.executor import UNATTENDED

Work = Callable[[float], object]  # takes the steady time at which it came up
Respond = Callable[[Any], None]


class Client:
    """Of one service, for the worker's thread only. An answer makes the earlier calls void."""

    def __init__(self, client: Any, on_response: Callable[[Any, float], None]) -> None:
        self.handle = client.handle
        self._client = client
        self._on_response = on_response
        self._sent = self._answered = 0  # sequence numbers

    @property
    def is_waiting(self) -> bool:
        return self._answered < self._sent

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def call(self, request: Any) -> None:
        self._sent = self.handle.send_request(request)

    def take(self, now: float) -> None:
        header, response = self.handle.take_response(self._client.srv_type.Response)
        if header is not None and header.request_id.sequence_number > self._answered:
            self._answered = header.request_id.sequence_number
            self._on_response(response, now)


class Inbox:
    """Any thread may `put`. Services and clients are made before the first `take`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._guard = node.create_guard_condition(None)
        self._queue: deque[tuple[float, Work]] = deque()
        self._services: list[tuple[Any, Work]] = []
        self._clients: list[Client] = []
        self._wait_set: Any = None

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
            request, header = service.handle.service_take_request(service_type.Request)
            if header is not None:
                serve(request, partial(service.send_response, header=header), now)

        self._services.append((service.handle, take))

    def create_client(
        self, service_type: Any, name: str, on_response: Callable[[Any, float], None]
    ) -> Client:
        client = self._node.create_client(service_type, name, callback_group=UNATTENDED)
        self._clients.append(Client(client, on_response))
        return self._clients[-1]

    def take(self, timeout: float) -> list[tuple[float, Work]]:
        """All that has come, with its times; or nothing, after `timeout` seconds at the latest.

        It is not known when a call came during long work. A response is dated early, so that it
        misses no deadline. A request is dated late, as leases may have run out meanwhile; so there
        is one at most, for the service that was made first.
        """
        waiting = [each for each in self._clients if each.is_waiting]
        wait_set = self._wait(waiting, 0.0 if self._queue else timeout)
        queued = [self._queue.popleft() for _ in range(len(self._queue))]
        now = time.monotonic()
        early = queued[0][0] if queued else now
        answered, asked = map(wait_set.get_ready_entities, ('client', 'service'))
        requests = [(now, take) for handle, take in self._services if handle.pointer in asked]
        return [
            *((early, each.take) for each in waiting if each.handle.pointer in answered),
            *queued,
            *requests[:1],
        ]

    def _wait(self, clients: list[Client], timeout: float) -> Any:
        if self._wait_set is None:
            sizes = 0, 1, 0, len(self._clients), len(self._services), 0
            self._wait_set = rclpy_implementation.WaitSet(*sizes, self._node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._guard.handle)
        for client in clients:
            wait_set.add_client(client.handle)
        for handle, _ in self._services:
            wait_set.add_service(handle)
        wait_set.wait(int(timeout * 1e9))
        return wait_set
