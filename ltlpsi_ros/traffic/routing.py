"""Routes that keep clear of each other: each is the quickest, given when the others pass where."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.traffic.jams import Jams
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.roadmap import Field, Roadmap
from ltlpsi_ros.traffic.schedule import Schedule

_RESERVED = 3.0  # moves: the cost of a region that robots need to get out of a jam
_CONTRAFLOW = 0.3  # moves: the cost of a way that robots have lately taken only the other way
_FADING = 0.1  # by which one crossing changes that
_INSISTING = 0.05  # what is left of a clash's cost when the other robot is to be rerouted
_MOST_ASKED = 3  # robots that are rerouted for the sake of one


class Router:
    def __init__(
        self, robots: Mapping[str, Participant], roadmap: Roadmap, schedule: Schedule, jams: Jams
    ) -> None:
        self._robots = robots
        self._roadmap = roadmap
        self._schedule = schedule
        self._jams = jams
        # For each way, the share of recent crossings that went against it.
        self._contraflow: dict[tuple[str, str], float] = {}

    def note_crossing(self, source: str, target: str) -> None:
        """Lanes form by themselves, and spare many a meeting head-on."""
        for way, against in (((source, target), 0), ((target, source), 1)):
            share = self._contraflow.get(way, 0.0)
            self._contraflow[way] = share + _FADING * (against - share)

    def enter(self, robot: Participant) -> None:
        self._schedule.enter(robot, self._roadmap.graph(robot.route_request.area))

    def field(self, robot: Participant, goal: str = '') -> Field:
        return self._roadmap.field(
            self._roadmap.graph(robot.route_request.area), (goal or robot.goal,)
        )

    def reroute(self, now: float, robot: Participant) -> list[Participant]:
        """Give it a route to its goal. Return those that got another too, as that costs less."""
        self.enter(robot)
        cautious = self._find(now, robot)
        if not cautious:
            return []
        old_route = robot.route
        self._set(robot, cautious)
        unhindered = (self.field(robot)[robot.grant_end] + 0.5) * robot.seconds_per_metre
        others = self._insist(now, robot) if self._cost(now, robot) > unhindered else {}
        for rerouted, old in {robot: old_route, **others}.items():
            if len(rerouted.route) > len(old) or old[-1] != rerouted.goal:
                rerouted.note_detour()
        return list(others)

    def send(self, now: float, robot: Participant, region: str) -> None:
        """Route an idle robot there, if it has a way."""
        self.enter(robot)
        self._set(robot, self._find(now, robot, goal=region) or [robot.grant_end])

    def step_aside(self, now: float, robot: Participant, taken: Callable[[str], bool]) -> bool:
        """Route it to the nearest region in which it is in nobody's way, if there is one."""
        nearby = islice(self._explore(now, robot, None, taken), 1, budgets.ASIDE_REGIONS)
        for region, came in nearby:
            if self._schedule.has_room_to_park(region):
                self._set(robot, _path(came, region))
                return True
        return False

    def _insist(self, now: float, robot: Participant) -> dict[Participant, list[str]]:
        """Try its shortest way, with others going round. If that pays, return their old routes."""
        cautious = robot.route_ahead
        shortest = self._find(now, robot, _INSISTING)
        self._set(robot, shortest)
        others = self._clashing_with(now, robot)

        def total_cost() -> float:
            return sum(self._cost(now, one) for one in (robot, *others))

        self._set(robot, cautious)
        old_routes = {other: other.route for other in others}
        old_cost = total_cost()
        self._set(robot, shortest)
        for other in others:
            self._set(other, self._find(now, other) or other.route_ahead)
        if total_cost() < old_cost - robot.seconds_per_metre / 4:
            return old_routes
        self._set(robot, cautious)
        for other, route in old_routes.items():
            self._set(other, route[other.granted - 1 :])
        return {}

    def _clashing_with(self, now: float, robot: Participant) -> list[Participant]:
        """The first few that it would meet, and that can take another route."""
        names = (name for _, clash in self._schedule.ahead(now, robot) for name in clash.robots)
        met = [self._robots[name] for name in dict.fromkeys(names)]
        return [other for other in met if self._can_be_rerouted(other)][:_MOST_ASKED]

    def _can_be_rerouted(self, robot: Participant) -> bool:
        on_its_way = robot.ready and robot.route[-1] == robot.goal
        return on_its_way and not (robot.starved or self._jams.passing_of(robot.name))

    def _set(self, robot: Participant, way: list[str]) -> None:
        """`way` begins where its grant ends."""
        robot.set_route(robot.route[: robot.granted - 1] + way)
        self.enter(robot)

    def _cost(self, now: float, robot: Participant) -> float:
        moves = self._schedule.ahead(now, robot)
        return sum(takes + clash.wait + clash.cost for takes, clash in moves)

    def _find(
        self, now: float, robot: Participant, clash_weight: float = 1.0, goal: str = ''
    ) -> list[str]:
        """From the end of its grant to its goal, or nothing."""
        field = self.field(robot, goal)
        jams = self._jams

        def reserved(region: str) -> bool:
            return bool(jams.passings and jams.expected(robot.name, region))

        for region, came in self._explore(now, robot, field, reserved, clash_weight):
            if not field[region]:
                return _path(came, region)
        return []

    def _explore(
        self,
        now: float,
        robot: Participant,
        field: Field | None,
        taken: Callable[[str], bool],
        clash_weight: float = 1.0,
    ) -> Iterator[tuple[str, Mapping[str, str]]]:
        """Yield each region as it is reached, with the region before each so far.

        With a field it is A*, and a region that is `taken` costs more. Without, it is Dijkstra's
        search, and does not enter one.
        """
        start = robot.grant_end
        if field is not None and start not in field:
            return
        seconds_per_metre = robot.seconds_per_metre
        order = count()
        exits = self._roadmap.graph(robot.route_request.area).exits
        clash = self._schedule.clash
        came = {start: ''}
        costs = dict.fromkeys(robot.route[: robot.granted], 0.0)
        todo = [(0.0, 0.0, next(order), 0.0, self._schedule.time_at_grant_end(now, robot), start)]
        while todo:
            _, _, _, cost, time, here = heapq.heappop(todo)
            if cost > costs[here]:
                continue
            yield here, came
            for there, length in exits(here).items():
                left = 0.0 if field is None else field.get(there, math.inf)
                takes = length * seconds_per_metre
                if left == math.inf or cost + takes >= costs.get(there, math.inf):
                    continue
                wait, penalty, others = clash(now, robot, here, there, time, takes)
                if others and clash_weight < 1:
                    penalty = clash_weight * (wait + penalty)
                    wait = 0.0
                penalty += _CONTRAFLOW * takes * self._contraflow.get((here, there), 0.0)
                if taken(there):
                    penalty += math.inf if field is None else _RESERVED * takes
                total = cost + wait + takes + penalty
                if total < costs.get(there, math.inf):
                    costs[there] = total
                    came[there] = here
                    rank = round(total / seconds_per_metre + left, 2)
                    arrival = time + wait + takes
                    heapq.heappush(todo, (rank, left, next(order), total, arrival, there))


def _path(came: Mapping[str, str], end: str) -> list[str]:
    path = [end]
    while came[path[-1]]:
        path.append(came[path[-1]])
    return path[::-1]
