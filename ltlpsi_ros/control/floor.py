"""The floor that robots drive on: its walls, where each robot stands, and where a point is.

Points are complex numbers, in metres, in the plane of the floorplan.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.control.parking import ParkingLayout, deepest_point
from ltlpsi_ros.control.passage import DOOR_WIDTH, Passage, along_lane, through_wall
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.geometry import Segment, clearance, distance_to, edges_of, is_inside
from ltlpsi_ros.model.scenario import Scenario

_SPACING = 0.8  # parking spots lie in a circle of this radius times the root of their number
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_DOOR_SPARE = 0.6  # metres by which a door without a `width` is wider than the largest body


class Floor:
    def __init__(self, scenario: Scenario) -> None:
        self.regions = scenario.map.regions
        self.plan = lay_out(scenario.map)
        self.bodies = {
            name: spec for name, spec in scenario.robots.items() if spec.radius and spec.start
        }
        self.largest = max((spec.radius for spec in self.bodies.values()), default=0.0)
        self.is_to_scale = self.plan.surveyed and len(self.plan.levels) == 1
        self._capacities = scenario.map.capacities
        self._doors = {frozenset((door.a, door.b)): door for door in scenario.map.doors}
        self._ranks = {robot: rank for rank, robot in enumerate(scenario.robots)}
        self._spots: dict[tuple[str, str], complex] = {}
        self._outlines: dict[str, list[Segment]] = {}
        self._centres: dict[str, complex] = {}
        self._passages: dict[tuple[str, str], Passage] = {}
        self._layouts: dict[str, ParkingLayout] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for door in scenario.map.doors:
            self._link(door.a, door.b)

    def doorway(self, a: str, b: str) -> complex:
        """Where a robot passes from `a` to `b`: by the opening in a room's wall, if it has one."""
        if not self.plan.grid and (self.outline(a) or self.outline(b)):
            return self.passage(a, b).door
        return complex(*self.plan.doorway(a, b))

    def shift(self, region: str) -> complex:
        """From the coordinates of its level, as a base has them, to those of the plane."""
        return complex(*self.plan.shifts[self.regions[region].level])

    def is_ride(self, a: str, b: str) -> bool:
        """Whether these states of motion are regions on two levels."""
        regions = self.regions
        return a in regions and b in regions and regions[a].level != regions[b].level

    def neighbours(self, region: str) -> list[str]:
        return sorted(self._neighbours[region])

    def outline(self, region: str) -> list[Segment]:
        """Empty for a waypoint."""
        if region not in self._outlines:
            corners = [complex(*corner) for corner in self.plan.outlines.get(region, ())]
            self._outlines[region] = edges_of(corners)
        return self._outlines[region]

    def clearance(self, region: str, point: complex) -> float:
        """The distance to a region's outline: negative outside it, or where it has none."""
        return clearance(point, self.outline(region))

    def parking_spot(self, robot: str, region: str) -> complex:
        """Where a robot without a body stands: a spot of its own in a room, else the centre."""
        if (robot, region) not in self._spots:
            centre = self.centre(region)
            count = len(self._ranks)
            rank = self._ranks[robot]
            room = 0.0 if self.plan.grid else max(0.0, self.clearance(region, centre))
            radius = min(0.7 * room, _SPACING * math.sqrt(count - 1))
            self._spots[robot, region] = centre + cmath.rect(
                radius * math.sqrt((rank + 0.5) / count), rank * _GOLDEN_ANGLE
            )
        return self._spots[robot, region]

    def locate(self, robot: str, point: complex, among: Iterable[str] = ()) -> str:
        """The region that a point is in, or else nearest to. Of equals, the first."""

        def distance(region: str) -> float:
            if self.clearance(region, point) >= 0:
                return -1.0
            spot = self.centre(region) if robot in self.bodies else self.parking_spot(robot, region)
            lanes = (self.lane(robot, region, other) for other in self._neighbours[region])
            return min(distance_to(point, *lane) for lane in [(spot, spot), *lanes])

        return min(list(among) or self.regions, key=distance)

    def lane(self, robot: str, region: str, other: str) -> Segment:
        """The line on which a robot leaves a region, up to the door."""
        if robot in self.bodies:
            return self.passage(region, other).line[:2]
        return self.parking_spot(robot, region), self.doorway(region, other)

    def centre(self, region: str) -> complex:
        """A point in the middle that is inside, also if the region is not convex."""
        if region not in self._centres:
            centre = complex(*self.plan.centres[region])
            if self.regions[region].polygon and self.outline(region):
                centre = deepest_point(self.outline(region), centre)
            self._centres[region] = centre
        return self._centres[region]

    def half_width(self, region: str) -> float:
        """From the centre to the outline; for a waypoint, half the way to its nearest neighbour."""
        centre = self.centre(region)
        if self.outline(region):
            return self.clearance(region, centre)
        others = (abs(self.centre(other) - centre) for other in self._neighbours[region])
        return min(others, default=math.inf) / 2

    def passage(self, a: str, b: str) -> Passage:
        """The way for a body from `a` to `b`, also if the map has no door there."""
        if (a, b) not in self._passages:
            self._passages[a, b] = self.passage(b, a).reversed() if b < a else self._passage(a, b)
        return self._passages[a, b]

    def walls(self, region: str, open_to: Iterable[str]) -> list[Segment]:
        """A region's outline, less the doors to these neighbours."""
        walls = self.outline(region)
        for other in open_to:
            walls = self.passage(region, other).open(walls)
        return walls

    def parking(self, region: str) -> ParkingLayout | None:
        """None where one body stands at the centre: in a cell, a small room or at a waypoint."""
        if self.plan.grid or self._capacities.get(region) == 1 or not self.outline(region):
            return None
        if region not in self._layouts:
            others = [n for n in self.neighbours(region) if frozenset((region, n)) in self._doors]
            passages = [self.passage(region, other) for other in others]
            widest = max((passage.width for passage in passages), default=math.inf)
            radii = [
                spec.radius
                for spec in self.bodies.values()
                if 2 * spec.radius < widest or spec.start == region
            ]
            self._layouts[region] = ParkingLayout(
                self.outline(region),
                self.centre(region),
                passages,
                max(radii, default=self.largest),
                len(radii),
            )
        return self._layouts[region] if self._layouts[region].spots else None

    def spots(self, region: str) -> list[complex]:
        """Where bodies stand. A robot takes any that is free."""
        layout = self.parking(region)
        return layout.spots if layout else [self.centre(region)]

    def contains(self, region: str, point: complex) -> bool:
        """Whether a body with its centre there takes up a spot's worth of the region."""
        if outline := self.outline(region):
            return is_inside(point, outline)
        return abs(point - self.centre(region)) < self.largest

    @cached_property
    def starts(self) -> dict[str, complex]:
        """Where each body stands at first. Raises InputError if they do not fit."""
        starts: dict[str, complex] = {}
        for name, spec in self.bodies.items():
            spots = self.spots(spec.start)
            others = [other for other in starts if self.bodies[other].start == spec.start]
            key = f'robots.{name}.start'
            if len(others) == len(spots):
                raise InputError(
                    f'{key}: {spec.start} has room for {len(spots)} of these bodies, and is the '
                    f'start of {", ".join(others)} already; choose another, or a smaller radius'
                )
            spot = spots[len(others)]
            if self.outline(spec.start) and self.clearance(spec.start, spot) <= spec.radius:
                raise InputError(
                    f'{key}: {spec.start} is too small for a radius of {spec.radius:g}'
                )
            for other, taken in starts.items():
                if abs(spot - taken) <= spec.radius + self.bodies[other].radius:
                    raise InputError(
                        f'{key}: in {spec.start} it would touch {other} in '
                        f'{self.bodies[other].start}; choose another, or a smaller radius'
                    )
            starts[name] = spot
        return starts

    def _passage(self, a: str, b: str) -> Passage:
        door = self._doors.get(frozenset((a, b)))
        at = complex(*self.plan.doorway(a, b))
        default_width = max(DOOR_WIDTH, 2 * self.largest + _DOOR_SPARE)
        width = door.width if door and door.width else default_width
        outlines = self.outline(a), self.outline(b)
        if opening := through_wall(*outlines, at, exact=bool(door and door.at), width=width):
            return opening
        return along_lane(*outlines, (self.centre(a), at, self.centre(b)), width)

    def _link(self, a: str, b: str) -> None:
        self._neighbours[a].add(b)
        self._neighbours[b].add(a)
