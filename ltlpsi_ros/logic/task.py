"""A task: its formula, the atoms that the automaton reads, and the constraints on the team."""

import re
from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from functools import cached_property

from ltlpsi_ros.logic import semantics
from ltlpsi_ros.logic.formula import TEMPORAL, Formula, bind
from ltlpsi_ros.logic.lowering import lower

Literal = int  # an atom's number in `Task.atoms`, from 1; negative for the negated atom
Cube = frozenset[int]  # a conjunction of literals


@dataclass(frozen=True)
class Atom:
    """`body^binding`: the binding has robots, and all satisfy `body`, which is not temporal."""

    body: Formula
    binding: str

    def holds(self, labels: AbstractSet[str]) -> bool:
        """Whether one robot with these labels satisfies the body."""
        return semantics.holds(self.body, labels)

    @cached_property
    def propositions(self) -> frozenset[str]:
        """The propositions in the body."""
        return frozenset(part.name for part in self.body.walk() if part.op == 'proposition')

    def __str__(self) -> str:
        return str(bind(self.body, self.binding))


@dataclass(frozen=True)
class Task:
    """A formula with the paper's c_min and c_distinct, and the kind of team that is wanted."""

    formula: Formula
    min_robots: Mapping[str, int] = field(default_factory=dict)
    distinct: tuple[frozenset[str], ...] = ()
    team: str = 'redundant'

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Many caches have the task as their key, and a formula is a deep tree."""
        return hash((self.formula, self.distinct, self.team))

    @cached_property
    def lowered(self) -> Formula:
        """The formula in negation normal form, with its bindings inside temporal operators."""
        return lower(self.formula)

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """The atoms of `lowered`, in order of appearance."""
        return tuple(Atom(part.operands[0], part.operands[1].name) for part in self._numbers)

    @cached_property
    def bindings(self) -> tuple[str, ...]:
        """The bindings in natural order: 2 comes before 10."""
        return tuple(sorted({atom.binding for atom in self.atoms}, key=natural_order))

    @cached_property
    def propositions(self) -> frozenset[str]:
        """Every proposition in the formula."""
        return frozenset(name for atom in self.atoms for name in atom.propositions)

    @cached_property
    def guarded(self) -> Cube:
        """The literals directly under G, U, R or W: their becoming false could break the task."""
        found = set()
        todo = [(self.lowered, False)]
        while todo:
            part, guarded = todo.pop()
            if part.op not in ('^', '!'):
                guarded = part.op != 'F' if part.op in TEMPORAL else guarded
                todo.extend((operand, guarded) for operand in part.operands)
            elif guarded:
                found.add(self.literal(part))
        return frozenset(found)

    @cached_property
    def _numbers(self) -> dict[Formula, int]:
        parts = dict.fromkeys(part for part in self.lowered.walk() if part.op == '^')
        return {part: number for number, part in enumerate(parts, 1)}

    def literal(self, part: Formula) -> Literal:
        """Return the literal for an atom of `lowered`, or for its negation."""
        return -self._numbers[part.operands[0]] if part.op == '!' else self._numbers[part]

    def atom(self, literal: Literal) -> Atom:
        """Return the atom that `literal` asserts or denies."""
        return self.atoms[abs(literal) - 1]

    def minimum(self, binding: str) -> int:
        """Return how many robots `binding` needs."""
        return self.min_robots.get(binding, 1)

    def describe(self, cube: Cube) -> str:
        """Spell a cube as a formula, such as `!(dock_c^1) & camera^2`."""
        literals = sorted(cube, key=lambda literal: (abs(literal), literal))
        parts = [str(self.atom(n)) if n > 0 else f'!({self.atom(n)})' for n in literals]
        return ' & '.join(parts) or 'true'

    def letter(self, labels: semantics.ByRobot, assignment: semantics.ByRobot) -> Cube:
        """Return one literal for each atom, given each robot's labels and bindings."""
        holders: dict[str, list[AbstractSet[str]]] = {}
        for robot, held in assignment.items():
            for binding in held:
                holders.setdefault(binding, []).append(labels.get(robot, frozenset()))
        return frozenset(
            n if atom.binding in holders and all(map(atom.holds, holders[atom.binding])) else -n
            for n, atom in enumerate(self.atoms, 1)
        )


def natural_order(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that compares runs of digits as numbers."""
    runs = re.split('([0-9]+)', name)
    runs[1::2] = [digits.lstrip('0') for digits in runs[1::2]]
    return [(len(run) * (i % 2), run) for i, run in enumerate(runs)], name
