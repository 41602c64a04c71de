"""The decision that this allocator made last, and each subteam's progress under it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.task import Task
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
        changes = {r: n for r, n in self.changes.items() if self.long or not decision.job_of(r)}
        return self._replace(changes=changes)


class _Followed(NamedTuple):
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
        task = scenario.task
        self.decision = ledger.decision
        self._task = task
        known = {each.subteam.key: each for each in before._all} if before else {}

        def follow(subteam: Subteam, checkpoint: Checkpoint) -> _Followed:
            own = self.decision.task_of(subteam.job, task)
            snapshots = Snapshots(own, subteam, checkpoint)
            return _Followed(subteam, Barrier(own, subteam), snapshots, considered, own)

        self._all: list[_Followed] = [
            known.get(each.key) or follow(each, checkpoint)
            for each, checkpoint in zip(self.decision.subteams, ledger.checkpoints, strict=True)
        ]
        for i, each in enumerate(self._all):
            if each.subteam.holding and not each.subteam.job:
                self._all[i] = each._replace(
                    considered=each.considered.without_workers(self.decision)
                )
        self._by_robot = {robot: each for each in self._all for robot in each.subteam.assignment}
        self._by_job: dict[str, list[_Followed]] = defaultdict(list)
        for each in self._all:
            self._by_job[each.subteam.job].append(each)
        self._chances = self._carry_chances(scenario, before)

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.decision, tuple(each.snapshots.checkpoint for each in self._all))

    @property
    def passed(self) -> tuple[int, ...]:
        return tuple(each.barrier.passed for each in self._all)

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
        for each in self._all:
            if paused.isdisjoint(each.subteam.assignment):
                each.snapshots.take(beats, statuses)

    def through(self, job: str) -> frozenset[Trace]:
        """Its traces that have come to rest, or to the end of their first lap."""
        traces = ((each.subteam.trace, each.barrier.passed) for each in self._by_job[job])
        return frozenset(t for t, passed in traces if t and passed >= len(t.stages) - t.rests)

    def progress(self, job: str) -> tuple[int, int]:
        """The stages that it has passed, and that it has to; 0 if it has no end."""
        own = self._by_job[job]
        stages = sum(each.subteam.trace.loop for each in own if each.subteam.trace)
        return sum(each.barrier.passed for each in own), stages * self.will_end(job)

    def will_end(self, job: str) -> bool:
        """One that has lost its plan is about to get another."""
        return all(each.ends or not each.subteam.has_plan for each in self._by_job[job])

    def is_through(self, job: str) -> bool:
        return all(each.at_end for each in self._by_job[job])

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
        holding = [each for each in self._by_job[job] if each.subteam.holding]
        later = self.in_mid_move(robots, statuses) if holding else set()
        if any(later & each.subteam.assignment.keys() for each in holding):
            return False
        for followed in holding:
            subteam = followed.subteam
            known = followed.considered
            if any(statuses[robot].changes > known.changes.get(robot, -1) for robot in robots):
                return True
            if not self._waits_for_change(subteam) and not self.through(job) <= known.through:
                return True
        return bool(holding and self._take_chances(job, statuses))

    def to_stop(self, job: str, statuses: Mapping[str, Status]) -> frozenset[str]:
        """The robots at work that a group could have as they stand, but not once they go on."""
        return self._take_chances(job, statuses).intersection(self.decision.subteam_index)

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
