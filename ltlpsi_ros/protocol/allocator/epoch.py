"""The decision that this allocator made last, and each subteam's progress under it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import TASK, policy_of
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.allocator.chances import Chances
from ltlpsi_ros.protocol.allocator.ledger import Ledger
from ltlpsi_ros.protocol.allocator.snapshots import Snapshots
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Status, Subteam

_Group = tuple[str, frozenset[str]]  # its job and its bindings


class Considered(NamedTuple):
    """What a round knew. A group that it left without a team is tried again once there is more."""

    changes: Mapping[str, int]  # as in each robot's status
    through: frozenset[Trace]  # the traces that had been gone through
    long: bool  # its search was

    def without_workers(self, decision: Decision) -> 'Considered':
        """A job leaves its robots elsewhere, which is worth a search that is soon over."""
        if self.long:
            return self
        changes = {robot: n for robot, n in self.changes.items() if decision.job_of(robot) == TASK}
        return self._replace(changes=changes)


class _Followed(NamedTuple):
    """One subteam, for as long as no round replaces it."""

    subteam: Subteam
    barrier: Barrier
    snapshots: Snapshots
    considered: Considered
    task: Task

    @property
    def ends(self) -> bool:
        trace = self.subteam.trace
        return bool(trace and trace.rests and not (self.subteam.holding or self.task.standing))

    @property
    def at_end(self) -> bool:
        """One that needs no robots any more has nothing left to pass."""
        subteam = self.subteam
        left = subteam.trace and subteam.assignment and self.barrier.passed < subteam.trace.loop
        return self.ends and not left


class Epoch:
    def __init__(
        self, scenario: Scenario, ledger: Ledger, before: 'Epoch | None', considered: Considered
    ) -> None:
        self.decision = ledger.decision
        self._task = scenario.task
        known = {own.subteam.key: own for own in before._all} if before else {}
        self._all: list[_Followed] = []
        self._by_robot: dict[str, _Followed] = {}
        self._by_job: dict[str, list[_Followed]] = defaultdict(list)
        for subteam, checkpoint in zip(self.decision.subteams, ledger.checkpoints, strict=True):
            own = known.get(subteam.key) or self._follow(subteam, checkpoint, considered)
            if subteam.holding and policy_of(subteam.job).owns_spares:
                own = own._replace(considered=own.considered.without_workers(self.decision))
            self._all.append(own)
            self._by_robot.update(dict.fromkeys(subteam.assignment, own))
            self._by_job[subteam.job].append(own)
        self._chances = self._carry_chances(scenario, before)

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.decision, tuple(own.snapshots.checkpoint for own in self._all))

    @property
    def passed(self) -> tuple[int, ...]:
        return tuple(own.barrier.passed for own in self._all)

    def hear(self, status: Status, last: Status | None) -> bool:
        """Say whether a stage has passed, the last move has ended, or a hold may end."""
        own = self._by_robot.get(status.robot)
        report = status.report
        chance = self._may_be_chance(status, last)
        if own is None or report.round != own.subteam.round:
            return chance
        passed = own.barrier.passed
        if not last or last.report != report:
            own.barrier.hear(status.robot, report.reached, report.passed)
        own.snapshots.hear(status)
        stopped = last and last.moving and not status.moving
        return own.barrier.passed != passed or bool(stopped and own.at_end) or chance

    def note_search(self, before: Mapping[str, Status], after: Mapping[str, Status]) -> None:
        """With the robots' statuses at the start and the end of the round that has made it."""
        decision = self.decision
        for subteam in decision.subteams:
            if subteam.holding and subteam.epoch == decision.epoch:
                asked = self._usable(subteam.job, before)
                for hold in subteam.holding:
                    self._chances[subteam.job, hold.bindings].note_search(asked, after)

    def take_snapshots(
        self, beats: range, statuses: Mapping[str, Status], paused: set[str]
    ) -> None:
        for own in self._all:
            if paused.isdisjoint(own.subteam.assignment):
                own.snapshots.take(beats, statuses)

    def through(self, job: str) -> frozenset[Trace]:
        """Its traces that have come to rest, or to the end of their first lap."""
        found = set()
        for own in self._by_job[job]:
            if trace := own.subteam.trace:
                end = len(trace.stages) - 1 if trace.rests else len(trace.stages)
                if own.barrier.passed >= end:
                    found.add(trace)
        return frozenset(found)

    def progress(self, job: str) -> tuple[int, int]:
        """The stages that it has passed, and that it has to; 0 if it has no end."""
        followed = self._by_job[job]
        passed = sum(own.barrier.passed for own in followed)
        if not self.will_end(job):
            return passed, 0
        return passed, sum(own.subteam.trace.loop for own in followed if own.subteam.trace)

    def will_end(self, job: str) -> bool:
        """One that has lost its plan is about to get another."""
        return all(own.ends or not own.subteam.has_plan for own in self._by_job[job])

    def is_through(self, job: str) -> bool:
        return all(own.at_end for own in self._by_job[job])

    def in_mid_move(self, robots: Collection[str], statuses: Mapping[str, Status]) -> set[str]:
        """The robots of subteams whose round has to wait for the end of a leap's move."""
        found = set[str]()
        for subteam, barrier, *_ in self._all:
            if subteam.trace and (leaper := subteam.trace.at(barrier.passed).leap) in robots:
                status = statuses[leaper]
                second = subteam.trace.ends_move(barrier.passed) and status.moving
                if second or status.report.leaping:
                    found.update(subteam.assignment)
        return found

    def carriers(self, job: str) -> set[str]:
        """Its robots that have reached some goal under a `no_handover` binding."""
        found = set[str]()
        for followed in self._by_job[job]:
            bindings = translate(followed.task).progressed(followed.snapshots.checkpoint.sure)
            found.update(r for r, own in followed.subteam.assignment.items() if own & bindings)
        return found

    def may_resume(self, job: str, robots: Collection[str], statuses: Mapping[str, Status]) -> bool:
        """Whether there is news, from its other groups or these robots, for a group that holds.

        One that has never had robots, and is `distinct` from another, waits for a change. Else one
        robot would in the end do, one after the other, what that gives to two.
        """
        holding = [own for own in self._by_job[job] if own.subteam.holding]
        if not holding:
            return False
        later = self.in_mid_move(robots, statuses)
        if any(later & own.subteam.assignment.keys() for own in holding):
            return False
        for followed in holding:
            subteam = followed.subteam
            known = followed.considered
            if any(statuses[robot].changes > known.changes.get(robot, -1) for robot in robots):
                return True
            if not self._waits_for_change(subteam) and not self.through(job) <= known.through:
                return True
        return bool(self._take_chances(job, statuses))

    def to_stop(self, job: str, statuses: Mapping[str, Status]) -> frozenset[str]:
        """The robots at work that a group could have as they stand, but not once they go on."""
        return self._take_chances(job, statuses).intersection(self.decision.subteam_index)

    def _follow(
        self, subteam: Subteam, checkpoint: Checkpoint, considered: Considered
    ) -> _Followed:
        task = self.decision.task_of(subteam.job, self._task)
        snapshots = Snapshots(task, subteam, checkpoint)
        return _Followed(subteam, Barrier(task, subteam), snapshots, considered, task)

    def _waits_for_change(self, subteam: Subteam) -> bool:
        own = subteam.bindings
        apart = any(group & own and group - own for group in self._task.distinct)
        return apart and not subteam.assignment

    def _usable(self, job: str, statuses: Mapping[str, Status]) -> list[Status]:
        """Those of its robots. The spares count with the task."""
        decision = self.decision
        return [
            status
            for robot, status in statuses.items()
            if decision.job_of(robot) == job and robot not in decision.lost
        ]

    def _take_chances(self, job: str, statuses: Mapping[str, Status]) -> frozenset[str]:
        found = set[str]()
        for subteam in self.decision.subteams_in(job):
            if not subteam.holding:
                continue
            usable = self._usable(job, statuses)
            if self._waits_for_change(subteam):
                usable = [
                    status for status in usable if status.robot not in self.decision.subteam_index
                ]
            for hold in subteam.holding:
                found |= self._chances[job, hold.bindings].take(usable)
        return frozenset(found)

    def _may_be_chance(self, status: Status, last: Status | None) -> bool:
        if not self._chances or not last or status.states == last.states:
            return False
        job = self.decision.job_of(status.robot)
        own = (self._chances[job, hold.bindings] for hold in self.decision.holding(job))
        return any(chances.is_news(status, last) for chances in own)

    def _carry_chances(self, scenario: Scenario, before: 'Epoch | None') -> dict[_Group, Chances]:
        """They outlast a round that leaves their group holding, so that its tries are counted."""
        decision = self.decision
        earlier = before._chances if before else {}
        found = {}
        for subteam in decision.subteams:
            for hold in subteam.holding:
                group = subteam.job, hold.bindings
                task = decision.task_of(subteam.job, self._task)
                found[group] = earlier.get(group) or Chances(scenario, task, subteam, hold)
        if found and before and before._has_jobs_to_end() and not self._has_jobs_to_end():
            # The spares now stand where they will stay, and a search keeps them from no job.
            for chances in found.values():
                chances.allow_another()
        return found

    def _has_jobs_to_end(self) -> bool:
        return any(map(self.will_end, self.decision.runs))
