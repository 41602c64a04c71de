"""The traffic controller: claims in, grants out. It runs in the allocator.

Each robot has a route, and is granted its next places as they come free; the robot that has had its
goal longest comes first. An idle robot steps off the others' routes. Robots that end up waiting for
each other are a jam. All that is only about progress: `Reservations` keeps it safe.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Set
from dataclasses import replace

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.traffic.granting import Granter
from ltlpsi_ros.traffic.jams import Jams
from ltlpsi_ros.traffic.messages import Claim, Grant, StoredPlaces
from ltlpsi_ros.traffic.obstacles import Obstacles
from ltlpsi_ros.traffic.participant import Participant, Work
from ltlpsi_ros.traffic.reservations import Reservations
from ltlpsi_ros.traffic.roadmap import Roadmap
from ltlpsi_ros.traffic.staging import Staging


class Controller:
    """`boot_id` is the allocator's. A grant is sent again each `retry` seconds until answered."""

    def __init__(
        self, scenario: Scenario, boot_id: int, stored: StoredPlaces, retry: float, pause: float
    ) -> None:
        self._boot_id = boot_id
        self._retry = retry
        self._pause = pause
        self._review_at = 0.0  # when to look at the waiting robots again, if there is no news
        self._number = stored.number  # of the latest grant
        self._stored_number = stored.number  # likewise, of earlier allocators
        self._robots = {r: Participant(r, 1 / spec.speed) for r, spec in scenario.robots.items()}
        self.reservations = Reservations(scenario, stored)
        self._roadmap = Roadmap(scenario.map)
        self._obstacles = Obstacles(self._robots, self.reservations)
        self._jams = Jams(self._robots, self.reservations, self._roadmap, self._obstacles, pause)
        self._granter = Granter(self._robots, self.reservations, self._roadmap, self._jams)
        self._staging = Staging(self._roadmap)
        self._pending: set[str] = set()  # robots with news, and those that wait
        self._heard: Set[str] = frozenset()
        self._unanswered: set[str] = set()
        self._survey_due = True  # some robot may have changed, stopped or come back

    @property
    def next_tick(self) -> float:
        return min((self._robots[name].resend_at for name in self._unanswered), default=math.inf)

    @property
    def has_news(self) -> bool:
        """Whether some robot has yet to hear of an obstacle, or that one is gone."""
        robots = map(self._robots.__getitem__, self._unanswered)
        return any(
            robot.grant and robot.grant.obstacles != robot.known_obstacles for robot in robots
        )

    def count_from(self, number: int) -> None:
        """Grants get higher numbers than this, and than those of any earlier allocator."""
        self._number = max(self._number, number)

    def set_heard(self, robots: Set[str]) -> None:
        for name in self._heard ^ robots:
            self._robots[name].set_heard(name in robots)
            self._survey_due = True
            self._review_at = 0.0
            self._pending.add(name)
            self._heard ^= {name}

    def hear(self, now: float, name: str, boot_id: int, claim: Claim, settled: bool) -> None:
        """One that is not `settled` may be taken to be elsewhere, so it keeps all its places."""
        robot = self._robots[name]
        self._note_other_allocator(claim)
        if boot_id != robot.boot_id or self._has_later_grant(robot, claim):
            robot.start_afresh(boot_id)
        self.count_from(claim.grant)
        before = robot.claim
        grant = robot.grant
        answered = grant is not None and claim.grant == grant.number and self._is_ours(claim)
        if (claim, answered, settled) == (before, robot.answered, robot.settled):
            return
        robot.take_claim(claim, answered, settled)
        self._review_at = 0.0
        self._reserve(robot, claim)
        if before is None or before.stopped or claim.stopped or claim.edits != before.edits:
            self._survey_due = True
        self._note_motion(now, robot, before, claim)
        if answered or grant is None:
            robot.follow(claim)
            self._granter.router.enter(robot)
            self._jams.note_arrival(robot)
        self._pending.add(name)
        for place in (claim.joining, *claim.route[:1]):
            if self.reservations.is_overfull(place):
                self._pending.update(self.reservations.holders(place))

    def admit(self, name: str, boot_id: int, region: str) -> list[StoredPlaces | Grant]:
        """Only before the first step of a new run, when nobody can set off for anywhere."""
        self._number += 1
        self.reservations.hold(name, [region])
        grant = Grant(name, boot_id, self._boot_id, self._number, (), 0, admitted=region)
        return [self.reservations.stored(self._number), grant]

    def step(self, now: float, work: Work) -> list[StoredPlaces | Grant]:
        if freed := self._obstacles.review_at_standstill(work):
            self._pending.update(freed)
            self._review_at = 0.0
        if now < self._review_at:
            return [*self._repeats(now)] if self._unanswered else []
        self._review_at = now + self._pause / 2
        if self._survey_due and self._obstacles.survey():
            self._roadmap.set_shut(self._obstacles.shut)
            self._pending.update(self._robots)
        self._survey_due = False
        self._pending.update(self._obstacles.review(work))
        if self._staging.due:
            self._stage(now, work)
        served = self._serve_pending(now, work)
        self._pending = {robot.name for robot in served if self._is_waiting(robot)}
        fresh = [grant for robot in served if (grant := self._issue(now, robot))]
        stored = [self.reservations.stored(self._number)] if fresh else []
        return [*stored, *fresh, *self._repeats(now)]

    def _is_ours(self, claim: Claim) -> bool:
        """Whether the latest grant that the robot has heard is of this allocator."""
        return claim.issuer == self._boot_id

    def _note_other_allocator(self, claim: Claim) -> None:
        """If one has granted places since ours were stored, those do not say where robots are."""
        if not self._is_ours(claim) and claim.grant > self._stored_number:
            self.reservations.mark_unknown(
                name for name, robot in self._robots.items() if not robot.has_ever_answered
            )
            self._stored_number = claim.grant

    def _has_later_grant(self, robot: Participant, claim: Claim) -> bool:
        """Whether it has heard one for which it would ignore the last that it was sent."""
        if robot.grant is None:
            return False
        if self._is_ours(claim):
            return claim.grant > robot.grant.number
        return claim.grant >= robot.grant.number

    def _reserve(self, robot: Participant, claim: Claim) -> None:
        """It holds all that it claims, and gives back the rest only in answer to its grant."""
        places = self.reservations.claimed(claim)
        self.reservations.hold(robot.name, places)
        if robot.answered:
            self.reservations.mark_known(robot.name)
            if robot.settled and claim.route:
                self.reservations.release(robot.name, but=places)

    def _serve_pending(self, now: float, work: Work) -> Collection[Participant]:
        """Grant what can be granted, and attend to jams. Return every robot that it concerned."""
        todo = self._in_turn(self._pending)
        served: dict[Participant, None] = {}
        for _ in range(len(self._robots) + 1):
            for robot in todo:
                self._take_request(now, robot, work)
            for robot in todo:
                for other in self._granter.serve(now, robot):
                    if other not in todo:
                        todo.append(other)
            served.update(dict.fromkeys(todo))
            in_passings = [name for passing in self._jams.passings for name in passing.robots]
            news = self._jams.resolve(now, self._in_turn(robot.name for robot in served), work)
            if not news:
                break
            todo = self._in_turn({*news, *in_passings})
        return served

    def _in_turn(self, names: Iterable[str]) -> list[Participant]:
        """By right of way."""
        robots = map(self._robots.__getitem__, names)
        return sorted(robots, key=lambda robot: (not robot.goal, robot.goal_since, robot.name))

    def _is_waiting(self, robot: Participant) -> bool:
        """Whether it has to be looked at again, even if it has no news."""
        if not (robot.claim and robot.heard):
            return False
        held_up = robot.ready and bool(robot.goal) and (robot.starved or not robot.under_way)
        job_is_ending = robot.busy and robot.claim.route_request is not None
        if held_up or job_is_ending or robot.claim.joining or robot.halted_for:
            return True
        return self._jams.passing_of(robot.name) is not None

    def _note_motion(
        self, now: float, robot: Participant, before: Claim | None, claim: Claim
    ) -> None:
        still_crossing = before is not None and before.crossing
        if before and still_crossing and claim.route and before.route[1:2] == claim.route[:1]:
            self._note_arrival(now, robot, *before.route[:2])
            still_crossing = False
        if claim.crossing and not still_crossing:
            robot.note_set_off(now)

    def _note_arrival(self, now: float, robot: Participant, source: str, target: str) -> None:
        router = self._granter.router
        router.note_crossing(source, target)
        if metres := self._roadmap.graph(robot.route_request.area).exits(source).get(target):
            robot.note_arrival(now, metres)
        robot.note_distance(router.field(robot).get(target, math.inf) if robot.goal else 0)

    def _take_request(self, now: float, robot: Participant, work: Work) -> None:
        """Take up its route request, and choose among its goals."""
        request = robot.claim.route_request if robot.claim else None
        busy = request is None or (not request.goals and work.is_ending(robot.name))
        robot.take_request(now, request, busy)
        if request is None or not request.goals:
            return
        goals = request.goals
        job = work.job_of(robot.name)
        if job != robot.job:
            robot.note_job(job)
            self._staging.note_start(robot.goal)
        if len(goals) > 1 and not (robot.arriving or self._jams.passing_of(robot.name)):
            robot.switch_goal(self._choose_goal(robot, goals))

    def _choose_goal(self, robot: Participant, goals: tuple[str, ...]) -> str:
        """A free place, before one for which it would wait or move another robot."""
        taken = Counter[str]()
        for other in self._robots.values():
            if other is robot:
                continue
            if other.stopped:
                taken.update(self.reservations.held(other.name))
            elif not other.goal:
                taken.update(other.route[-1:])
            elif other.arriving or (other.goal_since, other.name) < (robot.goal_since, robot.name):
                taken[other.goal] += 1
        free = [goal for goal in goals if not self.reservations.is_full(goal, taken[goal])]
        if robot.goal in free:
            return robot.goal
        if robot.route and (nearest := self._nearest(robot, tuple(free))):
            return nearest
        if not self._stays_full(robot.goal):
            return robot.goal
        return next((goal for goal in goals if not self._stays_full(goal)), robot.goal)

    def _nearest(self, robot: Participant, goals: tuple[str, ...]) -> str:
        """Nothing, if it has a way to none."""
        graph = self._roadmap.graph(robot.route_request.area)
        here = robot.grant_end
        field = self._roadmap.field(graph, goals)
        if here not in field:
            return ''
        while field[here]:
            here = graph.next_towards(field, here)
        return here

    def _stage(self, now: float, work: Work) -> None:
        free = [
            robot
            for name, robot in self._robots.items()
            if robot.route
            and not (robot.stopped or work.subteam_of(name) or self._jams.passing_of(name))
        ]
        if choice := self._staging.choose(free):
            self._granter.router.send(now, *choice)
            self._pending.add(choice[0].name)

    def _stays_full(self, region: str) -> bool:
        """Whether it is full of robots that will not leave if asked."""
        inside = map(self._robots.__getitem__, self.reservations.holders(region))
        staying = sum(1 for robot in inside if robot.confined or robot.stopped)
        return self.reservations.is_full(region, staying)

    def _issue(self, now: float, robot: Participant) -> Grant | None:
        """A new grant, if there is anything new and the last has been answered."""
        last = robot.grant
        claim = robot.claim
        if not robot.heard:
            self._unanswered.discard(robot.name)
            return None
        if claim is None or (last and not robot.answered):
            if last:
                self._unanswered.add(robot.name)
            return None
        self._unanswered.discard(robot.name)
        if not last:
            robot.revoke()
        elif robot.settled and claim.route:  # what this step has granted and taken back again
            kept = self.reservations.along(robot.route[: robot.granted])
            self.reservations.release(robot.name, but=[*self.reservations.claimed(claim), *kept])
        grant = Grant(
            robot=robot.name,
            boot_id=robot.boot_id,
            issuer=self._boot_id,
            number=self._number + 1,
            route=tuple(robot.route),
            granted=robot.granted,
            goal=robot.goal,
            yielding=bool(robot.halted_for or self._jams.passing_of(robot.name)),
            admitted=claim.joining if self._may_appear(robot.name, claim.joining) else '',
            waiting_for=robot.waiting_for,
            obstacles=self._obstacles.of(robot.name),
        )
        if last and grant.route[: grant.granted] == claim.route and _says_the_same(last, grant):
            return None
        self._number += 1
        robot.note_sent(grant, resend_at=now + self._retry)
        self._unanswered.add(robot.name)
        return grant

    def _may_appear(self, name: str, region: str) -> bool:
        """Not while the region is too full, and some robot could still set off for it."""
        others = [self._robots[r] for r in self.reservations.holders(region) if r != name]
        if not self.reservations.is_full(region, len(others)):
            return True
        return not any(other.heard and _may_set_off_for(other, region) for other in others)

    def _repeats(self, now: float) -> Iterator[Grant]:
        for robot in self._in_turn(self._unanswered):
            if robot.grant and now >= robot.resend_at:
                robot.note_resent(resend_at=now + self._retry)
                yield robot.grant


def _may_set_off_for(robot: Participant, region: str) -> bool:
    if not (robot.answered and robot.claim):
        return True
    entered = 2 if robot.claim.crossing else 1
    return region in robot.claim.route[entered:]


def _says_the_same(last: Grant, new: Grant) -> bool:
    """But for the regions that the robot has left behind."""
    rest = last.route[len(last.route) - len(new.route) :]
    return replace(last, number=new.number, route=rest, granted=new.granted) == new
