"""Carrying a set of product states through one leg, and finding the way back."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.table import Floats, Ints, ints
from ltlpsi_ros.planning.projection import Leg

# Among equal costs, put a move off to the latest stage, so that nobody waits for it needlessly.
_EARLY_PENALTY = 1 + 1e-9


class Frontier(NamedTuple):
    """Where a robot may be, in ascending order, and the least cost of getting to each."""

    nodes: Ints
    costs: Floats

    def within(self, product: Product, cube: Cube) -> 'Frontier':
        inside = product.gate(cube).take(self.nodes)
        return Frontier(self.nodes[inside], self.costs[inside] * _EARLY_PENALTY)


def _found(costs: Floats) -> Frontier:
    nodes = np.flatnonzero(np.isfinite(costs)).astype(np.int32)
    return Frontier(nodes, costs[nodes])


def spread(product: Product, keep: Cube, start: Frontier, costs: bool) -> Frontier:
    """Everywhere that the robot can get to within `keep`. Without `costs` they are left at 0."""
    graph = product.graph(keep, *start)
    if costs:
        return _found(dijkstra(graph, indices=product.size)[:-1])
    reached = np.full(product.size + 1, np.inf)
    reached[breadth_first_order(graph, product.size, return_predecessors=False)] = 0
    return _found(reached[:-1])


def leap(product: Product, leg: Leg, start: Frontier) -> tuple[Frontier, Ints]:
    """Where one move or none leads through a leap, and for each node the edge taken, or -1."""
    before, after = np.full((2, product.size), np.inf)
    taken = np.full(product.size, -1, np.int32)
    staying = start.within(product, leg.gate.union(leg.end or ()))
    before[start.nodes], after[staying.nodes] = start.costs, staying.costs
    if leg.how != 'stay':
        edges = np.flatnonzero(product.leaps(leg))
        costs, ends = before[product.source[edges]] + product.weight[edges], product.target[edges]
        np.minimum.at(after, ends, costs)
        best = (costs == after[ends]) & np.isfinite(costs)
        taken[ends[best]] = edges[best]
    return _found(after), taken


class LegSearch:
    """One leg walked with a record of how each state was reached."""

    def __init__(self, product: Product, leg: Leg, start: Frontier) -> None:
        self._product, self.leg = product, leg
        self.end, self._record = start, ints(())
        if leg.how == 'travel':
            graph = product.graph(leg.keep, *start)
            costs, self._record = dijkstra(graph, indices=product.size, return_predecessors=True)
            self.end = _found(np.where(product.gate(leg.gate), costs[:-1], np.inf))
            self.end.costs[:] *= _EARLY_PENALTY
        elif leg.how != 'skip':
            self.end, self._record = leap(product, leg, start)

    def back(self, node: int) -> tuple[int, list[Move]]:
        """The node at which the leg began, and the moves from there to `node`."""
        product = self._product
        if self.leg.how == 'skip':
            return node, []
        if self.leg.how != 'travel':
            edge = int(self._record[node])
            return (node, []) if edge < 0 else (int(product.source[edge]), [product.move(edge)])
        route = [node]
        while (earlier := self._record.item(route[-1])) != product.size:
            route.append(earlier)
        route.reverse()
        edges = self._edges(ints(route[:-1]), ints(route[1:])) if len(route) > 1 else []
        return route[0], [product.move(edge) for edge in edges]

    def _edges(self, sources: Ints, targets: Ints) -> list[int]:
        """The cheapest edge of the layer for each pair."""
        product = self._product
        first, end = product.starts[sources], product.starts[sources + 1]
        rows = np.minimum(first[:, None] + np.arange((end - first).max()), end[:, None] - 1)
        fits = product.layer(self.leg.keep)[rows] == targets[:, None]
        best = np.where(fits, product.weight[rows], np.inf).argmin(axis=1)
        return list(rows[np.arange(len(rows)), best].tolist())
