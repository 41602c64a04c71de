"""One robot as the traffic controller sees it."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.planning.area import Area, Obstacle
from ltlpsi_ros.traffic.messages import Claim, Grant, RouteRequest

_STARVED_AFTER = 10  # delays
_JAM_DELAYS = 2  # that one jam counts as
_SMOOTHING = 4  # one crossing makes up one part in so many of `seconds_per_metre`

_ANYWHERE = RouteRequest(Area())


class Work(Protocol):
    """What the allocator knows of the robots' work."""

    def job_of(self, robot: str) -> str: ...

    def is_open(self, job: str) -> bool: ...

    def run_of(self, job: str) -> int:
        """It differs each time that the job begins, and is 0 while it has no robots."""

    def is_ending(self, robot: str) -> bool:
        """Whether its job is about to be found done, which a move would put off."""

    def subteam_of(self, robot: str) -> Collection[str]: ...

    def is_on_its_way(self, robot: str) -> bool:
        """Whether its subteam has stages ahead that it has never passed."""

    def is_patrolling(self, robot: str) -> bool: ...

    def is_stalled(self, job: str) -> bool:
        """Whether it is queued, or has a group that holds."""

    def is_at_a_standstill(self) -> bool:
        """Whether nothing is being decided, and no subteam is on its way."""


@dataclass(eq=False)
class Participant:
    """Others read its fields, and change them only through its methods."""

    name: str
    seconds_per_metre: float  # as lately seen

    # What it and the controller have told each other.
    boot_id: int = 0
    heard: bool = False
    claim: Claim | None = None
    settled: bool = False  # nobody takes it to be elsewhere than its claim says
    grant: Grant | None = None  # the latest that was sent to this boot id
    answered: bool = False  # its claim is in answer to that
    resend_at: float = math.inf
    has_ever_answered: bool = False  # a grant of this allocator
    known_obstacles: tuple[Obstacle, ...] = ()  # those of the last grant that it answered

    # Where it wants to go.
    route_request: RouteRequest = _ANYWHERE  # the last that it has made
    busy: bool = True  # so that request does not hold now
    job: str = TASK  # for which it last had a goal
    goal: str = ''
    goal_since: float = 0.0  # the robot that has had its goal longer has right of way
    least_distance: float = math.inf  # that it has been from its goal
    delays: int = 0  # detours and jams since it was last nearer its goal than ever
    # How often it has made another robot leave a goal: by its own job and goal, and that robot.
    evictions: Counter[tuple[str, str, str]] = field(default_factory=Counter)

    # How it is to get there.
    route: list[str] = field(default_factory=list)  # from the region that it is in
    granted: int = 0  # regions of `route`
    set_off_at: float = 0.0
    waiting_for: tuple[str, ...] = ()
    halted_for: str = ''  # a robot that cannot get past its patrol
    last_hindrance: object = None  # where and why a better route was last looked for

    @property
    def stopped(self) -> str:
        """Why it is an obstacle, if it is."""
        return self.claim.stopped if self.claim and self.heard else 'is silent'

    @property
    def ready(self) -> bool:
        """Whether it can be told where to go."""
        return self.answered and bool(self.route) and not (self.busy or self.stopped)

    @property
    def under_way(self) -> bool:
        return self.granted > 1

    @property
    def crossing(self) -> bool:
        """Whether it is on its way from the first region of its route to the second."""
        return self.claim is not None and self.claim.crossing

    @property
    def grant_end(self) -> str:
        return self.route[self.granted - 1]

    @property
    def route_ahead(self) -> list[str]:
        """From the end of its grant on."""
        return self.route[self.granted - 1 :]

    @property
    def arriving(self) -> bool:
        """Whether its grant ends at its goal, where it has something to do."""
        return bool(self.route) and self.grant_end == self.goal and not self.halted_for

    @property
    def idle(self) -> bool:
        return self.ready and not self.route_request.goals and len(self.route) == 1

    @property
    def confined(self) -> bool:
        """Whether it stands where it has to stay."""
        return self.idle and len(self.route_request.area.within) == 1

    @property
    def starved(self) -> bool:
        """Whether it has been delayed so often that the others have to clear its whole way."""
        return self.delays >= _STARVED_AFTER

    # What it and the controller tell each other.

    def set_heard(self, heard: bool) -> None:
        self.heard = heard

    def start_afresh(self, boot_id: int) -> None:
        """It has restarted, or has had a later grant from another allocator."""
        self.boot_id = boot_id
        self.grant = None
        self.claim = None

    def take_claim(self, claim: Claim, answered: bool, settled: bool) -> None:
        self.claim = claim
        self.answered = answered
        self.settled = settled
        if answered and self.grant:
            self.known_obstacles = self.grant.obstacles
            self.has_ever_answered = True

    def note_sent(self, grant: Grant, resend_at: float) -> None:
        self.grant = grant
        self.answered = False
        self.resend_at = resend_at

    def note_resent(self, resend_at: float) -> None:
        self.resend_at = resend_at

    # Where it wants to go.

    def take_request(self, now: float, request: RouteRequest | None, busy: bool) -> None:
        """It keeps its goal while that is one of those that it asks for."""
        self.busy = busy
        if busy and self.goal and self.route == [self.goal]:
            self.goal = ''
        if request is None:
            return
        self.route_request = request
        if self.goal not in request.goals:
            self.goal = request.goals[0] if request.goals else ''
            self.goal_since = now
            self.least_distance = math.inf
            self.delays = 0

    def note_job(self, job: str) -> None:
        self.job = job

    def switch_goal(self, goal: str) -> None:
        """To another of those that it asks for. It keeps its right of way."""
        self.goal = goal

    def note_distance(self, to_goal: float) -> None:
        if to_goal < self.least_distance:
            self.least_distance = to_goal
            self.delays = 0

    def note_detour(self) -> None:
        self.delays += 1

    def note_jam(self) -> None:
        self.delays += _JAM_DELAYS

    def note_evictions(self, job: str, robots: Collection[str]) -> None:
        """These leave their goals for its own. Those of its earlier jobs are forgotten."""
        self.evictions = Counter({key: n for key, n in self.evictions.items() if key[0] == job})
        self.evictions.update((job, self.goal, name) for name in robots)

    # How it is to get there.

    def follow(self, claim: Claim) -> None:
        """Go by what it says, and keep the rest of its route if that still fits."""
        claimed = list(claim.route)
        rest = []
        if claimed and claimed[0] in self.route:
            rest = self.route[self.route.index(claimed[0]) :]
        self.route = rest if rest[: len(claimed)] == claimed else claimed
        self.granted = len(claimed)

    def set_route(self, route: list[str]) -> None:
        """It has to begin with the regions that are granted."""
        self.route = route

    def extend_grant(self) -> None:
        self.granted += 1

    def revoke(self) -> None:
        """Keep only the move under way."""
        self.granted = min(self.granted, 2 if self.crossing else 1)
        del self.route[self.granted :]

    def note_set_off(self, now: float) -> None:
        self.set_off_at = now

    def note_arrival(self, now: float, metres: float) -> None:
        """It has come this far since it set off."""
        measured = max(now - self.set_off_at, 1e-3) / metres
        self.seconds_per_metre += (measured - self.seconds_per_metre) / _SMOOTHING

    def wait_for(self, robots: tuple[str, ...]) -> None:
        self.waiting_for = robots

    def halt_for(self, robot: str) -> None:
        self.halted_for = robot

    def resume(self) -> None:
        self.halted_for = ''

    def note_hindrance(self, hindrance: object) -> None:
        self.last_hindrance = hindrance
