"""The allocator's traffic controller: when it may begin, and what it is told of the work."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.job import policy_of
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.startup import Startup
from ltlpsi_ros.protocol.allocator.store import Store
from ltlpsi_ros.protocol.messages import BOOT_IDS, Status
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.controller import Controller
from ltlpsi_ros.traffic.messages import Grant, StoredPlaces
from ltlpsi_ros.traffic.reservations import at_start, carried_over

_GRANTS = 2**32  # an allocator's grants are numbered on from its first round


class _Work(NamedTuple):
    epoch: Epoch
    open_jobs: Collection[str]
    deciding: bool

    def job_of(self, robot: str) -> str:
        return self.epoch.decision.job_of(robot)

    def is_open(self, job: str) -> bool:
        if policy_of(job).submitted:
            return job in self.open_jobs
        return not self.epoch.decision.is_done(job)

    def run_of(self, job: str) -> int:
        run = self.epoch.decision.runs.get(job)
        return run.round if run else 0

    def is_ending(self, robot: str) -> bool:
        job = self.job_of(robot)
        return policy_of(job).ends_when_met and self.epoch.is_through(job)

    def subteam_of(self, robot: str) -> Collection[str]:
        return self.epoch.decision.subteam_of(robot).assignment

    def is_on_its_way(self, robot: str) -> bool:
        subteam = self.epoch.decision.subteam_of(robot)
        if policy_of(subteam.job).ends_when_met and self.epoch.will_end(subteam.job):
            return True
        return bool(subteam.trace) and subteam.trace not in self.epoch.through(subteam.job)

    def is_patrolling(self, robot: str) -> bool:
        trace = self.epoch.decision.subteam_of(robot).trace
        return bool(trace and not trace.rests)

    def is_stalled(self, job: str) -> bool:
        decision = self.epoch.decision
        queued = job not in decision.job_names
        return self.is_open(job) and (queued or bool(decision.holding(job)))

    def is_at_a_standstill(self) -> bool:
        at_work = self.epoch.decision.subteam_index
        return not self.deciding and not any(map(self.is_on_its_way, at_work))


class Traffic:
    """Only on a map with capacities. It grants no route before the first decision."""

    def __init__(
        self,
        scenario: Scenario,
        timing: Timing,
        boot_id: int,
        store: Store,
        startup: Startup,
        liveness: Liveness,
    ) -> None:
        self._scenario = scenario
        self._timing = timing
        self._boot_id = boot_id
        self._store = store
        self._startup = startup
        self._liveness = liveness
        self._controller: Controller | None = None
        self._unsaved: StoredPlaces | None = None
        self._is_new_run = False  # no robot has been in a round, so each is at its start
        self._joining: dict[str, tuple[int, str]] = {}  # each robot's boot id and region
        if not scenario.map.is_limited and store.load_places():
            store.save_places(None)  # they would be out of date by the next run with capacities

    @property
    def next_tick(self) -> float:
        return self._controller.next_tick if self._controller else math.inf

    @property
    def has_news(self) -> bool:
        return bool(self._controller and self._controller.has_news)

    def prepare(self) -> None:
        """Before the first round, which is the last moment to tell a new run from an old one."""
        scenario = self._scenario
        if self._controller or not scenario.map.is_limited:
            return
        statuses = self._liveness.statuses
        resumed = any(status.round for status in statuses.values())
        self._is_new_run = not resumed and statuses.keys() == scenario.robots.keys()
        stored = self._store.load_places()
        if stored is None and resumed:
            mobile = tuple(r for r, spec in scenario.robots.items() if MOTION in spec.capabilities)
            stored = replace(at_start(scenario), unknown=mobile)
        elif stored is None:
            stored = at_start(scenario)
        elif self._is_new_run:
            stored = replace(at_start(scenario), number=stored.number)
        stored = carried_over(stored, scenario)
        self._unsaved = stored
        timing = self._timing
        self._controller = Controller(
            scenario, self._boot_id, stored, timing.retry, timing.heartbeat
        )

    def start_granting(self, now: float, epoch: Epoch) -> None:
        """After the first decision."""
        if self._controller:
            self._controller.count_from(max(epoch.decision.rounds.values()) // BOOT_IDS * _GRANTS)
            for status in self._liveness.statuses.values():
                self.hear(now, status, epoch)

    def hear(self, now: float, status: Status, epoch: Epoch | None) -> None:
        robot = status.robot
        claim = status.claim
        if claim and self._controller and epoch:
            # While the log has a robot as gone, it has it in a place that the robot may have left.
            decision = epoch.decision
            settled = robot not in decision.lost and status.report.round == decision.rounds[robot]
            self._controller.hear(now, robot, status.boot_id, claim, settled)
        elif claim and claim.joining and not self._startup.has_decided:
            self._joining[robot] = status.boot_id, claim.joining

    def step(
        self, now: float, epoch: Epoch | None, open_jobs: Collection[str], deciding: bool
    ) -> list[Grant]:
        controller = self._controller
        if not controller:
            return []
        if epoch:
            controller.set_heard(self._liveness.heard.keys())
            return self._once_stored(controller.step(now, _Work(epoch, open_jobs, deciding)))
        if self._is_new_run and not self._startup.has_decided:
            return self._once_stored(self._admit(controller))
        return self._once_stored([])

    def _once_stored(self, effects: list[StoredPlaces | Grant]) -> list[Grant]:
        """A grant that is kept back is as one that is lost: it is sent again."""
        for effect in effects:
            if isinstance(effect, StoredPlaces):
                self._unsaved = effect
        if self._unsaved and not self._store.save_places(self._unsaved):
            return []
        self._unsaved = None
        return [effect for effect in effects if isinstance(effect, Grant)]

    def _admit(self, controller: Controller) -> list[StoredPlaces | Grant]:
        """A robot that joins need not wait for the first team, which can take long to find."""
        effects: list[StoredPlaces | Grant] = []
        for robot, (boot_id, region) in self._joining.items():
            effects += controller.admit(robot, boot_id, region)
        self._joining.clear()
        return effects
