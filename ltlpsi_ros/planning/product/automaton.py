"""The product automaton G_j = A_j x β, held in arrays.

A_j is the product of the capabilities that matter, one moving at a time. Each stage of β is a
layer over it: the same edges, less those that break what the stage keeps. A change gives a new
product with the same edges, in which only the affected ones are weighed again: the paper's
A_j^mod x β^t_j. Nothing is altered in place, so robots in one process share whatever is the same.
"""

import copy
from collections.abc import Mapping
from functools import lru_cache
from weakref import WeakValueDictionary

import numpy as np
from scipy.sparse import csr_array

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.arrays import Bools, Floats, Ints, frozen, runs
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.edges import Edges
from ltlpsi_ros.planning.product.moves import Labels
from ltlpsi_ros.planning.product.table import MoveTable
from ltlpsi_ros.planning.product.valuations import Truth
from ltlpsi_ros.planning.projection import Leg

# What some robot has at present. A grown product is not listed: it numbers its nodes by its
# history, and that would let one robot's changes decide another's choice among equal costs.
_EDGES: WeakValueDictionary[object, Edges] = WeakValueDictionary()
_PRODUCTS: WeakValueDictionary[object, 'Product'] = WeakValueDictionary()


class Product:
    """Edges with one robot's weights. An edge that is gone weighs infinity."""

    def __init__(self, tables: Mapping[str, MoveTable], edges: Edges, weight: Floats) -> None:
        self._names = list(tables)
        self._tables = list(tables.values())
        self._edges = edges
        self.weight = frozen(weight)
        self.size = edges.nodes.size
        self.starts = edges.starts
        self.source = edges.source
        self.target = edges.target
        self._gone = np.flatnonzero(weight == np.inf)

    @staticmethod
    def of(tables: Mapping[str, MoveTable], truth: Truth, anchored: bool = True) -> 'Product':
        """Unless `anchored`, it is as if every action were `lasting`."""
        motion = list(tables).index(MOTION) if anchored and MOTION in tables else None
        key = truth, motion, *tables.items()
        product = _PRODUCTS.get(key)
        if product is None:
            axes = tuple(table.moves for table in tables.values())
            edges = _EDGES.get((truth, motion, axes))
            if edges is None:
                edges = Edges(axes, truth, motion)
                _EDGES[truth, motion, axes] = edges
            product = Product(tables, edges, _weights(tables, edges, slice(None)))
            _PRODUCTS[key] = product
        return product

    def updated(self, tables: Mapping[str, MoveTable]) -> 'Product':
        """For later tables of the same capabilities."""
        pairs = enumerate(zip(self._tables, tables.values(), strict=True))
        changed = [(axis, old, new) for axis, (old, new) in pairs if new is not old]
        if not changed:
            return self
        edges = self._edges
        for axis, old, new in changed:
            if new.moves is not old.moves:
                edges = edges.grown(axis, new.moves)
        if edges is not self._edges or any(old.failed != new.failed for _, old, new in changed):
            return Product(tables, edges, _weights(tables, edges, slice(None)))
        sources = [
            edges.nodes.take(new.moves.source[old.cost != new.cost], axis).ravel()
            for axis, old, new in changed
        ]
        near, _ = runs(edges.starts, np.concatenate(sources))
        weight = self.weight.copy()
        weight[near] = _weights(tables, edges, near)
        return Product(tables, edges, weight)

    def node(self, states: Mapping[str, str]) -> int:
        pairs = zip(self._names, self._edges.axes, strict=True)
        index = tuple(moves.states.numbers[states[name]] for name, moves in pairs)
        return int(self._edges.nodes[index])

    def move(self, edge: int) -> Move:
        row, axis = divmod(self._edges.owner.item(edge), len(self._tables))
        table = self._tables[axis]
        return Move(self._names[axis], table.moves.path(row), table.cost.item(row))

    def table(self, name: str) -> MoveTable:
        return self._tables[self._names.index(name)]

    def states(self, name: str) -> Ints:
        """One capability's state in each node, as numbered in its table."""
        found = np.empty(self.size, np.int32)
        nodes = self._edges.nodes
        axis = self._names.index(name)
        found[np.moveaxis(nodes, axis, -1)] = np.arange(nodes.shape[axis])
        return found

    def rows(self, name: str) -> Ints:
        """Each edge's row in one capability's table, or -1 if it is a move of another."""
        row, axis = np.divmod(self._edges.owner, len(self._tables))
        return np.where(axis == self._names.index(name), row, -1)

    def labels(self, nodes: Ints) -> Labels:
        """Every proposition that holds in one of these nodes, or on an edge out of one."""
        return self._edges.labels(nodes, np.isin(self.source, nodes) & np.isfinite(self.weight))

    def gate(self, cube: Cube) -> Bools:
        """Which nodes satisfy a cube."""
        return self._edges.gate(cube)

    def layer(self, keep: Cube, *further: Ints) -> Ints:
        """Each edge's target, or its source where it is gone or breaks `keep`. Then `further`."""
        targets = np.concatenate([self._edges.layer(keep), *further], dtype=np.int32)
        targets[self._gone] = self.source[self._gone]
        return targets

    def graph(self, keep: Cube, nodes: Ints, costs: Floats) -> csr_array:
        """A layer, with one more node that has an edge to each of `nodes`."""
        # On a small map, having SciPy check a new matrix would take longer than the search.
        matrix = copy.copy(_blank(self.size + 1))
        matrix.data = np.concatenate([self.weight, costs])
        matrix.indices = self.layer(keep, nodes)
        matrix.indptr = np.concatenate([self.starts, [len(matrix.data)]], dtype=np.int32)
        return matrix

    def leaps(self, leg: Leg) -> Bools:
        """Which edges hold `keep` until they first satisfy `gate`, and `after` from there on."""
        usable = self._edges.leaps(leg)
        usable[self._gone] = False
        return usable


@lru_cache(budgets.CACHED_PRODUCTS)
def _blank(size: int) -> csr_array:
    return csr_array((size, size))


def _weights(tables: Mapping[str, MoveTable], edges: Edges, some: slice | Ints) -> Floats:
    longest = max((len(table.cost) for table in tables.values()), default=0)
    costs = np.full((longest, len(tables)), np.inf)
    for axis, table in enumerate(tables.values()):
        if not table.failed:
            costs[: len(table.cost), axis] = table.cost
    weights = costs.take(edges.owner[some])
    weights *= edges.load.take(edges.kind[some])
    return weights
