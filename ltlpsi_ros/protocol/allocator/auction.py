"""Free robots bid for waiting jobs, and a matching pairs them."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.planning.allocation.matching import match
from ltlpsi_ros.planning.options import FAR, Question
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.findings import Fleet
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots
from ltlpsi_ros.protocol.allocator.waiting import Waiting
from ltlpsi_ros.protocol.messages import Answered, Query
from ltlpsi_ros.protocol.timing import Timing

_AGEING = 0.005  # seconds off a bid, for each second that the job has waited
_LONG_FIRST = 0.5  # seconds off a bid for one of the last jobs, for each second that it takes
_TIE_BREAK = 1e-6  # on a bid, for each second that the job's other robots would need
_PATIENCE = 4  # heartbeats, after which those that have bid need not wait for the rest


class AuctionResult(NamedTuple):
    winners: dict[Waiting, str]  # a first robot for some jobs, the highest tier first
    beyond_bidders: list[Waiting]  # the jobs that they cannot do
    bidders: Robots


class Auction:
    def __init__(
        self,
        now: float,
        number: int,
        jobs: Sequence[Waiting],
        robots: Sequence[str],
        timing: Timing,
        fleet: Fleet,
    ) -> None:
        self.jobs = jobs
        self.fleet = fleet  # when it opened
        self._closes = now + _PATIENCE * timing.heartbeat
        formulas = tuple(waiting.job.formula for waiting in jobs)
        query = Query(0, number, Question(()), bid_on=formulas)
        self.calls = Calls(now, dict.fromkeys(robots, query), timing)

    def is_over(self, now: float) -> bool:
        return not self.calls.open or now >= self._closes

    def result(
        self, now: float, free: Robots, still_waits: Callable[[Waiting], bool], are_last: bool
    ) -> AuctionResult:
        """Jobs of one tier are matched together, before those that follow.

        If they `are_last` in the queue, the long go first, so that the robots end together.
        """
        jobs = self.jobs
        # A row of bids for each binding of each job, and a column for each robot.
        first_rows = np.cumsum([0, *(len(waiting.needs) for waiting in jobs)])
        offers = {
            robot: reply
            for robot, reply in self.calls.replies.items()
            if isinstance(reply, Answered) and len(reply.bids) == first_rows[-1] and robot in free
        }
        if not offers:
            return AuctionResult({}, [], NO_ROBOTS)
        robots = list(offers)
        bids = np.array([offer.bids for offer in offers.values()]).T
        bids[~(bids < FAR)] = np.inf
        enough = np.isfinite(bids).sum(1) >= [k for waiting in jobs for k in waiting.needs]
        covered = np.logical_and.reduceat(enough, first_rows[:-1]).tolist()
        waited = np.array([now - waiting.rank.since for waiting in jobs])
        costs = np.minimum.reduceat(bids, first_rows[:-1]) - _AGEING * waited[:, None]
        costs += _TIE_BREAK * _other_bindings(bids, first_rows[:-1])[:, None]
        lengths = [offer.lengths for offer in offers.values() if len(offer.lengths) == len(jobs)]
        if are_last and lengths:
            costs -= _LONG_FIRST * np.min(lengths, 0)[:, None]
        open_ = [i for i, waiting in enumerate(jobs) if still_waits(waiting)]
        winners: dict[Waiting, str] = {}
        for _, tier in groupby((i for i in open_ if covered[i]), lambda i: jobs[i].rank.tier):
            rows = list(tier)
            for row, column in match(costs[rows]):
                winners[jobs[rows[row]]] = robots[column]
                costs[:, column] = np.inf
        return AuctionResult(winners, [jobs[i] for i in open_ if not covered[i]], frozenset(robots))


def _other_bindings(bids: NDArray[np.float64], first_rows: NDArray[np.int_]) -> NDArray[np.float64]:
    """For each job, the sum of the best bids for its bindings, less the best of those."""
    best = np.nan_to_num(bids.min(1), posinf=0.0)
    rest = np.add.reduceat(best, first_rows) - np.minimum.reduceat(best, first_rows)
    return np.asarray(rest)
