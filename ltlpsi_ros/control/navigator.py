"""Steering a robot with a body from region to region, among its teammates.

It drives to a free spot beyond the door. While another robot has the door, or there is no way, it
waits on a spot on its own side, where it is in nobody's way. Whatever goes wrong with that, the
safety filter has the last word on each command.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose, Velocity, hold, period
from ltlpsi_ros.control.parking import door_zone
from ltlpsi_ros.control.passage import Passage
from ltlpsi_ros.control.right_of_way import first_at_door
from ltlpsi_ros.control.safety import SafetyFilter
from ltlpsi_ros.control.steering import Blocked, Limits, ProgressWatch, head_for, pace
from ltlpsi_ros.control.teammates import Teammate
from ltlpsi_ros.control.wayfinder import Wayfinder
from ltlpsi_ros.model.geometry import dot, unit

# Times in holds of a command, so that a speedup leaves as many commands for each.
_REPLAN = 1.2
_STANDING = 3.0  # without moving, after which a teammate is an obstacle like a wall
_IDLE = 12.0  # the same, after which it has lost its turn at a door
_JAMMED = 6.0  # held up by a teammate, after which a robot backs off; twice that if it outranks it
_BACK_OFF = 10.0

_PARKED = 0.06  # metres from a spot
_NEAR = 0.15  # metres from a waypoint
_CRAWL = 0.02  # metres in one hold, below which a robot is held up
_QUEUE = 2.0  # metres before a door's zone, from which a robot waits for its turn
_LONGEST_WAIT = 5  # times `teammate_timeout`, for teammates that do move


class Navigator:
    """A body's way from `source` to a spot in `target`, which may be the same region.

    With `duration` it is a move of the plan. Without, the robot is on its way back, to any spot.
    """

    def __init__(
        self,
        floor: Floor,
        robot: str,
        limits: Limits,
        safety: SafetyFilter,
        teammates: Sequence[Teammate],
        start: complex,
        source: str,
        target: str,
        duration: float | None = None,
    ) -> None:
        self.source = source
        self.target = target
        self.waiting_for: Teammate | None = None  # that it waits for, or drives round
        self._floor = floor
        self._robot = robot
        self._limits = limits
        self._safety = safety
        self._teammates = teammates
        self._duration = duration
        self._speed = pace(floor, limits, source, target, duration)
        self._ways = Wayfinder(floor, robot, start, source, target)
        self._watch = ProgressWatch(self._speed, limits.blocked_after)
        self._route: list[complex] = []
        self._from = 0j  # where the line to the next waypoint begins
        self._planned = -math.inf
        self._yields_to: Teammate | None = None  # the route leads to a spot to wait on
        self._passes: Teammate | None = None
        self._jam: Teammate | None = None  # that it backs off from
        self._jam_ends = -math.inf
        self._last_free = -math.inf
        self._last_steered = -math.inf
        self._waited: dict[str, float] = defaultdict(float)  # since each teammate last moved
        self._waited_in_all = 0.0

    def steer(self, pose: Pose, now: float, rate: float) -> Velocity | None:
        """The command for this pose, or None on arrival. Raises Blocked."""
        held = hold(rate)
        position = pose.position
        ways = self._ways
        if not ways.fits:
            raise Blocked(f'the way from {self.source} to {self.target} is too narrow for it')
        if self._planned == -math.inf:
            self._last_free = now
            self._last_steered = now
        while len(self._route) > 1 and self._has_passed(position, self._route[0]):
            self._from = self._route.pop(0)
        parked = self._is_parked(position)
        if now - self._planned >= _REPLAN * held or (parked and not self._yields_to):
            self._plan(position, now, held)
            parked = self._is_parked(position)
        if parked and not self._yields_to and self._floor.contains(self.target, position):
            return None
        wanted = Velocity()
        if self._route and not parked:
            # Half of the error in one step of the simulator, or a late pose would make it swing.
            seconds = max(held, 2 * period(rate) * rate)
            offset = self._route[0] - position
            if len(self._route) > 1:
                offset *= 1 + _NEAR / max(abs(offset), _NEAR)
            wanted = head_for(offset, pose.heading, self._speed, self._limits.turn_rate, seconds)
        command, slower = self._safety.limit(
            wanted, pose, ways.walls, self._teammates, ways.margin, now, rate
        )
        stopper = slower if command.linear.real * held < _CRAWL else None
        self.waiting_for = self._yields_to or slower or self._passes
        self._note_jam(stopper, command, now, held)
        self._note_wait(self._yields_to or stopper, now, held)
        if stopper or (self._yields_to and wanted == Velocity()):
            self._watch.restart()
        elif self._watch.is_stuck(pose, now):
            raise Blocked(f'no progress towards {self.target} for {self._limits.blocked_after:g} s')
        return command

    def _has_passed(self, position: complex, waypoint: complex) -> bool:
        near = abs(waypoint - position) <= min(_NEAR, self._ways.slack / 2)
        return near or dot(waypoint - position, waypoint - self._from) <= 0

    def _is_parked(self, position: complex) -> bool:
        tolerance = min(_PARKED, self._ways.slack / 2)
        return len(self._route) == 1 and abs(self._route[0] - position) <= tolerance

    def _plan(self, position: complex, now: float, held: float) -> None:
        floor = self._floor
        self._planned = now
        self._from = position
        here = floor.locate(self._robot, position, (self.source, self.target))
        moving = now - _STANDING * held
        about = [teammate for teammate in self._teammates if self._is_about(teammate, position)]
        first = self._jam if now < self._jam_ends else None
        if here != self.target:
            first = first or self._first_at_door(position, about, now, held) or self._filler(about)
        if not first:
            near = floor.centre(self.target) if self._duration else position
            self._route, self._passes = self._ways.to_spot(
                self.target, position, near, about, moving
            )
            first = None if self._route else self._passes
        if first:
            self._route, _ = self._ways.to_spot(here, position, position, about, moving)
        # Any spot of the target will do.
        self._yields_to = None if here == self.target and self._route else first

    def _is_about(self, teammate: Teammate, position: complex) -> bool:
        """Whether it is in one of the move's regions, in its door, or close by."""
        floor = self._floor
        passage = self._ways.passage
        if any(floor.contains(end, teammate.position) for end in (self.source, self.target)):
            return True
        if passage and passage.distance(teammate.position) < floor.largest:
            return True
        return abs(teammate.position - position) < 4 * floor.largest

    def _first_at_door(
        self, position: complex, about: Sequence[Teammate], now: float, held: float
    ) -> Teammate | None:
        floor = self._floor
        passage = self._ways.passage
        if not passage or not (floor.parking(self.source) or floor.parking(self.target)):
            return None
        zone = door_zone(floor.largest)
        two_abreast = passage.width >= 2 * zone and not passage.is_lane
        if two_abreast or (passage.distance(position) > zone + _QUEUE and not self._yields_to):
            return None
        active = [
            teammate
            for teammate in about
            if teammate.moved > now - _IDLE * held and not self._is_through(teammate, passage)
        ]
        return first_at_door(passage, zone, position, active, now - _STANDING * held)

    def _is_through(self, teammate: Teammate, passage: Passage) -> bool:
        """Whether it drives away beyond the door, so that the robot may follow it."""
        away = unit(teammate.position - passage.door)
        leaves = dot(away, cmath.rect(1, teammate.pose.heading)) > 0.5
        return leaves and self._floor.clearance(self.target, teammate.position) > teammate.radius

    def _filler(self, about: Sequence[Teammate]) -> Teammate | None:
        """If the target has no spot left, the teammate in it that is the likeliest to leave."""
        inside = [
            teammate for teammate in about if self._floor.contains(self.target, teammate.position)
        ]
        full = len(inside) >= len(self._floor.spots(self.target))
        return max(inside, key=lambda teammate: teammate.moved) if full and self._duration else None

    def _note_jam(
        self, stopper: Teammate | None, command: Velocity, now: float, held: float
    ) -> None:
        if command.linear.real * held >= _CRAWL or self._yields_to:
            self._last_free = now
            return
        if not stopper:
            return
        patience = _JAMMED if stopper.outranks else 2 * _JAMMED
        if now - self._last_free > patience * held:
            self._last_free = now
            if self._floor.parking(self.source):
                self._jam = stopper
                self._jam_ends = now + _BACK_OFF * held

    def _note_wait(self, teammate: Teammate | None, now: float, held: float) -> None:
        # A gap in the odometry is not the teammate's doing.
        seconds = min(now - self._last_steered, held) * hold(1.0) / held
        self._last_steered = now
        timeout = self._limits.teammate_timeout
        way = f'in the way to {self.target}'
        if teammate:
            name = teammate.name
            stands = teammate.moved < now - _STANDING * held
            self._waited[name] = self._waited[name] + seconds if stands else 0.0
            if self._waited[name] > timeout:
                raise Blocked(f'{name} has stood {way} for {timeout:g} s')
        if self.waiting_for:
            self._waited_in_all += seconds
            if self._waited_in_all > (longest := _LONGEST_WAIT * timeout + (self._duration or 0)):
                raise Blocked(f'{self.waiting_for.name} and others were {way} for {longest:.0f} s')
