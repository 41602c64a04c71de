"""The product automaton G_j = A_j x β, held in arrays.

A_j is the product of the capabilities that matter, one moving at a time. Each stage of β is a
layer over it: the same edges, less those that break what the stage keeps. A change touches only the
affected entries: the paper's A_j^mod x β^t_j.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.table import Floats, Ints, Labels, MoveTable, Numbering, ints
from ltlpsi_ros.planning.product.valuations import Truth, Valuations
from ltlpsi_ros.planning.projection import Leg

# Among equal costs, travel with few things switched on: beep in the storage room, not on the way.
_LOAD_PENALTY = 1e-6


class Product:
    """Edges are sorted by source, as the rows of a sparse matrix."""

    def __init__(self, tables: Mapping[str, MoveTable], truth: Truth) -> None:
        self._names, self._tables, self._truth = list(tables), list(tables.values()), truth
        self._label_sets = Numbering[tuple[Labels, ...]]()  # of nodes: labels by capability
        self._kinds = Numbering[tuple[Labels, ...]]()  # of edges: labels on the way and after
        self._rows = [len(table.paths) for table in self._tables]
        self._layers: dict[Cube, Ints] = {}
        self._gates: dict[Cube, NDArray[np.bool_]] = {}
        shape = [len(table.label_set) for table in self._tables]
        self._nodes: Ints = np.arange(np.prod(shape, dtype=int), dtype=np.int32).reshape(shape)
        self._label_set = self._describe([table.label_set for table in self._tables])
        self.source = self.target = self._owner = self._kind = ints(())
        rows = [np.arange(count, dtype=np.int32) for count in self._rows]
        self._connect([self._edges(axis, own, self._nodes) for axis, own in enumerate(rows)])

    @property
    def size(self) -> int:
        return self._nodes.size

    def node(self, states: Mapping[str, str]) -> int:
        pairs = zip(self._names, self._tables, strict=True)
        return int(self._nodes[tuple(table.states.numbers[states[name]] for name, table in pairs)])

    def move(self, edge: int) -> Move:
        row, axis = divmod(int(self._owner[edge]), len(self._tables))
        table = self._tables[axis]
        return Move(self._names[axis], table.paths[row], float(table.cost[row]))

    def table(self, name: str) -> MoveTable:
        return self._tables[self._names.index(name)]

    def states(self, name: str) -> Ints:
        """One capability's state in each node, as numbered in its table."""
        found, nodes = np.empty(self.size, np.int32), self._nodes
        found[np.moveaxis(nodes, self._names.index(name), -1)] = np.arange(
            len(self.table(name).label_set)
        )
        return found

    def rows(self, name: str) -> Ints:
        """Each edge's row in one capability's table, or -1 if it is a move of another."""
        row, axis = np.divmod(self._owner, len(self._tables))
        return np.where(axis == self._names.index(name), row, -1)

    def labels(self, nodes: Ints) -> Labels:
        """Every proposition that holds in one of these nodes, or on an edge out of one."""
        leaving = np.isin(self.source, nodes) & np.isfinite(self.weight[: len(self.source)])
        kinds = [self._kinds.values[kind] for kind in np.unique(self._kind[leaving])]
        label_sets = [self._label_sets.values[each] for each in np.unique(self._label_set[nodes])]
        return frozenset[str]().union(*(labels for each in kinds + label_sets for labels in each))

    def gate(self, cube: Cube) -> NDArray[np.bool_]:
        """Which nodes satisfy a cube."""
        if cube not in self._gates:
            _make_room(self._gates, 4 * budgets.CACHED_LAYERS)
            self._gates[cube] = self._in_nodes.satisfy(cube)[:, 0].take(self._label_set)
        return self._gates[cube]

    def layer(self, keep: Cube) -> Ints:
        """Each edge's target, or its source where it is gone or breaks `keep`.

        Like `weight`, it has room at the end for one more row, from which a search starts.
        """
        if keep not in self._layers:
            _make_room(self._layers, budgets.CACHED_LAYERS)
            self._layers[keep] = np.empty(len(self.weight), np.int32)
            self._mask(keep, slice(len(self.source)))
        return self._layers[keep]

    def graph(self, keep: Cube, nodes: Ints, costs: Floats) -> csr_array:
        """A layer, with one more node that has an edge to each of `nodes`. Valid until the next."""
        targets, edges = self.layer(keep), len(self.source)
        end = self.starts[-1] = edges + len(nodes)
        targets[edges:end], self.weight[edges:end] = nodes, costs
        # On a small map, making a new matrix would take longer than the search.
        self._matrix.data, self._matrix.indices = self.weight[:end], targets[:end]
        return self._matrix

    def leaps(self, leg: Leg) -> NDArray[np.bool_]:
        """Which edges hold `keep` until they first satisfy `gate`, and `after` from there on."""
        ways = self._on_edges
        gate = ways.satisfy(leg.gate)
        steps = np.arange(gate.shape[1])
        way = steps < (ways.lengths - (leg.end is not None))[:, None]
        leapt = np.logical_or.accumulate(gate & way, axis=1)
        verdicts = (np.where(leapt, ways.satisfy(leg.after), ways.satisfy(leg.keep)) | ~way).all(1)
        verdicts &= leapt[:, -1] & ways.satisfy(leg.end or frozenset())[:, -1]
        if leg.how == 'switch':
            verdicts &= ways.lengths == 1
        return self._usable(verdicts, slice(len(self.source)))

    def update(self, name: str, changed: list[int], toggled: bool) -> None:
        """Follow a capability's table: `changed` rows, new rows and states, a failure or repair."""
        if name not in self._names:
            return
        axis = self._names.index(name)
        table = self._tables[axis]
        if len(table.label_set) > self._nodes.shape[axis] or len(table.paths) > self._rows[axis]:
            self._grow(axis)
        if toggled:
            edges = np.flatnonzero(self._owner % len(self._tables) == axis)
        elif changed:
            sources = self._nodes.take(table.source[changed], axis).ravel()
            near = np.concatenate([np.arange(*self.starts[node : node + 2]) for node in sources])
            edges = near[self._owner[near] % len(self._tables) == axis]
        else:
            return
        self._weigh(edges)
        for keep in self._layers:
            self._mask(keep, edges)

    def _describe(self, label_sets: list[Ints]) -> Ints:
        """Number the labels of every combination of the given states."""
        present = [np.unique(each, return_inverse=True) for each in label_sets]
        shape = [len(values) for values, _ in present]
        numbers = ints(
            self._label_sets(
                tuple(
                    table.label_sets.values[values[i]]
                    for table, (values, _), i in zip(self._tables, present, index, strict=True)
                )
            )
            for index in np.ndindex(*shape)
        )
        return np.ravel(numbers.reshape(shape)[np.ix_(*(inverse for _, inverse in present))])

    def _edges(self, axis: int, rows: Ints, block: Ints) -> list[Ints]:
        """Source, target, owner and kind for some moves of one capability, throughout a block."""
        table = self._tables[axis]
        nodes = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1)
        source, target = nodes[table.source[rows]].ravel(), nodes[table.target[rows]].ravel()
        row = rows.repeat(nodes.shape[1])
        label_sets = len(self._label_sets.values)
        codes = table.passage[row] * label_sets + self._label_set[target]
        kinds = np.zeros(len(table.passages.values) * label_sets, np.int32)
        kinds[codes] = 1
        for code in np.flatnonzero(kinds).tolist():
            end = self._label_sets.values[code % label_sets]
            others = _join(end[:axis] + end[axis + 1 :])
            way = (*table.passages.values[code // label_sets], end[axis])
            kinds[code] = self._kinds(tuple(labels | others for labels in way))
        return [source, target, row * len(self._tables) + axis, kinds[codes]]

    def _grow(self, axis: int) -> None:
        table, parts = self._tables[axis], []
        if (known := self._nodes.shape[axis]) < len(table.label_set):
            label_sets = [
                each.label_set[:n] for each, n in zip(self._tables, self._nodes.shape, strict=True)
            ]
            label_sets[axis] = table.label_set[known:]
            fresh = self._describe(label_sets)
            numbers = np.arange(self.size, self.size + len(fresh), dtype=np.int32)
            block = numbers.reshape([len(each) for each in label_sets])
            self._nodes = np.concatenate([self._nodes, block], axis)
            self._label_set = np.append(self._label_set, fresh)
            parts = [
                self._edges(other, np.arange(rows, dtype=np.int32), block)
                for other, rows in enumerate(self._rows)
                if other != axis
            ]
        rows = np.arange(self._rows[axis], len(table.paths), dtype=np.int32)
        self._rows[axis] = len(table.paths)
        self._connect([*parts, self._edges(axis, rows, self._nodes)])

    def _connect(self, parts: list[list[Ints]]) -> None:
        old = [self.source, self.target, self._owner, self._kind]
        columns = [np.concatenate(column) for column in zip(old, *parts, strict=True)]
        order = np.argsort(columns[0], kind='stable')
        self.source, self.target, self._owner, self._kind = (each[order] for each in columns)
        self._kind = self._kind.astype(np.min_scalar_type(len(self._kinds.values)))
        self.starts = np.zeros(self.size + 2, np.int32)
        self.starts[1:-1] = np.bincount(self.source, minlength=self.size).cumsum()
        self._matrix = csr_array((self.size + 1, self.size + 1))
        self._matrix.indptr = self.starts
        self.weight: Floats = np.zeros(len(order) + self.size)
        self._weigh(slice(len(order)))
        self._in_nodes = Valuations(
            [[_join(each)] for each in self._label_sets.values], self._truth
        )
        self._on_edges = Valuations(self._kinds.values, self._truth)
        self._layers.clear()
        self._gates.clear()

    def _weigh(self, edges: slice | NDArray[np.intp]) -> None:
        longest = max((len(table.cost) for table in self._tables), default=0)
        costs = np.full((longest, len(self._tables)), np.inf)
        for axis, table in enumerate(self._tables):
            if not table.failed:
                costs[: len(table.cost), axis] = table.cost
        load = np.array([1 + _LOAD_PENALTY * len(kind[-1]) for kind in self._kinds.values])
        self.weight[edges] = costs.ravel()[self._owner[edges]] * load[self._kind[edges]]

    def _usable(
        self, by_kind: NDArray[np.bool_], edges: slice | NDArray[np.intp]
    ) -> NDArray[np.bool_]:
        usable = by_kind.take(self._kind[edges])
        usable &= np.isfinite(self.weight[edges])
        return usable

    def _mask(self, keep: Cube, edges: slice | NDArray[np.intp]) -> None:
        verdicts = np.logical_and.reduce(self._on_edges.satisfy(keep), axis=1)
        allowed = self._usable(verdicts, edges)
        self._layers[keep][edges] = np.where(allowed, self.target[edges], self.source[edges])


def _join(label_set: tuple[Labels, ...]) -> Labels:
    return frozenset[str]().union(*label_set)


def _make_room(memo: dict[Cube, Ints] | dict[Cube, NDArray[np.bool_]], most: int) -> None:
    if len(memo) >= most:
        del memo[next(iter(memo))]
