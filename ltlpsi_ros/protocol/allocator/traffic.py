"""The allocator's traffic controller: when it may begin, and what it is told of the work."""

import math
from collections.abc import Collection, Mapping, Set
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.allocator.epoch import Epoch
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
        return job in self.open_jobs if job else self.epoch.decision.task_state != 'done'

    def run_of(self, job: str) -> int:
        run = self.epoch.decision.runs.get(job)
        return run.round if run else 0

    def is_ending(self, robot: str) -> bool:
        return (job := self.job_of(robot)) != TASK and self.epoch.is_through(job)

    def subteam_of(self, robot: str) -> Collection[str]:
        return self.epoch.decision.subteam_of(robot).assignment

    def is_on_its_way(self, robot: str) -> bool:
        subteam = self.epoch.decision.subteam_of(robot)
        if subteam.job and self.epoch.will_end(subteam.job):
            return True
        return bool(subteam.trace) and subteam.trace not in self.epoch.through(subteam.job)

    def is_patrolling(self, robot: str) -> bool:
        trace = self.epoch.decision.subteam_of(robot).trace
        return bool(trace and not trace.rests)

    def is_stalled(self, job: str) -> bool:
        decision = self.epoch.decision
        queued = job != TASK and job not in decision.runs
        return self.is_open(job) and (queued or bool(decision.holding(job)))

    def is_at_a_standstill(self) -> bool:
        return not self.deciding and not any(
            map(self.is_on_its_way, self.epoch.decision.subteam_index)
        )


class Traffic:
    def __init__(self, scenario: Scenario, timing: Timing, boot_id: int, store: Store) -> None:
        self._scenario = scenario
        self._timing = timing
        self._boot_id = boot_id
        self._store = store
        self._unsaved: StoredPlaces | None = None
        if not scenario.map.is_limited and store.load_places():
            store.save_places(None)  # they would be out of date by the next run with capacities
        self._controller: Controller | None = None
        self._granting = self._new_run = False
        self._joining: dict[
            str, tuple[int, str]
        ] = {}  # boot id and region, until the first decision

    @property
    def next_tick(self) -> float:
        return self._controller.next_tick if self._controller else math.inf

    @property
    def has_news(self) -> bool:
        return bool(self._controller and self._controller.has_news)

    @property
    def unknown(self) -> Collection[str]:
        """The robots without which nobody can be granted a place."""
        return self._controller.reservations.unknown if self._controller else ()

    def begin(self, statuses: Mapping[str, Status]) -> None:
        """Before the first round, which is the last moment to tell a new run from an old one."""
        if self._controller or not self._scenario.map.is_limited:
            return
        scenario = self._scenario
        stored = self._store.load_places()
        resumed = any(status.round for status in statuses.values())
        self._new_run = not resumed and statuses.keys() == scenario.robots.keys()
        if stored is None:
            mobile = tuple(r for r, spec in scenario.robots.items() if MOTION in spec.capabilities)
            stored = replace(at_start(scenario), unknown=mobile * resumed)
        elif self._new_run:
            stored = replace(at_start(scenario), number=stored.number)
        self._unsaved = stored = carried_over(stored, scenario)
        retry = self._timing.retry
        pause = self._timing.heartbeat
        self._controller = Controller(scenario, self._boot_id, stored, retry, pause)

    def hear(self, now: float, status: Status, epoch: Epoch | None) -> None:
        """While the log has a robot as gone, it has it in a place that the robot may have left."""
        if self._controller and self._granting and status.claim and epoch:
            robot = status.robot
            decision = epoch.decision
            settled = robot not in decision.lost and status.report.round == decision.rounds[robot]
            self._controller.hear(now, robot, status.boot_id, status.claim, settled)
        elif not self._granting and status.claim and status.claim.joining:
            self._joining[status.robot] = status.boot_id, status.claim.joining

    def step(
        self,
        now: float,
        epoch: Epoch | None,
        statuses: Mapping[str, Status],
        heard: Set[str],
        open_jobs: Collection[str],
        deciding: bool,
    ) -> list[Grant]:
        if not self._controller:
            return []
        if not epoch:
            admitting = self._new_run and not self._granting
            return self._once_stored(self._admit(self._controller) if admitting else [])
        if not self._granting:
            self._granting = True
            self._controller.count_from(max(epoch.decision.rounds.values()) // BOOT_IDS * _GRANTS)
            for status in statuses.values():
                self.hear(now, status, epoch)
        self._controller.set_heard(heard)
        return self._once_stored(self._controller.step(now, _Work(epoch, open_jobs, deciding)))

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
        joining = self._joining
        self._joining = {}
        return [each for name, own in joining.items() for each in controller.admit(name, *own)]
