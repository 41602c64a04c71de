"""Which waiting job is to be tried next, and with which robots. The rounds do the planning.

Robots go first to jobs that have begun, then to those with a claim on them, and then by auction.
"""

import math
from collections.abc import Iterable
from itertools import count, islice
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.protocol.allocator.auction import Auction
from ltlpsi_ros.protocol.allocator.mandate import Mandate, Robots, Roster, Shortfall
from ltlpsi_ros.protocol.allocator.waiting import Advice, Waiting, WaitingList
from ltlpsi_ros.protocol.timing import Timing

NO_ROBOT = 'waiting for a free robot'

_QUICK = 16  # questions, after which a search no longer keeps its candidates from other jobs
_ADVISED_AT_ONCE = 4  # jobs about which busy robots are asked, who have their own work to plan
_AUCTIONS = 2**40  # an auction's number begins with the life of its allocator


class _Attempt(NamedTuple):
    candidates: Robots
    reserved: Robots
    advise: bool  # if they will not do, ask the busy robots too
    stamp: int
    claimed: bool = False  # they are reserved however long it takes


class Dispatcher:
    def __init__(self, robots: Iterable[str], timing: Timing, life: int) -> None:
        self._robots, self._timing = list(robots), timing
        self.waiting, self._numbers = WaitingList(len(self._robots)), count(life * _AUCTIONS)
        self.attempts: dict[str, _Attempt] = {}  # by job, from when it is chosen to its round's end
        self.auction: Auction | None = None
        self.demanded: dict[str, Robots] = {}  # by job: robots that another has to give up for it
        self._roster, self._put_off = Roster(), False

    def dispatch(self, now: float, roster: Roster, engaged: Robots) -> list[str]:
        """The jobs that are to have a round. `engaged` robots have one, or are about to."""
        self._follow(roster)
        earlier, waiting = set(self.attempts), self.waiting
        free = roster.spare.difference(engaged, *(a.reserved for a in self.attempts.values()))
        # While more robots are to come free, a failed search need not be repeated for each.
        moment = now if roster.coming - roster.available else math.inf
        free = self._serve_claims(free, moment)
        if self.auction and self.auction.is_over(now):
            # Jobs that come together are matched together, but a steady stream puts nothing off.
            self._put_off = self.waiting.latest > self.auction.stamp and not self._put_off
            free = free if self._put_off else self._award(now, self.auction, free)
            self.auction = None
        if free and not self.auction and (jobs := waiting.to_try(free, now, moment, self._is_idle)):
            robots = [robot for robot in self._robots if robot in free]
            self.auction = Auction(
                now, next(self._numbers), jobs, robots, self._timing, waiting.stamp()
            )
        self._seek_advice(engaged)
        return [name for name in self.attempts if name not in earlier]

    def mandate(self, job: Job, begun: bool, roster: Roster) -> Mandate:
        """A job that has begun comes before the queue, so it may ask for any spare."""
        attempt = self.attempts.get(job.name)
        if begun or not attempt:
            attempt = self.attempts[job.name] = _Attempt(
                roster.spare,
                attempt.reserved if attempt else IDLE,
                True,
                self.waiting.stamp(),
                bool(attempt and attempt.claimed),
            )
        asked = roster if attempt.advise else Roster(*[roster.spare] * len(roster))
        return Mandate(
            job, attempt.candidates & roster.spare, asked, begun or bool(attempt.candidates)
        )

    def note_questions(self, name: str, asked: int) -> bool:
        """Say whether that has freed robots."""
        attempt = self.attempts.get(name)
        if not attempt or not attempt.reserved or attempt.claimed or asked <= _QUICK:
            return False
        self.attempts[name] = attempt._replace(reserved=IDLE)
        return True

    def conclude(self, now: float, mandate: Mandate, shortfall: Shortfall | None) -> None:
        """A round is over."""
        attempt, waiting = self.attempts.pop(mandate.name, None), self.waiting.get(mandate.name)
        if waiting:
            self.waiting.touch(waiting)
        if not (attempt and waiting and shortfall):
            return
        roster, wanted = mandate.roster, shortfall.wanted
        at_hand, waiting.urgent = wanted and wanted <= roster.spare, shortfall.taken
        if wanted or attempt.advise:
            stamp = attempt.stamp if attempt.advise else waiting.advice.stamp
            reason = NO_ROBOT if at_hand else shortfall.reason
            self.waiting.advise(waiting, Advice(stamp, wanted, reason))
        if not at_hand:
            tried = roster.spare if wanted else roster.everyone
            self.waiting.refuse(waiting, tried, attempt.stamp, now)

    def _follow(self, roster: Roster) -> None:
        before, self._roster = self._roster, roster
        self.waiting.note_free(roster.spare - before.spare)
        lasting = [(r.available - r.spare, r.everyone - r.coming) for r in (before, roster)]
        if lasting[0] != lasting[1]:
            self.waiting.news = self.waiting.stamp()

    def _is_idle(self, waiting: Waiting) -> bool:
        name = waiting.job.name
        return name not in self.attempts and self.waiting.get(name) is waiting

    def _attempt(self, waiting: Waiting, robots: Robots, claimed: bool = False) -> Robots:
        """Return the robots that are kept for it. A search that has failed before keeps none."""
        reserved = (
            robots if claimed or not (waiting.refusal.searches and waiting.hopeless) else IDLE
        )
        advise = claimed or waiting.advice.stamp < self.waiting.news
        attempt = _Attempt(robots, reserved, advise, self.waiting.stamp(), claimed)
        self.attempts[waiting.job.name] = attempt
        return reserved

    def _serve_claims(self, free: Robots, moment: float) -> Robots:
        roster, self.demanded, worth_trying = self._roster, {}, self.waiting.is_worth_trying
        for each in self.waiting:
            if not each.begun:
                break
            if self._is_idle(each) and free and worth_trying(each.refusal, free, moment):
                free -= self._attempt(each, free, claimed=bool(each.wanted) and each.wanted <= free)
        for each in sorted(self.waiting.claimants, key=self.waiting.rank):
            if not each.wanted <= roster.coming:
                continue
            if each.wanted <= roster.available and each.wanted - roster.spare:
                self.demanded[each.job.name] = each.wanted - roster.spare
            # The search has the last word over the bids.
            overruled = each.wanted <= free and not worth_trying(each.refusal, free, moment)
            if overruled or self.waiting.may_claim(each):
                if each.wanted <= free and self._is_idle(each):
                    self._attempt(each, each.wanted, claimed=True)
                free -= each.wanted
        return free

    def _award(self, now: float, auction: Auction, free: Robots) -> Robots:
        rank = self.waiting.rank
        awards, beyond, bidders = auction.award(
            now, free.__contains__, self._is_idle, lambda each: rank(each)[:-1]
        )
        for each in beyond:
            self.waiting.refuse(each, bidders, auction.stamp, None)
        for each in sorted(awards, key=rank):
            if awards[each] in free:
                alone = each.needs == (1,) and each.job.team != 'redundant'
                free -= self._attempt(each, frozenset([awards[each]]) if alone else free)
        return free

    def _seek_advice(self, engaged: Robots) -> None:
        """Find out whom a job is waiting for, or why nobody will do."""
        roster, attempts = self._roster, self.attempts.values()
        # The others need none while robots are still to come free, or are being handed out.
        stands = roster.available - roster.spare or roster.coming == roster.available
        settled = not (self.auction or roster.spare & engaged or any(a.reserved for a in attempts))
        room = _ADVISED_AT_ONCE - sum(not each.candidates for each in attempts)
        jobs = filter(self._is_idle, self.waiting.unadvised(bool(stands and settled)))
        for each in list(islice(jobs, max(room, 0))):
            self._attempt(each, IDLE)
