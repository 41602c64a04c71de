"""The robots' and the allocator's own state machines, driven on a simulated clock and network."""

import math
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import count

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import TASK, Cue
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
from ltlpsi_ros.protocol.messages import Beat, JobStatus, Reply, Status, Sync, Violation
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.sim.clock import Clock
from ltlpsi_ros.sim.network import Network
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from ltlpsi_ros.traffic.messages import Grant

ALLOCATOR = '/allocator'  # no robot can have this name
_MONITOR = '/monitor'


class SimulatedTeam:
    """Nodes can be stopped and started. The log is written as if the monitor saw everything."""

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
        self._statuses: dict[str, Status] = {}  # the last that each robot has sent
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
        if self._cues or not allocator.jobs.open.keys().isdisjoint(self.recorder.violations):
            return False
        # What the others have just done may let a group that holds, or a job that waits, go on.
        waits = self.recorder.tracker.holding or allocator.jobs.open
        return not waits or all(allocator.knows(self._statuses[name]) for name in self.robots)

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
        self._from_robot(robot, robot.tick(self.clock.now))
        while self._unheard[node]:
            self._from_robot(robot, robot.change(self.clock.now, *self._unheard[node].pop(0)))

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

    def change(self, target: str, change: Change) -> None:
        """Give a change to one robot or to all. One that is down gets it when it is back."""
        for name in self.scenario.robots if target == ALL else [target]:
            if robot := self.robots.get(name):
                self._from_robot(robot, robot.change(self.clock.now, change, target == ALL))
            else:
                self._unheard[name].append((change, target == ALL))

    def cue(self, cue: Cue) -> None:
        """Submit or cancel a job. That waits while the allocator is down, or cannot take it."""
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

    def later(self, robot: Robot, delay: float, call: Callable[[float], list[RobotEffect]]) -> None:
        def action() -> None:
            if self.robots.get(robot.name) is robot:
                self._from_robot(robot, call(self.clock.now))

        self.clock.at(self.clock.now + delay, action)

    def write(self, lines: Iterable[Line]) -> None:
        for line in lines:
            self._write(line)
            if line['type'] == 'violation':
                self._report_violations()

    def _pass_cues(self) -> None:
        while self._cues and (allocator := self.allocator):
            (_, job, cancel) = self._cues[0]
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
        waiting = self.allocator.jobs.open if self.allocator else {}
        for job, reason in self.recorder.violations.items() if waiting else ():
            if job == TASK or job in waiting:
                deliver = partial(
                    self._to_allocator, Violation(self._allocators_fingerprint, job, reason)
                )
                self.network.send(_MONITOR, [ALLOCATOR], deliver)

    def _from_robot(self, robot: Robot, effects: list[RobotEffect]) -> None:
        name = robot.name
        for effect in effects:
            if isinstance(effect, Status):
                self._statuses[name] = effect
            if isinstance(effect, Status | Reply):
                self.network.send(name, [ALLOCATOR], partial(self._to_allocator, effect))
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

    def _call(self, call: Call, name: str) -> None:
        if robot := self.robots.get(name):
            self._from_robot(robot, robot.serve(self.clock.now, call.request, call.fingerprint))

    def _to_robot(self, message: Beat | Sync | Grant, name: str) -> None:
        if robot := self.robots.get(name):
            self._from_robot(robot, robot.receive(self.clock.now, message))

    def _to_allocator(self, message: Status | Reply | Violation, _: str) -> None:
        if self.allocator:
            self._from_allocator(self.allocator.receive(self.clock.now, message))

    def _schedule_tick(self, node: str, due: float) -> None:
        if due < self._ticks[node]:
            self._ticks[node] = due
            self.clock.at(due, partial(self._tick, node, due))

    def _tick(self, node: str, due: float) -> None:
        if due != self._ticks[node]:
            return
        self._ticks[node] = math.inf
        if node == ALLOCATOR and self.allocator:
            self.write(self.recorder.flush(self.clock.now))
            self._from_allocator(self.allocator.tick(self.clock.now))
            self._report_violations()
            self._pass_cues()
        elif robot := self.robots.get(node):
            self._from_robot(robot, robot.tick(self.clock.now))
