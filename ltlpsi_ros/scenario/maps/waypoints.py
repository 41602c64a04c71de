"""Turn the waypoints, lanes and lifts of an Open-RMF map into regions and doors."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ltlpsi_ros.model.map import Door, Map, Point, Region
from ltlpsi_ros.scenario.schema import LEAST_POSITIVE, MOST_REGIONS
from ltlpsi_ros.scenario.shapes import MOST_MAGNITUDE, DataError, Key, Number, Text, brief

LEVEL_NAME = Text(most=40)  # short enough that the names made of it fit in a region's name
VERTEX_NAME = Text(most=50)
INDEX = Number(least=0, whole=True)
_STOREY_M = 4.0  # between levels whose elevations are not given

_Id = tuple[str, int]  # a level, and the number of a vertex in it


@dataclass(frozen=True)
class Vertex:
    at: Point
    name: str = ''
    lift: str = ''  # the lift in whose cabin it lies
    untagged: bool = False  # only its position says so; then the lift gives it labels, not a name


@dataclass(frozen=True)
class Level:
    vertices: Sequence[Vertex]
    lanes: Sequence[tuple[int, int]]  # directed
    elevation: float = 0.0


def check_ends(ends: Sequence[int], vertices: int, *keys: Key) -> None:
    """A lane or a measurement joins vertices that exist."""
    if max(ends) >= vertices:
        raise DataError(f'there is no vertex {max(ends)}; this level has {vertices}, from 0', *keys)


def join_levels(levels: Mapping[str, Level], declared_lifts: Iterable[str]) -> Map:
    """The ends of lanes become regions. Lanes and lift rides become doors."""
    lanes = dict.fromkeys(
        ((name, i), (name, j)) for name, level in levels.items() for i, j in level.lanes if i != j
    )
    if not lanes:
        raise DataError('the map has no lanes, so a robot has nowhere to go', 'levels')
    waypoints = {
        (level, i): levels[level].vertices[i]
        for level, i in sorted({end for lane in lanes for end in lane})
    }
    if len(waypoints) > MOST_REGIONS:
        raise DataError(f'there are more waypoints than the limit of {MOST_REGIONS:,}', 'levels')
    names = _names(waypoints)
    regions = {}
    for (level, i), vertex in waypoints.items():
        if not all(abs(metres) < MOST_MAGNITUDE / 4 for metres in vertex.at):
            raise DataError('this vertex is too far away', 'levels', level, 'vertices', i)
        stop = f'{vertex.lift}_{level}' if vertex.untagged and not vertex.name else ''
        name = names[level, i]
        labels = map(_word, (vertex.name, vertex.lift, stop))
        regions[name] = Region(
            at=(round(vertex.at[0], 4), round(vertex.at[1], 4)),
            labels=tuple(label for label in dict.fromkeys(labels) if label not in ('', name)),
            level=level if len(levels) > 1 else '',
        )
    doors = []
    for a, b in lanes:
        one_way = (b, a) not in lanes
        if a < b or one_way:
            length = door_length(math.dist(waypoints[a].at, waypoints[b].at))
            doors.append(Door(names[a], names[b], length, one_way=one_way))
    doors += [Door(names[a], names[b], length) for a, b, length in _rides(waypoints, levels)]
    return Map(regions, tuple(doors), notes=tuple(_idle_lifts(waypoints, declared_lifts)))


def _idle_lifts(waypoints: Mapping[_Id, Vertex], declared: Iterable[str]) -> Iterator[str]:
    stops: dict[str, set[str]] = {lift: set() for lift in declared}
    for (level, _), vertex in waypoints.items():
        if vertex.lift:
            stops.setdefault(vertex.lift, set()).add(level)
    # A fleet that stays on one level, and out of the lifts, has no use for them.
    has_levels = len({level for level, _ in waypoints}) > 1
    for lift, served in stops.items():
        if len(served) == 1 or (has_levels and not served):
            where = f'only on {brief(min(served))}' if served else 'on no level'
            yield f"the lift '{brief(lift)}' joins nothing: a lane ends in its cabin {where}"


def door_length(metres: float) -> float:
    """Rounded, and within what a scenario can spell."""
    return min(max(round(metres, 4), LEAST_POSITIVE), MOST_MAGNITUDE)


def _word(text: str) -> str:
    """A name that a formula can hold."""
    return re.sub(r'\W+', '_', text.strip())


def _own_name(vertex: Vertex, level: str) -> str:
    """Empty if it has none."""
    if not vertex.name and vertex.lift and not vertex.untagged:
        return _word(f'{vertex.lift}_{level}')
    return _word(vertex.name)


def _names(waypoints: Mapping[_Id, Vertex]) -> dict[_Id, str]:
    """A waypoint's own name if no other has it, or else one made of its level and number."""
    wished = {(level, i): _own_name(vertex, level) for (level, i), vertex in waypoints.items()}
    uses = Counter(wished.values())
    names = {}
    taken = set(uses)
    for (level, i), name in wished.items():
        if not name or uses[name] > 1:
            name = _word(f'{level}_v{i}')
            if name in taken:
                problem = f"this waypoint would be called '{name}', like another; give it a name"
                raise DataError(problem, 'levels', level, 'vertices', i)
            taken.add(name)
        names[level, i] = name
    return names


def _rides(
    waypoints: Mapping[_Id, Vertex], levels: Mapping[str, Level]
) -> list[tuple[_Id, _Id, float]]:
    """From each stop of a lift to the next one up, with the height between them."""
    stops: dict[str, dict[str, list[_Id]]] = defaultdict(lambda: defaultdict(list))
    for (level, i), vertex in waypoints.items():
        if vertex.lift:
            stops[vertex.lift][level].append((level, i))
    rank = {name: (level.elevation, i) for i, (name, level) in enumerate(levels.items())}
    rides = []
    for cabin in stops.values():
        for low, high in pairwise(sorted(cabin, key=rank.__getitem__)):
            length = door_length(levels[high].elevation - levels[low].elevation or _STOREY_M)
            # Waypoints in one cabin are all ways in and out of it.
            rides += [(a, cabin[high][0], length) for a in cabin[low]]
            rides += [(cabin[low][0], b, length) for b in cabin[high][1:]]
    return rides
