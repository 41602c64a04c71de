"""The `capabilities` and `robots` sections of a scenario."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import ALL, MOTION, CapabilitySpec, RobotSpec, StateSpec
from ltlpsi_ros.scenario.map import find_region, place_names
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.shapes import DataError, under

# A robot's name is its ROS namespace, which must not be that of the team or of another node.
_RESERVED = (ALL, 'team', 'allocator', 'simulator', 'monitor', 'dashboard', 'markers')


def read_capabilities(data: Mapping[str, Any], site: Map) -> dict[str, CapabilitySpec]:
    if MOTION in data:
        raise DataError(f'{MOTION} is built in; list it under a robot, but not here', MOTION)
    capabilities = {}
    for name, spec in data.items():
        with under(name):
            is_graph = spec['kind'] == 'graph'
            capabilities[name] = _graph(spec) if is_graph else CapabilitySpec(**spec)
    _check_meanings(capabilities, site)
    return capabilities


def _graph(data: Mapping[str, Any]) -> CapabilitySpec:
    states = {
        name: StateSpec(tuple(state.get('labels', ())), state.get('duration'))
        for name, state in data['states'].items()
    }
    if 'initial' not in data and 'idle' not in states:
        raise DataError("'initial' is missing. Name the state to start in.")
    initial = data.get('initial', 'idle')
    check_name('state', initial, states, 'initial')
    if states[initial].duration:
        raise DataError(f"a robot waits in '{initial}', so it cannot have a duration", 'initial')
    transitions = {}
    for i, transition in enumerate(data.get('transitions', [])):
        for end in ('source', 'target'):
            check_name('state', transition[end], states, 'transitions', i, end)
        source = transition['source']
        target = transition['target']
        if (source, target) in transitions:
            raise DataError(f'the move from {source} to {target} is given twice', 'transitions', i)
        if source == target and states[source].duration:
            raise DataError(f"'{source}' has a duration, so it has no self-loop", 'transitions', i)
        transitions[source, target] = transition.get('cost')
    exits = Counter(source for source, _ in transitions)
    for name, state in states.items():
        if state.duration and exits[name] != 1:
            problem = 'a state with a duration has exactly one exit'
            raise DataError(f'{problem}, but this one has {exits[name]}', 'states', name)
    return CapabilitySpec('graph', None, initial, states, transitions, data.get('lasting', False))


def _check_meanings(capabilities: Mapping[str, CapabilitySpec], site: Map) -> None:
    """No proposition gets two meanings by accident. A graph's labels are chosen, so may recur."""
    places = place_names(site)
    givers: dict[str, str] = {}
    for name, spec in capabilities.items():
        implied = {'switch': [name], 'action': [name, f'{name}_c'], 'graph': []}[spec.kind]
        chosen = [label for state in spec.states.values() for label in state.labels]
        for label in implied + chosen:
            place = label if label in places else label.removesuffix('_c')
            if place in places:
                rival = f"the place '{place}'"
            elif label in implied and givers.setdefault(label, name) != name:
                rival = f"the capability '{givers[label]}'"
            else:
                continue
            raise DataError(f"the proposition '{label}' belongs to {rival}; rename one", name)


def read_robots(
    data: Mapping[str, Any], task: Task, site: Map, capabilities: Mapping[str, CapabilitySpec]
) -> dict[str, RobotSpec]:
    if not data:
        raise DataError('a team needs at least one robot')
    robots = {}
    for name, robot in data.items():
        with under(name):
            if name in _RESERVED:
                raise DataError(f'choose another name; these are taken: {", ".join(_RESERVED)}')
            robots[name] = _robot(robot, task, site, capabilities)
    _check_room(robots, site)
    return robots


def _check_room(robots: Mapping[str, RobotSpec], site: Map) -> None:
    inside: dict[str, list[str]] = {}
    for name, spec in robots.items():
        if spec.present and MOTION in spec.capabilities and spec.start in site.capacities:
            others = inside.setdefault(spec.start, [])
            room = site.capacities[spec.start]
            if len(others) == room:
                noun = 'robots' if room > 1 else 'robot'
                raise DataError(
                    f'{spec.start} takes {room} {noun}, and is the start of '
                    f'{" and ".join(others)} already; choose another, or raise its capacity',
                    name,
                    'start',
                )
            others.append(name)


def _robot(
    data: Mapping[str, Any], task: Task, site: Map, capabilities: Mapping[str, CapabilitySpec]
) -> RobotSpec:
    check_names('capability', data['capabilities'], [MOTION, *capabilities], 'capabilities')
    with under('start'):
        start = find_region(data['start'], site) if 'start' in data else ''
    if not start and MOTION in data['capabilities']:
        raise DataError(f"'start' is missing. A robot with {MOTION} needs a region to start in.")
    check_names('binding', data.get('prefer', []), task.bindings, 'prefer')
    prefer = frozenset(data.get('prefer', []))
    if not task.allows(prefer):
        group = min(sorted(group) for group in task.distinct if group <= prefer)
        raise DataError(f'task.distinct lets no robot hold all of {", ".join(group)}', 'prefer')
    speed = data.get('speed', 1.0)
    present = data.get('present', True)
    radius = data.get('radius', 0.0)
    return RobotSpec(start, tuple(data['capabilities']), speed, prefer, present, radius)
