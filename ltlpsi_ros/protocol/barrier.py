"""Synchronisation: a stage is passed once every robot that it awaits has announced readiness."""

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.planning.projection import own_literals
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.messages import Subteam


class Barrier:
    """Counts only grow, so the order in which announcements arrive does not matter."""

    def __init__(self, task: Task, subteam: Subteam) -> None:
        self._task, self._subteam = task, subteam
        self.passed = subteam.start
        self.furthest = subteam.start  # that any robot has reached
        self._reached: dict[str, int] = {}
        self._awaited: dict[int, tuple[str, ...]] = {}

    def hear(self, robot: str, reached: int, passed: int = 0) -> None:
        trace = self._subteam.trace
        if trace is None:
            return
        self._reached[robot] = max(reached, self._reached.get(robot, 0))
        self.furthest = max(self.furthest, reached)
        self.passed = max(self.passed, passed)
        end = min(self.furthest, trace.loop) if trace.rests else self.furthest
        while self.passed < end and not self.waiting_for():
            self.passed += 1

    def waiting_for(self) -> tuple[str, ...]:
        """The robots that hold up the present stage."""
        passed, reached = self.passed, self._reached
        return tuple(robot for robot in self.awaited(passed) if reached.get(robot, 0) <= passed)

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
            bindings = {self._task.atom(literal).binding for literal in literals}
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
