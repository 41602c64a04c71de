"""A capability's moves before any change, worked out once for all robots in a process."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ltlpsi_ros.model.arrays import Floats, Ints, ints, runs
from ltlpsi_ros.model.capability import INSTANT_COST
from ltlpsi_ros.model.system import TransitionSystem
from ltlpsi_ros.planning.product.moves import Labels, Moves, Numbering


class Declared:
    """The moves that `Capability.moves` gives state by state, in the same order."""

    def __init__(self, system: TransitionSystem) -> None:
        names = np.array(system.states, object)
        resting = np.isnan(system.seconds)
        ways, costs = zip(*_by_length(system), strict=True)
        steps = np.concatenate([states.T.ravel() for states in ways])
        passed = np.arange(len(ways), dtype=np.int32).repeat([len(own) for own in costs])
        bounds = _bounds(passed + 2)
        order = np.argsort(steps[bounds[:-1]], kind='stable').astype(np.int32)
        places, self._rows = runs(bounds, order)  # the row of each of `_steps`
        self._steps = steps.take(places)
        bounds = _bounds(passed[order] + 2)
        number = resting.cumsum(dtype=np.int32) - 1
        nothing: Labels = frozenset()
        self._bare = Moves(
            propositions=nothing,
            offers=nothing,
            states=Numbering(names[resting].tolist()),
            label_sets=[nothing],
            passages=[(nothing,) * count for count in range(len(ways))],
            label_set=np.zeros(resting.sum(), np.int32),
            steps=tuple(names.take(self._steps).tolist()),
            bounds=bounds,
            source=number[self._steps[bounds[:-1]]],
            target=number[self._steps[bounds[1:] - 1]],
            passage=passed[order],
            declared=np.concatenate(costs)[order],
            anchors=system.anchors,
        )

    def cut(self, system: TransitionSystem, propositions: Labels) -> Moves:
        """Only the few states that bear one of the propositions are looked at in Python."""

        def seen(state: str) -> Labels:
            return propositions.intersection(system.labels[state])

        bare = self._bare
        marked = np.zeros(len(system.states), bool)
        for proposition in propositions:
            marked[ints(system.numbers[state] for state in system.bearers(proposition))] = True
        label_sets = Numbering(bare.label_sets)
        passages = Numbering(bare.passages)
        label_set = bare.label_set.copy()
        passage = bare.passage.copy()
        for state in (system.states[number] for number in np.flatnonzero(marked).tolist()):
            if state in bare.states.numbers:
                label_set[bare.states.numbers[state]] = label_sets(seen(state))
        marked &= ~np.isnan(system.seconds)
        for row in self._rows[marked.take(self._steps)].tolist():
            passage[row] = passages(tuple(map(seen, bare.path(row)[1:-1])))
        return replace(
            bare,
            propositions=propositions,
            offers=bare.offers.union(*label_sets.values, *chain(*passages.values)),
            label_sets=label_sets.values,
            passages=passages.values,
            label_set=label_set,
            passage=passage,
        )


def _bounds(lengths: Ints) -> Ints:
    return np.concatenate([[0], lengths.cumsum()], dtype=np.int32)


def _by_length(system: TransitionSystem) -> Iterator[tuple[Ints, Floats]]:
    """The moves of one hop, then of two, and so on: their states as columns, and their costs."""
    resting = np.isnan(system.seconds)
    ways = np.flatnonzero(resting).astype(np.int32)[None]
    costs = np.zeros(ways.size)
    instant = INSTANT_COST
    while True:
        hops, which = runs(system.starts, ways[-1])
        target = system.hops.target[hops]
        cost = system.hops.cost[hops]
        ends = resting[target]
        default = np.where(ends, instant, system.seconds[target])
        costs = costs[which] + np.where(np.isnan(cost), default, cost)
        ways = np.vstack([ways.take(which, 1), target])
        yield ways.compress(ends, 1), costs[ends]
        onward = ~ends & (ways[:-1] != target).all(0)
        if not onward.any():
            return
        ways = ways.compress(onward, 1)
        costs = costs[onward]
        instant = 0.0
