"""Carrying a set of product states through one leg, and finding the way back."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.arrays import Bools, Floats, Ints, ints, runs
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.projection import Leg

# Among equal costs, put a move off to the latest stage, so that nobody waits for it needlessly.
_EARLY_PENALTY = 1 + 1e-9
_ROUNDING = 1 + 1e-6  # more than two ways of summing the same weights can differ by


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
    reached = np.zeros(product.size + 1, bool)
    reached[breadth_first_order(graph, product.size, return_predecessors=False)] = True
    nodes = np.flatnonzero(reached[:-1]).astype(np.int32)
    return Frontier(nodes, np.broadcast_to(0.0, len(nodes)))  # which takes no memory


def leap(product: Product, leg: Leg, start: Frontier) -> tuple[Frontier, Ints]:
    """Where one move or none leads through a leap, and for each node the edge taken, or -1."""
    before, after = np.full((2, product.size), np.inf)
    taken = np.full(product.size, -1, np.int32)
    staying = start.within(product, leg.gate.union(leg.end or ()))
    before[start.nodes] = start.costs
    after[staying.nodes] = staying.costs
    if leg.how != 'stay':
        edges = np.flatnonzero(product.leaps(leg))
        costs = before[product.source[edges]] + product.weight[edges]
        ends = product.target[edges]
        np.minimum.at(after, ends, costs)
        best = (costs == after[ends]) & np.isfinite(costs)
        taken[ends[best]] = edges[best]
    return _found(after), taken


def ready_for(product: Product, leg: Leg) -> Bools:
    """Which nodes a leap can begin in."""
    ready = product.gate(leg.gate.union(leg.end or ())).copy()
    if leg.how != 'stay':
        ready[product.source[product.leaps(leg)]] = True
    return ready


class LegSearch:
    """One leg walked with a record of how each state was reached."""

    def __init__(self, product: Product, leg: Leg, start: Frontier) -> None:
        self._product = product
        self.leg = leg
        self.end = start
        self._record = ints(())
        if leg.how == 'travel':
            graph = product.graph(leg.keep, *start)
            goals = np.flatnonzero(product.gate(leg.gate)).astype(np.int32)
            costs, self._record = dijkstra(
                graph, indices=product.size, return_predecessors=True, limit=_limit(graph, goals)
            )
            goals = goals[np.isfinite(costs[goals])]
            self.end = Frontier(goals, costs[goals] * _EARLY_PENALTY)
        elif leg.how != 'skip':
            self.end, self._record = leap(product, leg, start)

    def end_only_in(self, wanted: Bools) -> None:
        nodes, costs = self.end
        self.end = Frontier(nodes[wanted[nodes]], costs[wanted[nodes]])

    def back(self, node: int) -> tuple[int, list[Move]]:
        """The node at which the leg began, and the moves from there to `node`."""
        product = self._product
        if self.leg.how == 'skip':
            return node, []
        if self.leg.how != 'travel':
            edge = int(self._record[node])
            return (node, []) if edge < 0 else (int(product.source[edge]), [product.move(edge)])
        route = _route(self._record, node)[1:]
        edges = _cheapest(product.starts, product.layer(self.leg.keep), product.weight, route)
        return route[0], [product.move(edge) for edge in edges.tolist()]


def _limit(graph: csr_array, goals: Ints) -> float:
    """A cost past which Dijkstra need not go: that of the routes with the fewest moves.

    Finding those takes a tenth of the time that it would need for the whole graph.
    """
    root = graph.shape[0] - 1
    if root <= budgets.SMALL_PRODUCT or len(goals) > budgets.FEW_GOALS:
        return np.inf
    _, record = breadth_first_order(graph, root)
    routes = (_route(record, goal) for goal in goals[record[goals] >= 0].tolist())
    edges = (_cheapest(graph.indptr, graph.indices, graph.data, route) for route in routes)
    return _ROUNDING * max((float(graph.data[way].sum()) for way in edges), default=0.0)


def _route(record: Ints, node: int) -> list[int]:
    """From where a search began to a node that it has reached."""
    route = [node]
    while (node := record.item(node)) >= 0:
        route.append(node)
    return route[::-1]


def _cheapest(starts: Ints, targets: Ints, weights: Floats, route: list[int]) -> Ints:
    """The cheapest edge for each step of a route."""
    nodes = ints(route)
    edges, step = runs(starts, nodes[:-1])
    fits = targets[edges] == nodes[1:][step]
    edges = edges[fits]
    step = step[fits]
    best: Ints = edges[np.lexsort((weights[edges], step))]
    return best[np.searchsorted(step, np.arange(len(route) - 1))]
