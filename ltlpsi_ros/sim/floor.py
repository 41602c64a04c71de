"""The floor that robots drive on: where each stands in a room, and where the walls are.

A robot is free to move inside a region's outline and along a lane from its berth there to each
door. So one rule serves rooms, grids, graphs of waypoints and maps whose geometry is made up.
Points are complex numbers, in metres, in the plane of the floorplan.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.monitor.floorplan import lay_out

LANE = 0.45  # half the width of a lane, and of a door
_SPACING = 0.8  # berths lie in a circle of this radius times the root of their number
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))

Way = frozenset[str]


class Floor:
    def __init__(self, scenario: Scenario) -> None:
        self.regions = scenario.map.regions
        self.plan = lay_out(scenario.map)
        self._ranks = {robot: rank for rank, robot in enumerate(scenario.robots)}
        self._berths: dict[tuple[str, str], complex] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for door in scenario.map.doors:
            self._link(door.a, door.b)
        self._open = {frozenset((d.a, d.b)) for d in scenario.map.doors if not d.closed}
        self._opened: set[tuple[str, Way]] = set()  # for one robot, by a change
        self._shut: set[Way] = set()

    def gate(self, a: str, b: str) -> complex:
        return complex(*self.plan.gate(a, b))

    def berth(self, robot: str, region: str) -> complex:
        """Where a robot stands in a region: a place of its own in a room, else the centre."""
        if (robot, region) not in self._berths:
            centre = complex(*self.plan.centres[region])
            count, rank = len(self._ranks), self._ranks[robot]
            room = 0.0 if self.plan.grid else max(0.0, self.clearance(region, centre))
            radius = min(0.7 * room, _SPACING * math.sqrt(count - 1))
            self._berths[robot, region] = centre + cmath.rect(
                radius * math.sqrt((rank + 0.5) / count), rank * _GOLDEN_ANGLE
            )
        return self._berths[robot, region]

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
            berth = self.berth(robot, region)
            ends = [berth, *(self.gate(region, other) for other in self._neighbours[region])]
            return min(distance_to(point, berth, end) for end in ends)

        return min(list(among) or self.regions, key=distance)

    def reach(self, robot: str, regions: frozenset[str], point: complex) -> frozenset[str]:
        """The regions that a robot may be in after a short step to `point`. None, at a wall.

        It is a set since lanes may cross and overlap without joining.
        """
        beyond = {
            other
            for region in regions
            for other in self._neighbours[region]
            if abs(point - self.gate(region, other)) <= LANE and self._lets(robot, region, other)
        }
        return frozenset(each for each in regions | beyond if self._holds(robot, each, point))

    def learn(self, robot: str, change: Change) -> None:
        """Let a robot through wherever a change has given it a way."""
        ends = {
            name
            for each in change.add
            if each.capability == MOTION
            for name in (each.source, each.target)
        }
        ends = {name for state in ends for name in (state, *state.split('->'))}
        for a, b in [*change.open, *combinations(ends & self.regions.keys(), 2)]:
            if a in self.regions and b in self.regions:
                self._link(a, b)
                self._opened.add((robot, frozenset((a, b))))

    def set_door(self, a: str, b: str, shut: bool) -> None:
        for region in (a, b):
            if region not in self.regions:
                raise InputError(unknown('region', region, self.regions))
        if b not in self._neighbours[a]:
            raise InputError(f'there is no door between {a} and {b}')
        (self._shut.add if shut else self._shut.discard)(frozenset((a, b)))

    def _link(self, a: str, b: str) -> None:
        self._neighbours[a].add(b)
        self._neighbours[b].add(a)

    def _lets(self, robot: str, a: str, b: str) -> bool:
        way = frozenset((a, b))
        return way not in self._shut and (way in self._open or (robot, way) in self._opened)

    def _holds(self, robot: str, region: str, point: complex) -> bool:
        berth = self.berth(robot, region)
        if abs(point - berth) <= LANE or self.clearance(region, point) >= 0:
            return True
        for other in self._neighbours[region]:
            gate = self.gate(region, other)
            short_of_it = ((point - gate) * (berth - gate).conjugate()).real > 0
            if distance_to(point, berth, gate) <= LANE and (
                short_of_it or self._lets(robot, region, other)
            ):
                return True
        return False


def distance_to(point: complex, start: complex, end: complex) -> float:
    """From a point to a line segment."""
    share = ((point - start) / (end - start)).real if end != start else 0.0
    return abs(point - start - (end - start) * min(max(share, 0.0), 1.0))
