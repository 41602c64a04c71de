"""Which waiting job is to be tried next, and with which robots. The rounds do the planning.

Robots go first to jobs that have begun, then to those with a claim on them, and then by auction.
"""

import math
from collections.abc import Iterable
from itertools import count, islice, takewhile
from typing import NamedTuple

from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.protocol.allocator.auction import Auction
from ltlpsi_ros.protocol.allocator.round_spec import Availability, Robots, RoundSpec, Shortfall
from ltlpsi_ros.protocol.allocator.waiting import Advice, Waiting, WaitingList
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.protocol.timing import Timing

NO_ROBOT = 'waiting for a free robot'
WINDOW = 384  # jobs in one auction: more give shorter ways to the next job, but take longer

_ADVISED_AT_ONCE = 4  # jobs about which busy robots are asked, who have their own work to plan
_LAST, _LULL = 3, 10.0  # with so many jobs a robot, and none newer in seconds, the queue is ending
_AUCTIONS = 2**40  # an auction's number begins with the boot id of its allocator


class _Attempt(NamedTuple):
    stamp: int
    candidates: Robots = NO_BINDINGS
    reserved: Robots = NO_BINDINGS
    claimed: bool = False  # they are reserved however long it takes
    advise: bool = True  # if they will not do, ask the busy robots too


class Dispatch(NamedTuple):
    to_try: list[str]
    demands: dict[str, Robots]


class Dispatcher:
    def __init__(
        self, waiting: WaitingList, robots: Iterable[str], timing: Timing, boot_id: int
    ) -> None:
        self._robots = list(robots)
        self._timing = timing
        self.waiting = waiting
        self._numbers = count(boot_id * _AUCTIONS)
        self.attempts: dict[str, _Attempt] = {}  # by job, from when it is chosen to its round's end
        self.auction: Auction | None = None
        self.demanded: dict[str, Robots] = {}  # by job: robots that another has to give up for it
        self._roster = Availability()
        self._put_off = False

    def dispatch(self, now: float, roster: Availability, engaged: Robots) -> 'Dispatch':
        """The jobs that are to have a round. `engaged` robots have one, or are about to."""
        self._follow(roster)
        earlier = set(self.attempts)
        # While more robots are to come free, a failed search need not be repeated for each.
        moment = now if roster.coming - roster.available else math.inf
        free = self._serve_claims(engaged, moment)
        if self.auction and self.auction.is_over(now):
            # Jobs that come together are matched together, but a steady stream puts nothing off.
            self._put_off = self.waiting.latest > self.auction.stamp and not self._put_off
            if not self._put_off:
                self._award(now, self.auction, free)
                free = self._serve_claims(engaged, moment)
            self.auction = None
        if free and not self.auction:
            self._open_auction(now, free, moment)
        self._seek_advice(engaged)
        return Dispatch([name for name in self.attempts if name not in earlier], self.demanded)

    @property
    def in_auction(self) -> set[str]:
        return {w.job.name for w in self.auction.jobs} if self.auction else set()

    def is_trying(self, name: str) -> bool:
        return name in self.attempts

    def drop_attempt(self, name: str) -> None:
        self.attempts.pop(name, None)

    def spec_for(self, job: Job, begun: bool, roster: Availability) -> RoundSpec:
        """A job that has begun comes before the queue, so it may ask for any spare."""
        attempt = self.attempts.get(job.name, _Attempt(0))
        if begun or not attempt.stamp:
            stamp = self.waiting.stamp()
            attempt = attempt._replace(stamp=stamp, candidates=roster.spare, advise=True)
            self.attempts[job.name] = attempt
        asked = roster if attempt.advise else Availability(*[roster.spare] * len(roster))
        return RoundSpec(
            job, attempt.candidates & roster.spare, True, asked, begun or bool(attempt.candidates)
        )

    def note_long_search(self, name: str) -> bool:
        """It keeps its candidates from other jobs no longer. Say whether that has freed robots."""
        attempt = self.attempts.get(name)
        if not attempt or not attempt.reserved or attempt.claimed:
            return False
        self.attempts[name] = attempt._replace(reserved=NO_BINDINGS)
        return True

    def note_status(self, status: Status, last: Status | None) -> bool:
        """Say whether a spare has come to rest in a new place, which may suit a job that waits."""
        if not (last and status.claim and status.robot in self._roster.spare):
            return False
        if status.states == last.states or len(status.claim.route) != 1:
            return False
        return self.waiting.note_rest(status.robot, status.claim.route[0])

    def note_start(self, waiting: Waiting) -> None:
        self.waiting.note_start(waiting, self._roster.coming)

    def note_round_over(self, now: float, mandate: RoundSpec, shortfall: Shortfall | None) -> None:
        """A round is over."""
        attempt = self.attempts.pop(mandate.job.name, None)
        waiting = self.waiting.get(mandate.job.name)
        if not (waiting and shortfall):
            return
        attempt = attempt or _Attempt(self.waiting.stamp())
        roster = mandate.availability
        wanted = shortfall.wanted
        advice = waiting.advice
        at_hand = wanted and wanted <= roster.spare
        if wanted or attempt.advise:
            stamp = attempt.stamp if attempt.advise else advice.stamp
            advice = Advice(stamp, wanted, NO_ROBOT if at_hand else shortfall.reason)
        tried = roster.spare if wanted else roster.everyone
        tried |= waiting.refusal.robots if not advice.wanted else NO_BINDINGS
        self.waiting.note_search(now, waiting, None if at_hand else tried, attempt.stamp, advice)
        if shortfall.taken:
            self.waiting.promote(waiting)

    def _follow(self, roster: Availability) -> None:
        before = self._roster
        self._roster = roster
        self.waiting.note_free(roster.spare - before.spare)
        # A robot is heard again a round before it can be given work.
        for robot in sorted(roster.everyone - before.everyone):
            self.waiting.note_change(robot)
        lasting = [(r.available - r.spare, r.everyone - r.coming) for r in (before, roster)]
        if lasting[0] != lasting[1]:
            self.waiting.news = self.waiting.stamp()

    def _is_idle(self, waiting: Waiting) -> bool:
        name = waiting.job.name
        return name not in self.attempts and self.waiting.get(name) is waiting

    def _attempt(self, waiting: Waiting, robots: Robots, claimed: bool = False) -> Robots:
        """Return the robots that are kept for it. A search that has failed before keeps none."""
        reserved = (
            robots
            if claimed or not (waiting.refusal.searches and waiting.hopeless)
            else NO_BINDINGS
        )
        advise = claimed or waiting.advice.stamp < self.waiting.news
        attempt = _Attempt(self.waiting.stamp(), robots, reserved, claimed, advise)
        self.attempts[waiting.job.name] = attempt
        return reserved

    def _serve_claims(self, engaged: Robots, moment: float) -> Robots:
        """Return the robots that are left for the auction."""
        roster = self._roster
        self.demanded = {}
        free = roster.spare.difference(engaged, *(a.reserved for a in self.attempts.values()))

        def is_new(waiting: Waiting) -> bool:
            return self.waiting.is_worth_trying(waiting.refusal, free, moment)

        for each in self.waiting.begun():
            # The task takes up spares in its own rounds.
            if each.job.name != TASK and self._is_idle(each) and is_new(each):
                free -= self._attempt(each, free, bool(each.wanted) and each.wanted <= free)
        for each, kept in list(self.waiting.claimants(roster.coming)):
            wanted = each.wanted
            idle = self._is_idle(each)
            if wanted <= roster.available and wanted - roster.spare:
                self.demanded[each.job.name] = wanted - roster.spare
            # The search has the last word over the bids.
            if idle and wanted <= free and (kept or not is_new(each)):
                free -= self._attempt(each, wanted, claimed=True)
            elif idle and kept and wanted & free and free - wanted and is_new(each):
                free -= self._attempt(each, free)  # others may do in place of those still busy
            free -= wanted if kept else NO_BINDINGS
        return free

    def _has_turn(self, waiting: Waiting) -> bool:
        """Not while a job before it is being planned, which may turn out to need another robot."""
        trying = (name for name, a in self.attempts.items() if a.reserved and not a.claimed)
        tier = self.waiting.tier
        return all(tier(each) >= tier(waiting) for each in map(self.waiting.get, trying) if each)

    def _open_auction(self, now: float, free: Robots, moment: float) -> None:
        queued = (each for each in self.waiting.to_try(free, moment) if not each.begun)
        jobs = list(islice(filter(self._is_idle, queued), WINDOW))
        if jobs and self._has_turn(jobs[0]):
            robots = [r for r in self._robots if r in free]
            stamp = self.waiting.stamp()
            self.auction = Auction(now, next(self._numbers), jobs, robots, self._timing, stamp)

    def _award(self, now: float, auction: Auction, free: Robots) -> None:
        few = len(auction.jobs) <= _LAST * len(self._robots)
        last = few and all(now - each.since > _LULL for each in auction.jobs)
        awards, beyond, bidders = auction.award(now, free, self._is_idle, self.waiting.tier, last)
        busy = self._roster.everyone - self._roster.spare
        for each in beyond:
            self.waiting.refuse_by_bids(now, each, bidders, busy, auction.stamp)
        for each in takewhile(self._has_turn, awards):
            if awards[each] in free:
                alone = each.needs == (1,) and each.job.team != 'redundant'
                free -= self._attempt(each, frozenset([awards[each]]) if alone else free)

    def _seek_advice(self, engaged: Robots) -> None:
        """Find out whom a job is waiting for, or why nobody will do."""
        roster = self._roster
        attempts = self.attempts.values()
        # The others need none while robots are still to come free, or are being handed out.
        stands = roster.available - roster.spare or roster.coming == roster.available
        settled = not (self.auction or roster.spare & engaged or any(a.reserved for a in attempts))
        room = _ADVISED_AT_ONCE - sum(not each.candidates for each in attempts)
        jobs = filter(self._is_idle, self.waiting.unadvised(bool(stands and settled)))
        auctioned = set(self.auction.jobs if self.auction else ())
        for each in list(islice((each for each in jobs if each not in auctioned), max(room, 0))):
            self._attempt(each, NO_BINDINGS)
