"""One robot as the traffic controller sees it."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from ltlpsi_ros.planning.area import Area, Obstacle
from ltlpsi_ros.traffic.messages import Claim, Grant, RouteRequest

PATIENCE = 10  # setbacks, after which the others clear a robot's whole way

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
    name: str
    pace: float  # seconds a metre, as last seen
    boot_id: int = 0
    heard: bool = False
    claim: Claim | None = None
    grant: Grant | None = None  # the latest that was sent to this boot id
    answered: bool = False  # its claim is in answer to that
    resend: float = math.inf
    settled: bool = False
    known: tuple[Obstacle, ...] = ()  # the obstacles that it has heard of
    known_to_us: bool = False  # it has answered a grant of this allocator
    considered: object = None  # where and why a better route was last looked for
    route_request: RouteRequest = _ANYWHERE  # the last that it has told
    busy: bool = True  # so that route request does not hold now
    route: list[str] = field(default_factory=list)  # from the region that it is in
    granted: int = 0  # regions of `route`
    set_off: float = 0.0
    waiting_for: tuple[str, ...] = ()
    job: str = ''  # for which it last had a goal
    halted_for: str = ''  # a robot that cannot get past its patrol
    goal: str = ''
    since: float = 0.0  # when it got that goal; the earlier has right of way
    nearest: float = math.inf  # that it has been to it
    setbacks: int = 0  # since then
    evictions: Counter[tuple[str, str, str]] = field(default_factory=Counter)  # job, goal, of whom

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
    def head(self) -> str:
        """Where its grant ends."""
        return self.route[self.granted - 1]

    @property
    def arriving(self) -> bool:
        """Whether its grant ends at its goal, where it has something to do."""
        return bool(self.route) and self.head == self.goal and not self.halted_for

    @property
    def idle(self) -> bool:
        return self.ready and not self.route_request.goals and len(self.route) == 1

    @property
    def confined(self) -> bool:
        """Whether it stands where it has to stay."""
        return self.idle and len(self.route_request.area.within) == 1

    @property
    def overdue(self) -> bool:
        return self.setbacks >= PATIENCE

    def revoke(self) -> None:
        """Keep only the move under way."""
        self.granted = min(self.granted, 1 + bool(self.claim and self.claim.crossing))
        del self.route[self.granted :]

    def follow(self, claim: Claim) -> None:
        """Go by what it says, and keep the rest of its route if that still fits."""
        own = list(claim.route)
        gone = self.route.index(own[0]) if own and own[0] in self.route else 0
        rest = self.route[gone:]
        self.route = rest if own and rest[: len(own)] == own else own
        self.granted = len(own)
