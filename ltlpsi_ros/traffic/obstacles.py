"""What robots have to plan without: the places of those that cannot move, and hopeless goals."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ltlpsi_ros.model.job import policy_of
from ltlpsi_ros.planning.area import Area, Obstacle, blame
from ltlpsi_ros.traffic.participant import Participant, Work
from ltlpsi_ros.traffic.reservations import Reservations
from ltlpsi_ros.traffic.roadmap import Shut

_TRIES = 3  # of one robot for one job, where giving up may itself be what has moved the others on
_FRESH_STARTS = 2  # of one job between two changes, in each of which all its robots may fail again


class _Confined(NamedTuple):
    """A robot whose work may have been in the way."""

    job: str
    area: Area
    region: list[str]


class _Unreachable(NamedTuple):
    """The goals to which no way was found for one robot, and what may have been the cause."""

    robot: str
    job: str
    obstacles: tuple[Obstacle, ...]  # one for each goal
    confined: Mapping[str, _Confined]  # the robots of other subteams
    run: int  # of the job, if a teammate was confined: it may do better once it begins afresh
    other_jobs: set[str]  # that have had robots since
    by_teammate: bool  # one was confined, which it may not be under another assignment


class Obstacles:
    def __init__(self, robots: Mapping[str, Participant], reservations: Reservations) -> None:
        self._robots = robots
        self._reservations = reservations
        self._common: tuple[Obstacle, ...] = ()
        self._unreachable: list[_Unreachable] = []
        self._tries = Counter[tuple[str, str]]()  # by robot and job
        self._fresh_starts = Counter[str]()  # by job
        self._circumstances: object = None

    @property
    def shut(self) -> Shut:
        return frozenset((o.source, o.region) if o.source else o.region for o in self._common)

    def of(self, robot: str) -> tuple[Obstacle, ...]:
        own = (goals.obstacles for goals in self._unreachable if goals.robot == robot)
        return sum(own, self._common)

    def give_up(self, robot: Participant, reason: str, work: Work) -> None:
        """No way was found to its goals, so its job has to do without."""
        job = work.job_of(robot.name)
        mates = work.subteam_of(robot.name)
        confined = {
            name: _Confined(work.job_of(name), other.route_request.area, other.route[:1])
            for name, other in self._robots.items()
            if other is not robot and other.route_request.area != Area()
        }
        others = {name: state for name, state in confined.items() if name not in mates}
        self._tries = Counter({key: n for key, n in self._tries.items() if work.is_open(key[1])})
        self._tries[robot.name, job] += 1
        # A free robot has a goal only if it may not wait where it is, and that is so for any job.
        scope = job if mates else None
        obstacles = tuple(Obstacle(goal, reason, job=scope) for goal in robot.route_request.goals)
        by_teammate = others != confined
        run = work.run_of(job) if by_teammate else 0
        self._unreachable.append(
            _Unreachable(robot.name, job, obstacles, others, run, set(), by_teammate)
        )

    def survey(self) -> bool:
        """Follow the robots that have changed, stopped or come back. Say whether there were any."""
        stopped = {
            name: (why, self._places_of(robot))
            for name, robot in self._robots.items()
            if (why := robot.stopped)
        }
        edits = [robot.claim.edits if robot.claim else None for robot in self._robots.values()]
        if (stopped, edits) == self._circumstances:
            return False
        self._circumstances = (stopped, edits)
        self._unreachable = []
        self._fresh_starts.clear()
        found = []
        for place in dict.fromkeys(place for _, places in stopped.values() for place in places):
            there = [blame(name, why) for name, (why, places) in stopped.items() if place in places]
            if self._reservations.is_full(place, len(there)):
                found += _taken(place, ' and '.join(there))
        self._common = tuple(found)
        return True

    def review(self, work: Work) -> list[str]:
        """The robots that may try a goal again, since work that was in their way has moved on."""
        if not self._unreachable:
            return []
        # To wait for a job to end is of use only if it then lets its robots go.
        jobs = {work.job_of(name) for name in self._robots}
        running = {job for job in jobs if policy_of(job).ends_when_met}
        for goals in self._unreachable:
            goals.other_jobs.update(running - {goals.job})
        over = [
            goals
            for goals in self._unreachable
            if _is_left_alone(goals, running, work) or self._is_over(goals, work)
        ]
        self._unreachable = [goals for goals in self._unreachable if goals not in over]
        return [goals.robot for goals in over]

    def review_at_standstill(self, work: Work) -> list[str]:
        """The robots that may try a goal again, since nothing else would get their job going.

        Each was turned back under the assignment of its moment. Together they can leave a job no
        robots, though it would get through with its bindings, or the other jobs', in other hands.
        """
        jobs = {
            goals.job
            for goals in self._unreachable
            if (goals.by_teammate or goals.other_jobs)
            and self._fresh_starts[goals.job] < _FRESH_STARTS
            and work.is_stalled(goals.job)
        }
        if not (jobs and work.is_at_a_standstill() and self._all_are_told()):
            return []
        self._fresh_starts.update(jobs)
        for job in list(self._fresh_starts):
            if not work.is_open(job):
                del self._fresh_starts[job]
        freed = [goals.robot for goals in self._unreachable if goals.job in jobs]
        self._unreachable = [goals for goals in self._unreachable if goals.job not in jobs]
        return freed

    def _all_are_told(self) -> bool:
        """Or else a robot's answer may yet get some work going."""
        heard = (robot for robot in self._robots.values() if robot.heard and robot.claim)
        return all(robot.known_obstacles == self.of(robot.name) for robot in heard)

    def _is_over(self, goals: _Unreachable, work: Work) -> bool:
        tries_left = self._tries[goals.robot, goals.job] < _TRIES
        job_has_ended = goals.obstacles[0].job is not None and not work.is_open(goals.job)
        begun_afresh = goals.run not in (0, work.run_of(goals.job))
        if job_has_ended or (tries_left and begun_afresh):
            return True
        for name, before in goals.confined.items():
            other = self._robots[name]
            if other.ready and other.route_request.area != before.area:
                on_the_spot = work.is_patrolling(name) and other.route[:1] == before.region
                ended = policy_of(before.job).ends_when_met and not work.is_open(before.job)
                if ended or (tries_left and not on_the_spot):
                    return True
        return False

    def _places_of(self, robot: Participant) -> tuple[str, ...]:
        """One that is heard and settled is about to give back all but the region that it is in."""
        if robot.claim and robot.claim.route and robot.heard and robot.settled:
            return robot.claim.route[:1]
        return self._reservations.held(robot.name)


def _taken(place: str, by: str) -> list[Obstacle]:
    """A region, or a door from both sides."""
    a, is_door, b = place.partition('->')
    if not is_door:
        return [Obstacle(place, f'{place} is taken by {by}')]
    reason = f'the door between {a} and {b} is taken by {by}'
    return [Obstacle(a, reason, source=b), Obstacle(b, reason, source=a)]


def _is_left_alone(goals: _Unreachable, running: set[str], work: Work) -> bool:
    """Whether the last of the other jobs has ended, so that one more try holds up nobody."""
    return running <= {goals.job} and not all(map(work.is_open, goals.other_jobs))
