"""A door as a body meets it: an opening in a wall that two rooms share, or else a lane."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from ltlpsi_ros.model.geometry import TINY, Segment, are_inside, cut, distance_to, dot, unit

DOOR_WIDTH = 1.2  # metres, unless the map says otherwise or the largest body needs more

_THICKEST_WALL = 0.5  # metres between two outlines that share a wall
_SKEW = 0.02  # radians between them
_OFF_THE_WALL = 1.0  # metres from that wall at which a door is still in it
_SAMPLES = 400  # along each half of a lane


@dataclass(frozen=True)
class Passage:
    """From one region to another."""

    line: tuple[complex, complex, complex]  # where it leaves the one, its door, where it enters
    width: float
    axes: tuple[Segment, ...]  # walls are open along these
    is_lane: bool  # a robot keeps to its line, since no walls lead it

    @property
    def door(self) -> complex:
        return self.line[1]

    @cached_property
    def leaf(self) -> Segment:
        """The door when it is shut."""
        half = 0.5j * self.width * unit(self.line[2] - self.line[0])
        return self.door - half, self.door + half

    @cached_property
    def core(self) -> list[Segment]:
        """Where the centres of the robots that pass may be."""
        spare = max(0.0, 1 - DOOR_WIDTH / self.width) * (self.leaf[1] - self.door)
        return [*pairwise(self.line), (self.door - spare, self.door + spare)]

    def distance(self, point: complex) -> float:
        return min(distance_to(point, *segment) for segment in self.core)

    def reversed(self) -> 'Passage':
        return replace(self, line=self.line[::-1])

    def open(self, walls: Sequence[Segment]) -> list[Segment]:
        for axis in self.axes:
            walls = list(cut(walls, axis, self.width))
        return list(walls)


def through_wall(
    a: Sequence[Segment], b: Sequence[Segment], at: complex, exact: bool, width: float
) -> Passage | None:
    """The opening nearest to `at` in a wall between two outlines. If `exact`, it must be near."""
    openings = list(_openings(a, b, at, width))
    if exact:
        reach = _OFF_THE_WALL + width / 2
        openings = [opening for opening in openings if abs(opening.door - at) <= reach]
    return min(openings, key=lambda opening: abs(opening.door - at) - opening.width, default=None)


def _openings(
    a: Sequence[Segment], b: Sequence[Segment], at: complex, width: float
) -> Iterator[Passage]:
    for (origin, end), far in product(a, b):
        along = unit(end - origin)
        last, first = ((corner - origin) / along for corner in far)  # it runs the other way
        low = max(0.0, first.real)
        high = min(abs(end - origin), last.real)
        if high - low < TINY or abs((last - first).imag) > _SKEW * (last - first).real:
            continue
        fitted = min(width, high - low)
        along_wall = min(max(dot(at - origin, along), low + fitted / 2), high - fitted / 2)
        gap = -(first + (last - first) * (along_wall - first.real) / (last - first).real).imag
        if abs(gap) <= _THICKEST_WALL:
            door = origin + along * complex(along_wall, -gap / 2)
            depth = -1j * along * (abs(gap) / 2 + _SKEW * fitted)
            line = door - depth, door, door + depth
            yield Passage(line, fitted, ((line[0], line[2]),), is_lane=False)


def along_lane(
    a: Sequence[Segment], b: Sequence[Segment], way: Sequence[complex], width: float
) -> Passage:
    """The part outside both outlines of a way from a point in `a`, by a door, to one in `b`."""
    points = np.concatenate(
        [np.linspace(*half, _SAMPLES, endpoint=False) for half in pairwise(way)]
    )
    points = np.append(points, way[-1])
    leaves = max(np.flatnonzero(are_inside(points, a)), default=0)
    enters = min(np.flatnonzero(are_inside(points, b)), default=len(points) - 1)
    enters = max(enters, min(leaves + 1, len(points) - 1))
    middle = _SAMPLES if leaves < _SAMPLES < enters else (leaves + enters) // 2
    start, door, end = (complex(points[index]) for index in (leaves, middle, enters))

    def inwards(index: int, step: int) -> complex:
        """An opening at a slant reaches into the room."""
        threshold = complex(points[index])
        inner = way[1 + step]
        return threshold + unit(inner - threshold) * min(width, abs(inner - threshold))

    bends = [inwards(int(leaves), -1), start, door, end, inwards(int(enters), 1)]
    # They overlap, or a wall right at a bend would be in neither.
    axes = ((p, q + _SKEW * width * unit(q - p)) for p, q in pairwise(bends) if p != q)
    return Passage((start, door, end), width, tuple(axes), is_lane=True)
