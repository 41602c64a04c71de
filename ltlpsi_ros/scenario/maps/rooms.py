"""Find the doors between rooms that are outlined on an occupancy image.

Rays go out from each side of a room. Where they reach another room, and a robot could follow
them, there is an opening.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.model.map import Door, Region, default_length
from ltlpsi_ros.model.occupancy import Occupancy
from ltlpsi_ros.scenario.maps.free_space import (
    clearance_for,
    clearances,
    connected_parts,
    pixels_within,
)
from ltlpsi_ros.scenario.maps.waypoints import door_length
from ltlpsi_ros.scenario.shapes import DataError

_FARTHEST = 1.0  # metres between two outlines that a door may join
_NO_ROOM = -1
_RAY_STEP = 0.25  # pixels


class _Opening(NamedTuple):
    width: float
    at: complex


def find_doors(image: Occupancy, regions: Mapping[str, Region], radius: float) -> list[Door]:
    """Between each two rooms, the widest opening that a robot of this radius gets through."""
    rooms = {name: region for name, region in regions.items() if region.corners}
    if not rooms:
        raise DataError('outline the rooms on the image, each with a rect or a polygon', 'regions')
    survey = _Survey(image, rooms, radius)
    names = list(rooms)
    widest: dict[tuple[int, int], _Opening] = {}
    for own, room in enumerate(rooms.values()):
        for start, end in _sides(room):
            for other, opening in survey.openings(own, start, end):
                pair = min(own, other), max(own, other)
                if pair not in widest or opening.width > widest[pair].width:
                    widest[pair] = opening
    doors = []
    for (i, j), (width, point) in sorted(widest.items()):
        a, b = names[i], names[j]
        at = (round(point.real, 3) + 0.0, round(point.imag, 3) + 0.0)
        length = door_length(default_length(rooms[a], rooms[b], at))
        doors.append(Door(a, b, length, at, width=width))
    return doors


def _sides(room: Region) -> list[tuple[complex, complex]]:
    """Anticlockwise, so that outside is to the right of each."""
    corners = [complex(*corner) for corner in room.corners]
    sides = [(a, b) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True) if a != b]
    is_anticlockwise = sum((a.conjugate() * b).imag for a, b in sides) >= 0
    return sides if is_anticlockwise else [(b, a) for a, b in sides]


class _Survey:
    """For each pixel: its clearance, its room, and whether it is part of that room's floor."""

    def __init__(self, image: Occupancy, rooms: Mapping[str, Region], radius: float) -> None:
        self._image = image
        self._needed = round(clearance_for(radius), 6)
        self._clearances = clearances(image)
        self._rooms = np.full(image.pixels.shape, _NO_ROOM, np.int32)
        self._floors = np.zeros(image.pixels.shape, bool)
        areas = [pixels_within(image, room.corners) for room in rooms.values()]
        names = list(rooms)
        # Where rooms overlap, the smaller one has the pixel.
        for index in sorted(range(len(areas)), key=lambda i: -int(areas[i][1].sum())):
            window, inside = areas[index]
            if not inside.any():
                raise DataError('this room is not on the image', 'regions', names[index])
            parts = connected_parts(inside & (self._clearances[window] >= self._needed))
            if not parts.any():
                problem = f'the image leaves no room in it for a robot of radius {radius:g}'
                raise DataError(problem, 'regions', names[index])
            # A loose outline takes in strips behind the room's walls, which lead nowhere.
            floor = parts == np.bincount(parts[parts > 0]).argmax()
            self._rooms[window][inside] = index
            self._floors[window][inside] = floor[inside]

    def openings(self, own: int, start: complex, end: complex) -> Iterator[tuple[int, _Opening]]:
        """The widest on each stretch of a room's side that faces another room, with that room."""
        image = self._image
        start = image.to_pixel(start)
        end = image.to_pixel(end)
        along = (end - start) / abs(end - start)
        count = math.ceil(abs(end - start))
        if count > 2 * (image.width + image.height):
            raise DataError('a side of a room is far longer than the image', 'regions')
        spacing = abs(end - start) / count
        feet = start + along * spacing * (np.arange(count) + 0.5)
        depths = np.arange(-1, _FARTHEST / image.resolution + 1, _RAY_STEP) + _RAY_STEP / 2
        rays = feet[:, None] - 1j * along * depths
        others, entries, tolerances = self._follow(own, rays)
        for other, group in groupby(range(count), key=others.tolist().__getitem__):
            stretch = np.array(list(group))
            to_ends = np.minimum(stretch - stretch[0], stretch[-1] - stretch) + 0.5
            halves = np.minimum(tolerances[stretch], to_ends * spacing * image.resolution).round(6)
            if other != _NO_ROOM and halves.max() >= self._needed:
                best = stretch[_first_run(halves == halves.max())]
                gap = max(float(depths[entries[best]].mean()) - _RAY_STEP / 2, 0)
                at = image.to_map(complex(feet[best].mean()) - 0.5j * along * gap)
                yield other, _Opening(round(2 * float(halves.max()), 3), at)

    def _follow(
        self, own: int, rays: NDArray[np.complex128]
    ) -> tuple[NDArray[np.int32], NDArray[np.intp], NDArray[np.float64]]:
        """For each ray: the room that it reaches, at which step, and the least clearance so far."""
        rows = np.floor(rays.imag).astype(int)
        columns = np.floor(rays.real).astype(int)
        pixels = rows.clip(0, self._image.height - 1), columns.clip(0, self._image.width - 1)
        on_image = (pixels[0] == rows) & (pixels[1] == columns)
        rooms = np.where(on_image, self._rooms[pixels], _NO_ROOM)
        foreign = (rooms != _NO_ROOM) & (rooms != own)
        entries = foreign.argmax(axis=1)
        arrivals = np.arange(len(rays)), entries
        others = np.where(foreign[arrivals] & (rooms[:, 0] == own), rooms[arrivals], _NO_ROOM)
        least = np.minimum.accumulate(np.where(on_image, self._clearances[pixels], 0), axis=1)
        floors = self._floors[pixels]
        return others, entries, np.where(floors[:, 0] & floors[arrivals], least[arrivals], 0)


def _first_run(flags: NDArray[np.bool_]) -> slice:
    first = int(flags.argmax())
    return slice(first, first + int(np.append(flags[first:], False).argmin()))
