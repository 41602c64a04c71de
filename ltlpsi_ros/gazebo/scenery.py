"""What makes a floor look like a warehouse: paint, names, door frames and racks.

None of it is solid, so it is all flat, above the robots, within a wall or beyond the map.
"""

import random
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.gazebo import lettering
from ltlpsi_ros.gazebo.robot import HEIGHT
from ltlpsi_ros.gazebo.sdf import Box, Cylinder, Painted, Slab
from ltlpsi_ros.gazebo.walls import Obstacle, passages
from ltlpsi_ros.model.geometry import Segment, unit
from ltlpsi_ros.view.style import INK, SHUT, WALL, nth_colour

CONCRETE = '#9a9fa5'
APRON = 4.0  # metres of floor around the map

_PLASTER = '#e4e7eb'
_YELLOW = '#f2c200'
_UPRIGHT = '#24509a'
_BEAM = '#e8721c'
_CRATES = ('#b98a54', '#c9a06a', '#a67844', '#d8c7a3', '#7f96ad')
_PAINT = 0.01  # metres between two layers of paint
_BAY = 1.5  # metres from one upright of a rack to the next
_MOST_TITLES = 100
_MOST_DETAILED = 120  # obstacles, or doors; a larger map is plainer, or its window would crawl


def wall_height(floor: Floor) -> float:
    """Low enough to see over, and higher than any robot."""
    return max(0.7, HEIGHT * floor.largest + 0.3)


def floor_paint(floor: Floor, titles: Mapping[str, str]) -> Iterator[Painted]:
    """Coloured and named regions, and a line along each lane."""
    named = dict(islice(titles.items(), _MOST_TITLES))
    for index, region in enumerate(named if floor.plan.grid else floor.regions):
        is_plain = not floor.outline(region) and region not in named
        colour = _YELLOW if is_plain else nth_colour(index, 0.74, 0.42)
        if corners := tuple(corner for corner, _ in floor.outline(region)):
            yield Slab(corners, _PAINT), colour
        else:
            yield Cylinder(floor.centre(region), 0.3, 0, 3 * _PAINT), colour
    if not floor.plan.grid:
        lanes = (passage for passage in passages(floor) if passage.is_lane)
        for lane in lanes:
            for leg in pairwise(lane.line):
                yield Box(leg, 0.1, 0, 2 * _PAINT), _YELLOW
    for region, title in named.items():
        yield from _title(floor, region, title)


def door_frames(floor: Floor, thickness: float) -> Iterator[Painted]:
    if floor.plan.grid:
        return
    doors = [passage for passage in passages(floor) if not passage.is_lane]
    if len(doors) > _MOST_DETAILED:
        return
    top = wall_height(floor) + 0.4
    for door in doors:
        start, end = door.leaf
        post = 0.1 * unit(end - start)
        yield Box((start - post, start), 1.1 * thickness, 0, top), _YELLOW
        yield Box((end, end + post), 1.1 * thickness, 0, top), _YELLOW
        yield Box((start - post, end + post), 1.1 * thickness, top, top + 0.08), _YELLOW
        yield Box(door.leaf, 0.3, 0, 2 * _PAINT), _YELLOW
        for stripe in range(1, 8, 2):
            ends = (start + (end - start) * share / 9 for share in (stripe, stripe + 1))
            yield Box((next(ends), next(ends)), 0.3, 0, 3 * _PAINT), INK


def outer_racks(floor: Floor) -> Iterator[Painted]:
    """A row on each side of the map but that of the camera."""
    left, bottom, right, top = floor.plan.bounds
    away = 1.2 + floor.largest
    for row in [
        (complex(left, top + away), complex(right, top + away)),
        (complex(left - away, bottom), complex(left - away, top)),
        (complex(right + away, bottom), complex(right + away, top)),
    ]:
        if abs(row[1] - row[0]) > _BAY:
            yield from _rack(row, 1.0, [0.15, 1.05, 1.95], 0.9)


def obstacle_looks(obstacle: Obstacle, height: float, among: int) -> Iterator[Painted]:
    """A wall with a shelf on top, or a rack. `among` is how many obstacles the map has."""
    line, width, is_rack, is_plain = obstacle
    if is_plain:
        yield Box(line, width, 0, height), WALL
        return
    detailed = among <= _MOST_DETAILED
    yield Box(line, width, 0, 0.15), WALL
    if is_rack:
        if detailed:
            yield from _rack(line, width, [0.15, 0.75], 0.6)
        else:
            yield Box(line, 0.9 * width, 0.15, height), _CRATES[0]
        return
    yield Box(line, width, 0.15, height), _PLASTER
    start, end = line
    if detailed and abs(end - start) > 2 * _BAY and abs((end - start).imag) > _BAY:
        inset = 0.5 * unit(end - start)
        yield from _rack((start + inset, end - inset), 0.55, [height], 0.55)


def door_looks(leaf: Box) -> Iterator[Painted]:
    """The slats of a roller door."""
    slat = (leaf.top - leaf.bottom) / 5
    for i in range(5):
        yield leaf._replace(bottom=i * slat, top=(i + 1) * slat), _PLASTER if i % 2 else SHUT


def _title(floor: Floor, region: str, title: str) -> Iterator[Painted]:
    centre = floor.centre(region)
    height = 0.3
    if floor.outline(region):
        room = floor.half_width(region)
        height = min(1.4 * room / lettering.width_of(title), 0.3 * room, 1.0)
        if not floor.plan.grid:
            centre -= 0.4j * room  # robots park at the centre
    else:
        centre -= 0.6j
    for stroke in lettering.strokes(title, centre, height):
        yield Box(stroke, lettering.STROKE * height, 0, 3 * _PAINT), INK


def _rack(line: Segment, depth: float, shelves: list[float], level: float) -> Iterator[Painted]:
    """With shelves at these heights, and `level` metres above each."""
    start, end = line
    along = unit(end - start)
    bays = min(max(1, round(abs(end - start) / _BAY)), 30)
    stock = random.Random(f'{start:.2f}')
    ends = [start + along * 0.04 + (end - start - along * 0.08) * i / bays for i in range(bays + 1)]
    foot = shelves[0] - 0.15 if shelves[0] < 0.2 else shelves[0]  # a low rack stands on the floor
    for at in ends:
        for side in (-1j, 1j):
            post = at + side * along * (depth / 2 - 0.04)
            upright = post - along * 0.04, post + along * 0.04
            yield Box(upright, 0.08, foot, shelves[-1] + level), _UPRIGHT
    for shelf in shelves:
        yield Box(line, 0.98 * depth, shelf, shelf + 0.07), _BEAM
        for a, b in pairwise(ends):
            for share in (0.28, 0.72):
                if stock.random() < 0.8:
                    middle = a + (b - a) * share
                    half = (b - a) * stock.uniform(0.13, 0.19)
                    top = shelf + level * stock.uniform(0.45, 0.8)
                    crate = Box((middle - half, middle + half), 0.8 * depth, shelf + 0.07, top)
                    yield crate, stock.choice(_CRATES)
