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
from ltlpsi_ros.model.arrays import Floats
from ltlpsi_ros.model.capability import Capability
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.table import MoveTable

_Place = tuple[int, ...]  # states of motion

# The way from the first goal on has to be gone by whichever robot, so it counts for little: enough
# to prefer a faster robot, and a short job among equally near ones.
_ONWARD = 0.07
_DETOUR = 1000.0  # seconds, where the goals cannot be met in the order in which they are written


class Bidder:
    """Bids while the robot's model stays as it is, wherever the robot goes."""

    def __init__(self, model: RobotModel) -> None:
        self._model = model
        self._motion = model.capabilities.get(MOTION)
        failed = (capability for capability in model.capabilities.values() if capability.failed)
        self._stuck = {
            capability.name: capability.labels(capability.state) for capability in failed
        }
        self._numbers: dict[str, int] = {}  # of the places: the states of motion without a duration
        self._graph = csr_array((1, 1))
        if self._motion:
            self._map_out(self._motion)
        fields = max(8, budgets.FIELD_ENTRIES // self._graph.shape[0])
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
        self._numbers = table.moves.states.numbers
        size = len(table.moves.label_set)
        usable = np.isfinite(table.cost) & (not motion.failed)
        ends = table.moves.source[usable], table.moves.target[usable]
        self._graph = csr_array((table.cost[usable], ends), (size, size))

    def _find_field(self, place: _Place) -> Floats:
        field: Floats = dijkstra(self._graph, indices=place, min_only=True)
        return field

    def _find_place(self, goal: Formula) -> _Place | None:
        """Where it may hold, or None if that is anywhere that it does not name."""
        names = {part.name for part in goal.walk() if part.op == 'proposition'}
        named = {name: self._named(name) for name in names}
        open_ = {name for name in names if self._is_open(name, named[name])}
        if may_hold(goal, frozenset(), open_):
            return None
        labels: dict[int, set[str]] = {}
        for name, states in named.items():
            for state in states:
                labels.setdefault(self._numbers[state], set()).add(name)
        return tuple(n for n in sorted(labels) if may_hold(goal, labels[n], open_))

    def _named(self, proposition: str) -> list[str]:
        """The places in which it holds."""
        states = self._motion.bearers(proposition) if self._motion else ()
        return [state for state in states if state in self._numbers]

    def _is_open(self, proposition: str, places: list[str]) -> bool:
        """Whether it could hold apart from waiting in one of its places."""
        if self._motion and not all(map(self._motion.settles, places)):
            return True
        capabilities = self._model.capabilities
        return any(
            self._may_give(n, proposition) for n in capabilities if n != MOTION or not places
        )

    def _may_give(self, capability: str, proposition: str) -> bool:
        if capability in self._stuck:
            return proposition in self._stuck[capability]
        return bool(self._model.capabilities[capability].bearers(proposition))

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


def no_bids(formula: str) -> list[float]:
    """Those of a robot that can take none of its bindings."""
    return [FAR] * len(_goals(formula))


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
