"""The simulator's walls and doors.

A robot is free to move inside a region's outline and along a lane from its parking spot there
to each door. So one rule serves rooms, grids, graphs of waypoints and made-up geometry.
That is for its centre; a body is also kept off the walls.
"""

import math
from collections.abc import Mapping
from itertools import combinations

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.geometry import Segment, distance_to
from ltlpsi_ros.model.scenario import MOTION, Scenario

LANE = 0.45  # half the width of a lane, and of a door, for a robot without a body

Way = frozenset[str]


class SimulatedFloor(Floor):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._open = {frozenset((door.a, door.b)) for door in scenario.map.doors if not door.closed}
        self._closed = self._doors.keys() - self._open
        self._opened: set[tuple[str, Way]] = set()  # for one robot, by a change
        self._shut: set[Way] = set()
        self._walls: dict[tuple[str, int], list[Segment]] = {}

    def reach(self, robot: str, regions: frozenset[str], point: complex) -> frozenset[str]:
        """The regions that a robot may be in after a short step to `point`. None, at a wall.

        It is a set since lanes may cross and overlap without joining.
        """
        beyond = {
            other
            for region in regions
            for other in self._neighbours[region]
            if abs(point - self.lane(robot, region, other)[1])
            <= self._tolerance(robot, region, other)
            and self._lets(robot, region, other)
        }
        return frozenset(region for region in regions | beyond if self._holds(robot, region, point))

    def obstacles(self, robot: str, regions: frozenset[str]) -> tuple[list[Segment], list[Segment]]:
        """The walls of these regions, and their doors that are shut for a robot."""
        walls = []
        doors = []
        for region in filter(self.outline, regions):
            others = self._neighbours[region]
            key = region, len(others)  # a change may add a door
            if key not in self._walls:
                self._walls[key] = self.walls(region, others)
            walls += self._walls[key]
            shut = (self.passage(region, n) for n in others if not self._lets(robot, region, n))
            doors += [passage.leaf for passage in shut if not passage.is_lane]
        return walls, doors

    def learn(self, robot: str, change: Change) -> None:
        """Let a robot through wherever a change has given it a way."""
        states = {
            state
            for transition in change.add
            if transition.capability == MOTION
            for state in (transition.source, transition.target)
        }
        ends = {name for state in states for name in (state, *state.split('->'))}
        for a, b in [*change.open, *combinations(ends & self.regions.keys(), 2)]:
            if a in self.regions and b in self.regions:
                self._link(a, b)
                self._opened.add((robot, frozenset((a, b))))

    def nearest_with_room(self, robot: str, start: str, others: Mapping[str, str]) -> str:
        """By open doors, with the `others` in their regions. It is `start` if all are full."""
        found = [start]
        for region in found:
            there = [name for name in others if others[name] == region]
            bodies = sum(name in self.bodies for name in there)
            has_spot = robot not in self.bodies or bodies < len(self.spots(region))
            if has_spot and len(there) < self._capacities.get(region, math.inf):
                return region
            for neighbour in self.neighbours(region):
                if self._lets(robot, region, neighbour) and neighbour not in found:
                    found.append(neighbour)
        return start

    def set_door(self, a: str, b: str, shut: bool) -> None:
        for region in (a, b):
            if region not in self.regions:
                raise InputError(unknown('region', region, self.regions))
        if b not in self._neighbours[a]:
            raise InputError(f'there is no door between {a} and {b}')
        if shut:
            self._shut.add(frozenset((a, b)))
        else:
            self._shut.discard(frozenset((a, b)))

    def shut_doors(self) -> list[tuple[str, str]]:
        """Those that let no robot through."""
        opened = {way for _, way in self._opened}
        shut = self._shut | (self._closed - opened)
        return sorted((min(way), max(way)) for way in shut)

    @property
    def ways(self) -> frozenset[Way]:
        """Those that changes have made where the map has no door."""
        return frozenset(way for _, way in self._opened if way not in self._doors)

    def _lets(self, robot: str, a: str, b: str) -> bool:
        way = frozenset((a, b))
        return way not in self._shut and (way in self._open or (robot, way) in self._opened)

    def _tolerance(self, robot: str, a: str, b: str) -> float:
        return self.passage(a, b).width / 2 if robot in self.bodies else LANE

    def _holds(self, robot: str, region: str, point: complex) -> bool:
        spot = self.centre(region) if robot in self.bodies else self.parking_spot(robot, region)
        if abs(point - spot) <= LANE or self.clearance(region, point) >= 0:
            return True
        for other in self._neighbours[region]:
            start, doorway = self.lane(robot, region, other)
            short_of_it = ((point - doorway) * (start - doorway).conjugate()).real > 0
            if distance_to(point, start, doorway) <= self._tolerance(robot, region, other) and (
                short_of_it or self._lets(robot, region, other)
            ):
                return True
        return False
