"""Granting one robot its next places: along its own route, or in its turn within a passing."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice, pairwise

from ltlpsi_ros.traffic.jams import Jams
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.passing import Passing
from ltlpsi_ros.traffic.reservations import Reservations
from ltlpsi_ros.traffic.roadmap import Roadmap
from ltlpsi_ros.traffic.routing import Router
from ltlpsi_ros.traffic.schedule import Schedule

_AHEAD = 2  # places granted beyond a robot's own, so that it need not stop to ask
_NOTICE = 4  # places ahead of a robot from which idle robots step aside
_SIGHT = 12  # places ahead of a robot in which a clash makes it look for a better route


class Granter:
    def __init__(
        self,
        robots: Mapping[str, Participant],
        reservations: Reservations,
        roadmap: Roadmap,
        jams: Jams,
    ) -> None:
        self._robots = robots
        self._reservations = reservations
        self._roadmap = roadmap
        self._jams = jams
        self._schedule = Schedule(robots, reservations.capacity)
        self.router = Router(robots, roadmap, self._schedule, jams)

    def serve(self, now: float, robot: Participant) -> Iterator[Participant]:
        """Grant it what can be granted. Yield the other robots for which that is news."""
        passing = self._jams.passing_of(robot.name)
        if passing and (robot.stopped or (robot.answered and not self._fits(robot, passing))):
            yield from map(self._robots.__getitem__, self._jams.end(passing))
            passing = None
        if not robot.answered:
            return
        stands = not robot.ready or bool(robot.halted_for and not passing)
        if stands or self._is_overfull(robot):
            robot.revoke()
        if stands:
            robot.waiting_for = ()
        elif passing:
            self._pass(robot, passing)
        else:
            yield from self._travel(now, robot)
        self.router.enter(robot)
        if robot.goal and not (passing or stands):
            yield from self._clear_ahead(now, robot)

    def _is_overfull(self, robot: Participant) -> bool:
        """Whether a robot has appeared in a place that is granted to this one."""
        return any(map(self._reservations.is_overfull, robot.route[1 : robot.granted]))

    def _fits(self, robot: Participant, passing: Passing) -> bool:
        """Whether it may still make the rest of its hops."""
        route_request = robot.route_request
        hops = passing.hops_of(robot.name)
        area = (
            route_request.loose
            if route_request.loose and robot.name in passing.loosened
            else route_request.area
        )
        exits = self._roadmap.graph(area).exits
        granted = robot.route[1 : robot.granted]
        return all(region == hop.target for region, hop in zip(granted, hops)) and (
            robot.busy or all(b in exits(a) for _, a, b in hops[len(granted) :])
        )

    def _pass(self, robot: Participant, passing: Passing) -> None:
        hops = passing.hops_of(robot.name)
        granted = robot.route[: robot.granted]
        robot.route = granted
        robot.waiting_for = ()
        for hop in hops[len(granted) - 1 :]:
            if hop.target in robot.route:
                break
            robot.route.append(hop.target)
        if not robot.under_way:
            robot.waiting_for = passing.before(hops[0]) or self._take_next(robot)

    def _travel(self, now: float, robot: Participant) -> list[Participant]:
        exits = self._roadmap.graph(robot.route_request.area).exits
        goal = robot.goal
        ways = pairwise(robot.route[bool(robot.claim and robot.claim.crossing) :])
        if lost := (goal and robot.route[-1] != goal) or not all(b in exits(a) for a, b in ways):
            robot.revoke()
        self.router.enter(robot)
        rethink = goal and (lost or (not robot.overdue and self._is_hindered(now, robot)))
        others = self.router.reroute(now, robot) if rethink else []
        robot.waiting_for = ()
        wanted = max(0, 1 + _AHEAD - robot.granted)
        for _, clash in islice(self._schedule.ahead(now, robot), wanted):
            if robot.under_way and clash.robots:
                break  # it would keep the place from one who gets there first
            if in_the_way := self._take_next(robot):
                robot.waiting_for = () if robot.under_way or not goal else in_the_way
                break
        if not (goal or robot.under_way):
            robot.revoke()  # an idle robot does not queue to step aside
        return others

    def _is_hindered(self, now: float, robot: Participant) -> bool:
        """Whether it is worth looking for a better route. Once for each place and cause."""
        if robot.granted == len(robot.route):
            return False
        source = robot.head
        target = robot.route[robot.granted]
        others = () if robot.under_way else self._in_the_way(robot, source, target)
        if robot.considered == (cause := (robot.route[0], robot.under_way, others)):
            return False
        robot.considered, ahead = cause, islice(self._schedule.ahead(now, robot), _SIGHT)
        return bool(others) or any(clash.robots for _, clash in ahead)

    def _in_the_way(self, robot: Participant, source: str, target: str) -> tuple[str, ...]:
        found = self._reservations.in_the_way(robot.name, source, target)
        return found or self._jams.expected(robot.name, target)

    def _take_next(self, robot: Participant) -> tuple[str, ...]:
        """Grant the next region of its route, or say who is in the way."""
        way = robot.route[robot.granted - 1 : robot.granted + 1]
        if not (others := self._in_the_way(robot, *way)):
            self._reservations.hold(robot.name, self._reservations.along(way))
            robot.granted += 1
        return others

    def _clear_ahead(self, now: float, robot: Participant) -> Iterator[Participant]:
        """Have idle robots step off its route before it gets there."""
        for region in robot.route[robot.granted : robot.granted + _NOTICE]:
            inside = self._reservations.holders(region)
            for name in inside if self._reservations.is_full(region, len(inside)) else ():
                other = self._robots[name]
                there = other.idle and other.route == [region]  # not one that is about to join
                if there and not (other.halted_for or self._jams.passing_of(name)):
                    self.router.enter(other)
                    if self.router.step_aside(now, other, partial(self._is_taken, other)):
                        self._travel(now, other)
                        self.router.enter(other)
                        yield other
                        break

    def _is_taken(self, robot: Participant, region: str) -> bool:
        return bool(self._in_the_way(robot, region, region))
