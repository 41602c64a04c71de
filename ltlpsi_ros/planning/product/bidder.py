"""A robot's bids: quick estimates by which waiting jobs are matched to free robots.

A bid looks only at the goals that every way of meeting a job has, and at nothing that is to be
kept. So it errs only towards yes, and the team search has the last word.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.semantics import may_hold
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.capability import Capability
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.table import Floats, Labels, MoveTable

_Place = tuple[int, ...]  # states of motion

# The way from the first goal on has to be gone by whichever robot, so it counts for little: enough
# to prefer a faster robot, and a short job among equally near ones.
_ONWARD = 0.07
_DETOUR = 1000.0  # seconds, where the goals cannot be met in the order in which they are written


class Bidder:
    """Bids while the robot's model stays as it is, wherever the robot goes."""

    def __init__(self, model: RobotModel) -> None:
        self._model, motion = model, model.capabilities.get(MOTION)
        self._labels: list[Labels] = [frozenset()]
        self._numbers: dict[str, int] = {}
        self._graph = csr_array((1, 1))
        self._passed: Labels = frozenset()  # of places in which it may not wait
        if motion:
            self._map_out(motion)
        self._named: dict[str, list[int]] = {}
        for number, labels in enumerate(self._labels):
            for label in labels:
                self._named.setdefault(label, []).append(number)
        self._open = self._passed | frozenset(
            label
            for name, each in model.capabilities.items()
            for state in ([each.state] if each.failed else [*each.system.labels, *each.new_states])
            for label in each.labels(state)
            if name != MOTION or label not in self._named
        )
        fields = max(8, budgets.FIELD_ENTRIES // len(self._labels))
        self._field = lru_cache(fields)(self._find_field)
        self._place = lru_cache(budgets.CACHED_BIDS)(self._find_place)
        self._routes = lru_cache(budgets.CACHED_BIDS)(self._find_routes)

    def bids(self, formula: str) -> Iterator[float]:
        """For each of its bindings: about the seconds to the first goal, or FAR if it cannot."""
        motion = self._model.capabilities.get(MOTION)
        field = self._field((self._numbers.get(motion.origin, 0) if motion else 0,))
        for places, onward in self._routes(formula):
            far = [min(map(field.item, place), default=FAR) for place in places] or [0]
            yield FAR if max(far) >= FAR else far[0] + _ONWARD * onward

    def length(self, formula: str) -> float:
        """About the seconds from its first goal on."""
        return max((onward for _, onward in self._routes(formula)), default=0.0)

    def _map_out(self, motion: Capability) -> None:
        table = MoveTable.of(motion, frozenset())
        self._numbers, size = table.states.numbers, len(table.label_set)
        self._labels = [frozenset(motion.labels(state)) for state in table.states.values]
        self._passed = frozenset(
            label
            for s in table.states.values
            if not motion.settles(s)
            for label in motion.labels(s)
        )
        usable = np.isfinite(table.cost) & (not motion.failed)
        ends = table.source[usable], table.target[usable]
        self._graph = csr_array((table.cost[usable], ends), (size, size))

    def _find_field(self, place: _Place) -> Floats:
        field: Floats = dijkstra(self._graph, indices=place, min_only=True)
        return field

    def _find_place(self, goal: Formula) -> _Place | None:
        """Where it may hold, or None if that is anywhere that it does not name."""
        if may_hold(goal, frozenset(), self._open):
            return None
        named = {n for part in goal.walk() for n in self._named.get(part.name, ())}
        return tuple(n for n in sorted(named) if may_hold(goal, self._labels[n], self._open))

    def _find_routes(self, formula: str) -> list[tuple[list[_Place], float]]:
        """For each binding the places of its goals, and the length of the way through them."""
        routes = []
        for goals in _goals(formula):
            places = [place for place in map(self._place, goals) if place is not None]
            legs = (
                min(_DETOUR, *map(self._field(a).item, b)) for a, b in pairwise(places) if a and b
            )
            routes.append((places, sum(legs)))
        return routes


@lru_cache(maxsize=budgets.CACHED_BIDS)
def _goals(formula: str) -> list[list[Formula]]:
    """For each binding, what all its robots have to meet at some time."""
    task = Task(parse(formula))
    found: dict[str, list[Formula]] = {binding: [] for binding in task.bindings}
    todo = [task.lowered]
    while todo:
        part = todo.pop()
        if part.op == '^':
            found[part.operands[1].name].append(part.operands[0])
        elif part.op in ('&', 'F', 'G', 'U', 'R'):
            todo += reversed(part.operands if part.op == '&' else part.operands[-1:])
    return list(found.values())
