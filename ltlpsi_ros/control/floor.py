"""The floor that robots drive on: where each stands in a room, and which region a point is in.

Points are complex numbers, in metres, in the plane of the floorplan.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.model.scenario import Scenario

_SPACING = 0.8  # parking spots lie in a circle of this radius times the root of their number
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Floor:
    def __init__(self, scenario: Scenario) -> None:
        self.regions = scenario.map.regions
        self.plan = lay_out(scenario.map)
        self._ranks = {robot: rank for rank, robot in enumerate(scenario.robots)}
        self._spots: dict[tuple[str, str], complex] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for door in scenario.map.doors:
            self._link(door.a, door.b)

    def doorway(self, a: str, b: str) -> complex:
        return complex(*self.plan.doorway(a, b))

    def parking_spot(self, robot: str, region: str) -> complex:
        """Where a robot stands in a region: a place of its own in a room, else the centre."""
        if (robot, region) not in self._spots:
            centre = complex(*self.plan.centres[region])
            count, rank = len(self._ranks), self._ranks[robot]
            room = 0.0 if self.plan.grid else max(0.0, self.clearance(region, centre))
            radius = min(0.7 * room, _SPACING * math.sqrt(count - 1))
            self._spots[robot, region] = centre + cmath.rect(
                radius * math.sqrt((rank + 0.5) / count), rank * _GOLDEN_ANGLE
            )
        return self._spots[robot, region]

    def clearance(self, region: str, point: complex) -> float:
        """The distance to a region's outline: negative outside it, or where it has none."""
        corners = [complex(*corner) for corner in self.plan.outlines.get(region, ())]
        edges = list(zip(corners, corners[1:] + corners[:1]))
        crossings = sum(
            (a.imag > point.imag) != (b.imag > point.imag)
            and point.real < a.real + (point - a).imag * (b - a).real / (b - a).imag
            for a, b in edges
        )
        distance = min((distance_to(point, a, b) for a, b in edges), default=math.inf)
        return distance if crossings % 2 else -distance

    def locate(self, robot: str, point: complex, among: Iterable[str] = ()) -> str:
        """The region that a point is in, or else nearest to. Of equals, the first."""

        def distance(region: str) -> float:
            if self.clearance(region, point) >= 0:
                return -1.0
            spot = self.parking_spot(robot, region)
            ends = [spot, *(self.doorway(region, other) for other in self._neighbours[region])]
            return min(distance_to(point, spot, end) for end in ends)

        return min(list(among) or self.regions, key=distance)

    def _link(self, a: str, b: str) -> None:
        self._neighbours[a].add(b)
        self._neighbours[b].add(a)


def distance_to(point: complex, start: complex, end: complex) -> float:
    """From a point to a line segment."""
    share = ((point - start) / (end - start)).real if end != start else 0.0
    return abs(point - start - (end - start) * min(max(share, 0.0), 1.0))
