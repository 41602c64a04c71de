"""Synchronisation: a stage is passed once every robot that it awaits has announced readiness."""

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.planning.projection import own_literals
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.messages import Subteam


class Barrier:
    """Counts only grow, so the order in which announcements arrive does not matter."""

    def __init__(self, task: Task, subteam: Subteam) -> None:
        self._task = task
        self._subteam = subteam
        self.passed = subteam.start
        self.furthest = subteam.start  # that any robot has reached
        self._reached: dict[str, int] = {}
        self._awaited: dict[int, tuple[str, ...]] = {}
        self._waiting = self.awaited(self.passed)

    def hear(self, robot: str, reached: int, passed: int = 0) -> bool:
        """Say whether that passed a stage, or left fewer robots to wait for."""
        trace = self._subteam.trace
        before = (self.passed, self._waiting)
        if trace is None:
            self.passed = max(self.passed, passed)  # of a trace that is no longer known
            return False
        if reached <= self._reached.get(robot, 0) and passed <= self.passed:
            return False
        self._reached[robot] = max(reached, self._reached.get(robot, 0))
        self.furthest = max(self.furthest, reached)
        if passed > self.passed or (reached > self.passed and robot in self._waiting):
            self._enter(max(self.passed, passed))
        end = min(self.furthest, trace.loop) if trace.rests else self.furthest
        while self.passed < end and not self._waiting:
            self._enter(self.passed + 1)
        return (self.passed, self._waiting) != before

    def waiting_for(self) -> tuple[str, ...]:
        """The robots that hold up the present stage."""
        return self._waiting

    def someone_has_left(self) -> bool:
        """Whether some, but not all, of the robots that the present stage awaits are through it."""
        return 0 < len(self.waiting_for()) < len(self.awaited(self.passed))

    def awaited(self, count: int) -> tuple[str, ...]:
        trace = self._subteam.trace
        if trace is None:
            return ()
        index = trace.index(count)
        if index not in self._awaited:
            literals = trace.awaited(index)
            bindings = self._task.bindings_of(literals)
            # All others were ready for a leap when the stage before it passed.
            leap = trace.at(index).leap
            self._awaited[index] = tuple(
                robot
                for robot, held in self._subteam.assignment.items()
                if leap in ('', TOGETHER, robot)
                and held & bindings
                and literals & own_literals(self._task, trace, robot, held)
            )
        return self._awaited[index]

    def _enter(self, count: int) -> None:
        self.passed = count
        reached = self._reached
        self._waiting = tuple(r for r in self.awaited(count) if reached.get(r, 0) <= count)
