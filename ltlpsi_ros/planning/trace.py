"""The collective trace β: a lasso of stages that a subteam follows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ltlpsi_ros.logic.buchi import NUMBERS
from ltlpsi_ros.logic.task import Cube

TOGETHER = '*'  # as a leap: several robots switch in the same instant
ANYONE = '?'  # as a leap, in queries only: answer as if you were the one to leap
OFF_TRACE = frozenset([-1])  # as Büchi states: after a violation, until the team is back on course


@dataclass(frozen=True)
class Stage:
    """What the team must keep true throughout, and what it must reach.

    An ordinary stage ends when `keep`, `reach` and the next stage's `keep` all hold at once, so
    robots may arrive in any order. Where they cannot all hold, a leap does it: everybody gets
    ready in the stage before, and one move of the robot named in `leap` trades `keep` for the rest.
    So it is too with a goal that holds only during a move, such as an action that is running.
    A leap straight after a leap is the end of the same move.
    """

    keep: Cube = frozenset()
    reach: Cube = frozenset()
    leap: str = ''
    states: frozenset[int] = frozenset()  # of the parts' automata, while the stage lasts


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
    bindings: frozenset[str] = frozenset()  # of the groups that it is for

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.stages, self.loop, self.entry, self.witnesses, self.bindings))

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
        return self._gates[self.index(count)]

    def awaited(self, count: int) -> Cube:
        """The literals whose robots must announce that they are ready before a stage ends."""
        return self._awaited[self.index(count)]

    def advancing(self, count: int) -> set[int]:
        """The numbers of the parts whose automata go on to other states when a stage ends."""
        return {state // NUMBERS for state in self.at(count).states - self.at(count + 1).states}

    def ends_move(self, count: int) -> bool:
        """Whether a stage lasts only while the move of the leap before it does."""
        return bool(self.at(count).leap and count and self.at(count - 1).leap)

    @cached_property
    def _gates(self) -> list[Cube]:
        return [
            stage.reach.union(self.at(i + 1).keep, () if stage.leap else stage.keep)
            for i, stage in enumerate(self.stages)
        ]

    @cached_property
    def _awaited(self) -> list[Cube]:
        def awaited(count: int) -> Cube:
            stage = self.at(count)
            gate = self.gate(count)
            if self.at(count + 1).leap:
                return stage.keep | gate | awaited(count + 1)
            return stage.keep | gate if stage.leap else gate - stage.keep

        return list(map(awaited, range(len(self.stages))))

    def remaining(self, count: int) -> 'Trace':
        """β^t: what is left once `count` stages have passed."""
        first = self.index(count)
        entry = frozenset[int]() if count else self.entry
        again = self.stages[self.loop : first]
        loop = max(self.loop - first, 0)
        return Trace(self.stages[first:] + again, loop, entry, self.witnesses, self.bindings)

    def literals(self) -> Cube:
        cubes: Iterable[Cube] = (stage.keep | stage.reach for stage in self.stages)
        return self.entry.union(*cubes)


HOLDING = Trace((Stage(),), 0)  # of a group for which no team is found: it asks nothing
