"""What robots have to plan without: the places of those that cannot move, and hopeless goals."""

from collections.abc import Mapping
from typing import NamedTuple

from ltlpsi_ros.planning.area import Area, Obstacle
from ltlpsi_ros.traffic.participant import Participant, Work
from ltlpsi_ros.traffic.reservations import Reservations
from ltlpsi_ros.traffic.roadmap import Shut


class _Unreachable(NamedTuple):
    robot: str
    job: str
    obstacles: tuple[Obstacle, ...]
    confined: Mapping[str, tuple[Area, list[str]]]  # robots of other subteams, and their region
    run: int  # of the job, if a teammate was in the way: it may do better once it begins afresh


class Obstacles:
    def __init__(self, robots: Mapping[str, Participant], reservations: Reservations) -> None:
        self._robots, self._reservations = robots, reservations
        self._common: tuple[Obstacle, ...] = ()
        self._unreachable: list[_Unreachable] = []
        self._retried: set[tuple[str, str]] = set()  # robot and job; once, so that it ends
        self._circumstances: object = None

    @property
    def shut(self) -> Shut:
        return frozenset((o.source, o.region) if o.source else o.region for o in self._common)

    def of(self, robot: str) -> tuple[Obstacle, ...]:
        own = (each.obstacles for each in self._unreachable if each.robot == robot)
        return sum(own, self._common)

    def give_up(self, robot: Participant, reason: str, work: Work) -> None:
        """No way was found to its goals, so its job has to do without."""
        job, mates = work.job_of(robot.name), work.subteam_of(robot.name)
        confined = {
            name: (other.leeway.area, other.route[:1])
            for name, other in self._robots.items()
            if name not in mates and other.leeway.area != Area()
        }
        obstacles = tuple(Obstacle(goal, reason, job=job) for goal in robot.leeway.goals)
        hindered = any(self._robots[r].leeway.area != Area() for r in mates if r != robot.name)
        self._retried = {each for each in self._retried if work.is_open(each[1])}
        run = work.run_of(job) if hindered and (robot.name, job) not in self._retried else 0
        self._retried.add((robot.name, job))
        self._unreachable.append(_Unreachable(robot.name, job, obstacles, confined, run))

    def survey(self) -> bool:
        """Follow the robots that have changed, stopped or come back. Say whether there were any."""
        stopped = {
            name: (why, self._places_of(each))
            for name, each in self._robots.items()
            if (why := each.stopped)
        }
        edits = [each.claim and each.claim.edits for each in self._robots.values()]
        if (stopped, edits) == self._circumstances:
            return False
        self._circumstances, self._unreachable = (stopped, edits), []
        found = []
        for place in dict.fromkeys(place for _, places in stopped.values() for place in places):
            there = [robot for robot, (_, places) in stopped.items() if place in places]
            if self._reservations.is_full(place, len(there)):
                who = ' and '.join(f'{robot}, which {stopped[robot][0]}' for robot in there)
                a, _, b = place.partition('->')
                reason = f'the door between {a} and {b} is' if b else f'{a} is'
                ends = [(a, b), (b, a)] if b else [(a, '')]
                found += [Obstacle(end, f'{reason} taken by {who}', source) for end, source in ends]
        self._common = tuple(found)
        return True

    def review(self, work: Work) -> list[str]:
        """The robots that may try a goal again, since work that was in their way has moved on.

        A robot that holds for lack of a way does not count, or two would take turns for ever.
        """
        stuck = {each.robot for each in self._unreachable}

        def has_moved_on(name: str, before: tuple[Area, list[str]]) -> bool:
            other, (area, region) = self._robots[name], before
            on_the_spot = work.is_patrolling(name) and other.route[:1] == region
            return other.ready and other.leeway.area != area and not (on_the_spot or name in stuck)

        over = [
            each
            for each in self._unreachable
            if not work.is_open(each.job)
            or each.run not in (0, work.run_of(each.job))
            or any(map(has_moved_on, each.confined, each.confined.values()))
        ]
        self._unreachable = [each for each in self._unreachable if each not in over]
        return [each.robot for each in over]

    def _places_of(self, robot: Participant) -> tuple[str, ...]:
        """One that is heard is about to give back all but the region that it is in."""
        known = robot.claim.route[:1] if robot.claim and robot.heard else ()
        return known or self._reservations.held(robot.name)
