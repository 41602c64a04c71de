"""Finding the robots that wait for each other, and a way through for the one that was first."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class _Failure:
    """The last search for a robot's way, which found none."""

    goal_since: float  # as the robot's: it is about that goal
    pause: float  # seconds to the next search; they double with each failure
    retry_at: float
    hopeless: bool  # there was no way even without the robots that may yet leave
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
        self._longest_pause = _LONGEST_PAUSE * pause
        self.passings: list[Passing] = []
        self._failures: dict[str, _Failure] = {}

    def passing_of(self, robot: str) -> Passing | None:
        return next((passing for passing in self.passings if passing.hops_of(robot)), None)

    def note_arrival(self, robot: Participant) -> None:
        """Before anybody is served, or a robot would be taken to wait for one that has passed."""
        if passing := self.passing_of(robot.name):
            on_course = robot.route and passing.note_arrival(robot.name, robot.route[0])
            if not (on_course and passing.hops):
                self.end(passing)

    def expected(self, robot: str, region: str) -> tuple[str, ...]:
        """The robots of other passings, if they need what room is left in a region."""
        coming = {name for passing in self.passings for name in passing.entering(region)}
        if not coming or self.passing_of(robot):
            return ()
        others = coming.union(self._reservations.holders(region)) - {robot}
        return tuple(sorted(coming)) if self._reservations.is_full(region, len(others)) else ()

    def will_move(self, name: str) -> bool:
        """Whether it, or some robot that it waits for, is going to do something unasked."""
        found = [name]
        for robot in map(self._robots.__getitem__, found):
            if robot.stopped or (robot.claim and not robot.claim.route):
                continue
            passing = self.passing_of(robot.name)
            if not robot.ready or robot.under_way or (robot.arriving and not passing):
                return True
            others = [*robot.waiting_for, *(passing.robots if passing else ())]
            found += [other for other in dict.fromkeys(others) if other not in found]
        return False

    def resolve(self, now: float, waiting: Iterable[Participant], work: Work) -> list[str]:
        """Attend to the first of these that is in a jam. Return those for which that is news."""
        for passing in self.passings:
            if not self.will_move(passing.hops[0].robot):  # somebody else has got in its way
                return self.end(passing)
        waiting = list(waiting)
        if resumed := self._resume_patrols(waiting):
            return resumed
        for robot in waiting:
            if not self._needs_passing(robot):
                continue
            if self._is_search_due(now, robot) and (news := self._get_through(now, robot, work)):
                return news
            if self._goes_first(robot):
                break
        return []

    def end(self, passing: Passing) -> list[str]:
        self.passings.remove(passing)
        return passing.robots

    def _needs_passing(self, robot: Participant) -> bool:
        if not (robot.ready and robot.goal) or robot.arriving or robot.halted_for:
            return False
        if self.passing_of(robot.name):
            return False
        return robot.starved or not (robot.under_way or self.will_move(robot.name))

    def _failure_of(self, robot: Participant) -> _Failure | None:
        """If it was for the robot's present goal."""
        failure = self._failures.get(robot.name)
        return failure if failure and failure.goal_since == robot.goal_since else None

    def _is_search_due(self, now: float, robot: Participant) -> bool:
        failure = self._failure_of(robot)
        if failure is None or now >= failure.retry_at:
            return True
        return failure.crowded and not self.passings

    def _get_through(self, now: float, robot: Participant, work: Work) -> list[str]:
        """Try each remedy in turn. Return the robots for which one is news, or note the failure."""
        if robot.grant_end in robot.route_request.goals:  # not its first choice, but it is there
            robot.switch_goal(robot.grant_end)
            return [robot.name]
        if passing := self._search(robot, work):
            self._failures.pop(robot.name, None)
            self.passings.append(passing)
            return passing.robots
        gave_up = self._note_failure(now, robot, work)
        return [robot.name] if gave_up else self._halt_patrols(now, robot, work)

    def _halt_patrols(self, now: float, leader: Participant, work: Work) -> list[str]:
        """A patrol is always about to move on, so it takes part in a search only once halted."""
        failure = self._failures[leader.name]
        patrols = [
            robot
            for name, robot in self._robots.items()
            if work.is_patrolling(name)
            and not (robot.halted_for or robot.stopped or robot is leader)
        ]
        if failure.pause < self._longest_pause or failure.crowded or not patrols:
            return []
        for patrol in patrols:
            patrol.halt_for(leader.name)
        self._failures[leader.name] = replace(
            failure, pause=self._pause / 2, retry_at=now + self._pause
        )
        return [patrol.name for patrol in patrols]

    def _resume_patrols(self, robots: Iterable[Participant]) -> list[str]:
        resumed = [robot for robot in robots if robot.halted_for and not self._is_held_up(robot)]
        for robot in resumed:
            robot.resume()
        return [robot.name for robot in resumed]

    def _is_held_up(self, halted: Participant) -> bool:
        """Whether the robot for which it was halted is still being searched for."""
        leader = self._robots[halted.halted_for]
        failure = self._failure_of(leader)
        if not (failure and leader.goal) or leader.stopped:
            return False
        return failure.pause < self._longest_pause / 2 or self.will_move(halted.name)

    def _goes_first(self, robot: Participant) -> bool:
        """Whether later robots get no passing for now, or theirs might never leave it room."""
        failure = self._failures[robot.name]
        recent = not failure.hopeless and failure.pause < self._longest_pause
        return robot.starved and (failure.crowded or recent)

    def _search(self, leader: Participant, work: Work) -> Passing | None:
        """Robots give up a goal that they have reached only if nothing else helps."""
        in_passings = {name for passing in self.passings for name in passing.robots}
        areas = {
            name: robot.route_request.area
            for name, robot in self._robots.items()
            if robot.route
            and not (robot.busy or robot.arriving or robot.stopped or name in in_passings)
        }
        wider = self._areas_if_evicted(leader, areas, work)
        goals = leader.route_request.goals
        hops = find_way(self._jam(leader, (leader.goal,), areas, whole_way=leader.starved))
        if not hops and len(goals) > 1:
            hops = find_way(self._jam(leader, goals, areas, whole_way=True))
        if not hops and wider:
            jam = self._jam(leader, goals, areas | wider, whole_way=True)
            # If they can come back while it stays, they need not in turn make it give up its goal.
            homes = {
                name: self._roadmap.field(jam.graphs[name], tuple(self._roadmap.graph(area).ways))
                for name, area in areas.items()
                if name in wider and name != leader.name
            }
            if hops := find_way(jam):
                hops = find_way_and_back(jam, homes) or hops
        return self._begin(leader, hops, areas, work) if hops else None

    def _areas_if_evicted(
        self, leader: Participant, robots: Iterable[str], work: Work
    ) -> dict[str, Area]:
        """Of those that may be made to give up a goal for the leader."""
        job = work.job_of(leader.name)
        return {
            name: area
            for name in robots
            if (area := self._robots[name].route_request.loose) is not None
            and leader.evictions[job, leader.goal, name] < _EVICTIONS
            and not self._will_be_freed(name, work)
        }

    def _will_be_freed(self, name: str, work: Work) -> bool:
        """One whose subteam is getting on will be free in its own time."""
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
        robots = self._robots
        roadmap = self._roadmap
        graphs = {name: roadmap.graph(area) for name, area in areas.items()}
        moving = [
            name
            for name in areas
            if name == leader.name or graphs[name].exits(robots[name].grant_end)
        ]
        taken = self._taken_by(name for name in robots if name not in absent and name not in moving)
        room = dict(self._reservations.capacity)
        for place, count in taken.items():
            if place in room:
                room[place] -= count
        full = frozenset(place for place in taken if room.get(place, 1) < 1)
        graphs[leader.name] = roadmap.without(areas[leader.name], roadmap.shut | full)
        field = roadmap.field(graphs[leader.name], goals)
        positions = {name: robots[name].grant_end for name in moving}
        return Jam(leader.name, field, positions, graphs, room, whole_way)

    def _taken_by(self, robots: Iterable[str]) -> Counter[str]:
        """How many of them hold each place, or are to enter it in a passing."""
        taken = Counter[str]()
        for name in robots:
            passing = self.passing_of(name)
            coming = {hop.target for hop in passing.hops_of(name)} if passing else set()
            taken.update(coming.union(self._reservations.held(name)))
        return taken

    def _begin(
        self, leader: Participant, hops: list[Hop], areas: Mapping[str, Area], work: Work
    ) -> Passing:
        """The passing that has the moves which are granted already, and then these hops."""
        graphs = {hop.robot: self._roadmap.graph(areas[hop.robot]) for hop in hops}
        evicted = {
            hop.robot for hop in hops if hop.target not in graphs[hop.robot].exits(hop.source)
        }
        leader.note_evictions(work.job_of(leader.name), evicted)
        leader.note_jam()
        end = next(hop.target for hop in reversed(hops) if hop.robot == leader.name)
        if end in leader.route_request.goals:
            leader.switch_goal(end)
        granted = []
        for name in graphs:
            robot = self._robots[name]
            granted += [Hop(name, *way) for way in pairwise(robot.route[: robot.granted])]
        return Passing(leader.name, granted + hops, evicted)

    def _note_failure(self, now: float, leader: Participant, work: Work) -> bool:
        """Give up its goal if twice there is no way even without those that may yet leave.

        Say whether it was given up.
        """
        last = self._failure_of(leader)
        pause = min(2 * last.pause, self._longest_pause) if last else self._pause
        staying = {
            name: robot.route_request.area
            for name, robot in self._robots.items()
            if robot.route
            and not robot.stopped
            and (robot is leader or not (self.will_move(name) or self._will_be_freed(name, work)))
        }
        leaving = [
            name
            for name, robot in self._robots.items()
            if name not in staying and not robot.stopped
        ]
        areas = staying | self._areas_if_evicted(leader, staying, work)
        jam = self._jam(leader, leader.route_request.goals, areas, whole_way=True, absent=leaving)
        crowded = bool(self.passings)
        hopeless = not crowded and find_way(jam) is None
        leader.note_jam()
        gives_up = hopeless and last is not None and last.hopeless
        if gives_up:
            self._obstacles.give_up(leader, self._describe(leader, leaving), work)
            hopeless = False  # to give up again, it has to fail twice more
        failure = _Failure(leader.goal_since, pause, now + pause, hopeless, crowded)
        self._failures[leader.name] = failure
        return gives_up

    def _describe(self, leader: Participant, absent: Collection[str]) -> str:
        """Name the robots on its shortest way."""
        graph = self._roadmap.without(leader.route_request.area, frozenset())
        field = self._roadmap.field(graph, (leader.goal,))
        here = leader.grant_end
        found: list[str] = []
        while field.get(here) and len(found) < _MOST_NAMED:
            here = graph.next_towards(field, here)
            holders = self._reservations.holders(here)
            there = [name for name in holders if name != leader.name and name not in absent]
            if self._reservations.is_full(here, len(there)):
                found.append(f'{" and ".join(there)} in {here}')
        return f'there is no room to get past {", ".join(found) or "the others"}'
