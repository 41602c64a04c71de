"""What is solid on a floor, as few and long pieces: each one costs the physics time."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.geometry import Segment, distance_to, unit
from ltlpsi_ros.control.passage import Passage
from ltlpsi_ros.control.safety import margin_for

_TOUCHING = 1e-4  # metres
_IN_THE_MARGIN = 0.7  # the share of the motion driver's margin that a wall may fill
_FENCE = 0.2  # metres; the thickness of the wall around a grid


class Obstacle(NamedTuple):
    line: Segment
    width: float
    is_rack: bool = False  # it fills the blocked cells of a grid


def obstacles(floor: Floor, thickness: float) -> list[Obstacle]:
    """With every door open, and a way wherever a change has made one."""
    if floor.plan.grid:
        return list(_of_grid(floor, thickness))
    walls = _merged(
        wall
        for region in filter(floor.outline, floor.regions)
        for wall in floor.walls(region, floor.neighbours(region))
    )
    for passage in passages(floor) if walls else ():
        if passage.is_lane:  # it may lead through other rooms too
            walls = passage.open(walls)
    return [Obstacle(wall, thickness) for wall in walls]


def wall_thickness(floor: Floor) -> float:
    """A wall is centred on an outline, so it must be thin where the driver keeps close to that."""
    rooms = [region for region in floor.regions if floor.outline(region)]
    halves = {0.5}
    if rooms and not floor.plan.grid:
        halves = {*map(floor.half_width, rooms), *(each.width / 2 for each in passages(floor))}
    radii = {spec.radius for spec in floor.bodies.values()}
    slack = min((half - r for half in halves for r in radii if half > r), default=math.inf)
    return 2 * _IN_THE_MARGIN * margin_for(slack)


def passages(floor: Floor) -> Iterator[Passage]:
    return (floor.passage(a, b) for a, b in _doors(floor))


def _doors(floor: Floor) -> Iterator[tuple[str, str]]:
    return ((a, b) for a in floor.regions for b in floor.neighbours(a) if a < b)


def _merged(walls: Iterable[Segment]) -> list[Segment]:
    """Those that touch or overlap on one line become one."""
    spans: dict[tuple[float, float], list[tuple[float, float, Segment]]] = defaultdict(list)
    for wall in walls:
        start, end = sorted(wall, key=lambda point: (round(point.real, 4), point.imag))
        along = unit(end - start)
        line = round(cmath.phase(along), 4), round((start / along).imag, 3)
        spans[line].append(((start / along).real, (end / along).real, (start, end)))
    merged: list[Segment] = []
    for on_a_line in spans.values():
        reach = -math.inf
        for low, high, (start, end) in sorted(on_a_line, key=lambda span: span[0]):
            if low > reach + _TOUCHING:
                merged.append((start, end))
            elif high > reach:
                merged[-1] = merged[-1][0], end
            reach = max(reach, high)
    return merged


def _of_grid(floor: Floor, thickness: float) -> Iterator[Obstacle]:
    left, bottom, right, top = floor.plan.bounds
    origin = complex(left + 0.5, bottom + 0.5)
    offsets = {name: floor.centre(name) - origin for name in floor.regions}
    cells = {(round(at.real), round(at.imag)): name for name, at in offsets.items()}
    blocked = set(product(range(round(right - left)), range(round(top - bottom)))) - cells.keys()
    walls = _merged(
        (middle - 0.5j * step, middle + 0.5j * step)
        for (x, y), name in cells.items()
        for step, other in [(1, cells.get((x + 1, y))), (1j, cells.get((x, y + 1)))]
        if other and other not in floor.neighbours(name)
        for middle in [floor.centre(name) + step / 2]
    )
    for a, b in _doors(floor):
        if abs(offsets[a] - offsets[b]) > 1 + _TOUCHING:  # a lane, between cells that lie apart
            walls = floor.passage(a, b).open(walls)
            reach, ends = floor.passage(a, b).width / 2 + 0.5, (offsets[a], offsets[b])
            blocked = {cell for cell in blocked if distance_to(complex(*cell), *ends) > reach}
    yield from (Obstacle(wall, thickness) for wall in walls)
    for x, y, columns, rows in _rectangles(blocked):
        centre = origin + complex(x + (columns - 1) / 2, y + (rows - 1) / 2)
        half = complex(columns / 2) if columns >= rows else 0.5j * rows
        yield Obstacle((centre - half, centre + half), min(columns, rows), is_rack=True)
    xs, ys = (left - _FENCE / 2, right + _FENCE / 2), (bottom - _FENCE / 2, top + _FENCE / 2)
    corners = [complex(xs[i], ys[j]) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]]
    yield from (Obstacle(side, _FENCE) for side in pairwise(corners))


def _rectangles(cells: set[tuple[int, int]]) -> Iterator[tuple[int, int, int, int]]:
    """Column, row, width and height of rectangles that cover these cells, each once."""
    left = set(cells)
    for x, y in sorted(cells, key=lambda cell: cell[::-1]):
        if (x, y) not in left:
            continue
        columns = rows = 1
        while (x + columns, y) in left:
            columns += 1
        while all((x + i, y + rows) in left for i in range(columns)):
            rows += 1
        left -= set(product(range(x, x + columns), range(y, y + rows)))
        yield x, y, columns, rows
