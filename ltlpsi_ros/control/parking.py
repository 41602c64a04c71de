"""Where bodies stand in a room: so that, with every spot taken, all can still get to each door."""

from collections.abc import Sequence

import numpy as np

from ltlpsi_ros.control.passage import Passage
from ltlpsi_ros.model.geometry import TINY, Points, Segment, are_inside, distances, raster, unit

GAP = 0.2  # metres that a spot leaves to a wall, and to a robot that drives past

_MOST_POINTS = 20_000
_QUEUE = 4  # spots near each door of a large room


def door_zone(radius: float) -> float:
    """How far from a door a robot of this radius is in the way of one that comes through."""
    return 3 * radius + 0.3


def deepest_point(outline: Sequence[Segment], centre: complex) -> complex:
    """The centre, unless an outline that is not convex leaves much more room elsewhere."""
    points = np.append(centre, raster(outline, 0.05, _MOST_POINTS // 10)[0])
    depth = np.where(are_inside(points, outline), distances(points, outline), 0.0)
    return centre if depth[0] >= 0.7 * depth.max() else complex(points[depth.argmax()])


class ParkingLayout:
    """For `count` bodies of at most this radius. `spots` may be fewer, or more, or none."""

    def __init__(
        self,
        outline: Sequence[Segment],
        centre: complex,
        passages: Sequence[Passage],
        radius: float,
        count: int,
    ) -> None:
        points, self._step = raster(outline, radius / 3, _MOST_POINTS)
        self._points = points
        self._radius = radius
        self._passing = 2 * radius + GAP
        self._depth = np.where(are_inside(points, outline), distances(points, outline), 0.0) + TINY
        self._to_door = distances(points, (part for passage in passages for part in passage.core))
        self._allowed = (self._depth >= radius + GAP) & (self._to_door >= door_zone(radius) + 0.1)
        exits = [passage.line[:2] for passage in passages]
        # Nor right in front of a door, where those who come through would have to swerve.
        ahead = [(at, at + 2 * door_zone(radius) * unit(at - door)) for at, door in exits]
        self._allowed &= (distances(points, ahead) >= self._passing) | (
            self._to_door >= 1.5 * door_zone(radius) + GAP / 2
        )
        self._thresholds = [passage.line[0] for passage in passages]
        self.spots = self._spread([], centre, count)
        if len(self.spots) == count:
            for threshold in self._thresholds:
                self.spots = self._spread(self.spots, threshold, _QUEUE)
        else:
            with_centre = self._pack(self.spots[:1], count)
            enough = len(with_centre) >= count or not self.spots
            self.spots = with_centre if enough else max(with_centre, self._pack([], count), key=len)

    @property
    def standing_room(self) -> Points:
        """Points clear of the walls and doors, for a robot that finds every spot taken."""
        return self._points[::3, ::3][self._allowed[::3, ::3]]

    def _spread(self, spots: list[complex], near: complex, count: int) -> list[complex]:
        """Add spots that a robot can pass on every side, with room to spare."""
        left = self._points[self._allowed & (self._depth >= self._passing + self._radius + GAP)]
        spacing = 3 * self._passing
        total = len(spots) + count
        spots = list(spots)
        for spot in spots:
            left = left[abs(left - spot) >= spacing]
        while len(left) and len(spots) < total:
            spots.append(complex(left[abs(left - near).round(3).argmin()]))
            left = left[abs(left - spots[-1]) >= spacing]
        return spots

    def _pack(self, spots: list[complex], count: int) -> list[complex]:
        """Add spots side by side along the walls, and further in only while there are too few."""
        points = self._points
        spacing = self._passing + GAP / 2 - TINY
        free = self._depth >= self._radius + 0.75 * GAP
        left = self._allowed.copy()
        if not left.any():
            return spots
        doors = [int(np.where(free, abs(points - at), np.inf).argmin()) for at in self._thresholds]
        for spot in spots:
            free &= abs(points - spot) >= self._passing
            left &= abs(points - spot) >= spacing
        row = np.floor((self._depth - self._radius - GAP) / self._step)
        order = row + 1 / (2 + self._to_door)
        while left.any():
            index = np.where(left, order, np.inf).argmin()
            if row.flat[index] > 0 and len(spots) >= count:
                break
            spot = complex(points.flat[index])
            away = abs(points - spot)
            if self._connects(rest := free & (away >= self._passing), doors, [*spots, spot]):
                spots = [*spots, spot]
                free = rest
                left &= away >= spacing
            else:
                left &= away > self._radius
        return spots

    def _connects(self, free: np.ndarray, doors: list[int], spots: list[complex]) -> bool:
        from scipy import ndimage  # slow to import, and robots without bodies do not need it

        areas, found = ndimage.label(free)
        if not found:
            return False
        main = areas.flat[doors[0]] if doors else np.bincount(areas[free]).argmax()
        if not main or any(areas.flat[door] != main for door in doors):
            return False
        area = areas == main
        rim = self._points[area & ~ndimage.binary_erosion(area)]
        reach = abs(np.array(spots)[:, None] - rim).min(axis=1)
        return bool((reach <= self._passing + self._step).all())
