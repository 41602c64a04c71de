"""Points, segments and outlines. A point is a complex number, in metres."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Segment = tuple[complex, complex]
Points = NDArray[np.complex128]
Lengths = NDArray[np.float64]

TINY = 1e-6


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def nearest_on(point: complex, start: complex, end: complex) -> complex:
    share = ((point - start) / (end - start)).real if end != start else 0.0
    return start + (end - start) * min(max(share, 0.0), 1.0)


def distance_to(point: complex, start: complex, end: complex) -> float:
    """From a point to a line segment."""
    return abs(point - nearest_on(point, start, end))


def edges_of(corners: Sequence[complex]) -> list[Segment]:
    """Anticlockwise, so that the inside is to the left of each."""
    edges = [(a, b) for a, b in zip(corners, [*corners[1:], *corners[:1]]) if a != b]
    area = sum((a.conjugate() * b).imag for a, b in edges)
    return edges if area >= 0 else [(b, a) for a, b in reversed(edges)]


def clearance(point: complex, outline: Sequence[Segment]) -> float:
    """The distance to an outline: negative outside it, or if it is empty."""
    distance = min((distance_to(point, a, b) for a, b in outline), default=math.inf)
    return distance if is_inside(point, outline) else -distance


def is_inside(point: complex, outline: Sequence[Segment]) -> bool:
    crossings = sum(
        (a.imag > point.imag) != (b.imag > point.imag)
        and point.real < a.real + (point - a).imag * (b - a).real / (b - a).imag
        for a, b in outline
    )
    return crossings % 2 == 1


def distances(points: Points, segments: Iterable[Segment]) -> Lengths:
    """From each point to the nearest segment."""
    least = np.full(points.shape, np.inf)
    for a, b in segments:
        share = ((points - a) / (b - a)).real.clip(0, 1) if a != b else 0.0
        least = np.minimum(least, abs(points - a - (b - a) * share))
    return least


def are_inside(points: Points, outline: Iterable[Segment]) -> NDArray[np.bool_]:
    inside = np.zeros(points.shape, bool)
    for a, b in outline:
        if a.imag != b.imag:
            crossing = a.real + (points.imag - a.imag) * (b - a).real / (b - a).imag
            inside ^= ((a.imag > points.imag) != (b.imag > points.imag)) & (points.real < crossing)
    return inside


def raster(outline: Sequence[Segment], step: float, most: int) -> tuple[Points, float]:
    """Rows of points over an outline's box and its middle, and their step: larger, if need be."""
    xs = [a.real for a, _ in outline]
    ys = [a.imag for a, _ in outline]
    width = max(xs) - min(xs)
    height = max(ys) - min(ys)
    step = max(step, math.sqrt(width * height / most), max(width, height) / most)

    def offsets(size: float) -> NDArray[np.floating[Any]]:
        half = int(size / 2 / step)
        return step * np.arange(-half, half + 1)

    middle = complex(min(xs) + width / 2, min(ys) + height / 2)
    return middle + offsets(width)[None, :] + 1j * offsets(height)[:, None], step


def cut(walls: Iterable[Segment], axis: Segment, width: float) -> Iterator[Segment]:
    """What is left of walls outside the strip of this width along an axis."""
    origin = axis[0]
    direction = unit(axis[1] - axis[0])
    length = abs(axis[1] - axis[0])
    for a, b in walls:
        start = (a - origin) / direction
        step = (b - a) / direction
        first = 0.0
        last = 1.0
        for at, change, low, high in [
            (start.real, step.real, 0.0, length),
            (start.imag, step.imag, -width / 2, width / 2),
        ]:
            if abs(change) > TINY:
                one, other = sorted([(low - at) / change, (high - at) / change])
                first = max(first, one)
                last = min(last, other)
            elif not low + TINY < at < high - TINY:
                last = first
        pieces = [(a, a + (b - a) * first), (a + (b - a) * last, b)] if first < last else [(a, b)]
        yield from (piece for piece in pieces if abs(piece[1] - piece[0]) > TINY)
