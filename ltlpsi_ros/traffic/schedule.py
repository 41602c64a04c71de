"""When each robot is expected where, going by its route and its speed so far.

The times are estimates. If they are wrong, robots wait or meet, but nothing worse happens.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.roadmap import Graph

# What it costs to count on a region, in moves.
_HEAD_ON = 3.0  # somebody comes the other way
_IDLE = 0.2  # somebody has to step aside first
_CONFINED = 50.0  # somebody stands there, and may not leave
_STAY = 1.0  # for which a robot is expected to stay at its goal
_SLACK = 0.1  # by which two visits may seem to overlap


class _Visit(NamedTuple):
    """In metres along a robot's route: from setting off for a region to having left it."""

    start: float
    end: float
    onward: str


class Clash(NamedTuple):
    """What other robots do to one move, in seconds."""

    wait: float = 0.0  # before it can be made
    cost: float = 0.0  # besides, to anyone
    robots: tuple[str, ...] = ()


_NO_CLASH = Clash()


class Schedule:
    def __init__(self, robots: Mapping[str, Participant], capacity: Mapping[str, int]) -> None:
        self._robots = robots
        self._capacity = capacity
        self._visits: dict[str, dict[str, _Visit]] = {}  # by region and robot
        self._metres: dict[str, dict[str, float]] = {}  # by robot: along its route to each region

    def enter(self, robot: Participant, graph: Graph) -> None:
        """Take note of its route."""
        name = robot.name
        route = robot.route
        known = self._metres.get(name, {})
        outdated = list(known)
        same_route = bool(route) and outdated[-len(route) :] == route
        if same_route:
            del outdated[-len(route) :]
        for region in outdated:
            del self._visits[region][name]
            del known[region]
        if same_route or not route:
            return
        metres = [0.0]
        for source, target in pairwise(route):
            metres.append(metres[-1] + graph.exits(source).get(target, 1.0))
        self._metres[name] = dict(zip(route, metres))
        starts = [0.0, *metres[:-1]]
        ends = [*metres[1:], 2 * metres[-1] - starts[-1]]  # leaving the last is like getting there
        for region, start, end, onward in zip(route, starts, ends, [*route[1:], '']):
            self._visits.setdefault(region, {})[name] = _Visit(start, end, onward)

    def has_room_to_park(self, region: str) -> bool:
        """Beside all who are going to pass there."""
        room = self._capacity.get(region)
        return room is None or len(self._visits.get(region, ())) < room

    def time_at_grant_end(self, now: float, robot: Participant) -> float:
        metres = self._metres[robot.name][robot.grant_end]
        return self._origin(now, robot) + metres * robot.seconds_per_metre

    def ahead(self, now: float, robot: Participant) -> Iterator[tuple[float, Clash]]:
        """For each move of its route beyond its grant: the seconds that it takes, and its clash."""
        metres = self._metres[robot.name]
        time = self.time_at_grant_end(now, robot)
        for source, target in pairwise(robot.route[robot.granted - 1 :]):
            takes = (metres[target] - metres[source]) * robot.seconds_per_metre
            clash = self.clash(now, robot, source, target, time, takes)
            yield takes, clash
            time += clash.wait + takes

    def clash(
        self, now: float, robot: Participant, source: str, target: str, start: float, takes: float
    ) -> Clash:
        """For a move that could begin at the time `start`, and `takes` so many seconds."""
        visits = self._visits.get(target)
        room = self._capacity.get(target)
        if not (visits and room):
            return _NO_CLASH
        found = []
        slack = _SLACK * takes
        end = start + 2 * takes
        for name, (start_metres, end_metres, onward) in visits.items():
            other = self._robots[name]
            if other is robot:
                continue
            if not (onward or other.busy or other.route_request.goals):  # it stays until asked
                found.append(Clash(0.0, takes * (_CONFINED if other.confined else _IDLE)))
                continue
            origin = self._origin(now, other)
            comes = origin + start_metres * other.seconds_per_metre
            leaves = origin + end_metres * other.seconds_per_metre
            if not onward:
                leaves += _STAY * takes
            if leaves - slack > start and end - slack > comes:
                head_on = _HEAD_ON * takes if onward == source else 0.0
                if comes <= start + slack:  # this robot waits for the other
                    found.append(Clash(leaves - start, head_on, (name,)))
                else:  # the other waits for this one
                    found.append(Clash(0.0, end - comes + head_on, (name,)))
        if len(found) < room:
            return _NO_CLASH
        if len(found) == 1 or room > 1:
            return min(found, key=lambda clash: clash.wait + clash.cost)
        waits, costs, robots = zip(*found, strict=True)
        return Clash(max(waits), sum(costs), sum(robots, ()))

    def _origin(self, now: float, robot: Participant) -> float:
        """When it would have been at the start of its route, to be where it is now."""
        metres = self._metres[robot.name]
        route = robot.route
        here = metres.get(route[0], 0.0)
        if not (robot.granted > 1 and robot.claim and robot.claim.crossing):
            return now - here * robot.seconds_per_metre
        if_on_time = robot.set_off_at - here * robot.seconds_per_metre
        if_arriving_now = now - metres.get(route[1], here) * robot.seconds_per_metre
        return max(if_on_time, if_arriving_now)
