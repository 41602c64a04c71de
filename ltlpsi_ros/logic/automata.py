"""A task's automata, one for each part. Their product is never built.

No two parts have a state or a mark with the same number, so a set of numbers says where all stand.
"""

import hashlib
from collections.abc import Iterable, Iterator
from functools import lru_cache

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.buchi import NUMBERS, Buchi, States
from ltlpsi_ros.logic.conditions import Condition, condition, negation
from ltlpsi_ros.logic.formula import TEMPORAL, Formula
from ltlpsi_ros.logic.hoa import Automaton, read_hoa, write_ltl
from ltlpsi_ros.logic.lowering import lower
from ltlpsi_ros.logic.parts import Group, bindings_of, find_groups, smallest_parts
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.translator import TooLargeError, to_hoa, to_hoa_in_child
from ltlpsi_ros.logic.trimming import renumber, trim

# Up to this size Spot takes a fraction of a second, and needs no process of its own.
_FEW_TEMPORAL_OPERATORS = 5
_FEW_ATOMS = 12  # counting each occurrence


class Automata:
    """`bindings`, as an argument, names whole groups."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.groups = find_groups(task.formula)
        self.parts: list[Buchi] = []
        self._hash = hashlib.sha256(str(task.formula).encode())
        self._by_group: dict[frozenset[str], list[Buchi]] = {}
        # For each part with a `no_handover` binding: those bindings, and the automata to restart.
        self._no_handover_parts: list[tuple[frozenset[str], list[Buchi]]] = []
        for group in self.groups:
            first = len(self.parts)
            self._translate(group)
            self._by_group[group.bindings] = self.parts[first:]
        self._group_of = {b: group.bindings for group in self.groups for b in group.bindings}
        self._whole_run = {part.formula: part for part in self.parts if not part.restarts}
        self.digest = self._hash.hexdigest()[:16]  # the same wherever a number means the same
        self.within = lru_cache(1024)(self._within)
        self.states = lru_cache(1024)(self._states)

    def part(self, state: int) -> Buchi:
        return self.parts[state // NUMBERS]

    def groups_in(self, bindings: frozenset[str]) -> list[Group]:
        return [group for group in self.groups if group.bindings <= bindings]

    def initial(self, bindings: frozenset[str]) -> States:
        return frozenset(state for part in self.within(bindings) for state in part.initial)

    def mentions(self, states: Iterable[int]) -> frozenset[str]:
        """The bindings on which the rest of the task depends, from these states on."""
        return frozenset(b for state in states for b in self.part(state).mentions(state))

    def unmet(self, states: States, letter: Cube) -> Iterator[tuple[frozenset[str], list[Buchi]]]:
        """The `no_handover` parts that have begun, and that staying as in `letter` may not meet."""
        for bindings, parts in self._no_handover_parts:
            own = [(part, states & part.states) for part in parts]
            begun = not states.isdisjoint(self.states(self._group_of[min(bindings)]))
            if begun and not all(part.accepts_forever(current, letter) for part, current in own):
                yield bindings, parts

    def progressed(self, states: States) -> frozenset[str]:
        """The `no_handover` bindings of parts that have had some of their goals reached."""
        found = set[str]()
        for bindings, parts in self._no_handover_parts:
            if any(states & part.states - part.initial for part in parts):
                found |= bindings
        return frozenset(found)

    def lags(self, part: Buchi, states: States) -> bool:
        """Whether a handover has set an automaton apart from its twin for the whole run."""
        twin = self._whole_run.get(part.formula) if part.restarts else None
        if twin is None:
            return False
        own = {state % NUMBERS for state in states & part.states}
        return own != {state % NUMBERS for state in states & twin.states}

    def spent(self, states: States) -> frozenset[str]:
        """The `no_handover` bindings of parts that cannot be met in the present stretch."""
        unmet = self.unmet(states, frozenset())
        dead = (own for own, parts in unmet if any(states.isdisjoint(p.states) for p in parts))
        return frozenset[str]().union(*dead)

    def restarting(self, states: States, letter: Cube, gaining: frozenset[str]) -> list[Buchi]:
        """The automata that begin again when some bindings gain a robot."""
        if not gaining & self.task.no_handover:
            return []
        unmet = self.unmet(states, letter)
        return [part for bindings, parts in unmet if bindings & gaining for part in parts]

    def _within(self, bindings: frozenset[str]) -> tuple[Buchi, ...]:
        return tuple(p for own, parts in self._by_group.items() if own <= bindings for p in parts)

    def _states(self, bindings: frozenset[str]) -> States:
        return frozenset(state for part in self.within(bindings) for state in part.states)

    def _translate(self, group: Group) -> None:
        """A `no_handover` part is read twice: over the whole run, and since the last handover."""
        seen = set()
        for part in group.parts:
            no_handover = bindings_of(part) & self.task.no_handover
            formulas = list(dict.fromkeys(smallest_parts(lower(part))))
            for formula in formulas:
                # If `F p` holds of a late stretch, it holds of the run.
                if formula not in seen and not (no_handover and formula.op == 'F'):
                    seen.add(formula)
                    self._add(formula, restarts=False)
            if no_handover:
                restarting = [self._add(formula, restarts=True) for formula in formulas]
                self._no_handover_parts.append((no_handover, restarting))

    def _add(self, formula: Formula, restarts: bool) -> Buchi:
        conditions: list[Condition] = []
        ltl, few = _abstract(self.task, formula, conditions)
        try:
            automaton = _translate_shape(ltl, few)
        except TooLargeError as error:
            raise InputError(
                f'`{Group((formula,), frozenset()).name}` is too complex: {error}. Each part that '
                'the outermost & joins has an automaton of its own, so write this as several '
                'parts, or put its goals in sequence, as in F (a^1 & F b^1)'
            ) from None
        self._hash.update(automaton.digest)
        number = len(self.parts)
        self.parts.append(Buchi(self.task, formula, automaton, conditions, number, restarts))
        return self.parts[-1]


def restart(states: States, parts: Iterable[Buchi]) -> States:
    for part in parts:
        states = (states - part.states) | part.initial
    return states


@lru_cache(maxsize=256)  # One for each job under way.
def translate(task: Task) -> Automata:
    """Raise `InputError` if a part is past the limits."""
    return Automata(task)


def _abstract(task: Task, formula: Formula, conditions: list[Condition]) -> tuple[str, bool]:
    """Spell a part over numbered `conditions`, and say whether it is small.

    In a part with many atoms, each run of them without time is one condition, which Spot does not
    look into: its guards would list every way in which such a run can fail.
    """

    def number(part: Formula) -> int:
        found = condition(task, part)
        sign = 1
        is_negated = found < 0 if isinstance(found, int) else not found.every
        if is_negated:
            found = negation(found)
            sign = -1
        if found not in conditions:
            conditions.append(found)
        return sign * (conditions.index(found) + 1)

    wide = sum(part.op == '^' for part in formula.walk()) > _FEW_ATOMS
    ltl = write_ltl(formula, number, whole_runs=wide)
    temporal = sum(part.op in TEMPORAL for part in formula.walk())
    literals = ltl.count('p') + ltl.count('n')  # as `write_ltl` spells them
    return ltl, temporal <= _FEW_TEMPORAL_OPERATORS and literals <= _FEW_ATOMS


@lru_cache(maxsize=256)  # Most parts of a large task have the same few shapes.
def _translate_shape(ltl: str, few: bool) -> Automaton:
    hoa = to_hoa(ltl) if few else to_hoa_in_child(ltl)
    return renumber(trim(read_hoa(hoa)))
