"""What a robot has contributed to the team's word, kept so that the allocator can work it out."""

from typing import Generic, TypeVar

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.protocol.messages import Report
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan

_Item = TypeVar('_Item')


class _Faults(Generic[_Item]):
    """What faults have hit. A decision settles those that came before the robot voted for it."""

    def __init__(self, unsettled: frozenset[_Item]) -> None:
        self.unsettled = unsettled
        self._since_vote: frozenset[_Item] = frozenset()

    def add(self, items: frozenset[_Item]) -> None:
        self.unsettled |= items
        self._since_vote |= items

    def note_vote(self) -> None:
        self._since_vote = frozenset()

    def settle(self) -> None:
        self.unsettled = self._since_vote


class Reporter:
    def __init__(self, report: Report) -> None:
        self.truth = report.truth
        self.version = report.version
        self.job = report.job
        self.credit = report.credit
        self._changed = report.changed
        self._off_plan = _Faults(report.off_plan)
        self._load_lost = _Faults(report.load_lost)
        self._passed_on_plan = report.passed  # the stages before it first went off its plan
        self._report = report

    @property
    def off_plan(self) -> frozenset[int]:
        return self._off_plan.unsettled

    @property
    def load_lost(self) -> frozenset[str]:
        return self._load_lost.unsettled

    def observe(self, truth: Cube) -> Cube:
        """Take the robot's present literals. Return those that have just become false."""
        lost = self.truth - truth
        if lost:
            self.truth = truth
            self._mark_changed(lost)
        return lost

    def turn_to(self, job: str, truth: Cube) -> None:
        """Report on another job's atoms from now on. Nothing is known of their past."""
        self.version += 1
        self.job = job
        self.truth = truth
        self._changed = (self.version,) * len(truth)
        self._off_plan = _Faults(frozenset())
        self._load_lost = _Faults(frozenset())

    def mark_off_plan(self, literals: Cube, passed: int) -> None:
        if not self.off_plan:
            self._passed_on_plan = passed
        self._off_plan.add(frozenset(map(abs, literals)))

    def mark_load_lost(self, bindings: frozenset[str]) -> None:
        self.version += 1
        self._load_lost.add(bindings)

    def forget_history(self, known_version: int, plan: LocalPlan) -> None:
        """After a restart without its saved state, the robot cannot say what it has done."""
        self.version = max(self.version, known_version)
        self._mark_changed(self.truth)
        self.mark_off_plan(plan.own, plan.subteam.start)

    def vote(self) -> None:
        """The decision voted for accounts for every fault so far."""
        self._off_plan.note_vote()
        self._load_lost.note_vote()

    def begin_plan(self, start: int, voted: bool, credit: tuple[TaskProgress, ...]) -> None:
        if voted:
            self._off_plan.settle()
            self._load_lost.settle()
        self.credit = credit
        self._passed_on_plan = start
        self.version += 1

    def report(self, plan: LocalPlan, provisional: frozenset[int]) -> Report:
        last = self._report
        progress = (plan.announced, provisional, plan.leaping, plan.leap_failed)
        reported = (last.reached, last.provisional, last.leaping, last.leap_failed)
        if progress != reported and self.version == last.version:
            self.version += 1
        off_plan = self.off_plan
        passed = self._passed_on_plan if off_plan else plan.barrier.passed
        if (self.version, passed, off_plan) != (last.version, last.passed, last.off_plan):
            self._report = Report(
                round=plan.round,
                version=self.version,
                reached=plan.announced,
                passed=passed,
                truth=self.truth,
                changed=self._changed,
                off_plan=off_plan,
                job=self.job,
                provisional=provisional,
                leaping=plan.leaping,
                leap_failed=plan.leap_failed,
                credit=self.credit,
                load_lost=self.load_lost,
            )
        return self._report

    def _mark_changed(self, literals: Cube) -> None:
        """Note that these atoms may have changed."""
        self.version += 1
        atoms = set(map(abs, literals))
        self._changed = tuple(
            self.version if n in atoms else version for n, version in enumerate(self._changed, 1)
        )
