"""One job's run, checked against its task. The scenario's task has such a run too."""

from collections.abc import Iterable, Mapping

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import Policy
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.monitor.checker import Checker


class CheckedRun:
    """The checker says what has happened, and the job's policy what follows from that."""

    def __init__(
        self, task: Task, policy: Policy, robots: Mapping[str, RobotModel], round_: int = 0
    ) -> None:
        self.task = task
        self.policy = policy
        self.round = round_  # in which it began
        self.checker = Checker(task, robots)
        self.violation = ''  # the first, if that ends the job; else that of the latest step
        self.was_met = False  # the allocator may not have known that before a fault broke it
        self._has_gap = False
        self._is_resumed = False

    @property
    def team(self) -> Mapping[str, frozenset[str]]:
        return self.checker.team

    def assign(self, assignment: Mapping[str, Iterable[str]]) -> None:
        self._judge(self.checker.assign(assignment))

    def observe(self, robots: Iterable[str], cause: str, abort: bool) -> None:
        """These robots may have other labels now."""
        self._judge(self.checker.observe(robots, cause, abort))

    def note_gap(self) -> None:
        """The log lacks some steps, so what looks like a violation must not end the job."""
        self._has_gap = True

    def resume(self) -> None:
        """The log may lack some goals, so only the allocator can tell that the job is met."""
        self.checker.resume()
        self._is_resumed = True

    def _judge(self, violation: str) -> None:
        if not self.policy.ends_when_violated:
            self.violation = violation
        elif violation and not self._has_gap:
            self.violation = self.violation or violation
        if self.policy.ends_when_met and not self.was_met:
            may_be_met = not (self.violation or self.task.standing or self._is_resumed)
            self.was_met = may_be_met and self.checker.met
