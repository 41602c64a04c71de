"""Sends requests to Gazebo in order, on a thread of its own, since each takes a while."""

import queue
import threading
from collections.abc import Sequence
from functools import partial

from rclpy.task import Future

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo.requests import Request
from ltlpsi_ros.gazebo.server import Server
from ltlpsi_ros.ros.runtime.node import Runtime


class RequestQueue:
    def __init__(self, runtime: Runtime, server: Server) -> None:
        self._runtime = runtime
        self._server = server
        self._queue: queue.SimpleQueue[tuple[Sequence[Request], Future]] = queue.SimpleQueue()
        threading.Thread(target=self._loop, name='requests', daemon=True).start()

    async def send(self, requests: Sequence[Request]) -> None:
        """On the executor's thread. It returns once Gazebo has taken them, or raises InputError."""
        outcome = Future()
        self._queue.put((requests, outcome))
        if error := await outcome:
            raise InputError(error)

    def _loop(self) -> None:
        while True:
            requests, outcome = self._queue.get()
            error = ''
            try:
                for request in requests:
                    self._server.call(request)
            except (InputError, OSError) as failure:
                error = str(failure)
            self._runtime.post(partial(outcome.set_result, error))
