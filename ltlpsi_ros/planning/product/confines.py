"""Where a robot may go to give way, read off its product automaton.

Those are the states that break nothing that it has to keep, and from which it can still get to
where it has to be. So giving way obeys the task, whoever chooses the way.
"""

from collections import deque
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.arrays import Bools
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import States
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.area import Area, Way
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.planner import Planner


def is_hop(planner: Planner, move: Move | None) -> bool:
    """Whether it leads from one region straight to another."""
    if move is None or move.capability != MOTION:
        return False
    regions = planner.model.scenario.map.regions
    return [state for state in move.path if state in regions] == [move.path[0], move.path[-1]]


class Confines:
    """Where a robot may go: the states within `keep` on some way from `start` to `end`.

    Without an `end`, a way may lead anywhere. Valid until the model changes.
    """

    def __init__(
        self, planner: Planner, product: Product, keep: Cube, start: States, end: States | None
    ) -> None:
        self._planner = planner
        self._product = product
        self._table = product.table(MOTION)
        size = product.size
        source = product.source
        last = product.node(end or start)
        self._targets = product.layer(keep)
        ones = np.ones(len(source))
        backwards = csr_array((ones, (self._targets, source)), (size, size))
        self._nearest_first = breadth_first_order(backwards, last, return_predecessors=False)
        reached = breadth_first_order(backwards.T, product.node(start), return_predecessors=False)
        self._safe = np.zeros(size, bool)
        self._safe[np.intersect1d(self._nearest_first, reached) if end else reached] = True
        self._safe &= product.gate(keep)
        self._safe[[product.node(start), last]] = True
        self._usable = self._safe[source] & self._safe[self._targets] & (self._targets != source)

    @cached_property
    def area(self) -> Area:
        moves = self._table.moves
        model = self._planner.model
        rows = self._product.rows(MOTION)
        inside = np.zeros(len(moves.label_set), bool)
        inside[self._product.states(MOTION)[self._safe]] = True
        lengths, declared = np.full((2, len(moves.source)), FAR)
        usable = rows[self._usable & (rows >= 0)]
        lengths[usable] = self._table.cost[usable] * model.spec.speed
        declared[: len(moves.declared)] = moves.declared
        differing = inside[moves.source] & inside[moves.target] & ~np.isclose(lengths, declared)
        ways = [
            Way(path[0], path[-1], max(float(lengths[row]), 1e-3))
            for row in np.flatnonzero(differing).tolist()
            if is_hop(self._planner, Move(MOTION, path := moves.path(row), 0))
        ]
        ways.sort(key=lambda way: -way.length)  # of two between the same regions, the last counts
        if 2 * inside.sum() <= len(inside):  # whichever list is the shorter
            return Area(within=self._regions_among(inside), ways=tuple(ways))
        return Area(outside=self._regions_among(~inside), ways=tuple(ways))

    def regions(self, wanted: Bools) -> list[str]:
        """Those in which the robot can get to one of some nodes, the nearest to `end` first."""
        nodes = self._nearest_first
        nodes = nodes[self._safe[nodes] & wanted[nodes]]
        states = self._table.moves.states.values
        names = map(states.__getitem__, self._product.states(MOTION)[nodes])
        return [r for r in dict.fromkeys(names) if r in self._planner.model.scenario.map.regions]

    def towards(self, states: States, region: str) -> Move | None:
        """The hop into a neighbouring region, or a move that has to come first."""
        product = self._product
        start = self._product.node(states)
        first: dict[int, Move | None] = {start: None}
        todo = deque([start])
        while todo:
            node = todo.popleft()
            for edge in range(*product.starts[node : node + 2]):
                if not self._usable[edge]:
                    continue
                move = product.move(edge)
                target = int(self._targets[edge])
                if move.path[-1] == region and is_hop(self._planner, move):
                    return first[node] or move
                if move.capability != MOTION and target not in first:
                    first[target] = first[node] or move
                    todo.append(target)
        return None

    def _regions_among(self, states: Bools) -> tuple[str, ...]:
        regions = self._planner.model.scenario.map.regions
        names = self._table.moves.states.values
        return tuple(names[i] for i in np.flatnonzero(states).tolist() if names[i] in regions)
