"""The traffic controller: claims in, grants out. It runs in the allocator.

Each robot has a route, and is granted its next places as they come free; the robot that has had its
goal longest comes first. An idle robot steps off the others' routes. Robots that end up waiting for
each other are a jam. All that is only about progress: `Reservations` keeps it safe.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Set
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
        self._due = 0.0  # when to look at the waiting robots again, if there is no news
        self._number = self._stored_number = stored.number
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
        self._changed = True  # some robot may have stopped, or come back

    @property
    def next_tick(self) -> float:
        return min((self._robots[name].resend for name in self._unanswered), default=math.inf)

    @property
    def has_news(self) -> bool:
        """Whether some robot has yet to hear of an obstacle, or that one is gone."""
        robots = map(self._robots.__getitem__, self._unanswered)
        return any(each.grant and each.grant.obstacles != each.known for each in robots)

    def count_from(self, number: int) -> None:
        """Grants get higher numbers than this, and than those of any earlier allocator."""
        self._number = max(self._number, number)

    def set_heard(self, robots: Set[str]) -> None:
        for name in self._heard ^ robots:
            self._robots[name].heard = name in robots
            self._changed = True
            self._due = 0.0
            self._pending.add(name)
            self._heard ^= {name}

    def hear(self, now: float, name: str, boot_id: int, claim: Claim, settled: bool) -> None:
        """One that is not `settled` may be taken to be elsewhere, so it keeps all its places."""
        robot = self._robots[name]
        reservations = self.reservations
        if (theirs := claim.issuer != self._boot_id) and claim.grant > self._stored_number:
            # Another allocator has granted places since ours were stored.
            reservations.unknown.update(
                r for r, each in self._robots.items() if not each.known_to_us
            )
            self._stored_number = claim.grant
        if boot_id != robot.boot_id or (robot.grant and claim.grant + theirs > robot.grant.number):
            robot.boot_id = boot_id
            robot.grant = None
            robot.claim = None
        self.count_from(claim.grant)
        before = robot.claim
        robot.claim = claim
        grant = robot.grant
        answer = grant is not None and (claim.grant, claim.issuer) == (grant.number, self._boot_id)
        if claim == before and answer == robot.answered and settled == robot.settled:
            return
        robot.answered = answer
        robot.settled = settled
        self._due = 0.0
        reservations.hold(name, places := reservations.claimed(claim))
        if answer and grant:
            robot.known = grant.obstacles
            robot.known_to_us = True
            reservations.unknown.discard(name)
            if settled and claim.route:
                reservations.release(name, but=places)
        self._changed |= bool(claim.stopped or not before or claim.edits != before.edits)
        self._changed |= bool(before and before.stopped)
        self._note_motion(now, robot, before, claim)
        if answer or grant is None:
            robot.follow(claim)
            self._granter.router.enter(robot)
            self._jams.note_arrival(robot)
        self._pending.add(name)
        for place in (claim.joining, *claim.route[:1]):
            if reservations.is_overfull(place):
                self._pending.update(reservations.holders(place))

    def admit(self, name: str, boot_id: int, region: str) -> list[StoredPlaces | Grant]:
        """Only before the first step of a new run, when nobody can set off for anywhere."""
        self._number += 1
        self.reservations.hold(name, [region])
        grant = Grant(name, boot_id, self._boot_id, self._number, (), 0, admitted=region)
        return [self.reservations.stored(self._number), grant]

    def step(self, now: float, work: Work) -> list[StoredPlaces | Grant]:
        if freed := self._obstacles.review_at_standstill(work):
            self._pending.update(freed)
            self._due = 0.0
        if now < self._due:
            return [*self._repeats(now)] if self._unanswered else []
        robots = self._robots
        pending = self._pending
        self._due = now + self._pause / 2
        if self._changed and self._obstacles.survey():
            self._roadmap.shut = self._obstacles.shut
            pending.update(robots)
        self._changed = False
        pending.update(self._obstacles.review(work))
        if self._staging.due:
            self._stage(now, work)
        touched = dict.fromkeys(self._in_turn(pending))
        todo = list(touched)
        for _ in range(len(robots) + 1):
            for robot in todo:
                self._observe(now, robot, work)
            for robot in todo:
                todo += (each for each in self._granter.serve(now, robot) if each not in todo)
            touched.update(dict.fromkeys(todo))
            passing = [r for each in self._jams.passings for r in each.robots]
            news = self._jams.resolve(now, self._in_turn([r.name for r in touched]), work)
            if not news:
                break
            todo = self._in_turn({*news, *passing})
        self._pending = {robot.name for robot in touched if self._is_waiting(robot)}
        fresh = [grant for robot in touched if (grant := self._issue(now, robot))]
        stored = [self.reservations.stored(self._number)] if fresh else []
        return [*stored, *fresh, *self._repeats(now)]

    def _in_turn(self, names: Collection[str]) -> list[Participant]:
        robots = map(self._robots.__getitem__, names)
        return sorted(robots, key=lambda robot: (not robot.goal, robot.since, robot.name))

    def _is_waiting(self, robot: Participant) -> bool:
        if not (robot.claim and robot.heard):
            return False
        held_up = robot.ready and bool(robot.goal) and (robot.overdue or not robot.under_way)
        ending = robot.busy and robot.claim.route_request is not None
        return (
            held_up
            or ending
            or bool(robot.claim.joining or robot.halted_for or self._jams.passing_of(robot.name))
        )

    def _note_motion(
        self, now: float, robot: Participant, before: Claim | None, claim: Claim
    ) -> None:
        router = self._granter.router
        arrived = before and before.crossing and before.route[1:2] == claim.route[:1] != ()
        if before and arrived:
            source, target = before.route[:2]
            router.note_crossing(source, target)
            if length := self._roadmap.graph(robot.route_request.area).exits(source).get(target):
                robot.pace += (max(now - robot.set_off, 1e-3) / length - robot.pace) / 4
            left = router.field(robot).get(target, math.inf) if robot.goal else 0
            if left < robot.nearest:
                robot.nearest = left
                robot.setbacks = 0
        if claim.crossing and (arrived or not (before and before.crossing)):
            robot.set_off = now

    def _observe(self, now: float, robot: Participant, work: Work) -> None:
        """Take up its route request, and choose among its goals."""
        route_request = robot.claim and robot.claim.route_request
        robot.busy = not route_request or (not route_request.goals and work.is_ending(robot.name))
        if robot.goal and robot.route == [robot.goal] and robot.busy:
            robot.goal = ''
        if not route_request:
            return
        robot.route_request = route_request
        goals = route_request.goals
        if robot.goal not in goals:
            robot.goal = goals[0] if goals else ''
            robot.since = now
            robot.nearest = math.inf
            robot.setbacks = 0
        if goals and robot.job != (job := work.job_of(robot.name)):
            robot.job = job
            self._staging.note_start(robot.goal)
        if len(goals) > 1 and not (robot.arriving or self._jams.passing_of(robot.name)):
            robot.goal = self._choose_goal(robot, goals)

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
            elif other.arriving or (other.since, other.name) < (robot.since, robot.name):
                taken[other.goal] += 1
        free = [goal for goal in goals if not self.reservations.is_full(goal, taken[goal])]
        if robot.goal in free:
            return robot.goal
        if robot.route and (nearest := self._nearest(robot, tuple(free))):
            return nearest
        if not self._is_kept(robot.goal):
            return robot.goal
        return next((goal for goal in goals if not self._is_kept(goal)), robot.goal)

    def _nearest(self, robot: Participant, goals: tuple[str, ...]) -> str:
        """Nothing, if it has a way to none."""
        graph = self._roadmap.graph(robot.route_request.area)
        here = robot.head
        field = self._roadmap.field(graph, goals)
        if here not in field:
            return ''
        while field[here]:
            exits = graph.exits(here)
            here = min(exits, key=lambda region: exits[region] + field.get(region, math.inf))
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

    def _is_kept(self, region: str) -> bool:
        """Whether it is full of robots that will not leave if asked."""
        inside = map(self._robots.__getitem__, self.reservations.holders(region))
        staying = sum(each.confined or bool(each.stopped) for each in inside)
        return self.reservations.is_full(region, staying)

    def _issue(self, now: float, robot: Participant) -> Grant | None:
        """A new grant, if there is anything new and the last has been answered."""
        last = robot.grant
        claim = robot.claim
        if not (claim and robot.heard) or (last and not robot.answered):
            self._unanswered -= {robot.name} if not robot.heard else set()
            self._unanswered |= {robot.name} if robot.heard and last else set()
            return None
        self._unanswered.discard(robot.name)
        if not last:
            robot.revoke()
        elif robot.settled and claim.route:  # what this step has granted and taken back again
            kept = self.reservations.along(robot.route[: robot.granted])
            self.reservations.release(robot.name, but=[*self.reservations.claimed(claim), *kept])
        grant = Grant(
            robot.name,
            robot.boot_id,
            self._boot_id,
            self._number + 1,
            tuple(robot.route),
            robot.granted,
            robot.goal,
            bool(robot.halted_for or self._jams.passing_of(robot.name)),
            claim.joining if self._may_appear(robot.name, claim.joining) else '',
            robot.waiting_for,
            self._obstacles.of(robot.name),
        )
        if last and grant.route[: grant.granted] == claim.route and _says_the_same(last, grant):
            return None
        self._number += 1
        robot.grant = grant
        robot.answered = False
        robot.resend = now + self._retry
        self._unanswered.add(robot.name)
        return grant

    def _may_appear(self, name: str, region: str) -> bool:
        """Not while the region is too full, and some robot could still set off for it."""
        others = [self._robots[r] for r in self.reservations.holders(region) if r != name]
        return not self.reservations.is_full(region, len(others)) or all(
            each.answered
            and each.claim
            and region not in each.claim.route[1 + each.claim.crossing :]
            for each in others
            if each.heard
        )

    def _repeats(self, now: float) -> Iterator[Grant]:
        for robot in self._in_turn(self._unanswered):
            if robot.grant and now >= robot.resend:
                robot.resend = now + self._retry
                yield robot.grant


def _says_the_same(last: Grant, new: Grant) -> bool:
    """But for the regions that the robot has left behind."""
    rest = last.route[len(last.route) - len(new.route) :]
    return replace(last, number=new.number, route=rest, granted=new.granted) == new
