"""Which waiting job is to be tried next, and with which robots. The rounds do the planning.

Free robots go first to jobs that have begun, then to those for which they are earmarked, and then
by auction. A job that none of that serves gets a round for advice: whom it waits for, or why nobody
will do.
"""

import math
from collections.abc import Iterable
from itertools import count, islice
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator.auction import Auction
from ltlpsi_ros.protocol.allocator.findings import Advice, Fleet
from ltlpsi_ros.protocol.allocator.round_spec import (
    NO_ROBOTS,
    Availability,
    Robots,
    RoundSpec,
    Shortfall,
)
from ltlpsi_ros.protocol.allocator.waiting import Urgency, Waiting, WaitingList
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.protocol.timing import Timing

NO_ROBOT = 'waiting for a free robot'
WINDOW = 384  # jobs in one auction: more give shorter ways to the next job, but take longer

_ADVISED_AT_ONCE = 4  # jobs about which busy robots are asked, who have their own work to plan
_LAST = 3  # with at most so many jobs for each robot,
_LULL = 10.0  # and none newer than so many seconds, the queue is running out
_AUCTIONS = 2**40  # an auction's number begins with the boot id of its allocator


class Dispatch(NamedTuple):
    to_try: list[str]  # the jobs that are to have a round
    demands: dict[str, Robots]  # by job: the robots that it wants from jobs that would yield them


class _Attempt(NamedTuple):
    """From when a job is chosen to the end of its round."""

    fleet: Fleet  # when it was chosen
    candidates: Robots = NO_ROBOTS
    reserved: Robots = NO_ROBOTS  # from other jobs
    earmarked: bool = False  # they are reserved however long it takes
    advise: bool = True  # if they will not do, ask the busy robots too


class Dispatcher:
    def __init__(self, robots: Iterable[str], timing: Timing, boot_id: int) -> None:
        self.auction: Auction | None = None
        self.fleet = Fleet({}, {}, 0)
        self._robots = list(robots)
        self._timing = timing
        self._waiting = WaitingList(len(self._robots))
        self._attempts: dict[str, _Attempt] = {}
        self._availability = Availability()  # at the last dispatch
        self._auction_numbers = count(boot_id * _AUCTIONS)
        self._arrivals_at_auction = 0
        self._is_second_auction = False  # it replaces one that newer jobs had missed
        self._rested: set[tuple[str, str]] = set()  # which spare has where, since the last arrival

    @property
    def in_auction(self) -> set[str]:
        return {waiting.job.name for waiting in self.auction.jobs} if self.auction else set()

    def is_waiting(self, name: str) -> bool:
        return self._waiting.get(name) is not None

    def is_trying(self, name: str) -> bool:
        return name in self._attempts

    # Jobs come and go.

    def add(self, now: float, job: Job, urgency: Urgency) -> None:
        self._waiting.add(now, job, urgency, self.fleet)
        self._rested.clear()

    def remove(self, name: str) -> None:
        self._waiting.remove(name)

    def note_run(self, now: float, job: Job, needs_more: bool) -> None:
        """A decision has given it robots, or left it those that it had."""
        waiting = self._waiting.get(job.name)
        had_begun = waiting is not None and waiting.begun
        if waiting and not had_begun:
            self._waiting.note_start(waiting, self._availability.coming)
        if not needs_more:
            self.remove(job.name)
        elif not had_begun:
            self.add(now, job, Urgency.BEGUN)

    def take_new_reasons(self) -> dict[str, str]:
        return self._waiting.take_new_reasons()

    def retract_reasons(self, instead: str) -> None:
        self._waiting.retract(instead, self.fleet)

    # The robots change.

    def note_change(self, robot: str) -> None:
        self.fleet = self.fleet.after_change(robot)

    def note_status(self, status: Status, last: Status) -> bool:
        """Say whether a spare has given way to a new place, which may suit a job that waits."""
        if not status.claim or status.robot not in self._availability.spare:
            return False
        if status.states == last.states or len(status.claim.route) != 1:
            return False
        rest = status.robot, status.claim.route[0]
        if rest in self._rested:
            return False
        self._rested.add(rest)
        self.fleet = self.fleet.after_stops(frozenset([status.robot]))
        return True

    # Attempts: choosing them, and what comes of them.

    def dispatch(self, now: float, availability: Availability, engaged: Robots) -> Dispatch:
        """The `engaged` robots have a round, or are about to."""
        self._follow(availability)
        earlier = set(self._attempts)
        # Once no more robots are to come free, there is no use in backing off from a search.
        retry_time = now if availability.coming - availability.available else math.inf
        free, demands = self._serve_earmarks(engaged, retry_time)
        if self.auction and self.auction.is_over(now):
            # Jobs that come together are matched together, but a steady stream puts nothing off.
            has_missed_jobs = self._waiting.arrivals > self._arrivals_at_auction
            self._is_second_auction = has_missed_jobs and not self._is_second_auction
            if not self._is_second_auction:
                self._award(now, self.auction, free)
                free, demands = self._serve_earmarks(engaged, retry_time)
            self.auction = None
        if free and not self.auction:
            self._open_auction(now, free, retry_time)
        self._seek_advice(engaged)
        return Dispatch([name for name in self._attempts if name not in earlier], demands)

    def spec_for(self, job: Job, begun: bool, availability: Availability) -> RoundSpec:
        """A job that has begun comes before the queue, so it may ask for any spare."""
        spare = availability.spare
        attempt = self._attempts.get(job.name)
        if attempt is None:
            attempt = _Attempt(self.fleet, spare)
        elif begun:
            attempt = attempt._replace(fleet=self.fleet, candidates=spare, advise=True)
        self._attempts[job.name] = attempt
        if not attempt.advise:
            availability = Availability(spare, spare, spare, spare)
        return RoundSpec(
            job,
            attempt.candidates & spare,
            looks_further=True,
            availability=availability,
            may_enlist=begun or bool(attempt.candidates),
        )

    def drop_attempt(self, name: str) -> None:
        self._attempts.pop(name, None)

    def note_long_search(self, name: str) -> bool:
        """It keeps its candidates from other jobs no longer. Say whether that has freed robots."""
        attempt = self._attempts.get(name)
        if not attempt or not attempt.reserved or attempt.earmarked:
            return False
        self._attempts[name] = attempt._replace(reserved=NO_ROBOTS)
        return True

    def note_round_over(self, now: float, spec: RoundSpec, shortfall: Shortfall | None) -> None:
        attempt = self._attempts.pop(spec.job.name, _Attempt(self.fleet))
        waiting = self._waiting.get(spec.job.name)
        if not (waiting and shortfall):
            return
        findings = waiting.findings
        wanted = shortfall.wanted
        at_hand = bool(wanted) and wanted <= spec.availability.spare  # it only lacked its turn
        if wanted or attempt.advise:
            version = attempt.fleet.version if attempt.advise else findings.advice.version
            reason = NO_ROBOT if at_hand else shortfall.reason
            findings = findings.advised(Advice(version, wanted), reason)
        if at_hand:
            self._waiting.remember(waiting, findings)
        else:
            unfit = spec.availability.spare if wanted else spec.availability.everyone
            if not findings.wanted:
                unfit |= findings.unfit.robots
            self._waiting.remember(waiting, findings.after_search(now, attempt.fleet.sight(unfit)))
            self._waiting.share(waiting, self.fleet)
        if shortfall.taken:
            self._waiting.promote(waiting)

    def _follow(self, availability: Availability) -> None:
        before = self._availability
        self._availability = availability
        self.fleet = self.fleet.after_stops(availability.spare - before.spare)
        # A robot is heard again a round before it can be given work.
        for robot in availability.everyone - before.everyone:
            self.note_change(robot)
        if _tied_up(availability) != _tied_up(before):
            self.fleet = self.fleet.after_reshuffle()

    def _is_idle(self, waiting: Waiting) -> bool:
        """Whether it still waits, and is not being tried."""
        name = waiting.job.name
        return name not in self._attempts and self._waiting.get(name) is waiting

    def _try(self, waiting: Waiting, robots: Robots, earmarked: bool = False) -> Robots:
        """Return the robots that are kept for it. A search that has failed before keeps none."""
        findings = waiting.findings
        is_long_shot = findings.failures > 0 and findings.is_hopeless and not earmarked
        reserved = NO_ROBOTS if is_long_shot else robots
        advise = earmarked or findings.is_outdated(self.fleet)
        self._attempts[waiting.job.name] = _Attempt(self.fleet, robots, reserved, earmarked, advise)
        return reserved

    def _serve_earmarks(
        self, engaged: Robots, retry_time: float
    ) -> tuple[Robots, dict[str, Robots]]:
        """Return the robots that are left for the auction, and the demands."""
        spare, available, coming, _ = self._availability
        reserved = (attempt.reserved for attempt in self._attempts.values())
        free = spare.difference(engaged, *reserved)
        demands = {}

        def has_new_chance(waiting: Waiting) -> bool:
            return waiting.findings.is_worth_trying(self.fleet.sight(free), retry_time)

        for waiting in self._waiting.begun():
            if waiting.job.policy.owns_spares:  # it takes them up in its own rounds
                continue
            if self._is_idle(waiting) and has_new_chance(waiting):
                wanted = waiting.findings.wanted
                free -= self._try(waiting, free, earmarked=bool(wanted) and wanted <= free)
        for waiting, keeps_robots in self._waiting.earmarks(coming):
            wanted = waiting.findings.wanted
            if wanted <= available and wanted - spare:
                demands[waiting.job.name] = wanted - spare
            is_idle = self._is_idle(waiting)
            has_some = bool(wanted & free and free - wanted)
            # The search has the last word over the bids.
            if is_idle and wanted <= free and (keeps_robots or not has_new_chance(waiting)):
                free -= self._try(waiting, wanted, earmarked=True)
            elif is_idle and keeps_robots and has_some and has_new_chance(waiting):
                free -= self._try(waiting, free)  # others may do in place of those still busy
            if keeps_robots:
                free -= wanted
        return free, demands

    def _has_turn(self, waiting: Waiting) -> bool:
        """Not while a job before it is being planned, which may turn out to need another robot."""
        for name, attempt in self._attempts.items():
            rival = self._waiting.get(name)
            may_need_others = attempt.reserved and not attempt.earmarked
            if rival and may_need_others and rival.rank.tier < waiting.rank.tier:
                return False
        return True

    def _open_auction(self, now: float, free: Robots, retry_time: float) -> None:
        worth_trying = self._waiting.to_auction(free, self.fleet, retry_time)
        jobs = list(islice(filter(self._is_idle, worth_trying), WINDOW))
        if jobs and self._has_turn(jobs[0]):
            bidders = [robot for robot in self._robots if robot in free]
            number = next(self._auction_numbers)
            self.auction = Auction(now, number, jobs, bidders, self._timing, self.fleet)
            self._arrivals_at_auction = self._waiting.arrivals

    def _award(self, now: float, auction: Auction, free: Robots) -> None:
        are_few = len(auction.jobs) <= _LAST * len(self._robots)
        are_last = are_few and all(now - waiting.rank.since > _LULL for waiting in auction.jobs)
        result = auction.result(now, free, self._is_idle, are_last)
        for waiting in result.beyond_bidders:
            self._rule_out(now, waiting, result.bidders, auction.fleet)
        for waiting, robot in result.winners.items():
            if not self._has_turn(waiting):
                break
            if robot in free:
                alone = waiting.needs_one_robot and waiting.job.team != 'redundant'
                free -= self._try(waiting, frozenset([robot]) if alone else free)

    def _rule_out(self, now: float, waiting: Waiting, bidders: Robots, fleet: Fleet) -> None:
        """Their bids, made when the `fleet` was so, are not enough for the job."""
        findings = waiting.findings
        unfit = findings.still_unfit(self.fleet)
        busy = unfit & (self._availability.everyone - self._availability.spare)
        if waiting.needs_one_robot and findings.failures == 0:
            findings = findings.after_bids(fleet.sight(bidders | unfit))
        elif not waiting.needs_one_robot and findings.is_hopeless and busy:
            # With those the bidders may yet do, once they all stand elsewhere.
            findings = findings.after_search(now, fleet.sight(bidders | busy))
        else:
            findings = findings.after_bids(fleet.sight(bidders))
        self._waiting.remember(waiting, findings)

    def _seek_advice(self, engaged: Robots) -> None:
        spare, available, coming, _ = self._availability
        attempts = list(self._attempts.values())
        room = _ADVISED_AT_ONCE - len([attempt for attempt in attempts if not attempt.candidates])
        if room <= 0:
            return
        # A job for any one robot needs none while robots are to come free, or are handed out.
        none_to_come = coming == available or available != spare
        handing_out = self.auction or spare & engaged or any(a.reserved for a in attempts)
        outdated = self._waiting.to_advise(self.fleet, none_to_come and not handing_out)
        auctioned = set(self.auction.jobs) if self.auction else set()
        jobs = (job for job in outdated if job not in auctioned and self._is_idle(job))
        for waiting in list(islice(jobs, room)):
            self._try(waiting, NO_ROBOTS)


def _tied_up(availability: Availability) -> tuple[Robots, Robots]:
    """The robots that come free only on demand, and those that never do."""
    spare, available, coming, everyone = availability
    return available - spare, everyone - coming
