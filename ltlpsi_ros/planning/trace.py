"""The collective trace β: a lasso of stages that the whole team follows."""

from collections.abc import Iterable
from dataclasses import dataclass

from ltlpsi_ros.logic.task import Cube

TOGETHER = '*'  # as a leap: several robots switch in the same instant
ANYONE = '?'  # as a leap, in queries only: answer as if you were the one to leap
OFF_TRACE = -1  # as a Büchi state: after a violation, until the team is back on course


@dataclass(frozen=True)
class Stage:
    """What the team must keep true throughout, and what it must reach.

    An ordinary stage ends when `keep`, `reach` and the next stage's `keep` all hold at once, so
    robots may arrive in any order. Where they cannot all hold, a leap does it: everybody gets
    ready in the stage before, and one move of the robot named in `leap` trades `keep` for the rest.
    So it is too with a goal that holds only during a move, such as an action that is running.
    """

    keep: Cube = frozenset()
    reach: Cube = frozenset()
    leap: str = ''
    state: int = 0  # of the Büchi automaton, while the stage lasts


@dataclass(frozen=True)
class Witness:
    """The one robot that answers for a binding's negated atoms. It must hold that binding."""

    binding: str
    robot: str


@dataclass(frozen=True)
class Trace:
    """After the last stage comes `stages[loop]`. A cycle of one stage is the team at rest."""

    stages: tuple[Stage, ...]
    loop: int
    entry: Cube = frozenset()  # holds, with the first keep, in the instant that the trace begins
    witnesses: tuple[Witness, ...] = ()

    @property
    def rests(self) -> bool:
        return self.loop == len(self.stages) - 1

    def index(self, count: int) -> int:
        """Where the team is in `stages` once it has passed `count` of them, laps included."""
        if count < self.loop:
            return count
        return self.loop + (count - self.loop) % (len(self.stages) - self.loop)

    def at(self, count: int) -> Stage:
        return self.stages[self.index(count)]

    def gate(self, count: int) -> Cube:
        """What holds in the instant that a stage ends."""
        stage = self.at(count)
        ending = stage.reach | self.at(count + 1).keep
        return ending if stage.leap else ending | stage.keep

    def awaited(self, count: int) -> Cube:
        """The literals whose robots must announce that they are ready before a stage ends."""
        stage = self.at(count)
        if stage.leap:
            return stage.keep | self.gate(count)
        if self.at(count + 1).leap:
            return self.gate(count) | self.awaited(count + 1)
        return self.gate(count) - stage.keep

    def remaining(self, count: int) -> 'Trace':
        """β^t: what is left once `count` stages have passed."""
        first = self.index(count)
        entry = frozenset[int]() if count else self.entry
        if first <= self.loop:
            return Trace(self.stages[first:], self.loop - first, entry, self.witnesses)
        return Trace(self.stages[first:] + self.stages[self.loop : first], 0, entry, self.witnesses)

    def literals(self) -> Cube:
        cubes: Iterable[Cube] = (stage.keep | stage.reach for stage in self.stages)
        return self.entry.union(*cubes)


HOLDING = Trace((Stage(),), 0)  # stands in while no team is found: it asks nothing
