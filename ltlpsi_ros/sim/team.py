"""The robots' and the allocator's own state machines, driven on a simulated clock and network."""

import math
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import count

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Cue, policy_of
from ltlpsi_ros.model.scenario import ALL, Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.allocator.queue import Refused
from ltlpsi_ros.protocol.effects import (
    AllocatorEffect,
    Call,
    Cancel,
    Drive,
    RobotEffect,
    RoundFailed,
    SavedState,
    Wake,
)
from ltlpsi_ros.protocol.journal import Entry
from ltlpsi_ros.protocol.messages import Beat, JobStatus, Reply, Status, Sync, TeamStatus, Violation
from ltlpsi_ros.protocol.renewal import StatusRenewal, is_renewal_due, renewal_period
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.sim.clock import Clock
from ltlpsi_ros.sim.network import Network
from ltlpsi_ros.sim.stall import Stall
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from ltlpsi_ros.traffic.messages import Grant

ALLOCATOR = '/allocator'  # no robot can have this name
_MONITOR = '/monitor'

RobotStep = Callable[[float], list[RobotEffect]]  # takes the time


class SimulatedTeam:
    """Nodes can be stopped, started and stalled. The log is as if the monitor saw everything."""

    def __init__(
        self,
        scenario: Scenario,
        write: Callable[[Line], None],
        seed: int = 0,
        jitter: float = 0,
        delay: float = 0.001,
        loss: float = 0,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.scenario = scenario
        self._write = write
        self._stopwatch = stopwatch
        self._seed = seed
        self._jitter = jitter
        self._rng = random.Random(seed)
        self.clock = Clock()
        self.recorder = Recorder(scenario)
        self.network = Network(self.clock, random.Random(f'network {seed}'), delay, loss)
        # As a user would, allow more time on a poor network.
        usual = Timing()
        slack = (1 + loss) / (1 - loss) ** 2 + 4 * delay
        self.timing = Timing(
            retry=max(usual.retry, delay),
            lease=usual.lease * slack,
            silence=usual.silence * slack,
            muster=usual.muster * slack,
            driver_factor=usual.driver_factor + jitter,
        )
        self.robots: dict[str, Robot] = {}
        self.allocator: Allocator | None = None
        self.saved_states: dict[str, SavedState] = {}
        self.store = AllocatorStore(None, scenario)
        self._cues: deque[Cue] = deque()  # that the allocator has yet to take
        self._status_renewals: dict[str, StatusRenewal] = {}
        self._stalls: dict[str, Stall] = {}  # by node
        # The changes that each robot has yet to take, each with whether it is for all.
        self._unheard: dict[str, list[tuple[Change, bool]]] = {name: [] for name in scenario.robots}
        self._boots = count(1)
        self._allocators_fingerprint = ''
        self._ticks: dict[str, float] = {}

    @property
    def quiet(self) -> bool:
        """Whether no node has anything to decide."""
        allocator = self.allocator
        robots = self.robots.values()
        if not allocator or allocator.planning or not all(robot.is_quiet for robot in robots):
            return False
        if self._stalls or self._cues:
            return False
        if not allocator.jobs.open.keys().isdisjoint(self.recorder.violations):
            return False
        # What the others have just done may let a group that holds, or a job that waits, go on.
        if not (self.recorder.tracker.holding or allocator.jobs.open):
            return True
        statuses = (self._status_renewals[name].last for name in self.robots)
        return all(status and allocator.knows(status) for status in statuses)

    def start(self, node: str) -> None:
        scenario, fingerprint = self.scenario_of(node)
        boot_id = next(self._boots)
        timing = self.timing
        stopwatch = self._stopwatch
        self._ticks[node] = math.inf
        if node == ALLOCATOR:
            self.allocator = Allocator(
                scenario, fingerprint, timing, boot_id, self.store, self._seed, stopwatch=stopwatch
            )
            self._allocators_fingerprint = fingerprint
            self._from_allocator(self.allocator.tick(self.clock.now))
            self._pass_cues()
            return
        saved, position = self.restore(node)
        robot = Robot(
            scenario, node, fingerprint, timing, boot_id, saved, position, stopwatch=stopwatch
        )
        self.robots[node] = robot
        self._status_renewals[node] = StatusRenewal()
        self._from_robot(robot, robot.tick(self.clock.now))
        while self._unheard[node]:
            self._from_robot(robot, self._take_change(robot, self.clock.now))

    def scenario_of(self, node: str) -> tuple[Scenario, str]:
        """What a node is started with, and the fingerprint of that."""
        return self.scenario, ''

    def save(self, robot: Robot, saved: SavedState) -> None:
        self.saved_states[robot.name] = saved

    def restore(self, robot: str) -> tuple[SavedState | None, Mapping[str, str] | None]:
        """What it has saved, and where it is found if that is elsewhere."""
        return self.saved_states.get(robot), None

    def start_all(self) -> None:
        for node in (*self.scenario.robots, ALLOCATOR):
            self.start(node)

    def kill(self, node: str) -> None:
        if node == ALLOCATOR:
            self.allocator = None
        self.robots.pop(node, None)
        self._stalls.pop(node, None)

    def is_running(self, node: str) -> bool:
        if node == ALLOCATOR:
            return self.allocator is not None
        return node in self.robots

    def stall(self, node: str, seconds: float) -> None:
        """Keep a running node's planner busy. Its inputs wait, and only its renewal runs."""
        now = self.clock.now
        if stall := self._stalls.get(node):
            stall.prolong(now + seconds)
            return
        stall = Stall(now, now + seconds)
        self._stalls[node] = stall
        self._renew(node, stall)
        self._catch_up(node, stall)

    def change(self, target: str, change: Change) -> None:
        """Give a change to one robot or to all. One that is down gets it when it is back."""
        for_all = target == ALL
        names = list(self.scenario.robots) if for_all else [target]
        for name in names:
            self._unheard[name].append((change, for_all))
            if robot := self.robots.get(name):
                self._give(robot, partial(self._take_change, robot))

    def cue(self, cue: Cue) -> None:
        """Submit or cancel a job. That waits until the allocator can take it."""
        self._cues.append(cue)
        self._pass_cues()

    def drive(self, robot: Robot, drive: Drive) -> None:
        """Stand in for the drivers: each transition takes its time, within the jitter."""
        took = drive.duration * (1 + self._jitter) ** self._rng.uniform(-1, 1)
        self.later(robot, took, lambda now: robot.finished(now, drive.number))

    def cancel(self, robot: Robot, cancel: Cancel) -> None:
        self.later(robot, 0, partial(robot.returned, number=cancel.number))

    def round_failed(self, failure: RoundFailed) -> None:
        """A seeded run would only fail in the same way again."""
        raise RuntimeError(f'a round has failed:\n{failure.trace}')

    def later(self, robot: Robot, delay: float, step: RobotStep) -> None:
        def action() -> None:
            if self.robots.get(robot.name) is robot:
                self._give(robot, step)

        self.clock.at(self.clock.now + delay, action)

    def write(self, lines: Iterable[Line]) -> None:
        for line in lines:
            self._write(line)
            if line['type'] == 'violation':
                self._report_violations()

    def _take_change(self, robot: Robot, now: float) -> list[RobotEffect]:
        change, for_all = self._unheard[robot.name].pop(0)
        return robot.change(now, change, for_all)

    def _pass_cues(self) -> None:
        if ALLOCATOR in self._stalls:
            return
        while self._cues and (allocator := self.allocator):
            _, job, cancel = self._cues[0]
            now = self.clock.now
            if cancel:
                self._cues.popleft()
                self._from_allocator(allocator.cancel(now, job.name))
                continue
            [outcome], effects = allocator.submit(now, [job])
            if not isinstance(outcome, Refused):
                self._cues.popleft()
            elif outcome.code == 'name_taken':
                raise outcome
            self._from_allocator(effects)
            if isinstance(outcome, Refused):
                return

    def _report_violations(self) -> None:
        """As the monitor does, for as long as the allocator has a use for them."""
        if not (self.allocator and self.allocator.jobs.open):
            return
        for job, reason in self.recorder.violations.items():
            if not policy_of(job).submitted or job in self.allocator.jobs.open:
                violation = Violation(self._allocators_fingerprint, job, reason)
                self._send_to_allocator(_MONITOR, violation)

    def _from_robot(self, robot: Robot, effects: list[RobotEffect]) -> None:
        name = robot.name
        for effect in effects:
            if isinstance(effect, Status):
                self._status_renewals[name].note_sent(effect)
            if isinstance(effect, Status | Reply):
                self._send_to_allocator(name, effect)
            elif isinstance(effect, SavedState):
                self.save(robot, effect)
            elif isinstance(effect, Sync):
                self._broadcast(name, effect)
            elif isinstance(effect, Entry):
                self.write(self.recorder.record(self.clock.now, effect))
            elif isinstance(effect, Drive):
                self.drive(robot, effect)
            elif isinstance(effect, Cancel):
                self.cancel(robot, effect)
            elif isinstance(effect, Wake):
                self.later(robot, effect.after, partial(robot.wake, number=effect.number))
            elif isinstance(effect, RoundFailed):
                self.round_failed(effect)
        self._schedule_tick(name, robot.next_tick)

    def _from_allocator(self, effects: list[AllocatorEffect]) -> None:
        assert self.allocator
        for effect in effects:
            if isinstance(effect, Beat | TeamStatus):
                self.allocator.renewal.note_sent(self.clock.now, effect)
            if isinstance(effect, Beat):
                self._broadcast(ALLOCATOR, effect)
            elif isinstance(effect, Call):
                self.network.send(ALLOCATOR, [effect.robot], partial(self._call, effect))
            elif isinstance(effect, Grant):
                self.network.send(ALLOCATOR, [effect.robot], partial(self._to_robot, effect))
            elif isinstance(effect, JobStatus):
                self.write(self.recorder.record(self.clock.now, effect))
            elif isinstance(effect, RoundFailed):
                self.round_failed(effect)
        self._schedule_tick(ALLOCATOR, self.allocator.next_tick)

    def _broadcast(self, source: str, message: Beat | Sync) -> None:
        others = (name for name in self.scenario.robots if name != source)
        self.network.send(source, others, partial(self._to_robot, message))

    def _send_to_allocator(self, source: str, message: Status | Reply | Violation) -> None:
        self.network.send(source, [ALLOCATOR], partial(self._to_allocator, message))

    def _give(self, robot: Robot, step: RobotStep) -> None:
        """Have a robot take a step, as soon as its planner is free."""
        if stall := self._stalls.get(robot.name):
            stall.put(self.clock.now, lambda now: self._from_robot(robot, step(now)))
        else:
            self._from_robot(robot, step(self.clock.now))

    def _call(self, call: Call, name: str) -> None:
        robot = self.robots.get(name)
        if not robot:
            return

        def serve(now: float) -> None:
            self._from_robot(robot, robot.serve(now, call.request, call.fingerprint))

        if stall := self._stalls.get(name):
            stall.put_request(serve)
        else:
            serve(self.clock.now)

    def _to_robot(self, message: Beat | Sync | Grant, name: str) -> None:
        if robot := self.robots.get(name):
            self._give(robot, lambda now: robot.receive(now, message))

    def _to_allocator(self, message: Status | Reply | Violation, _: str) -> None:
        allocator = self.allocator
        if not allocator:
            return

        def receive(now: float) -> None:
            self._from_allocator(allocator.receive(now, message))

        if isinstance(message, Status):
            allocator.renewal.note_heard(self.clock.now, message)
        stall = self._stalls.get(ALLOCATOR)
        if not stall:
            receive(self.clock.now)
        elif isinstance(message, Reply):
            stall.put_reply(receive)
        else:
            stall.put(self.clock.now, receive)

    def _schedule_tick(self, node: str, due: float) -> None:
        if due < self._ticks[node]:
            self._ticks[node] = due
            self.clock.at(due, partial(self._tick, node, due))

    def _tick(self, node: str, due: float) -> None:
        if due != self._ticks[node]:
            return
        self._ticks[node] = math.inf
        if node not in self._stalls:
            self._run_tick(node, self.clock.now)

    def _run_tick(self, node: str, now: float) -> None:
        if node == ALLOCATOR and self.allocator:
            self.write(self.recorder.flush(self.clock.now))
            self._from_allocator(self.allocator.tick(now))
            self._report_violations()
            self._pass_cues()
        elif robot := self.robots.get(node):
            self._from_robot(robot, robot.tick(now))

    def _renew(self, node: str, stall: Stall) -> None:
        """Do what a real node's other thread does, for as long as the stall lasts."""
        if self._stalls.get(node) is not stall:
            return
        now = self.clock.now
        self.clock.at(now + renewal_period(self.timing), partial(self._renew, node, stall))
        if not is_renewal_due(self.timing, busy_for=now - stall.start):
            return
        if node == ALLOCATOR:
            if self.allocator and (beat := self.allocator.renewal.repeat()):
                self._broadcast(ALLOCATOR, beat)
        elif status := self._status_renewals[node].repeat(now):
            self._send_to_allocator(node, status)

    def _catch_up(self, node: str, stall: Stall) -> None:
        """Take one input at a time, so that a crash or a further stall can come between two."""
        if self._stalls.get(node) is not stall:
            return
        if self.clock.now >= stall.end:
            machine = self.allocator if node == ALLOCATOR else self.robots[node]
            assert machine
            waiting = stall.take(self.clock.now)
            if waiting is None:
                del self._stalls[node]
                self._schedule_tick(node, machine.next_tick)
                return
            arrival, work = waiting
            if machine.next_tick <= arrival:
                self._run_tick(node, arrival)
            work(arrival)
        self.clock.at(stall.end, partial(self._catch_up, node, stall))
