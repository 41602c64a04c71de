"""What is solid on a floor, as few and long pieces: each one costs the physics time."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.passage import Passage
from ltlpsi_ros.control.safety import margin_for
from ltlpsi_ros.gazebo.rectangles import Block, cover, partition
from ltlpsi_ros.model.geometry import Segment, distance_to, distances, unit
from ltlpsi_ros.model.occupancy import OCCUPIED, Occupancy
from ltlpsi_ros.sim.collisions import SimulatedFloor

_TOUCHING = 1e-4  # metres
_IN_THE_MARGIN = 0.7  # the share of the motion driver's margin that a wall may fill
_FENCE = 0.2  # metres; the thickness of the wall around a grid
_TILE = 16.0  # metres; the side of the part of an image that is one model
_NEXT_CELL = 1.01  # cells from one centre to its neighbour's, at most


class Obstacle(NamedTuple):
    line: Segment
    width: float
    is_rack: bool = False  # it fills the blocked cells of a grid
    is_plain: bool = False  # it is a piece of an image, which may show anything


def obstacles(floor: SimulatedFloor, thickness: float) -> list[Obstacle]:
    """With every door open, and a way wherever a change has made one."""
    if floor.plan.image:
        ways = (_way(floor, *sorted(way)) for way in floor.ways)
        return list(_of_image(floor.plan.image, ways))
    if floor.plan.grid:
        return list(_of_grid(floor, thickness))
    walls = _merged(
        wall
        for region in filter(floor.outline, floor.regions)
        for wall in floor.walls(region, floor.neighbours(region))
    )
    if not walls:
        return []
    for passage in passages(floor):
        if passage.is_lane:  # it may lead through other rooms too
            walls = passage.open(walls)
    return [Obstacle(wall, thickness) for wall in walls]


def grouped(pieces: Iterable[Obstacle]) -> list[tuple[Obstacle, ...]]:
    """Into models. Gazebo spends megabytes on each, so the many pieces of an image share them."""
    models: dict[object, list[Obstacle]] = defaultdict(list)
    for piece in pieces:
        middle = sum(piece.line) / 2
        tile = middle.real // _TILE, middle.imag // _TILE
        models[tile if piece.is_plain else piece].append(piece)
    return list(map(tuple, models.values()))


def wall_thickness(floor: Floor) -> float:
    """A wall is centred on an outline, so it must be thin where the driver keeps close to that."""
    rooms = [region for region in floor.regions if floor.outline(region)]
    halves = {(floor.plan.cell_size or 1) / 2}
    if rooms and not floor.plan.grid:
        halves = {*map(floor.half_width, rooms), *(door.width / 2 for door in passages(floor))}
    radii = {spec.radius for spec in floor.bodies.values()}
    slack = min((half - r for half in halves for r in radii if half > r), default=math.inf)
    return 2 * _IN_THE_MARGIN * margin_for(slack)


def passages(floor: Floor) -> Iterator[Passage]:
    return (floor.passage(a, b) for a, b in _doors(floor))


def _way(floor: Floor, a: str, b: str) -> tuple[list[Segment], float]:
    """The line on which a robot passes, through walls of any thickness, and its width."""
    passage = floor.passage(a, b)
    if floor.plan.grid or not (floor.outline(a) or floor.outline(b)):
        return list(pairwise((floor.centre(a), passage.door, floor.centre(b)))), passage.width
    return list(passage.axes), passage.width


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
    """Reckoned in cells, from the centre of the first: a grid may have any size and heading."""
    size = floor.plan.cell_size
    first = next(iter(floor.regions))
    start, end = floor.outline(first)[0]
    origin = floor.centre(first)
    step = size * unit(end - start)
    offsets = {name: (floor.centre(name) - origin) / step for name in floor.regions}
    cells = {(round(at.real), round(at.imag)): name for name, at in offsets.items()}
    xs, ys = (range(min(values), max(values) + 1) for values in zip(*cells, strict=True))
    blocked = set(product(xs, ys)) - cells.keys()
    walls = _merged(
        (middle - 0.5j * way * step, middle + 0.5j * way * step)
        for (x, y), name in cells.items()
        for way, other in [(1, cells.get((x + 1, y))), (1j, cells.get((x, y + 1)))]
        if other and other not in floor.neighbours(name)
        for middle in [floor.centre(name) + way * step / 2]
    )
    for a, b in _doors(floor):
        if abs(offsets[a] - offsets[b]) > _NEXT_CELL:  # a lane, between cells that lie apart
            walls = floor.passage(a, b).open(walls)
            reach = floor.passage(a, b).width / 2 / size + 0.5
            ends = (offsets[a], offsets[b])
            blocked = {cell for cell in blocked if distance_to(complex(*cell), *ends) > reach}
    yield from (Obstacle(wall, thickness) for wall in walls)
    for block in partition(blocked):
        yield _box(block, origin - step * (0.5 + 0.5j), step)._replace(is_rack=True)
    out = 0.5 + _FENCE / 2 / size
    left = xs[0] - out
    right = xs[-1] + out
    bottom = ys[0] - out
    top = ys[-1] + out
    fence = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    corners = [origin + step * complex(*corner) for corner in fence]
    yield from (Obstacle(side, _FENCE) for side in pairwise(corners))


def _of_image(image: Occupancy, ways: Iterable[tuple[list[Segment], float]]) -> Iterator[Obstacle]:
    """The occupied pixels, less those on these ways."""
    rows, columns = np.nonzero(image.pixels == OCCUPIED)
    middles = image.to_map(0j) + image.step * (columns + 0.5 + 1j * (rows + 0.5))
    solid = np.ones(len(rows), bool)
    for line, width in ways:
        solid &= distances(middles, line) > width / 2 + image.resolution
    pixels = set(zip(columns[solid].tolist(), rows[solid].tolist(), strict=True))
    for block in cover(pixels):
        yield _box(block, image.to_map(0j), image.step)._replace(is_plain=True)


def _box(block: Block, origin: complex, step: complex) -> Obstacle:
    """`origin` is the lower left corner of cell 0, 0, and `step` leads to the next in its row."""
    x, y, columns, rows = block
    centre = origin + step * complex(x + columns / 2, y + rows / 2)
    half = step * (columns / 2 if columns >= rows else 0.5j * rows)
    return Obstacle((centre - half, centre + half), min(columns, rows) * abs(step))
