"""What a robot has contributed to the team's word, kept so that the allocator can work it out."""

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.protocol.messages import Report
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan


class Reporter:
    def __init__(self, report: Report) -> None:
        self.truth, self.upset, self.version = report.truth, report.upset, report.version
        self.job, self._changed, self._report = report.job, report.changed, report
        self.credit = report.credit
        self.spilled = report.spilled
        self._spilled_since_vote: frozenset[str] = frozenset()
        self._upset_since_vote: frozenset[int] = frozenset()
        self._intact = report.passed  # the stages that were passed before the first upset

    def observe(self, truth: Cube) -> Cube:
        """Take the robot's present literals. Return those that have just become false."""
        lost = self.truth - truth
        if lost:
            self.truth = truth
            self.mark_changed(lost)
        return lost

    def turn_to(self, job: str, truth: Cube) -> None:
        """Report on another job's atoms from now on. Nothing is known of their past."""
        self.version += 1
        self.job, self.truth, self._changed = job, truth, (self.version,) * len(truth)
        self.upset = self._upset_since_vote = frozenset()
        self.spilled = self._spilled_since_vote = frozenset()

    def mark_changed(self, literals: Cube) -> None:
        """Note that these atoms may have changed."""
        self.version += 1
        atoms = set(map(abs, literals))
        self._changed = tuple(
            self.version if n in atoms else version for n, version in enumerate(self._changed, 1)
        )

    def mark_upset(self, literals: Cube, passed: int) -> None:
        if not self.upset:
            self._intact = passed
        atoms = frozenset(map(abs, literals))
        self.upset, self._upset_since_vote = self.upset | atoms, self._upset_since_vote | atoms

    def mark_spilled(self, bindings: frozenset[str]) -> None:
        self.version += 1
        self.spilled |= bindings
        self._spilled_since_vote |= bindings

    def vote(self) -> None:
        """The decision voted for accounts for every upset so far."""
        self._spilled_since_vote = frozenset()
        self._upset_since_vote = frozenset()

    def begin_plan(self, start: int, voted: bool, credit: tuple[TaskProgress, ...]) -> None:
        self.credit = credit
        self.spilled = self._spilled_since_vote if voted else self.spilled
        self.upset = self._upset_since_vote if voted else self.upset
        self._intact = start
        self.version += 1

    def report(self, plan: LocalPlan, provisional: frozenset[int]) -> Report:
        last = self._report
        progress = plan.announced, provisional, plan.leaping, plan.voided
        known = last.reached, last.provisional, last.leaping, last.voided
        if progress != known and self.version == last.version:
            self.version += 1
        passed = self._intact if self.upset else plan.barrier.passed
        if (self.version, passed, self.upset) != (last.version, last.passed, last.upset):
            self._report = Report(
                plan.round,
                self.version,
                plan.announced,
                passed,
                self.truth,
                self._changed,
                self.upset,
                self.job,
                provisional,
                plan.leaping,
                plan.voided,
                self.credit,
                self.spilled,
            )
        return self._report
