"""Routes that keep clear of each other: each is the quickest, given when others pass where.

The times are estimates. If they are wrong, robots wait or meet, but nothing worse happens.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice, pairwise
from typing import NamedTuple

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.roadmap import Field, Graph

# What it costs to count on a region, in moves.
_HEAD_ON = 6.0  # somebody comes the other way
_IDLE = 0.4  # somebody has to step aside first
_CONFINED = 50.0  # somebody stands there, and may not leave
_TAKEN = 3.0  # robots that are getting out of a jam need it
_STAY = 1.0  # for which a robot is expected to stay at its goal


class _Visit(NamedTuple):
    """In metres along a robot's route: from setting off for a region to having left it."""

    start: float
    end: float
    onward: str


class Router:
    def __init__(self, robots: Mapping[str, Participant], capacity: Mapping[str, int]) -> None:
        self._robots, self._capacity = robots, capacity
        self._visits: dict[str, dict[str, _Visit]] = {}  # by region and robot
        self._routes: dict[str, dict[str, float]] = {}  # by robot: metres to each region

    def enter(self, robot: Participant, graph: Graph) -> None:
        """Take note of its route."""
        name, route, known = robot.name, robot.route, self._routes.get(robot.name, {})
        regions = list(known)
        same = bool(route) and regions[-len(route) :] == route
        for region in regions[: -len(route)] if same else regions:
            del self._visits[region][name], known[region]
        if same or not route:
            return
        marks = [0.0]
        for a, b in pairwise(route):
            marks.append(marks[-1] + graph.exits(a).get(b, 1.0))
        self._routes[name] = dict(zip(route, marks))
        ends = [*marks[1:], 2 * marks[-1] - marks[-2:][0]]
        for region, *visit in zip(route, [0.0, *marks], ends, [*route[1:], '']):
            self._visits.setdefault(region, {})[name] = _Visit(*visit)  # type: ignore[arg-type]

    def find(
        self,
        now: float,
        robot: Participant,
        graph: Graph,
        field: Field,
        taken: Callable[[str], bool],
    ) -> list[str]:
        """From the end of its grant to a goal, or nothing. It avoids regions that are `taken`."""
        for region, came in self._explore(now, robot, graph, field, taken):
            if not field[region]:
                return _path(came, region)
        return []

    def aside(
        self, now: float, robot: Participant, graph: Graph, taken: Callable[[str], bool]
    ) -> list[str]:
        """To the nearest region that has room beside those who will pass there, or nothing."""
        nearby = islice(self._explore(now, robot, graph, None, taken), 1, budgets.ASIDE_REGIONS)
        for region, came in nearby:
            if len(self._visits.get(region, ())) < self._capacity.get(region, math.inf):
                return _path(came, region)
        return []

    def is_clear(self, now: float, robot: Participant, first: int, last: int) -> bool:
        """Whether nobody is expected at those regions of its route when it is."""
        route, marks = robot.route, self._routes[robot.name]
        origin = self._origin(now, robot)
        for source, target in pairwise(route[first - 1 : last + 1]):
            start, length = origin + marks[source] * robot.pace, marks[target] - marks[source]
            if any(self._hindrance(now, robot, source, target, start, length * robot.pace, {})):
                return False
        return True

    def _origin(self, now: float, robot: Participant) -> float:
        """When it would have been at the start of its route, to be where it is now."""
        marks, route = self._routes[robot.name], robot.route
        here = marks.get(route[0], 0.0)
        if not (robot.under_way and robot.claim and robot.claim.crossing):
            return now - here * robot.pace
        return max(robot.set_off - here * robot.pace, now - marks.get(route[1], here) * robot.pace)

    def _hindrance(
        self,
        now: float,
        robot: Participant,
        source: str,
        target: str,
        start: float,
        takes: float,
        origins: dict[str, float],
    ) -> tuple[float, float]:
        """For how long it will wait to make that move, and what else the move costs."""
        visits, room = self._visits.get(target), self._capacity.get(target)
        if not (visits and room):
            return 0.0, 0.0
        clashes, slack = [], 0.1 * takes
        for name, (first, last, onward) in visits.items():
            if name == robot.name:
                continue
            other = self._robots[name]
            if name not in origins:
                origins[name] = self._origin(now, other)
            first, last = origins[name] + first * other.pace, origins[name] + last * other.pace
            if not (onward or other.busy or other.leeway.goals):
                clashes.append((0.0, takes * (_CONFINED if other.confined else _IDLE)))
                continue
            last += 0 if onward else _STAY * takes
            if last - slack > start and start + 2 * takes - slack > first:
                head_on = _HEAD_ON * takes * (onward == source)
                if first <= start + slack:
                    clashes.append((last - start, head_on))
                else:
                    clashes.append((0.0, start + 2 * takes - first + head_on))
        if len(clashes) < room:
            return 0.0, 0.0
        if room > 1:
            return min(clashes, key=sum)
        return max(wait for wait, _ in clashes), sum(cost for _, cost in clashes)

    def _explore(
        self,
        now: float,
        robot: Participant,
        graph: Graph,
        field: Field | None,
        taken: Callable[[str], bool],
    ) -> Iterator[tuple[str, Mapping[str, str]]]:
        """A*, or without a field Dijkstra's search, which does not enter what is `taken`."""
        head, pace, order = robot.head, robot.pace, count()
        start = self._origin(now, robot) + self._routes[robot.name][head] * pace
        origins: dict[str, float] = {}
        came, costs = {head: ''}, dict.fromkeys(robot.route[: robot.granted], 0.0)
        todo = [(0.0, 0.0, next(order), 0.0, start, head)] * (field is None or head in field)
        while todo:
            _, _, _, cost, time, here = heapq.heappop(todo)
            if cost > costs[here]:
                continue
            yield here, came
            for there, length in graph.exits(here).items():
                left = 0.0 if field is None else field.get(there, math.inf) * pace
                takes = length * pace
                if left == math.inf or cost + takes >= costs.get(there, math.inf):
                    continue
                wait, more = self._hindrance(now, robot, here, there, time, takes, origins)
                if taken(there):
                    more += math.inf if field is None else _TAKEN * takes
                if (total := cost + wait + takes + more) < costs.get(there, math.inf):
                    costs[there], came[there] = total, here
                    rank = round((total + left) / pace, 1)
                    heapq.heappush(
                        todo, (rank, left, next(order), total, time + wait + takes, there)
                    )


def _path(came: Mapping[str, str], end: str) -> list[str]:
    path = [end]
    while came[path[-1]]:
        path.append(came[path[-1]])
    return path[::-1]
