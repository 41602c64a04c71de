"""Finding the robots that wait for each other, and a way through for the one that was first."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from ltlpsi_ros.planning.area import Area
from ltlpsi_ros.traffic.joint_search import Hop, Jam, find_way, find_way_and_back
from ltlpsi_ros.traffic.obstacles import Obstacles
from ltlpsi_ros.traffic.participant import Participant, Work
from ltlpsi_ros.traffic.passing import Passing
from ltlpsi_ros.traffic.reservations import Reservations
from ltlpsi_ros.traffic.roadmap import Roadmap

_EVICTIONS = 3  # of one robot from its goal, for one goal of another; or it might never settle
_LONGEST_PAUSE = 16  # times the first, between two searches that fail
_MOST_NAMED = 4


@dataclass
class _Failure:
    since: float  # as the robot's: it is about that goal
    pause: float
    retry: float
    hopeless: bool
    crowded: bool  # other passings were under way


class Jams:
    def __init__(
        self,
        robots: Mapping[str, Participant],
        reservations: Reservations,
        roadmap: Roadmap,
        obstacles: Obstacles,
        pause: float,
    ) -> None:
        self._robots = robots
        self._reservations = reservations
        self._roadmap = roadmap
        self._obstacles = obstacles
        self._pause = pause
        self.passings: list[Passing] = []
        self._failures: dict[str, _Failure] = {}

    def passing_of(self, robot: str) -> Passing | None:
        return next((each for each in self.passings if each.hops_of(robot)), None)

    def note_arrival(self, robot: Participant) -> None:
        """Before anybody is served, or a robot would be taken to wait for one that has passed."""
        if passing := self.passing_of(robot.name):
            on_course = robot.route and passing.note_arrival(robot.name, robot.route[0])
            if not (on_course and passing.hops):
                self.end(passing)

    def expected(self, robot: str, region: str) -> tuple[str, ...]:
        """The robots of other passings, if they need what room is left in a region."""
        coming = {r for each in self.passings for r in each.entering(region)}
        if not coming or self.passing_of(robot):
            return ()
        others = coming.union(self._reservations.holders(region)) - {robot}
        return tuple(sorted(coming)) * self._reservations.is_full(region, len(others))

    def will_move(self, name: str) -> bool:
        """Whether it, or some robot that it waits for, is going to do something unasked."""
        found = [name]
        for each in map(self._robots.__getitem__, found):
            if each.stopped or (each.claim and not each.claim.route):
                continue
            passing = self.passing_of(each.name)
            if not each.ready or each.under_way or (each.arriving and not passing):
                return True
            others = [*each.waiting_for, *(passing.robots if passing else ())]
            found += [other for other in dict.fromkeys(others) if other not in found]
        return False

    def resolve(self, now: float, waiting: Iterable[Participant], work: Work) -> list[str]:
        """Attend to the first of these that is in a jam. Return those for which that is news."""
        for passing in self.passings:
            if not self.will_move(passing.hops[0].robot):  # somebody else has got in its way
                return self.end(passing)
        waiting = list(waiting)
        if released := [each for each in waiting if each.halted_for and not self._is_held_up(each)]:
            for each in released:
                each.halted_for = ''
            return [each.name for each in released]
        for robot in waiting:
            if not (robot.ready and robot.goal) or robot.arriving or self.passing_of(robot.name):
                continue
            if robot.halted_for:
                continue
            if not robot.overdue and (robot.under_way or self.will_move(robot.name)):
                continue
            failure = self._failures.get(robot.name)
            if failure and failure.since != robot.since:
                failure = None
            if failure and now < failure.retry and (self.passings or not failure.crowded):
                if self._goes_first(robot, failure):
                    break
                continue
            if robot.head in robot.route_request.goals:  # not its first choice, but it is there
                robot.goal = robot.head
                return [robot.name]
            if found := self._search(robot, work):
                self._failures.pop(robot.name, None)
                self.passings.append(found)
                return found.robots
            if self._note_failure(now, robot, work):
                return [robot.name]
            if halted := self._halt_patrols(now, robot, work):
                return halted
            if self._goes_first(robot, self._failures[robot.name]):
                break
        return []

    def _halt_patrols(self, now: float, leader: Participant, work: Work) -> list[str]:
        """A patrol is always about to move on, so it takes part in a search only once halted."""
        failure = self._failures[leader.name]
        patrols = [
            each
            for name, each in self._robots.items()
            if work.is_patrolling(name) and not (each.halted_for or each.stopped or each is leader)
        ]
        if failure.pause < _LONGEST_PAUSE * self._pause or failure.crowded or not patrols:
            return []
        for each in patrols:
            each.halted_for = leader.name
        failure.pause = self._pause / 2
        failure.retry = now + self._pause
        return [each.name for each in patrols]

    def _is_held_up(self, halted: Participant) -> bool:
        """Whether the robot for which it was halted is still being searched for."""
        leader = self._robots[halted.halted_for]
        failure = self._failures.get(halted.halted_for)
        if not (failure and leader.goal and failure.since == leader.since) or leader.stopped:
            return False
        return failure.pause < _LONGEST_PAUSE * self._pause / 2 or self.will_move(halted.name)

    def _goes_first(self, robot: Participant, failure: _Failure) -> bool:
        """Whether later robots get no passing for now, or theirs might never leave it room."""
        recent = not failure.hopeless and failure.pause < _LONGEST_PAUSE * self._pause
        return robot.overdue and (failure.crowded or recent)

    def end(self, passing: Passing) -> list[str]:
        self.passings.remove(passing)
        return passing.robots

    def _search(self, leader: Participant, work: Work) -> Passing | None:
        """Robots give up a goal that they have reached only if nothing else helps."""
        engaged = {robot for each in self.passings for robot in each.robots}
        areas = {
            name: each.route_request.area
            for name, each in self._robots.items()
            if each.route and not (each.busy or each.arriving or each.stopped or name in engaged)
        }
        loose = self._loose(leader, areas, work)
        goals = leader.route_request.goals
        hops = find_way(self._jam(leader, (leader.goal,), areas, leader.overdue))
        if not hops and len(goals) > 1:
            hops = find_way(self._jam(leader, goals, areas, True))
        if not hops and loose:
            jam = self._jam(leader, goals, areas | loose, True)
            # If they can come back while it stays, they need not in turn make it give up its goal.
            homes = {
                name: self._roadmap.field(jam.graphs[name], tuple(self._roadmap.graph(area).ways))
                for name, area in areas.items()
                if name in loose and name != leader.name
            }
            if hops := find_way(jam):
                hops = find_way_and_back(jam, homes) or hops
        return self._begin(leader, hops, areas, work) if hops else None

    def _loose(self, leader: Participant, robots: Iterable[str], work: Work) -> dict[str, Area]:
        """One whose subteam is getting on will be free in its own time."""
        job = work.job_of(leader.name)
        return {
            name: area
            for name in robots
            if (area := self._robots[name].route_request.loose) is not None
            and leader.evictions[job, leader.goal, name] < _EVICTIONS
            and not self._will_be_freed(name, work)
        }

    def _will_be_freed(self, name: str, work: Work) -> bool:
        return work.is_on_its_way(name) and any(map(self.will_move, work.subteam_of(name)))

    def _jam(
        self,
        leader: Participant,
        goals: tuple[str, ...],
        areas: Mapping[str, Area],
        whole_way: bool,
        absent: Collection[str] = (),
    ) -> Jam:
        """The robots in `areas` take part, from where their grants end. The others stay."""
        capacity = self._reservations.capacity
        robots = self._robots
        roadmap = self._roadmap
        graphs = {name: roadmap.graph(area) for name, area in areas.items()}
        moving = [r for r in areas if r == leader.name or graphs[r].exits(robots[r].head)]
        taken = Counter[str]()
        for name in (r for r in robots if r not in absent and r not in moving):
            passing = self.passing_of(name)
            coming = {hop.target for hop in passing.hops_of(name)} if passing else set()
            taken.update(coming.union(self._reservations.held(name)))
        room = {**capacity, **{p: capacity[p] - n for p, n in taken.items() if p in capacity}}
        full = frozenset(place for place in taken if room.get(place, 1) < 1)
        graphs[leader.name] = roadmap.without(areas[leader.name], roadmap.shut | full)
        field = roadmap.field(graphs[leader.name], goals)
        positions = {name: robots[name].head for name in moving}
        return Jam(leader.name, field, positions, graphs, room, whole_way)

    def _begin(
        self, leader: Participant, hops: list[Hop], areas: Mapping[str, Area], work: Work
    ) -> Passing:
        job = work.job_of(leader.name)
        exits = {r: self._roadmap.graph(areas[r]).exits for r, _, _ in hops}
        loosened = {robot for robot, source, target in hops if target not in exits[robot](source)}
        leader.evictions = Counter({key: n for key, n in leader.evictions.items() if key[0] == job})
        leader.evictions.update((job, leader.goal, name) for name in loosened)
        leader.setbacks += 2
        end = next(hop.target for hop in reversed(hops) if hop.robot == leader.name)
        leader.goal = end if end in leader.route_request.goals else leader.goal
        robots = (self._robots[name] for name in exits)
        granted = [Hop(r.name, *way) for r in robots for way in pairwise(r.route[: r.granted])]
        return Passing(leader.name, granted + hops, loosened)

    def _note_failure(self, now: float, leader: Participant, work: Work) -> bool:
        """Give up its goal if twice there is no way even without those that may yet leave."""
        last = self._failures.get(leader.name)
        last = last if last and last.since == leader.since else None
        pause = min(2 * last.pause, _LONGEST_PAUSE * self._pause) if last else self._pause
        staying = {
            name: each.route_request.area
            for name, each in self._robots.items()
            if each.route
            and not each.stopped
            and (each is leader or not (self.will_move(name) or self._will_be_freed(name, work)))
        }
        absent = [r for r, each in self._robots.items() if r not in staying and not each.stopped]
        areas = staying | self._loose(leader, staying, work)
        jam = self._jam(leader, leader.route_request.goals, areas, True, absent)
        hopeless = not self.passings and find_way(jam) is None
        leader.setbacks += 2
        self._failures[leader.name] = _Failure(
            leader.since, pause, now + pause, hopeless, bool(self.passings)
        )
        if not (hopeless and last and last.hopeless):
            return False
        self._obstacles.give_up(leader, self._describe(leader, absent), work)
        self._failures[leader.name] = _Failure(leader.since, pause, now + pause, False, False)
        return True

    def _describe(self, leader: Participant, absent: Collection[str]) -> str:
        """Name the robots on its shortest way."""
        graph = self._roadmap.without(leader.route_request.area, frozenset())
        field = self._roadmap.field(graph, (leader.goal,))
        here = leader.head
        found: list[str] = []
        while field.get(here) and len(found) < _MOST_NAMED:
            exits = graph.exits(here)
            here = min(exits, key=lambda region: exits[region] + field.get(region, math.inf))
            there = [r for r in self._reservations.holders(here) if r not in (leader.name, *absent)]
            if self._reservations.is_full(here, len(there)):
                found.append(f'{" and ".join(there)} in {here}')
        return f'there is no room to get past {", ".join(found) or "the others"}'
