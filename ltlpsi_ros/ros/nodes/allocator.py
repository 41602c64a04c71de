"""The `allocator` executable: it forms the team, and is the only writer of the assignment.

Subscribes  /<robot>/status, and the fault topic of any robot that the scenario lacks
Publishes   /team/assignment, /team/status, /team/events, /allocator/beat, /diagnostics
Calls       /<robot>/pause, /<robot>/options, /<robot>/propose, /<robot>/commit
"""

import re
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

from ltlpsi_ros import msg
from ltlpsi_ros.errors import unknown
from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.planning.allocation.exact import preload
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import AllocatorEffect, Call, Rejection
from ltlpsi_ros.protocol.messages import Beat, Decision, Reply, Status, TeamStatus
from ltlpsi_ros.ros.parameters import declare_scenario, declare_timing, read
from ltlpsi_ros.ros.runtime.clock import CausalClock, steady_timer
from ltlpsi_ros.ros.runtime.node import Health, Runtime, new_life, run
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.faults import Events
from ltlpsi_ros.ros.transport.round_services import RobotClient
from ltlpsi_ros.scenario.canonical import fingerprint

_SCAN_PERIOD = 2.0  # real seconds between scans for fault topics that no robot hears
_MOST_UNKNOWN = 32


class _Contact(NamedTuple):
    """An unbroken run of one robot's heartbeats."""

    life: int
    since: float  # steady time
    until: float
    sent: float  # of the last one


class AllocatorNode:
    """`_allocator` belongs to the worker's thread, and the clients to the executor's."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, node = runtime, runtime.node
        self._scenario = scenario = declare_scenario(node)
        self._timing = timing = declare_timing(node)
        preload()
        self._allocator = Allocator(
            scenario,
            fingerprint(scenario),
            timing,
            new_life(),
            read(node, 'seed'),
            stopwatch=time.perf_counter,
        )
        self._worker = Worker(
            runtime,
            timing.heartbeat,
            lambda now: self._apply(self._allocator.tick(now)),
            lambda: self._allocator.next_tick,
            self._repeat_beat,
        )
        self._wall = CausalClock()
        self._contacts: dict[str, _Contact] = {}
        self._last_beat: tuple[Beat, float] | None = None
        self._status = TeamStatus('gathering')
        self._unknown: set[str] = set()

        self._events = Events(node)
        self._beats = topics.BEAT.publisher(node)
        self._assignments = topics.TEAM_ASSIGNMENT.publisher(node)
        self._statuses = topics.TEAM_STATUS.publisher(node)
        self._clients = {
            (robot, kind): RobotClient(
                node, robot, each, self._wall, timing.heartbeat, self._receive
            )
            for robot in scenario.robots
            for kind, each in topics.ROBOT_SERVICES.items()
        }
        for robot in scenario.robots:
            topics.STATUS.subscribe(node, self._on_status, robot)
        steady_timer(node, _SCAN_PERIOD, self._scan_fault_topics)
        runtime.diagnose(self._health)
        self._worker.start()

    def _on_status(self, message: Any) -> None:
        self._wall.observe(message.mark.wall)
        if not message.orphan:
            now, last = time.monotonic(), self._contacts.get(message.robot)
            unbroken = last and last.life == message.life and now - last.until < self._timing.lease
            since = last.since if last and unbroken else now
            self._contacts[message.robot] = _Contact(message.life, since, now, message.sent)
        self._receive(from_ros(message, Status))

    def _receive(self, message: Status | Reply) -> None:
        self._worker.put(lambda now: self._apply(self._allocator.receive(now, message)))

    def _apply(self, effects: Sequence[AllocatorEffect]) -> None:
        messages: dict[int, Any] = {}  # all robots mostly get the same request
        for effect in effects:
            if isinstance(effect, Beat):
                self._last_beat = effect, time.monotonic()
                self._beats.publish(to_ros(effect, msg.Beat, wall=self._wall.now()))
            elif isinstance(effect, Call):
                request, kind = effect.request, type(effect.request)
                if id(request) not in messages:
                    message_type = topics.ROBOT_SERVICES[kind].service_type.Request
                    messages[id(request)] = to_ros(request, message_type, wall=self._wall.now())
                client = self._clients[effect.robot, kind]
                self._runtime.post(partial(client.call, request, messages[id(request)]))
            elif isinstance(effect, Decision):
                self._assignments.publish(
                    msg.TeamAssignment(
                        epoch=effect.epoch,
                        robots=[
                            msg.Assignment(
                                robot=robot, bindings=sorted(bindings, key=natural_order)
                            )
                            for robot, bindings in effect.assignment.items()
                        ],
                    )
                )
            elif isinstance(effect, TeamStatus):
                self._status = effect
                self._statuses.publish(to_ros(effect, msg.TeamStatus))
            else:
                self._events.publish(effect)

    def _repeat_beat(self) -> None:
        """While the planner is busy, renew the leases that it cannot be about to give up."""
        if not self._last_beat:
            return
        beat, then = self._last_beat
        renewed = {
            robot: contact.sent
            for robot in beat.heard.keys() - self._status.silent
            if (contact := self._contacts.get(robot)) and contact.since <= then
        }
        beat = replace(beat, heard={**beat.heard, **renewed})
        self._beats.publish(to_ros(beat, msg.Beat, wall=self._wall.now()))

    def _scan_fault_topics(self) -> None:
        """A fault for a robot that does not exist would otherwise vanish without a word."""
        node = self._runtime.node
        for topic, types in node.get_topic_names_and_types():
            found = re.fullmatch(topics.FAULT.name.format(robot=r'(\w+)'), topic)
            if not found or types != ['ltlpsi_ros/msg/CapabilityChange']:
                continue
            name = found[1]
            known = topic == topics.TEAM_FAULT.name or name in self._scenario.robots
            if not known and name not in self._unknown and len(self._unknown) < _MOST_UNKNOWN:
                self._unknown.add(name)
                topics.FAULT.subscribe(node, partial(self._on_unknown_robot, name), name)

    def _on_unknown_robot(self, name: str, _: Any, info: Any) -> None:
        rejection = Rejection(name, unknown('robot', name, self._scenario.robots))
        self._events.publish(rejection, info['source_timestamp'])

    def _health(self) -> Health:
        status = self._status
        trouble = f'not heard: {", ".join(sorted(status.silent))}' if status.silent else ''
        if status.phase != 'running':
            trouble = f'{status.phase}: {status.detail}'.removesuffix(': ')
        if self._runtime.node.count_publishers(topics.BEAT.name) > 1:
            trouble = 'another allocator is running in this domain, or has just died'
        return trouble, {'phase': status.phase, 'epoch': status.epoch, 'passed': status.passed}


def main() -> NoReturn:
    run('allocator', AllocatorNode)
