"""When each robot is expected where, going by its route and its pace so far.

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


_NONE = Clash()


class Schedule:
    def __init__(self, robots: Mapping[str, Participant], capacity: Mapping[str, int]) -> None:
        self._robots = robots
        self._capacity = capacity
        self._visits: dict[str, dict[str, _Visit]] = {}  # by region and robot
        self._marks: dict[str, dict[str, float]] = {}  # by robot: metres to each region

    def enter(self, robot: Participant, graph: Graph) -> None:
        """Take note of its route."""
        name = robot.name
        route = robot.route
        known = self._marks.get(robot.name, {})
        regions = list(known)
        same = bool(route) and regions[-len(route) :] == route
        for region in regions[: -len(route)] if same else regions:
            del self._visits[region][name], known[region]
        if same or not route:
            return
        marks = [0.0]
        for a, b in pairwise(route):
            marks.append(marks[-1] + graph.exits(a).get(b, 1.0))
        self._marks[name] = dict(zip(route, marks))
        ends = [*marks[1:], 2 * marks[-1] - marks[-2:][0]]
        for region, start, end, onward in zip(route, [0.0, *marks], ends, [*route[1:], '']):
            self._visits.setdefault(region, {})[name] = _Visit(start, end, onward)

    def has_room_to_park(self, region: str) -> bool:
        """Beside all who are going to pass there."""
        room = self._capacity.get(region)
        return room is None or len(self._visits.get(region, ())) < room

    def time_at_head(self, now: float, robot: Participant) -> float:
        return self._origin(now, robot) + self._marks[robot.name][robot.head] * robot.pace

    def ahead(self, now: float, robot: Participant) -> Iterator[tuple[float, Clash]]:
        """For each move of its route beyond its grant: the seconds that it takes, and its clash."""
        marks = self._marks[robot.name]
        time = self.time_at_head(now, robot)
        for source, target in pairwise(robot.route[robot.granted - 1 :]):
            takes = (marks[target] - marks[source]) * robot.pace
            yield takes, (clash := self.clash(now, robot, source, target, time, takes))
            time += clash.wait + takes

    def clash(
        self, now: float, robot: Participant, source: str, target: str, start: float, takes: float
    ) -> Clash:
        visits = self._visits.get(target)
        room = self._capacity.get(target)
        if not (visits and room):
            return _NONE
        found = []
        slack = _SLACK * takes
        end = start + 2 * takes
        for name, (first, last, onward) in visits.items():
            other = self._robots[name]
            if other is robot:
                continue
            if not (onward or other.busy or other.route_request.goals):
                found.append(Clash(0.0, takes * (_CONFINED if other.confined else _IDLE)))
                continue
            origin = self._origin(now, other)
            first = origin + first * other.pace
            last = origin + last * other.pace
            last += 0 if onward else _STAY * takes
            if last - slack > start and end - slack > first:
                head_on = _HEAD_ON * takes * (onward == source)
                if first <= start + slack:
                    found.append(Clash(last - start, head_on, (name,)))
                else:
                    found.append(Clash(0.0, end - first + head_on, (name,)))
        if len(found) < room:
            return _NONE
        if len(found) == 1 or room > 1:
            return min(found, key=lambda each: each.wait + each.cost)
        waits, costs, robots = zip(*found, strict=True)
        return Clash(max(waits), sum(costs), sum(robots, ()))

    def _origin(self, now: float, robot: Participant) -> float:
        """When it would have been at the start of its route, to be where it is now."""
        marks = self._marks[robot.name]
        route = robot.route
        here = marks.get(route[0], 0.0)
        if not (robot.granted > 1 and robot.claim and robot.claim.crossing):
            return now - here * robot.pace
        return max(robot.set_off - here * robot.pace, now - marks.get(route[1], here) * robot.pace)
