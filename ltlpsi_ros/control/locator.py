"""Which region a pose is in, given where the robot is expected. Doubt favours what is expected.

Points here are in the coordinates of their own level, as a base reports them.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.model.geometry import Segment, distance_to

Way = tuple[str, str]  # the ends of a move; one region twice, for a robot at rest

OFF_THE_MAP = ''

# All in metres.
_NOISE = 0.3  # by which a pose has to be out of a region; less, beside a small one
_BESIDE_A_ROOM = 1.0  # from its outline, at which a pose in no other region is still in it
_BESIDE_A_WAYPOINT = 2.0  # the same from its lanes
_BESIDE_A_LANE = 0.1  # more than half of its width
_WELL_INSIDE = 0.6
_PASSING = 1.0  # from a waypoint, at which a robot that goes on has reached it


class Locator:
    def __init__(self, floor: Floor, robot: str) -> None:
        self._floor = floor
        self._robot = robot
        self._lanes: dict[str, list[Segment]] = {}

    def locate(self, point: complex, expected: Sequence[Way], strict: bool = False) -> str:
        """A region on the level of an expected one, or OFF_THE_MAP.

        With `strict` the map ends sooner, so that noise does not take a robot on and off it.
        """
        ends = list(dict.fromkeys(end for way in expected for end in way))
        if inside := next((end for end in ends if self._clearance(end, point) >= 0), ''):
            return inside
        apart, own = min((self.distance(end, point), end) for end in ends)
        if any(self._is_on_lane(point, *way) for way in expected):
            return own
        share = 0.5 if strict else 1.0
        others = (name for name in self._near(point, ends) if self._claims(name, point, share))
        distances = ((self.distance(name, point), name) for name in others)
        nearest, other = min(distances, default=(apart, ''))
        within = apart <= share * self._reach(own)
        if other and (not within or apart - nearest > self._noise(other)):
            return other
        return own if within else OFF_THE_MAP

    def distance(self, region: str, point: complex) -> float:
        """To its outline or its half of a lane; 0 inside."""
        return min(max(0.0, -self._clearance(region, point)), self._lane_distance(region, point))

    def has_entered(self, point: complex, source: str, target: str) -> bool:
        """Whether a robot is far enough into `target` to make for the next region."""
        floor = self._floor
        if floor.outline(target):
            return self._clearance(target, point) >= min(_WELL_INSIDE, floor.half_width(target) / 5)
        length = abs(floor.centre(target) - floor.centre(source))
        left = abs(point + floor.shift(target) - floor.centre(target))
        return left <= min(_PASSING, 0.45 * length)

    def _clearance(self, region: str, point: complex) -> float:
        return self._floor.clearance(region, point + self._floor.shift(region))

    def _noise(self, region: str) -> float:
        return min(_NOISE, self._floor.half_width(region) / 2)

    def _reach(self, region: str) -> float:
        floor = self._floor
        if floor.plan.grid:  # a cell that a wall cuts is left out, though a robot can stand in it
            return max(_BESIDE_A_ROOM, 2 * floor.half_width(region))
        return _BESIDE_A_ROOM if floor.outline(region) else _BESIDE_A_WAYPOINT

    def _claims(self, region: str, point: complex, share: float) -> bool:
        """A room does not claim what is behind its wall."""
        floor = self._floor
        if floor.plan.grid or not floor.outline(region):
            return self.distance(region, point) <= share * self._reach(region)
        on_a_lane = self._lane_distance(region, point) <= share * _BESIDE_A_ROOM
        return on_a_lane or self._clearance(region, point) >= 0

    def _lane_distance(self, region: str, point: complex) -> float:
        floor = self._floor
        if region not in self._lanes:
            others = () if floor.plan.grid else floor.neighbours(region)
            lanes = [
                floor.lane(self._robot, region, n) for n in others if self._has_lane(region, n)
            ]
            centre = floor.centre(region)
            self._lanes[region] = [*lanes, (centre, centre)]
        return min(distance_to(point + floor.shift(region), *lane) for lane in self._lanes[region])

    def _has_lane(self, a: str, b: str) -> bool:
        """Whether the way between two regions leads over ground that is in neither."""
        floor = self._floor
        if a == b or floor.is_ride(a, b):
            return False
        return not (floor.outline(a) and floor.outline(b)) or floor.passage(a, b).is_lane

    def _is_on_lane(self, point: complex, a: str, b: str) -> bool:
        """A lane may cross other regions, and other lanes."""
        floor = self._floor
        robot = self._robot
        return self._has_lane(a, b) and any(
            distance_to(point + floor.shift(a), *half)
            <= floor.passage(a, b).width / 2 + _BESIDE_A_LANE
            for half in (floor.lane(robot, a, b), floor.lane(robot, b, a))
        )

    def _near(self, point: complex, ends: Sequence[str]) -> list[str]:
        """The other regions of these levels that may claim the point."""
        regions = self._floor.regions
        names, centres, radii = self._circles
        levels = {regions[end].level for end in ends}
        found = (names[i] for i in np.flatnonzero(abs(centres - point) <= radii))
        return [name for name in found if regions[name].level in levels and name not in ends]

    @cached_property
    def _circles(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Around all that each region may claim."""
        floor = self._floor
        plan = floor.plan
        names = list(floor.regions)
        centres = []
        radii = []
        for name in names:
            others = () if plan.grid else floor.neighbours(name)
            doors = (plan.doorway(name, n) for n in others if not floor.is_ride(name, n))
            corners = (*plan.outlines.get(name, ()), *doors)
            radius = max((math.dist(plan.centres[name], corner) for corner in corners), default=0.0)
            centres.append(complex(*plan.centres[name]) - floor.shift(name))
            beside = max(_BESIDE_A_WAYPOINT, 2 * radius) if plan.grid else _BESIDE_A_WAYPOINT
            radii.append(radius + beside)
        return names, np.array(centres), np.array(radii)
