"""Weighted transition systems, as a scenario declares them. Robots share them unchanged."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from ltlpsi_ros.model.arrays import Floats, Ints, ints, run_starts
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import CapabilitySpec, Scenario, StateSpec

Labels = tuple[str, ...]
_Value = TypeVar('_Value')


class Hops(NamedTuple):
    """Transitions between numbered states."""

    source: Ints
    target: Ints
    cost: Floats  # NaN is the default


class TransitionSystem:
    """Self-loops are left implicit: each state without a duration has one.

    It is held in arrays, and a state is spelt out only when it is asked for: a map has many.
    """

    def __init__(
        self,
        initial: str,
        states: list[str],
        seconds: Floats,
        hops: Hops,
        labels: Callable[[int], Labels],
        anchors: bool = False,
    ) -> None:
        """`seconds` has each state's duration, or NaN.

        If it `anchors`, the robot sets off only while this is in its first state.
        """
        self.anchors = anchors
        self.initial = initial
        self.states = states
        self.seconds = seconds
        self.numbers = dict(zip(states, range(len(states)), strict=True))
        order = np.argsort(hops.source, kind='stable')
        self.hops = Hops(hops.source[order], hops.target[order], hops.cost[order])
        self.starts = run_starts(hops.source, len(states))  # of each state's hops
        self.labels = _ByState(self.numbers, labels)
        self.durations = _ByState(self.numbers, lambda number: _given(seconds.item(number)))
        self.exits = _ByState(self.numbers, self._exits)  # to costs; None is the default
        self.entries = _ByState(self.numbers, self._entries)

    @cached_property
    def propositions(self) -> frozenset[str]:
        """The labels of all its states."""
        return frozenset(label for own in self.labels.values() for label in own)

    def bearers(self, label: str) -> list[str]:
        """The states that have a label."""
        return [state for state, own in self.labels.items() if label in own]

    def _exits(self, number: int) -> Mapping[str, float | None]:
        own = range(self.starts.item(number), self.starts.item(number + 1))
        _, target, cost = self.hops
        return {self.states[target.item(hop)]: _given(cost.item(hop)) for hop in own}

    def _entries(self, number: int) -> list[str]:
        sources, starts = self._backwards
        own = sources[starts[number] : starts[number + 1]]
        return [self.states[source] for source in own.tolist()]

    @cached_property
    def _backwards(self) -> tuple[Ints, Ints]:
        source, target, _ = self.hops
        return source[np.argsort(target, kind='stable')], run_starts(target, len(self.states))


class _ByState(Mapping[str, _Value]):
    """Works a state's value out from its number, the first time that it is needed."""

    def __init__(self, numbers: Mapping[str, int], find: Callable[[int], _Value]) -> None:
        self._numbers = numbers
        self._find = find
        self._found: dict[str, _Value] = {}

    def __getitem__(self, state: str) -> _Value:
        if state not in self._found:
            self._found[state] = self._find(self._numbers[state])
        return self._found[state]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)


def _given(amount: float) -> float | None:
    return None if math.isnan(amount) else amount


@lru_cache(maxsize=8)
def declared_systems(scenario: Scenario) -> Mapping[str, TransitionSystem]:
    """Of each capability but motion."""
    return {name: _declared_system(name, spec) for name, spec in scenario.capabilities.items()}


def _declared_system(name: str, spec: CapabilitySpec) -> TransitionSystem:
    states = spec.states
    transitions = spec.transitions
    if spec.kind == 'switch':
        states = {'idle': StateSpec(), 'active': StateSpec((name,))}
        transitions = dict.fromkeys([('idle', 'active'), ('active', 'idle')])
    elif spec.kind == 'action':
        states = {
            'idle': StateSpec(),
            'running': StateSpec((name,), spec.duration),
            'done': StateSpec((f'{name}_c',)),
        }
        transitions = dict.fromkeys([('idle', 'running'), ('running', 'done'), ('done', 'idle')])
    number = {state: i for i, state in enumerate(states)}
    pairs = [(source, target) for source, target in transitions if source != target]
    hops = Hops(
        ints(number[source] for source, _ in pairs),
        ints(number[target] for _, target in pairs),
        np.array([transitions[pair] for pair in pairs], float),
    )
    seconds = np.array([state.duration for state in states.values()], float)
    labels = [state.labels for state in states.values()]
    anchors = spec.kind == 'action' and not spec.lasting
    return TransitionSystem(spec.initial, list(states), seconds, hops, labels.__getitem__, anchors)


def crossing(source: str, target: str) -> str:
    """The motion state of a robot on its way between two regions."""
    return f'{source}->{target}'


def crossing_labels(floor: Map, source_labels: Labels, target: str) -> Labels:
    return (*source_labels, target, *floor.regions[target].labels)


class _Motion(TransitionSystem):
    """Its states are the regions, and then the crossings."""

    def __init__(self, floor: Map) -> None:
        self._floor = floor
        regions = list(floor.regions)
        doors = floor.doors
        source, target, door_of = _ways(floor)
        self._ends = source, target
        via = np.arange(len(regions), len(regions) + len(door_of), dtype=np.int32)
        usable = ~np.array([door.closed for door in doors], bool)[door_of]
        hops = Hops(
            np.concatenate([source[usable], via[usable]]),
            np.concatenate([via[usable], target[usable]]),
            np.full(2 * usable.sum(), np.nan),
        )
        lengths = np.array([door.length for door in doors], float)[door_of]
        seconds = np.concatenate([np.full(len(regions), np.nan), lengths])
        names = np.array(regions, object)
        crossings = map(crossing, names[source].tolist(), names[target].tolist())
        super().__init__('', [*regions, *crossings], seconds, hops, self._labels)

    def bearers(self, label: str) -> list[str]:
        """Found from the regions that it names, without a look at each state."""
        floor = self._floor
        source, target = self._ends
        inside = floor.where(label)
        ahead = floor.named(label)
        ways: list[int] = []
        for regions, end in [(inside, source), (ahead, target)]:
            if regions:
                named = np.zeros(len(floor.regions), bool)
                named[[self.numbers[region] for region in regions]] = True
                ways += (np.flatnonzero(named.take(end)) + len(named)).tolist()
        return [*inside, *(self.states[way] for way in ways)]

    def _labels(self, number: int) -> Labels:
        way = number - len(self._floor.regions)
        if way < 0:
            return self._floor.labels_in(self.states[number])
        source, target = (self.states[end.item(way)] for end in self._ends)
        return crossing_labels(self._floor, self.labels[source], target)


def _ways(floor: Map) -> tuple[Ints, Ints, Ints]:
    """Source, target and door of each crossing. Of two doors for the same, the first counts."""
    number = {name: i for i, name in enumerate(floor.regions)}
    a = ints([number[door.a] for door in floor.doors])
    b = ints([number[door.b] for door in floor.doors])
    source = np.column_stack([a, b]).ravel()
    target = np.column_stack([b, a]).ravel()
    allowed = np.ones(len(source), bool)
    allowed[1::2] = [not door.one_way for door in floor.doors]
    ways = np.flatnonzero(allowed)
    pairs = source[ways].astype(np.int64) * len(number) + target[ways]
    ways = ways[np.sort(np.unique(pairs, return_index=True)[1])]
    return source[ways], target[ways], (ways // 2).astype(np.int32)


@lru_cache(maxsize=4)
def motion_system(floor: Map) -> TransitionSystem:
    """Motion at one metre a second. A closed door has its crossings, but no way in or out."""
    return _Motion(floor)
