"""The robot model A_j: a robot's capabilities side by side, and what a change does to them."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.capability import Capability
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.map import default_length
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.system import crossing, crossing_labels, declared_systems, motion_system

States = Mapping[str, str]  # capability to state


@dataclass
class Edit:
    """What a change altered."""

    states: dict[str, set[str]] = field(default_factory=dict)  # by capability: with other exits
    toggled: set[str] = field(default_factory=set)  # capabilities failed, repaired or gained
    moved: bool = False  # it left, joined or turned out to be elsewhere

    def __bool__(self) -> bool:
        return bool(self.states or self.toggled or self.moved)


class RobotModel:
    def __init__(self, scenario: Scenario, name: str) -> None:
        if name not in scenario.robots:
            raise InputError(unknown('robot', name, scenario.robots))
        self.scenario = scenario
        self.name = name
        self.spec = scenario.robots[name]
        self.present = self.spec.present
        self.leave_detected = False  # it is only the system that has taken it out of the team
        self.capabilities = {own: self._build(own) for own in self.spec.capabilities}
        self.wound_down = self._wound_down()

    @property
    def states(self) -> dict[str, str]:
        return {name: capability.state for name, capability in self.capabilities.items()}

    @property
    def at_rest(self) -> bool:
        return all(capability.at_rest for capability in self.capabilities.values())

    @property
    def origins(self) -> dict[str, str]:
        """Its states, with a move under way counted as aborted."""
        return {name: capability.origin for name, capability in self.capabilities.items()}

    @property
    def anchoring(self) -> list[Capability]:
        """The actions that are running or done. They belong to its place, and keep it there."""
        own = self.capabilities.values()
        return [
            action for action in own if action.system.anchors and action.state != action.initial
        ]

    @property
    def switches(self) -> list[str]:
        """Those that it can switch on before a job."""
        names = (n for n in self.wound_down if self.scenario.capabilities[n].kind == 'switch')
        return [name for name in names if self.capabilities[name].allows(('idle', 'active'))]

    def labels(self, states: States | None = None) -> frozenset[str]:
        """The propositions that hold now, or would with some capabilities in other `states`."""
        return frozenset(
            label
            for name, capability in self.capabilities.items()
            for label in capability.labels((states or {}).get(name, capability.state))
        )

    def applicable(self, change: Change) -> Change:
        """A change for all, less the parts about capabilities that this robot lacks."""
        lacking = {MOTION, *self.scenario.capabilities} - {*self.capabilities, *change.gain}
        return replace(
            change,
            fail=tuple(name for name in change.fail if name not in lacking),
            remove=tuple(hop for hop in change.remove if hop.capability not in lacking),
            add=tuple(hop for hop in change.add if hop.capability not in lacking),
            states=tuple(state for state in change.states if state.capability not in lacking),
        )

    def apply(self, change: Change, detected: bool = False) -> Edit:
        """Apply a change with the state changes that it forces, or raise and alter nothing."""
        before = self.capabilities
        self.capabilities = {
            name: capability.copy() for name, capability in self.capabilities.items()
        }
        try:
            edit = self._apply(change, detected)
        except InputError:
            self.capabilities = before
            raise
        self.wound_down = self._wound_down()
        return edit

    def restored(self) -> 'RobotModel':
        """A copy without the losses that the system has detected."""
        clone = copy.copy(self)
        clone.capabilities = {
            name: capability.restored() for name, capability in self.capabilities.items()
        }
        for capability in clone.capabilities.values():
            if capability.fail_detected:
                capability.repair()
        return clone

    def suspension(self) -> Change:
        """One detected change for all that the system itself has taken out, and not put back."""
        own = self.capabilities.values()
        return Change(
            fail=tuple(capability.name for capability in own if capability.fail_detected),
            remove=tuple(
                Transition(capability.name, *hop)
                for capability in own
                for hop in capability.suspended
            ),
            leave=self.leave_detected,
        )

    def place(self, position: States) -> None:
        """Put the robot in these states. An action's result does not move with it."""
        if MOTION in position and position[MOTION] != self._own(MOTION).state:
            for action in self.anchoring:
                action.enter(action.initial)
        for name, state in position.items():
            capability = self._own(name)
            capability.require(state)
            if capability.duration(state) is not None:
                raise InputError(
                    f"{name} state '{state}' has a duration, so it is no position; give the state "
                    'before it or after it'
                )
            capability.enter(state)

    def _wound_down(self) -> States:
        """The states that its capabilities are in between jobs, but for those that last."""
        specs = self.scenario.capabilities
        return {
            name: capability.initial
            for name, capability in self.capabilities.items()
            if name != MOTION and not specs[name].lasting
        }

    def _build(self, name: str) -> Capability:
        if name == MOTION:
            if self.spec.start not in self.scenario.map.regions:
                raise InputError(f'{self.name} cannot have motion: it has no start region')
            system = motion_system(self.scenario.map)
            return Capability(name, system, self.spec.start, self.spec.speed)
        if name not in self.scenario.capabilities:
            raise InputError(unknown('capability', name, [MOTION, *self.scenario.capabilities]))
        system = declared_systems(self.scenario)[name]
        return Capability(name, system, system.initial)

    def _own(self, name: str) -> Capability:
        if name not in self.capabilities:
            self._build(name)
            raise InputError(
                f"{self.name} has no capability '{name}'; it has {', '.join(self.capabilities)}"
            )
        return self.capabilities[name]

    def _apply(self, change: Change, detected: bool) -> Edit:
        if change.leave and change.join:
            raise InputError('one change cannot both `leave` and `join`')
        edit = Edit()
        for name in change.gain:
            if name not in self.capabilities or self.capabilities[name].failed:
                self.capabilities[name] = self.capabilities.get(name) or self._build(name)
                self.capabilities[name].repair()
                edit.toggled.add(name)
            if restored := self.capabilities[name].restore():
                edit.states[name] = restored
        for capability in map(self._own, change.fail):
            if not capability.failed:
                edit.toggled.add(capability.name)
            capability.fail(detected)
            capability.enter(capability.origin if capability.name == MOTION else capability.initial)
        self._edit_transitions(change, detected, edit)
        before = self.present, self.states
        self.place(change.position)
        if change.leave or change.join:
            self.leave_detected = (
                change.leave and detected and (self.present or self.leave_detected)
            )
            self.present = change.join
        edit.moved = before != (self.present, self.states)
        for capability in self.capabilities.values():
            if not self.present or not capability.exits(capability.state):
                capability.abort()
        return edit

    def _edit_transitions(self, change: Change, detected: bool, edit: Edit) -> None:
        opened = [way for a, b in change.open for way in self._ways(a, b, opening=True)]
        closed = [way for a, b in change.close for way in self._ways(a, b, opening=False)]
        for state in change.states:
            _require_amount(f"the duration of '{state.name}'", state.duration)
            if not state.name:
                raise InputError(f'a new state of {state.capability} needs a name')
            if not self._own(state.capability).has(state.name):
                edit.states.setdefault(state.capability, set()).add(state.name)
            self._own(state.capability).add_state(state)
        batches = [(True, opened), (False, closed), (True, change.add), (False, change.remove)]
        for adding, transitions in batches:
            for transition in transitions:
                if self._edit_transition(transition, adding, detected):
                    edit.states.setdefault(transition.capability, set()).add(transition.source)
        for transition in change.add:
            self._require_own_ends(transition)
            _require_one_exit(self.capabilities[transition.capability], transition.source)

    def _edit_transition(self, transition: Transition, adding: bool, detected: bool) -> bool:
        """Add it or remove it, and say whether that altered anything."""
        capability = self._own(transition.capability)
        source = transition.source
        target = transition.target
        capability.require(source)
        capability.require(target)
        _require_amount(f'the cost of {source} to {target}', transition.cost)
        if adding:
            return capability.add(source, target, transition.cost)
        return capability.remove(source, target, detected)

    def _require_own_ends(self, transition: Transition) -> None:
        """Places are counted by the names of a crossing's regions."""
        site = self.scenario.map
        if transition.capability != MOTION or not site.is_limited:
            return
        source = transition.source
        target = transition.target
        for state, neighbour, side in ((source, target, 1), (target, source, 0)):
            ends = state.split('->')
            is_crossing = len(ends) == 2 and all(end in site.regions for end in ends)
            if is_crossing and ends[side] != neighbour:
                raise InputError(
                    f"on a map with capacities, '{state}' can only lead from {ends[0]} to "
                    f'{ends[1]}; use `open` for a new way'
                )

    def _ways(self, a: str, b: str, opening: bool) -> list[Transition]:
        """The transitions through the door between two regions, made anew if the map has none."""
        floor = self.scenario.map
        for region in (a, b):
            if region not in floor.regions:
                raise InputError(unknown('region', region, floor.regions))
        if a == b:
            raise InputError(f"a door joins two regions, but both ends are '{a}'")
        motion = self.capabilities.get(MOTION)
        if motion is None:
            return []
        pairs = [(a, b), (b, a)]
        if opening and not any(motion.has(crossing(*pair)) for pair in pairs):
            seconds = default_length(floor.regions[a], floor.regions[b]) / motion.speed
            for source, target in pairs:
                labels = crossing_labels(floor, motion.labels(source), target)
                motion.add_state(NewState(MOTION, crossing(source, target), labels, seconds))
        return [
            Transition(MOTION, *hop, motion.exits(hop[0]).get(hop[1], motion.suspended.get(hop)))
            for hop in motion.crossings(a, b)
        ]


def _require_one_exit(capability: Capability, state: str) -> None:
    exits = capability.exits(state)
    if capability.duration(state) is not None and len(exits) > 1:
        raise InputError(
            f"{capability.name} state '{state}' has a duration, so it has one exit; "
            f'this change gives it {", ".join(exits)}'
        )


def _require_amount(what: str, value: float | None) -> None:
    if value is not None and not 0 <= value < math.inf:
        raise InputError(f'{what} must be a number from 0 up, not {value}')
