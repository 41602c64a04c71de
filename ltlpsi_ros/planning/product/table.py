"""A capability's moves as arrays, with its labels cut down to the task's propositions."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.model.capability import Capability, Move
from ltlpsi_ros.model.system import TransitionSystem, in_bulk
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Obstacle

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Labels = frozenset[str]
_Value = TypeVar('_Value', bound=Hashable)


class Numbering(Generic[_Value]):
    """Numbers values from 0 in the order that they are first seen."""

    def __init__(self, values: Iterable[_Value] = ()) -> None:
        self.values = list(values)
        self.numbers = {value: number for number, value in enumerate(self.values)}

    def __call__(self, value: _Value) -> int:
        number = self.numbers.get(value)
        if number is None:
            number = self.numbers[value] = len(self.values)
            self.values.append(value)
        return number


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


class MoveTable:
    """States with a duration are not listed: a move carries their labels as its `passage`.

    Rows are only ever appended. A move that is gone costs infinity.
    """

    def __init__(self, propositions: Labels) -> None:
        self._propositions = propositions
        self.failed = False
        self.offers: Labels = frozenset()  # those that this capability can make true
        self.states = Numbering[str]()
        self.label_sets = Numbering[Labels]()  # the distinct label sets of states
        self.passages = Numbering[tuple[Labels, ...]]()
        self.paths: list[tuple[str, ...]] = []
        self.label_set = self.source = self.target = self.passage = ints(())
        self.cost: Floats = np.zeros(0)
        self.declared = self.cost  # of the first rows: before any change, at a speed of 1
        self._obstacles: Sequence[Obstacle] = ()

    @staticmethod
    def of(
        capability: Capability, propositions: Labels, obstacles: Sequence[Obstacle] = ()
    ) -> 'MoveTable':
        table = copy.copy(_declared(capability.system, propositions))
        table.declared, table.cost = table.cost, table.cost / capability.speed
        table._obstacles, (added, removed) = obstacles, capability.edits()
        shut = (
            state for each in obstacles for state in capability.system.entries.get(each.region, ())
        )
        table.update(
            capability, {*capability.new_states, *shut, *(t.source for t in added + removed)}
        )
        return table

    def update(self, capability: Capability, edited: set[str]) -> list[int]:
        """Follow edits to some states. Return the old rows whose cost has changed."""
        self.failed = capability.failed
        sources = sorted(capability.upstream(edited))
        changed: list[int] = []
        new: list[Move] = []
        for source in sources:
            moves = {move.path: move for move in self._moves(capability, source)}
            for row in np.flatnonzero(self.source == self.states.numbers.get(source, -1)).tolist():
                move = moves.pop(self.paths[row], None)
                cost = move.cost if move else np.inf
                if cost != self.cost[row]:
                    self.cost[row] = cost
                    changed.append(row)
            new += moves.values()
        states = [state for state in sources if state not in self.states.numbers]
        if states or new:
            self._append(capability, states, new)
        return changed

    def _moves(self, capability: Capability, source: str) -> Iterable[Move]:
        moves = capability.moves(source) if capability.settles(source) else ()
        return (move for move in moves if not any(o.shuts(move.path) for o in self._obstacles))

    def _append(self, capability: Capability, states: list[str], moves: list[Move]) -> None:
        def seen(state: str) -> Labels:
            wanted = self._propositions
            return wanted and wanted.intersection(capability.labels(state))

        # Everything is replaced, not extended, since robots share the declared table.
        self.states = Numbering([*self.states.values, *states])
        self.label_sets = Numbering(self.label_sets.values)
        self.passages = Numbering(self.passages.values)
        paths = [move.path for move in moves]
        number = self.states.numbers
        self.paths = self.paths + paths
        label_sets = (self.label_sets(seen(state)) for state in states)
        self.label_set = np.append(self.label_set, ints(label_sets))
        self.source = np.append(self.source, ints(number[path[0]] for path in paths))
        self.target = np.append(self.target, ints(number[path[-1]] for path in paths))
        passages = (self.passages(tuple(map(seen, path[1:-1]))) for path in paths)
        self.passage = np.append(self.passage, ints(passages))
        self.cost = np.append(self.cost, [move.cost for move in moves])
        passed = (labels for passage in self.passages.values for labels in passage)
        self.offers = self.offers.union(*self.label_sets.values, *passed)


class _Declared:
    """A capability's table before any change. Robots in one process share it, like the map."""

    @in_bulk()
    def __init__(self, system: TransitionSystem) -> None:
        capability, self._labels = Capability('', system, system.initial), system.labels
        states = [state for state in system.labels if state not in system.durations]
        self._bare = MoveTable(frozenset())
        self._bare._append(capability, states, [m for s in states for m in capability.moves(s)])
        self._rows: dict[str, list[int]] = {}  # that pass each state
        for row, path in enumerate(self._bare.paths):
            for state in path[1:-1]:
                self._rows.setdefault(state, []).append(row)
        self.cut = lru_cache(budgets.CACHED_TABLES)(self._cut)

    def _cut(self, propositions: Labels) -> MoveTable:
        """Only the few states that bear one of the propositions are looked at in Python."""
        table, labels, apart = copy.copy(self._bare), self._labels, propositions.isdisjoint
        table._propositions = propositions
        table.label_sets = Numbering(table.label_sets.values)
        table.passages = Numbering(table.passages.values)
        table.label_set, table.passage = table.label_set.copy(), table.passage.copy()
        for state in [state for state, own in labels.items() if not apart(own)]:
            seen = propositions.intersection(labels[state])
            table.offers |= seen if state in table.states.numbers or state in self._rows else set()
            if state in table.states.numbers:
                table.label_set[table.states.numbers[state]] = table.label_sets(seen)
            for row in self._rows.get(state, ()):
                way = (propositions.intersection(labels[each]) for each in table.paths[row][1:-1])
                table.passage[row] = table.passages(tuple(way))
        return table


_DECLARED: WeakKeyDictionary[TransitionSystem, _Declared] = WeakKeyDictionary()


def _declared(system: TransitionSystem, propositions: Labels) -> MoveTable:
    if system not in _DECLARED:
        _DECLARED[system] = _Declared(system)
    return _DECLARED[system].cut(propositions)
