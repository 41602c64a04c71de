"""What the dashboard sends to the team.

Publishes  /<robot>/fault, /team/fault
Calls      /simulator/set_pace, /simulator/play_events, and what `JobClient` does
"""

import queue
from typing import Any

from std_srvs.srv import Trigger

from ltlpsi_ros import msg, srv
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import ALL, Scenario
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import to_ros
from ltlpsi_ros.ros.transport.job_client import JobClient

_TIMEOUT = 5.0  # real seconds for the simulator's answer, or to find the allocator


class Controls:
    """For any thread but the executor's. What cannot be delivered raises InputError."""

    def __init__(self, runtime: Runtime, scenario: Scenario) -> None:
        self._runtime = runtime
        node = runtime.node
        self._faults = {robot: topics.FAULT.publisher(node, robot) for robot in scenario.robots}
        self._faults[ALL] = topics.TEAM_FAULT.publisher(node)
        self._pace = node.create_client(srv.SetPace, topics.SET_PACE)
        self._events = node.create_client(Trigger, topics.PLAY_EVENTS)
        self.jobs = JobClient(node, runtime.post, _TIMEOUT)

    def fault(self, robot: str, change: Change) -> None:
        publisher = self._faults[robot]
        if not publisher.get_subscription_count():
            raise InputError(f'no robot is listening on {publisher.topic_name}')
        publisher.publish(to_ros(change, msg.CapabilityChange))

    def set_pace(self, paused: bool, speed: float | None) -> None:
        self._call(self._pace, srv.SetPace.Request(paused=paused, speedup=float(speed or 0)))

    def play_events(self) -> None:
        self._call(self._events, Trigger.Request())

    def _call(self, client: Any, request: Any) -> None:
        if not client.service_is_ready():
            raise InputError('no simulator is running')
        replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._runtime.post(
            lambda: client.call_async(request).add_done_callback(
                lambda future: replies.put(future.result())
            )
        )
        try:
            reply = replies.get(timeout=_TIMEOUT)
        except queue.Empty:
            raise InputError(f'the simulator has not answered in {_TIMEOUT:g} s') from None
        if not reply.success:
            raise InputError(reply.message)
