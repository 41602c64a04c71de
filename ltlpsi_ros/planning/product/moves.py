"""A capability's moves as arrays, with its labels cut down to the task's propositions."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, chain
from typing import Generic, TypeVar

import numpy as np

from ltlpsi_ros.model.arrays import Floats, Ints, frozen, ints
from ltlpsi_ros.model.capability import Capability

Labels = frozenset[str]
Path = tuple[str, ...]
_Value = TypeVar('_Value', bound=Hashable)


class Numbering(Generic[_Value]):
    """Numbers values from 0 in the order that they are first seen."""

    def __init__(self, values: Iterable[_Value] = ()) -> None:
        self.values = list(values)
        self.numbers = {value: number for number, value in enumerate(self.values)}

    def __call__(self, value: _Value) -> int:
        number = self.numbers.get(value)
        if number is None:
            number = len(self.values)
            self.numbers[value] = number
            self.values.append(value)
        return number


@dataclass(frozen=True, eq=False)
class Moves:
    """States with a duration are not listed: a move carries their labels as its `passage`.

    It has a row for each move that there has ever been, and so robots with other costs share it.
    """

    propositions: Labels
    offers: Labels  # those that this capability can make true
    states: Numbering[str]
    label_sets: list[Labels]  # the distinct label sets of states
    passages: list[tuple[Labels, ...]]
    label_set: Ints  # of each state
    steps: tuple[str, ...]  # all paths, end to end: a tuple for each takes long on a large map
    bounds: Ints  # where each begins in `steps`, and the last ends
    source: Ints
    target: Ints
    passage: Ints
    declared: Floats  # the cost of the first rows: before any change, at a speed of 1
    anchors: bool  # the robot sets off only while this capability is in its first state

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def path(self, row: int) -> Path:
        return self.steps[self.bounds.item(row) : self.bounds.item(row + 1)]

    def extended(self, capability: Capability, states: list[str], paths: list[Path]) -> 'Moves':
        def seen(state: str) -> Labels:
            return self.propositions.intersection(capability.labels(state))

        known = Numbering([*self.states.values, *states]) if states else self.states
        label_sets = Numbering(self.label_sets)
        passages = Numbering(self.passages)
        label_set = ints(label_sets(seen(state)) for state in states)
        passage = ints(passages(tuple(map(seen, path[1:-1]))) for path in paths)
        passed = (labels for way in passages.values for labels in way)
        return replace(
            self,
            offers=self.offers.union(*label_sets.values, *passed),
            states=known,
            label_sets=label_sets.values,
            passages=passages.values,
            label_set=np.append(self.label_set, label_set),
            steps=self.steps + tuple(chain(*paths)),
            bounds=np.append(self.bounds, len(self.steps) + ints(accumulate(map(len, paths)))),
            source=np.append(self.source, ints(known.numbers[path[0]] for path in paths)),
            target=np.append(self.target, ints(known.numbers[path[-1]] for path in paths)),
            passage=np.append(self.passage, passage),
        )
