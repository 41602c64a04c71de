"""The nodes and edges of a product automaton, without their costs. They never change."""

import copy
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.arrays import Bools, Ints, frozen, ints, run_starts
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.moves import Labels, Moves, Numbering
from ltlpsi_ros.planning.product.valuations import Truth, Valuations
from ltlpsi_ros.planning.projection import Leg

# Among equal costs, travel with few things switched on: beep in the storage room, not on the way.
_LOAD_PENALTY = 1e-6


class Edges:
    """Sorted by source, as the rows of a sparse matrix. Each capability is an axis of `nodes`.

    An edge's `owner` is its move's row times the number of axes, plus its axis. The axis of
    `motion` has no edges where an action is done: its result belongs to that place.
    """

    def __init__(self, axes: Sequence[Moves], truth: Truth, motion: int | None) -> None:
        self.axes = list(axes)
        self._truth = truth
        self._motion = motion
        self._label_sets = Numbering[tuple[Labels, ...]]()  # of nodes: labels by capability
        self._kinds = Numbering[tuple[Labels, ...]]()  # of edges: labels on the way and after
        shape = [len(moves.label_set) for moves in axes]
        self.nodes: Ints = np.arange(np.prod(shape, dtype=int), dtype=np.int32).reshape(shape)
        self._label_set = self._describe([moves.label_set for moves in axes])
        self.source = ints(())
        self.target = ints(())
        self.owner = ints(())
        self.kind = ints(())
        self._connect([self._along(axis, 0, self.nodes) for axis in range(len(axes))])

    def grown(self, axis: int, moves: Moves) -> 'Edges':
        """With the further states and rows of one capability. Nodes keep their numbers."""
        grown = copy.copy(self)
        grown.axes = [*self.axes[:axis], moves, *self.axes[axis + 1 :]]
        grown._label_sets = Numbering(self._label_sets.values)
        grown._kinds = Numbering(self._kinds.values)
        parts = grown._add_nodes(axis) if len(moves.label_set) > self.nodes.shape[axis] else []
        grown._connect([*parts, grown._along(axis, len(self.axes[axis].source), grown.nodes)])
        return grown

    def labels(self, nodes: Ints, edges: Bools) -> Labels:
        """Every proposition that holds in one of these nodes, or on one of these edges."""
        kinds = [self._kinds.values[kind] for kind in np.unique(self.kind[edges])]
        label_sets = [self._label_sets.values[i] for i in np.unique(self._label_set[nodes])]
        return frozenset[str]().union(*map(_join, kinds + label_sets))

    def leaps(self, leg: Leg) -> Bools:
        """Which edges hold `keep` until they first satisfy `gate`, and `after` from there on."""
        ways = self._on_edges
        gate = ways.satisfy(leg.gate)
        steps = np.arange(gate.shape[1])
        # Where a second leap ends the move, the labels at its end belong to that one.
        lengths = ways.lengths if leg.end is None else ways.lengths - 1
        way = steps < lengths[:, None]
        leapt = np.logical_or.accumulate(gate & way, axis=1)
        verdicts = (np.where(leapt, ways.satisfy(leg.after), ways.satisfy(leg.keep)) | ~way).all(1)
        verdicts &= leapt[:, -1] & ways.satisfy(leg.end or frozenset())[:, -1]
        if leg.how == 'switch':
            verdicts &= ways.lengths == 1
        found: Bools = verdicts.take(self.kind)
        return found

    def _describe(self, label_sets: list[Ints]) -> Ints:
        """Number the labels of every combination of the given states."""
        present = [np.unique(own, return_inverse=True) for own in label_sets]
        shape = [len(values) for values, _ in present]
        numbers = ints(
            self._label_sets(
                tuple(
                    moves.label_sets[values[i]]
                    for moves, (values, _), i in zip(self.axes, present, index, strict=True)
                )
            )
            for index in np.ndindex(*shape)
        )
        return np.ravel(numbers.reshape(shape)[np.ix_(*(inverse for _, inverse in present))])

    def _along(self, axis: int, first: int, block: Ints) -> list[Ints]:
        """Source, target, owner and kind for one capability's rows from `first` on, in a block."""
        moves = self.axes[axis]
        nodes = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1)
        source = nodes.take(moves.source[first:], 0).ravel()
        target = nodes.take(moves.target[first:], 0).ravel()
        label_sets = len(self._label_sets.values)
        copies = nodes.shape[1]
        codes = (moves.passage[first:] * label_sets).repeat(copies) + self._label_set.take(target)
        kinds = np.zeros(len(moves.passages) * label_sets, np.int32)
        kinds[codes] = 1
        for code in np.flatnonzero(kinds).tolist():
            end = self._label_sets.values[code % label_sets]
            others = _join(end[:axis] + end[axis + 1 :])
            way = (*moves.passages[code // label_sets], end[axis])
            kinds[code] = self._kinds(tuple(labels | others for labels in way))
        owner = np.arange(first, len(moves.source), dtype=np.int32) * len(self.axes) + axis
        return [source, target, owner.repeat(copies), kinds.take(codes)]

    def _add_nodes(self, axis: int) -> list[list[Ints]]:
        """For the new states of one capability. Return the other capabilities' edges among them."""
        label_sets = [moves.label_set for moves in self.axes]
        label_sets[axis] = label_sets[axis][self.nodes.shape[axis] :]
        fresh = self._describe(label_sets)
        numbers = np.arange(self.nodes.size, self.nodes.size + len(fresh), dtype=np.int32)
        block = numbers.reshape([len(own) for own in label_sets])
        self.nodes = np.concatenate([self.nodes, block], axis)
        self._label_set = np.append(self._label_set, fresh)
        return [self._along(other, 0, block) for other in range(len(self.axes)) if other != axis]

    def _anchored(self) -> Bools:
        """Which nodes have an action out of its first state."""
        found = np.zeros(self.nodes.size, bool)
        for axis, moves in enumerate(self.axes):
            if moves.anchors:
                found[np.moveaxis(self.nodes, axis, 0)[1:]] = True
        return found

    def _connect(self, parts: list[list[Ints]]) -> None:
        old = [self.source, self.target, self.owner, self.kind]
        source, target, owner, kind = map(np.concatenate, zip(old, *parts, strict=True))
        order = np.argsort(source, kind='stable')
        if self._motion is not None and any(moves.anchors for moves in self.axes):
            barred = (owner % len(self.axes) == self._motion) & self._anchored().take(source)
            order = order[~barred.take(order)]
        kind = kind.astype(np.min_scalar_type(len(self._kinds.values)))
        self.source, self.target, self.owner, self.kind = (
            frozen(column.take(order)) for column in (source, target, owner, kind)
        )
        self.starts = frozen(run_starts(self.source, frozen(self.nodes).size))
        self.load = np.array([1 + _LOAD_PENALTY * len(way[-1]) for way in self._kinds.values])
        in_nodes = Valuations([[_join(own)] for own in self._label_sets.values], self._truth)
        self._on_edges = Valuations(self._kinds.values, self._truth)
        # These do not refer to `self`, so the arrays go at once with the last robot that has them.
        self.gate = lru_cache(4 * budgets.CACHED_LAYERS)(partial(_gate, in_nodes, self._label_set))
        self.layer = lru_cache(budgets.CACHED_LAYERS)(
            partial(_layer, self._on_edges, self.kind, self.source, self.target)
        )


def _gate(in_nodes: Valuations, label_set: Ints, cube: Cube) -> Bools:
    return frozen(in_nodes.satisfy(cube)[:, 0].take(label_set))


def _layer(on_edges: Valuations, kind: Ints, source: Ints, target: Ints, keep: Cube) -> Ints:
    verdicts = np.logical_and.reduce(on_edges.satisfy(keep), axis=1)
    return target if verdicts.all() else frozen(np.where(verdicts.take(kind), target, source))


def _join(label_set: tuple[Labels, ...]) -> Labels:
    return frozenset[str]().union(*label_set)
