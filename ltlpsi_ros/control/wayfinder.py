"""The routes of one move of a body: to a free spot on either side of its door, round teammates."""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.parking import GAP
from ltlpsi_ros.control.route import Disc, Router
from ltlpsi_ros.control.safety import LEAST_SLACK, MARGIN, margin_for
from ltlpsi_ros.control.teammates import Teammate
from ltlpsi_ros.model.geometry import distance_to, is_inside, unit

_ROOMY = 0.4  # metres that a route leaves to a teammate, if it can
_LOOKOUT = 3.0  # metres within which a teammate that moves is driven round
_LEAD = 0.35  # metres ahead of such a teammate, and to our left of it, that a route avoids too
_LOYALTY = 1.0  # metres by which another spot must be better than the chosen one
_MOST_GOALS = 12


class Wayfinder:
    def __init__(self, floor: Floor, robot: str, start: complex, source: str, target: str) -> None:
        self._floor = floor
        self._source = source
        self._target = target
        radius = floor.bodies[robot].radius
        self._radius = radius
        self.passage = floor.passage(source, target) if source != target else None
        ends = {source: {target} - {source}, target: {source} - {target}}
        doors = [self.passage] if self.passage else []
        self.fits = all(2 * radius < door.width for door in doors)
        # Other doors count as walls, which keeps the robot in its two regions, unless it is in one.
        if floor.clearance(source, start) < radius + MARGIN:
            ends[source] |= set(floor.neighbours(source))
            around = (floor.passage(source, other) for other in floor.neighbours(source))
            doors += [door for door in around if door.distance(start) < door.width]
        self.walls = [wall for end, others in ends.items() for wall in floor.walls(end, others)]
        halves = [*(door.width / 2 for door in doors), *map(floor.half_width, ends)]
        # Metres to spare on each side, by which the margins shrink in a narrow door or a cell.
        self.slack = max(min(halves) - radius, LEAST_SLACK)
        self.margin = margin_for(self.slack)
        clearance = radius + min(0.9 * GAP, 0.7 * self.slack)
        hints = [
            door.door + unit(door.line[2] - door.line[0]) * (clearance + GAP) * side
            for door in doors
            for side in (-1, 0, 1)
        ]
        outlines = [floor.outline(end) for end in ends]
        self._router = Router(outlines, self.walls, clearance, 0.8 * self.margin, hints)
        self._spot: complex | None = None

    def to_spot(
        self,
        region: str,
        position: complex,
        near: complex,
        teammates: Sequence[Teammate],
        moving: float,
    ) -> tuple[list[complex], Teammate | None]:
        """Waypoints to a free spot of a region, and the teammate that they go round, if any.

        No waypoints: that teammate shuts the way. It stands if it has not moved since `moving`.
        """
        layout = self._floor.parking(region)
        before, after = self._lane(region, position)
        if after and not before:
            return after, None
        if not (layout or self._floor.parking(self._source) or self._floor.parking(self._target)):
            teammates = ()  # there is no room to go round one
        if after:
            for teammate in teammates:
                away = min(distance_to(teammate.position, *leg) for leg in pairwise(before + after))
                if teammate.moved < moving and away < self._radius + teammate.radius + self.margin:
                    return [], teammate
            route, cause = self._find(position, {before[0]: 0.0}, teammates, moving)
            return (route + after if route else []), cause
        spots = self._floor.spots(region)
        if not self._floor.outline(region):
            return spots[:1], None
        free = self._free(spots, position, teammates) if layout else spots
        if layout and not free:
            free = self._free(list(map(complex, layout.standing_room)), position, teammates)
        costs = {spot: abs(spot - near) for spot in free or spots}
        if self._spot in costs:
            costs[self._spot] -= _LOYALTY
        best = sorted(costs, key=lambda spot: costs[spot] + abs(spot - position))[:_MOST_GOALS]
        route, cause = self._find(position, {spot: costs[spot] for spot in best}, teammates, moving)
        if route:
            self._spot = route[-1]
        return route, cause

    def _lane(self, region: str, position: complex) -> tuple[list[complex], list[complex]]:
        """The start of the lane to a region, if a route leads there, and the points ahead on it."""
        if not (self.passage and self.passage.is_lane):
            return [], []
        line = list(self.passage.line if region == self._target else self.passage.line[::-1])
        other = self._source if region == self._target else self._target
        near = min(GAP, 0.6 * self.slack)
        if is_inside(position, self._floor.outline(region)) or abs(position - line[2]) < near:
            return [], []
        if is_inside(position, self._floor.outline(other)) and abs(position - line[0]) > near:
            return line[:1], line[1:]
        first, second = (distance_to(position, *half) for half in pairwise(line))
        return [], line[2:] if second < first or abs(position - line[1]) < 2 * near else line[1:]

    def _free(
        self, spots: Sequence[complex], position: complex, teammates: Sequence[Teammate]
    ) -> list[complex]:
        """Of two robots that make for one spot, the nearer gets it."""

        def takes(teammate: Teammate, spot: complex) -> bool:
            touching = self._radius + teammate.radius
            away = abs(teammate.position - spot)
            return away < max(touching + self.margin, min(touching + GAP, abs(position - spot)))

        return [spot for spot in spots if not any(takes(other, spot) for other in teammates)]

    def _find(
        self,
        position: complex,
        goals: Mapping[complex, float],
        teammates: Sequence[Teammate],
        moving: float,
    ) -> tuple[list[complex], Teammate | None]:
        direct = self._router.route(position, goals, ())
        legs = list(pairwise([position, *direct]))
        standing = [teammate for teammate in teammates if teammate.moved < moving]
        movers = [
            teammate
            for teammate in teammates
            if teammate.moved >= moving
            and abs(teammate.position - position) < _LOOKOUT + 2 * self._radius
        ]

        def gap(teammate: Teammate) -> float:
            away = min(distance_to(teammate.position, *leg) for leg in legs)
            return away - self._radius - teammate.radius

        if not direct or all(gap(teammate) >= _ROOMY for teammate in standing + movers):
            return direct, None
        for discs in self._obstacles(position, standing, movers):
            if route := self._router.route(position, goals, discs):
                return route, min(standing + movers, key=gap)
        # Those on spots leave a way, so one that stands elsewhere is more to blame.
        spots = [*self._floor.spots(self._source), *self._floor.spots(self._target)]
        astray = [
            teammate
            for teammate in standing
            if gap(teammate) < 2 * _ROOMY
            and all(abs(teammate.position - spot) > GAP for spot in spots)
        ]
        return [], min(astray or standing, key=gap)

    def _obstacles(
        self, position: complex, standing: Sequence[Teammate], movers: Sequence[Teammate]
    ) -> Iterator[list[Disc]]:
        """What a route should avoid, and then less and less of it."""

        def discs(teammates: Sequence[Teammate], spare: float) -> list[Disc]:
            return [
                Disc(other.position, self._radius + other.radius + spare) for other in teammates
            ]

        # Both keep right, and pass behind the other rather than before it.
        leads = []
        for mover in movers:
            ahead = cmath.rect(1, mover.pose.heading)
            left = 1j * unit(mover.position - position)
            centre = mover.position + _LEAD * (ahead + left)
            leads.append(Disc(centre, self._radius + mover.radius + GAP))
        yield discs([*standing, *movers], _ROOMY) + leads
        yield discs([*standing, *movers], 3 * self.margin)
        if movers:
            yield discs(standing, 3 * self.margin)
        yield discs(standing, 2 * self.margin)
