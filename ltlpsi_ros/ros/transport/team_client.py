"""A short-lived node through which a command talks to a running team.

Subscribes  /team/assignment, /team/status, /team/events, /team/jobs
Publishes   /<robot>/fault, /team/fault
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ltlpsi_ros import msg
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import ALL
from ltlpsi_ros.protocol.messages import Assignment, JobStatus, TeamStatus
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_one_of, from_ros, to_ros
from ltlpsi_ros.ros.transport.job_client import JobClient
from ltlpsi_ros.view.timeline import Event

_MOST_WRITERS = 100
_SPIN_TIMEOUT = 0.05  # real seconds; Python takes Ctrl-C only between two waits


class TeamClient:
    """Its callbacks run inside `wait`. Events from before it started are passed on too."""

    def __init__(self, node: Node) -> None:
        self.assignment: Assignment | None = None
        self.status: TeamStatus | None = None
        self.on_assignment: Callable[[int, Assignment], None] = lambda *_: None
        self.on_status: Callable[[TeamStatus], None] = lambda _: None
        # With the source timestamps, in ns, of the event and of the fault behind it.
        self.on_event: Callable[[Event, int, int], None] = lambda *_: None
        self._node = node
        self.wait = _waiter(node)
        self._publishers: dict[str, Any] = {}
        topics.TEAM_ASSIGNMENT.subscribe(node, self._take_assignment)
        topics.TEAM_STATUS.subscribe(node, self._take_status)
        topics.EVENTS.subscribe(node, self._take_event, writers=_MOST_WRITERS)

    def follow_jobs(self, on_jobs: Callable[[Sequence[JobStatus]], None]) -> None:
        topics.JOBS.subscribe(
            self._node, lambda message: on_jobs([from_ros(e, JobStatus) for e in message.jobs])
        )

    def is_heard_by(self, robot: str) -> bool:
        return bool(self._publisher(robot).get_subscription_count())

    def publish(self, robot: str, change: Change) -> range:
        """Gives the span in which the message's source timestamp lies."""
        message = to_ros(change, msg.CapabilityChange)
        before = time.time_ns()
        self._publisher(robot).publish(message)
        return range(before - 1000, time.time_ns() + 1000)  # DDS may round

    def _publisher(self, robot: str) -> Any:
        if robot not in self._publishers:
            topic = topics.TEAM_FAULT if robot == ALL else topics.FAULT
            self._publishers[robot] = topic.publisher(self._node, robot)
        return self._publishers[robot]

    def _take_assignment(self, message: Any) -> None:
        self.assignment = {held.robot: frozenset(held.bindings) for held in message.robots}
        self.on_assignment(message.epoch, self.assignment)

    def _take_status(self, message: Any) -> None:
        self.status = from_ros(message, TeamStatus)
        self.on_status(self.status)

    def _take_event(self, message: Any, info: Any) -> None:
        self.on_event(from_one_of(message, Event), info['source_timestamp'], message.published)


@contextlib.contextmanager
def connect_to_team(name: str) -> Iterator[TeamClient]:
    with _node(name) as node:
        yield TeamClient(node)


@contextlib.contextmanager
def connect_for_jobs(name: str, timeout: float) -> Iterator[JobClient]:
    with _node(name) as node:
        yield JobClient(node, lambda call: call(), timeout, _waiter(node))


@contextlib.contextmanager
def _node(name: str) -> Iterator[Node]:
    os.environ.update(discovery.environment())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node_name = f'ltlpsi_{name}_{os.getpid()}'
        yield Node(node_name, start_parameter_services=False, enable_rosout=False)
    finally:
        rclpy.try_shutdown()


def _waiter(node: Node) -> Callable[[Callable[[], object], float], bool]:
    """Spins the node until a condition holds or so many seconds have passed, and says which."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def wait(condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            executor.spin_once(timeout_sec=_SPIN_TIMEOUT)
        return True

    return wait
