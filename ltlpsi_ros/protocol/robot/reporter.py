"""What a robot has contributed to the team's word, kept so that the allocator can work it out."""

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.protocol.messages import Report
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan


class Reporter:
    def __init__(self, report: Report) -> None:
        self.truth = report.truth
        self.off_plan = report.off_plan
        self.version = report.version
        self.job = report.job
        self._changed = report.changed
        self._report = report
        self.credit = report.credit
        self.load_lost = report.load_lost
        self._load_lost_since_vote: frozenset[str] = frozenset()
        self._off_plan_since_vote: frozenset[int] = frozenset()
        self._intact = report.passed  # the stages that were passed before the first such fault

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
        self.job = job
        self.truth = truth
        self._changed = (self.version,) * len(truth)
        self.off_plan = self._off_plan_since_vote = frozenset()
        self.load_lost = self._load_lost_since_vote = frozenset()

    def mark_changed(self, literals: Cube) -> None:
        """Note that these atoms may have changed."""
        self.version += 1
        atoms = set(map(abs, literals))
        self._changed = tuple(
            self.version if n in atoms else version for n, version in enumerate(self._changed, 1)
        )

    def mark_off_plan(self, literals: Cube, passed: int) -> None:
        if not self.off_plan:
            self._intact = passed
        atoms = frozenset(map(abs, literals))
        self.off_plan = self.off_plan | atoms
        self._off_plan_since_vote = self._off_plan_since_vote | atoms

    def mark_load_lost(self, bindings: frozenset[str]) -> None:
        self.version += 1
        self.load_lost |= bindings
        self._load_lost_since_vote |= bindings

    def vote(self) -> None:
        """The decision voted for accounts for every fault so far."""
        self._load_lost_since_vote = frozenset()
        self._off_plan_since_vote = frozenset()

    def begin_plan(self, start: int, voted: bool, credit: tuple[TaskProgress, ...]) -> None:
        self.credit = credit
        self.load_lost = self._load_lost_since_vote if voted else self.load_lost
        self.off_plan = self._off_plan_since_vote if voted else self.off_plan
        self._intact = start
        self.version += 1

    def report(self, plan: LocalPlan, provisional: frozenset[int]) -> Report:
        last = self._report
        progress = plan.announced, provisional, plan.leaping, plan.leap_failed
        known = last.reached, last.provisional, last.leaping, last.leap_failed
        if progress != known and self.version == last.version:
            self.version += 1
        passed = self._intact if self.off_plan else plan.barrier.passed
        if (self.version, passed, self.off_plan) != (last.version, last.passed, last.off_plan):
            self._report = Report(
                plan.round,
                self.version,
                plan.announced,
                passed,
                self.truth,
                self._changed,
                self.off_plan,
                self.job,
                provisional,
                plan.leaping,
                plan.leap_failed,
                self.credit,
                self.load_lost,
            )
        return self._report
