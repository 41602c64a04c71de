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
            robot.wait_for(())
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
        hops = passing.hops_of(robot.name)
        granted = robot.route[1 : robot.granted]
        area = robot.route_request.area
        if robot.route_request.loose and robot.name in passing.evicted:
            area = robot.route_request.loose
        exits = self._roadmap.graph(area).exits
        if any(region != hop.target for region, hop in zip(granted, hops)):
            return False
        return robot.busy or all(hop.target in exits(hop.source) for hop in hops[len(granted) :])

    def _pass(self, robot: Participant, passing: Passing) -> None:
        """Grant its next hop, once those before it in the passing have made theirs."""
        hops = passing.hops_of(robot.name)
        route = robot.route[: robot.granted]
        for hop in hops[len(route) - 1 :]:
            if hop.target in route:
                break
            route.append(hop.target)
        robot.set_route(route)
        if robot.under_way:
            robot.wait_for(())
        else:
            robot.wait_for(passing.before(hops[0]) or self._take_next(robot))

    def _travel(self, now: float, robot: Participant) -> list[Participant]:
        """Grant it places along its own route. Return the robots that were rerouted for it."""
        needs_route = not self._is_route_valid(robot)
        if needs_route:
            robot.revoke()
        self.router.enter(robot)
        rerouted = []
        if robot.goal and (needs_route or (not robot.starved and self._is_hindered(now, robot))):
            rerouted = self.router.reroute(now, robot)
        robot.wait_for(())
        wanted = max(0, 1 + _AHEAD - robot.granted)
        for _, clash in islice(self._schedule.ahead(now, robot), wanted):
            if robot.under_way and clash.robots:
                break  # it would keep the place from one who gets there first
            if in_the_way := self._take_next(robot):
                if robot.goal and not robot.under_way:
                    robot.wait_for(in_the_way)
                break
        if not (robot.goal or robot.under_way):
            robot.revoke()  # an idle robot does not queue to step aside
        return rerouted

    def _is_route_valid(self, robot: Participant) -> bool:
        """Whether it ends at the robot's goal, if there is one, and keeps to its area."""
        exits = self._roadmap.graph(robot.route_request.area).exits
        if robot.goal and robot.route[-1] != robot.goal:
            return False
        not_begun = robot.route[1:] if robot.crossing else robot.route
        return all(target in exits(source) for source, target in pairwise(not_begun))

    def _is_hindered(self, now: float, robot: Participant) -> bool:
        """Whether it is worth looking for a better route. Once for each place and cause."""
        if robot.granted == len(robot.route):
            return False
        source = robot.grant_end
        target = robot.route[robot.granted]
        others = () if robot.under_way else self._in_the_way(robot, source, target)
        hindrance = (robot.route[0], robot.under_way, others)
        if hindrance == robot.last_hindrance:
            return False
        robot.note_hindrance(hindrance)
        in_sight = islice(self._schedule.ahead(now, robot), _SIGHT)
        return bool(others) or any(clash.robots for _, clash in in_sight)

    def _in_the_way(self, robot: Participant, source: str, target: str) -> tuple[str, ...]:
        found = self._reservations.in_the_way(robot.name, source, target)
        return found or self._jams.expected(robot.name, target)

    def _take_next(self, robot: Participant) -> tuple[str, ...]:
        """Grant the next region of its route, or say who is in the way."""
        way = robot.route[robot.granted - 1 : robot.granted + 1]
        if not (others := self._in_the_way(robot, *way)):
            self._reservations.hold(robot.name, self._reservations.along(way))
            robot.extend_grant()
        return others

    def _clear_ahead(self, now: float, robot: Participant) -> Iterator[Participant]:
        """Have idle robots step off its route before it gets there."""
        for region in robot.route[robot.granted : robot.granted + _NOTICE]:
            inside = self._reservations.holders(region)
            if not self._reservations.is_full(region, len(inside)):
                continue
            for name in inside:
                other = self._robots[name]
                if self._step_aside(now, other, region):
                    yield other
                    break

    def _step_aside(self, now: float, robot: Participant, region: str) -> bool:
        """Send it out of a region if it is idle there. Say whether it has somewhere to go."""
        idle_there = robot.idle and robot.route == [region]  # not one that is about to join
        if not idle_there or robot.halted_for or self._jams.passing_of(robot.name):
            return False
        self.router.enter(robot)
        if not self.router.step_aside(now, robot, partial(self._is_taken, robot)):
            return False
        self._travel(now, robot)
        self.router.enter(robot)
        return True

    def _is_taken(self, robot: Participant, region: str) -> bool:
        return bool(self._in_the_way(robot, region, region))
