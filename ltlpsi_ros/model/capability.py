"""A capability λ of one robot: a shared transition system, this robot's edits and its state."""

import copy
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import NewState, Transition
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.model.system import Labels, TransitionSystem, crossing, declared_systems

INSTANT_COST = 0.1

Hop = tuple[str, str]  # a transition's source and target


class Move(NamedTuple):
    """A way from one state in which the robot may wait to the next such state."""

    capability: str
    path: tuple[str, ...]
    cost: float


class Capability:
    """Edits lie on top of the shared system, so a change takes the same time on any map."""

    def __init__(self, name: str, system: TransitionSystem, initial: str, speed: float = 1) -> None:
        self.name = name
        self.system = system
        self.initial = initial
        self.speed = speed
        self.state = initial
        self.origin = initial  # the last state without a duration: where an abort leads
        self.failed = False
        self.fail_detected = False  # it is only the system that has failed it
        self.suspended: dict[Hop, float | None] = {}  # that the system has removed, with the cost
        self.new_states: dict[str, NewState] = {}
        self._exits: dict[str, dict[str, float | None]] = {}
        self._no_self_loop: set[str] = set()  # states whose self-loop was removed
        self._ever_no_self_loop: set[str] = set()

    def copy(self) -> 'Capability':
        clone = copy.copy(self)
        clone.new_states = dict(self.new_states)
        clone._exits = dict(self._exits)
        clone.suspended = dict(self.suspended)
        clone._no_self_loop = set(self._no_self_loop)
        clone._ever_no_self_loop = set(self._ever_no_self_loop)
        return clone

    def has(self, state: str) -> bool:
        return state in self.system.numbers or state in self.new_states

    def require(self, state: str) -> None:
        if not self.has(state):
            known = [*self.system.states, *self.new_states]
            raise InputError(unknown(f'{self.name} state', state, known))

    def labels(self, state: str) -> Labels:
        new = self.new_states.get(state)
        return new.labels if new else self.system.labels[state]

    def bearers(self, label: str) -> list[str]:
        """The states that have a label."""
        new = (name for name, state in self.new_states.items() if label in state.labels)
        return [*self.system.bearers(label), *new]

    def duration(self, state: str) -> float | None:
        if new := self.new_states.get(state):
            return new.duration
        declared = self.system.durations.get(state)  # a monitor may have missed a new state
        return None if declared is None else declared / self.speed

    def exits(self, state: str) -> Mapping[str, float | None]:
        """The transitions out of a state, whether or not the capability has failed."""
        edited = self._exits.get(state)
        return self.system.exits.get(state, {}) if edited is None else edited

    def crossings(self, a: str, b: str) -> list[Hop]:
        """The transitions through the door between two regions, removed ones too."""
        return [
            hop
            for source, target in [(a, b), (b, a)]
            if self.has(via := crossing(source, target))
            for hop in [(source, via), (via, target)]
        ]

    def settles(self, state: str) -> bool:
        must_leave = state in self._no_self_loop and self.exits(state)
        return not must_leave and self.duration(state) is None

    @property
    def at_rest(self) -> bool:
        return self.failed or self.settles(self.state)

    def moves(self, source: str) -> Iterator[Move]:
        """The moves that begin in a state, whether or not the capability has failed."""
        # With each path go its cost so far, and that of an instant hop from its end.
        unfinished: list[tuple[tuple[str, ...], float, float]] = [
            ((source,), 0.0, INSTANT_COST if self.duration(source) is None else 0.0)
        ]
        for path, so_far, instant in unfinished:
            for target, cost in self.exits(path[-1]).items():
                duration = self.duration(target)
                if cost is None:
                    cost = instant if duration is None else duration
                if duration is None and (target not in self._no_self_loop or self.settles(target)):
                    yield Move(self.name, (*path, target), so_far + cost)
                elif target not in path:
                    onward = INSTANT_COST if duration is None else 0.0
                    unfinished.append(((*path, target), so_far + cost, onward))

    def instant_way(self, target: str) -> list[Move] | None:
        """The fewest moves without a duration from the present state to another, if any do."""
        ways: dict[str, list[Move]] = {self.state: []}
        todo = [] if self.failed else [self.state]
        for source in todo:
            for move in self.moves(source):
                end = move.path[-1]
                if end not in ways and all(self.duration(state) is None for state in move.path):
                    ways[end] = [*ways[source], move]
                    todo.append(end)
        return ways.get(target)

    def leads_along(self, path: tuple[str, ...]) -> bool:
        return not self.failed and all(b in self.exits(a) for a, b in pairwise(path))

    def allows(self, path: tuple[str, ...]) -> bool:
        """Whether the robot can still go along `path` and wait at its end."""
        return self.leads_along(path) and self.settles(path[-1])

    def upstream(self, states: set[str]) -> set[str]:
        """The states without a duration whose moves may differ after an edit to `states`."""
        found = set(states)
        todo = [s for s in states if s in self._ever_no_self_loop or self.duration(s) is not None]
        for state in todo:
            edited = (source for source, exits in self._exits.items() if state in exits)
            for source in [*self.system.entries.get(state, ()), *edited]:
                found.add(source)
                if source not in todo and not self.settles(source):
                    todo.append(source)
        return {state for state in found if self.duration(state) is None}

    def enter(self, state: str) -> None:
        self.state = state
        if self.duration(state) is None:
            self.origin = state

    def abort(self) -> None:
        self.state = self.origin

    def fail(self, detected: bool) -> None:
        """A failure that a user has reported stays theirs, even if the system detects it too."""
        self.fail_detected = detected and (self.fail_detected or not self.failed)
        self.failed = True

    def repair(self) -> None:
        self.failed = False
        self.fail_detected = False

    def add_state(self, state: NewState) -> None:
        if not self.has(state.name):
            self.new_states[state.name] = state
            return
        same_labels = set(state.labels) == set(self.labels(state.name))
        if not same_labels or state.duration != self.duration(state.name):
            raise InputError(
                f"{self.name} already has a state '{state.name}' with other labels or another "
                'duration; give the new state a name of its own'
            )

    def add(self, source: str, target: str, cost: float | None = None) -> bool:
        """Add a transition or change its cost. Say whether that altered anything."""
        if source == target:
            if self.duration(source) is not None:
                raise InputError(f"{self.name} cannot wait in '{source}', which has a duration")
            altered = source in self._no_self_loop
            self._no_self_loop.discard(source)
            return altered
        exits = self.exits(source)
        self.suspended.pop((source, target), None)
        self._exits[source] = {**exits, target: cost}
        return self._exits[source] != exits

    def remove(self, source: str, target: str, detected: bool = False) -> bool:
        """Remove a transition. Say whether that altered anything."""
        if source == target and self.duration(source) is None:
            altered = source not in self._no_self_loop
            self._no_self_loop.add(source)
            self._ever_no_self_loop.add(source)
            return altered
        exits = self.exits(source)
        if not detected:
            self.suspended.pop((source, target), None)
        elif target in exits:
            self.suspended[source, target] = exits[target]
        if target in exits:
            self._exits[source] = {state: cost for state, cost in exits.items() if state != target}
        return target in exits

    def restore(self) -> set[str]:
        """Put back the suspended transitions, and give their sources."""
        suspended = dict(self.suspended)
        for hop, cost in suspended.items():
            self.add(*hop, cost)
        return {source for source, _ in suspended}

    def restored(self) -> 'Capability':
        clone = self.copy()
        clone.restore()
        return clone

    def unedited(self) -> 'Capability':
        return Capability(self.name, self.system, self.initial, self.speed)

    def edits(self, since: 'Capability | None' = None) -> tuple[list[Transition], list[Transition]]:
        """Δ_add and Δ_rem since the start, or since it was like another."""
        since = since or self.unedited()
        regained = sorted(since._no_self_loop - self._no_self_loop)
        lost = sorted(self._no_self_loop - since._no_self_loop)
        added = [Transition(self.name, state, state) for state in regained]
        removed = [Transition(self.name, state, state) for state in lost]
        for source in self._exits | since._exits:
            exits = self.exits(source)
            before = since.exits(source)
            added += [
                Transition(self.name, source, target, cost)
                for target, cost in exits.items()
                if (target, cost) not in before.items()
            ]
            removed += [Transition(self.name, source, t) for t in before if t not in exits]
        return added, removed


def propositions(scenario: Scenario) -> frozenset[str]:
    """Every proposition of the map and of the declared capabilities."""
    places = {
        label for name, region in scenario.map.regions.items() for label in (name, *region.labels)
    }
    systems = declared_systems(scenario).values()
    declared = {label for system in systems for label in system.propositions}
    return frozenset(places | {f'{place}_c' for place in places} | declared)


@lru_cache(maxsize=4)  # Every job asks, and a map may be large.
def known_propositions(scenario: Scenario) -> frozenset[str]:
    """Those that label some state, now or after an event."""
    added = (state for event in scenario.events for state in event.change.states)
    return propositions(scenario).union(*(state.labels for state in added))
