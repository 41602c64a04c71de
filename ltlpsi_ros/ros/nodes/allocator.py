"""The `allocator` executable: it forms the team, and is the only writer of the assignment.

Subscribes  /<robot>/status, the fault topic of any robot that the scenario lacks, and what `Twins`
            does
Publishes   /diagnostics, and what `AllocatorPublisher` does
Calls       /<robot>/pause, /<robot>/options, /<robot>/propose, /<robot>/commit
and, for jobs, all that `JobManager` does
"""

import re
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ltlpsi_ros.errors import unknown
from ltlpsi_ros.model.job import describe_job
from ltlpsi_ros.planning.allocation.exact import preload
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import AllocatorEffect, Call, JobEffect, Rejection, RoundFailed
from ltlpsi_ros.protocol.messages import Reply, Status
from ltlpsi_ros.ros.discovery import own_folder
from ltlpsi_ros.ros.jobs.manager import JobManager
from ltlpsi_ros.ros.parameters import declare_scenario, declare_timing, declared_source, read
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.runtime.fresh import set_aside_if_fresh
from ltlpsi_ros.ros.runtime.node import Health, Runtime, Severe, new_boot_id, run
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.allocator_publisher import AllocatorPublisher
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.round_services import RobotClient
from ltlpsi_ros.ros.transport.send_order import in_send_order
from ltlpsi_ros.ros.transport.twins import Twins
from ltlpsi_ros.scenario.canonical import fingerprint
from ltlpsi_ros.storage.allocator_store import AllocatorStore

_SCAN_PERIOD = 2.0  # real seconds between scans for fault topics that no robot hears
_MOST_UNKNOWN = 32


class AllocatorNode:
    """`_allocator` and the clients belong to the worker's thread."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        node = runtime.node
        self._logger = node.get_logger()
        scenario = declare_scenario(node)
        self._scenario = scenario
        timing = declare_timing(node)
        preload()
        seed = read(node, 'seed')
        chosen = read(node, 'state_dir')
        boot_id = new_boot_id()
        ours = fingerprint(scenario)
        domain = node.context.get_domain_id()
        folder = Path(chosen).expanduser() if chosen else own_folder() / f'domain-{domain}'
        set_aside_if_fresh(node, folder, allocator=True)
        store = AllocatorStore(folder, scenario, declared_source(node))
        self._store = store
        self._allocator = Allocator(scenario, ours, timing, boot_id, store, seed)
        for note in (*store.notes, *self._allocator.notes):
            self._logger.info(note)
        self._store_trouble = ''
        granted = scenario.robots if scenario.map.is_limited else {}
        self._renewal = self._allocator.renewal
        self._publisher = AllocatorPublisher(node, ours, boot_id, self._renewal, granted)
        self._worker = Worker(
            runtime,
            timing,
            lambda now: self._apply(self._allocator.tick(now)),
            lambda: self._allocator.next_tick,
            self._publisher.repeat,
        )
        self._jobs = JobManager(
            runtime, scenario, self._worker, self._allocator, store, self._apply
        )
        self._unknown: set[str] = set()
        self._twins = Twins(node, timing.silence)
        inbox = self._worker.inbox
        wall = self._publisher.wall
        self._clients = {
            (robot, kind): RobotClient(inbox, robot, service, wall, timing.heartbeat, self._receive)
            for robot in scenario.robots
            for kind, service in topics.ROBOT_SERVICES.items()
        }
        for robot in scenario.robots:
            topics.STATUS.subscribe(node, self._on_status, robot)
        steady_timer(node, _SCAN_PERIOD, self._scan_fault_topics)
        runtime.diagnose(self._health)
        self._worker.start()

    def _on_status(self, message: Any) -> None:
        status = from_ros(message, Status)
        self._publisher.wall.observe(message.mark.wall)
        self._renewal.note_heard(time.monotonic(), status)
        if status.robot in self._scenario.robots:
            self._twins.hear(f'robot {status.robot}', status.boot_id)
        self._worker.put(partial(self._receive, status))

    def _receive(self, message: Status | Reply, now: float) -> None:
        self._apply(self._allocator.receive(now, message))

    def _apply(self, effects: Sequence[AllocatorEffect]) -> None:
        messages: dict[int, Any] = {}  # all robots mostly get the same request
        self._report_store()
        self._jobs.take(effects)
        for effect in effects:
            if isinstance(effect, JobEffect):
                self._publisher.journal(effect)  # stamped before anybody can act on it
        for effect in in_send_order(effects, self._renewal.leased):
            if isinstance(effect, Call):
                self._call(effect, messages)
            elif isinstance(effect, RoundFailed):
                self._report(effect)
            elif not isinstance(effect, JobEffect):
                self._publisher.publish(effect)

    def _call(self, call: Call, messages: dict[int, Any]) -> None:
        """`messages` keeps each request in ROS's form, by its id."""
        request = call.request
        kind = type(request)
        if id(request) not in messages:
            message_type = topics.ROBOT_SERVICES[kind].service_type.Request
            wall = self._publisher.wall.now()
            message = to_ros(request, message_type, wall=wall, fingerprint=call.fingerprint)
            messages[id(request)] = message
        client = self._clients[call.robot, kind]
        self._runtime.guarded(partial(client.call, request, messages[id(request)]))

    def _report(self, failure: RoundFailed) -> None:
        about = describe_job(failure.job)
        self._logger.error(
            f'internal error in a round of {about}; it will be held again\n{failure.trace}'
        )

    def _report_store(self) -> None:
        trouble = self._store.trouble
        if trouble and not self._store_trouble:
            self._logger.error(
                f'{trouble}; until it can, no job is accepted or ends, and no place is granted'
            )
        elif self._store_trouble and not trouble:
            self._logger.info('it can store its state again')
        self._store_trouble = trouble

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
        self._publisher.events.publish(rejection, info['source_timestamp'])

    def _health(self) -> Health:
        status = self._publisher.status
        twins = self._twins.trouble
        lost = f'not heard: {", ".join(sorted(status.silent))}' if status.silent else ''
        disk = self._store.trouble
        phase = ''
        if status.phase != 'running':
            phase = f'{status.phase}: {status.detail}'.removesuffix(': ')
        trouble = '; '.join(filter(None, (twins, disk, lost, phase)))
        if twins or lost or disk or status.phase == 'holding':
            trouble = Severe(trouble)
        return trouble, {'phase': status.phase, 'epoch': status.epoch, 'passed': status.passed}


def main() -> NoReturn:
    run('allocator', AllocatorNode)
