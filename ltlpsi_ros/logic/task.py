"""A task: its formula, the atoms that the automaton reads, and the constraints on the team."""

import re
from collections.abc import Callable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache, partial, wraps
from typing import Any, TypeVar

from ltlpsi_ros.logic import semantics
from ltlpsi_ros.logic.formula import TEMPORAL, Formula, bind
from ltlpsi_ros.logic.lowering import lower

Literal = int  # an atom's number in `Task.atoms`, from 1; negative for the negated atom
Cube = frozenset[int]  # a conjunction of literals
_Function = TypeVar('_Function', bound=Callable[..., object])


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
    distinct: frozenset[frozenset[str]] = frozenset()
    team: str = 'redundant'
    no_handover: frozenset[str] = frozenset()

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, so that a scenario can be sent to another process."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    @cached_property
    def _hash(self) -> int:
        """Many caches have the task as their key, and a formula is a deep tree."""
        return hash((self.formula, self.distinct, self.team, self.no_handover))

    @cached_property
    def _caches(self) -> dict[object, Callable[..., object]]:
        return {}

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
    def rank(self) -> dict[str, int]:
        """Each binding's place in `bindings`."""
        return {binding: i for i, binding in enumerate(self.bindings)}

    @cached_property
    def propositions(self) -> frozenset[str]:
        """Every proposition in the formula."""
        return frozenset(name for atom in self.atoms for name in atom.propositions)

    @cached_property
    def standing(self) -> bool:
        """Whether it asks to keep something, and not to get it over with. It is never done."""
        return _stands(self.formula)

    @cached_property
    def wanted_at_once(self) -> frozenset[str]:
        """The propositions that it may need to keep true from its first moment. No goal is one."""
        found = set[str]()
        todo = [(self.lowered, True)]
        for part, positive in todo:
            if part.op == 'proposition' and positive:
                found.add(part.name)
            elif part.op == '!':
                todo.append((part.operands[0], not positive))
            elif part.op == '->':
                todo += [(part.operands[0], not positive), (part.operands[1], positive)]
            elif part.op == '<->':
                todo += [(side, sign) for side in part.operands for sign in (True, False)]
            elif part.op in ('U', 'W', 'R'):
                todo.append((part.operands[1 if part.op == 'R' else 0], positive))
            elif part.op != 'F':
                todo += [(operand, positive) for operand in part.operands]
        return frozenset(found)

    @cached_property
    def guarded(self) -> Cube:
        """The literals directly under G, U, R or W: their becoming false could break the task."""
        return self.guarded_in(self.lowered)

    @cached_property
    def revocable(self) -> Cube:
        """The literals that stand only in parts `F ...` or `G F ...`, which no move can break."""
        fixed = set[int]()
        todo = [self.lowered]
        for part in todo:
            if part.op == '&':
                todo += part.operands
            elif not _is_goal(part):
                fixed.update(self._numbers[atom] for atom in part.walk() if atom.op == '^')
        return frozenset(sign * n for n in {*self._numbers.values()} - fixed for sign in (1, -1))

    def guarded_in(self, lowered: Formula) -> Cube:
        found = set()
        todo = [(lowered, False)]
        while todo:
            part, guarded = todo.pop()
            if part.op not in ('^', '!'):
                if part.op in TEMPORAL:
                    guarded = part.op != 'F'
                todo.extend((operand, guarded) for operand in part.operands)
            elif guarded:
                found.add(self.literal(part))
        return frozenset(found)

    @cached_property
    def _numbers(self) -> dict[Formula, int]:
        parts = dict.fromkeys(part for part in self.lowered.walk() if part.op == '^')
        return {part: number for number, part in enumerate(parts, 1)}

    @cached_property
    def _distinct_by_binding(self) -> dict[str, list[frozenset[str]]]:
        found: dict[str, list[frozenset[str]]] = {}
        for group in self.distinct:
            found.setdefault(min(group), []).append(group)
        return found

    @cached_property
    def truth(self) -> Callable[[frozenset[str]], Cube]:
        """From one robot's labels to a literal for each atom. Robots share the answers."""
        unlabelled = frozenset(n if a.holds(set()) else -n for n, a in enumerate(self.atoms, 1))
        about: dict[str, list[int]] = {}
        for n, atom in enumerate(self.atoms, 1):
            for name in atom.propositions:
                about.setdefault(name, []).append(n)

        @lru_cache(maxsize=8192)
        def truth(labels: frozenset[str]) -> Cube:
            atoms = {n for name in labels for n in about.get(name, ())}
            own = {n if self.atom(n).holds(labels) else -n for n in atoms}
            return (unlabelled - {-n for n in own}) | own

        return truth

    @cached_property
    def literals_of(self) -> dict[str, Cube]:
        """Each binding's atoms, asserted and denied."""
        found: dict[str, list[int]] = {}
        for n, atom in enumerate(self.atoms, 1):
            found.setdefault(atom.binding, []).extend((n, -n))
        return {binding: frozenset(own) for binding, own in found.items()}

    @cached_property
    def alike(self) -> dict[Literal, Literal]:
        """For each literal, the first that asks the same of a robot under whatever binding."""
        first: dict[Formula, int] = {}
        numbers = {n: first.setdefault(atom.body, n) for n, atom in enumerate(self.atoms, 1)}
        return numbers | {-n: -same for n, same in numbers.items()}

    def literals_for(self, bindings: Iterable[str]) -> Cube:
        return frozenset[int]().union(*(self.literals_of[binding] for binding in bindings))

    def allows(self, bindings: frozenset[str]) -> bool:
        """Whether `distinct` lets one robot hold all of these."""
        groups = (group for b in bindings for group in self._distinct_by_binding.get(b, ()))
        return len(bindings) < 2 or not any(map(bindings.issuperset, groups))

    def bindings_of(self, cube: Iterable[Literal]) -> frozenset[str]:
        return frozenset(self.atoms[abs(literal) - 1].binding for literal in cube)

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


def _is_goal(formula: Formula) -> bool:
    """Whether it begins with `F` or `G F`."""
    return formula.op == 'F' or (formula.op == 'G' and formula.operands[0].op == 'F')


def _stands(formula: Formula) -> bool:
    """Whether each part begins with `G` or `F G`, under a binding or not."""
    if formula.op == '&':
        return all(map(_stands, formula.operands))
    if formula.op == '^':
        return _stands(formula.operands[0])
    if formula.op == 'F':
        goal = formula.operands[0]
        return (goal.operands[0] if goal.op == '^' else goal).op == 'G'
    return formula.op == 'G'


def cached_by_task(maxsize: int) -> Callable[[_Function], _Function]:
    """Cache a function whose first argument is a task. The cache goes when the task does."""

    def decorate(function: Any) -> Any:
        @wraps(function)
        def cached(task: Task, *arguments: object) -> object:
            if function not in task._caches:
                task._caches[function] = lru_cache(maxsize)(partial(function, task))
            return task._caches[function](*arguments)

        return cached

    return decorate


def natural_order(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that compares runs of digits as numbers."""
    runs = re.split('([0-9]+)', name)
    runs[1::2] = [digits.lstrip('0') for digits in runs[1::2]]
    # Every other run is of digits, and of two numbers the longer is the larger.
    return [(len(run) if i % 2 else 0, run) for i, run in enumerate(runs)], name
