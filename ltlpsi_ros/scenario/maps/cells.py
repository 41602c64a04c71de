"""Divide an occupancy image into the square cells that a robot fits in."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.model.occupancy import FREE, Occupancy
from ltlpsi_ros.scenario.maps.free_space import clearance_for
from ltlpsi_ros.scenario.schema import MOST_REGIONS
from ltlpsi_ros.scenario.shapes import DataError

_LEAST_DEFAULT = 0.5  # metres
_ELBOW_ROOM = 0.2  # metres by which a cell of the default size is wider than a body
_GRAZE = 1e-6  # pixels; what is exactly wide enough must not depend on rounding
_SLIP = 1e-4  # metres by which the corner of a written cell may be off

_Flags = NDArray[np.bool_]


def default_cell_size(radius: float) -> float:
    """In whole tenths of a metre."""
    return max(_LEAST_DEFAULT, math.ceil(round(10 * (2 * radius + _ELBOW_ROOM), 6)) / 10)


def divide(image: Occupancy, size: float, radius: float) -> Map:
    """A cell where a body can stand at the centre, and a door where it can drive to the next."""
    if size <= 2 * radius:
        raise DataError(
            f'a robot of radius {radius:g} does not fit in a cell of {size:g} m; '
            f'{default_cell_size(radius):g} would do'
        )
    if size < image.resolution:
        raise DataError(f'a cell of {size:g} m is smaller than a pixel, {image.resolution:g} m')
    side = size / image.resolution
    reach = clearance_for(radius) / image.resolution
    blocked = image.pixels != FREE
    fits, east = _sweep(blocked, side, reach)
    north = _sweep(blocked.T, side, reach)[1].T
    if not fits.any():
        raise DataError(f'no cell of {size:g} m has room for a robot of radius {radius:g}')
    if (count := int(fits.sum())) > MOST_REGIONS:
        raise DataError(
            f'there are {count:,} cells of {size:g} m, over the limit of {MOST_REGIONS:,}; '
            'choose a larger cell_size'
        )
    names = {(x, y): f'x{x}_y{y}' for y, x in np.argwhere(fits).tolist()}
    doors = tuple(
        Door(name, names[neighbour], size)
        for (x, y), name in names.items()
        for neighbour, ways in (((x + 1, y), east), ((x, y + 1), north))
        if neighbour in names and ways[y, x]
    )
    regions = {name: _cell(image, side, complex(*cell)) for cell, name in names.items()}
    return Map(regions, doors, cell_size=size)


def check_cells(regions: Mapping[str, Region], size: float) -> None:
    """Regions that are written out as cells must be the squares of one lattice."""
    lattice = None
    for name, region in regions.items():
        corners = [complex(*corner) for corner in region.corners]
        if len(corners) == 4 and corners[0] != corners[1]:
            if lattice is None:
                along = corners[1] - corners[0]
                lattice = corners[0], along / abs(along) * size
            origin, step = lattice
            place = (corners[0] - origin) / step
            cell = complex(round(place.real), round(place.imag))
            # The lattice's direction is that of one rounded edge, so its error grows with distance.
            slip = _SLIP * (1 + abs(cell) / 10)
            square = (origin + step * (cell + corner) for corner in (0, 1, 1 + 1j, 1j))
            if all(abs(a - b) < slip for a, b in zip(corners, square, strict=True)):
                continue
        problem = f'with cell_size, each region is a square of {size:g} m, in line with the others'
        raise DataError(problem, 'regions', name)


def _sweep(blocked: _Flags, side: float, reach: float) -> tuple[_Flags, _Flags]:
    """By row and column: whether a disc is clear at each centre, and on the way to the next.

    Lengths are in pixels. A row of centres is a line, and the nearest blocked pixel of each column
    bars an interval of it. So the answer is exact, also where cells do not end on pixels.
    """
    height, width = blocked.shape
    xs, ys = (side * (np.arange(math.ceil(extent / side)) + 0.5) for extent in (width, height))
    fits = np.zeros((len(ys), len(xs)), bool)
    onward = np.zeros_like(fits)
    reach -= min(_GRAZE, reach / 2)
    for row, y in enumerate(ys):
        if not reach <= y <= height - reach:
            continue
        near = np.arange(int(y - reach), math.ceil(y + reach))
        rises = np.maximum(abs(near + 0.5 - y) - 0.5, 0)
        gaps = np.where(blocked[near], rises[:, None], np.inf).min(axis=0)
        columns = np.flatnonzero(gaps < reach)
        spread = np.sqrt(reach**2 - gaps[columns] ** 2)
        # Beyond either end of the image is barred too.
        lows = np.sort(np.append(columns - spread, [-np.inf, width - reach]))
        highs = np.sort(np.append(columns + 1 + spread, [reach, np.inf]))
        begun = np.searchsorted(lows, xs)
        ended = np.searchsorted(highs, xs, side='right')
        fits[row] = begun == ended
        onward[row, :-1] = begun[1:] == ended[:-1]
    return fits, onward


def _cell(image: Occupancy, side: float, cell: complex) -> Region:
    points = (image.to_map(side * (cell + corner)) for corner in (0, 1, 1 + 1j, 1j))
    corners = tuple((round(at.real, 8) + 0.0, round(at.imag, 8) + 0.0) for at in points)
    return Region(polygon=corners) if image.origin[2] else Region(rect=(*corners[0], *corners[2]))
