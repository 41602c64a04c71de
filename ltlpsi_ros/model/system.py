"""Weighted transition systems, as a scenario declares them. Robots share them unchanged."""

import gc
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import CapabilitySpec, StateSpec

Labels = tuple[str, ...]


class TransitionSystem:
    """Self-loops are left implicit: each state without a duration has one."""

    def __init__(self, initial: str = '') -> None:
        self.initial = initial
        self.labels: dict[str, Labels] = {}
        self.durations: dict[str, float] = {}
        self.exits: dict[str, dict[str, float | None]] = {}  # to costs; None is the default
        self.entries: dict[str, list[str]] = defaultdict(list)

    def add_state(self, name: str, labels: Labels, duration: float | None = None) -> None:
        self.labels[name] = labels
        self.exits[name] = {}
        if duration is not None:
            self.durations[name] = duration

    def connect(self, source: str, target: str, cost: float | None = None) -> None:
        self.exits[source][target] = cost
        self.entries[target].append(source)


def declared_system(name: str, spec: CapabilitySpec) -> TransitionSystem:
    states, transitions = spec.states, spec.transitions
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
    system = TransitionSystem(spec.initial)
    for state, state_spec in states.items():
        system.add_state(state, state_spec.labels, state_spec.duration)
    for (source, target), cost in transitions.items():
        if source != target:
            system.connect(source, target, cost)
    return system


def crossing(source: str, target: str) -> str:
    """The motion state of a robot on its way between two regions."""
    return f'{source}->{target}'


def crossing_labels(floor: Map, source_labels: Labels, target: str) -> Labels:
    return (*source_labels, target, *floor.regions[target].labels)


@contextmanager
def in_bulk() -> Iterator[None]:
    """Pause the cycle collector, which takes a third of the time to build a large map."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@lru_cache(maxsize=4)
@in_bulk()
def motion_system(floor: Map) -> TransitionSystem:
    """Motion at one metre a second. A closed door has its crossings, but no way in or out."""
    system = TransitionSystem()
    for name, region in floor.regions.items():
        system.add_state(name, tuple(f'{label}_c' for label in (name, *region.labels)))
    for door in floor.doors:
        ways = [(door.a, door.b)] if door.one_way else [(door.a, door.b), (door.b, door.a)]
        for source, target in ways:
            state = crossing(source, target)
            if state in system.labels:
                continue
            labels = crossing_labels(floor, system.labels[source], target)
            system.add_state(state, labels, door.length)
            if not door.closed:
                system.connect(source, state)
                system.connect(state, target)
    return system
