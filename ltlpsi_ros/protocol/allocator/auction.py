"""Free robots bid for waiting jobs, and a matching pairs them."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from ltlpsi_ros.planning.allocation.matching import match
from ltlpsi_ros.planning.options import FAR, Question
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.waiting import Waiting
from ltlpsi_ros.protocol.messages import Answered, Query
from ltlpsi_ros.protocol.timing import Timing

_AGEING = 0.005  # seconds off a bid, for each second that the job has waited
_LONG_FIRST = 0.5  # seconds off a bid for one of the last jobs, for each second that it takes
_PATIENCE = 4  # heartbeats, after which those that have bid need not wait for the rest


class Auction:
    def __init__(
        self,
        now: float,
        number: int,
        jobs: Sequence[Waiting],
        robots: Sequence[str],
        timing: Timing,
        stamp: int,
    ) -> None:
        self.jobs = jobs
        self.stamp = stamp
        self._closes = now + _PATIENCE * timing.heartbeat
        query = Query(0, number, Question(()), bid_on=tuple(each.job.formula for each in jobs))
        self.calls = Calls(now, dict.fromkeys(robots, query), timing)

    def is_over(self, now: float) -> bool:
        return not self.calls.open or now >= self._closes

    def award(
        self,
        now: float,
        free: frozenset[str],
        waits: Callable[[Waiting], bool],
        tier: Callable[[Waiting], object],
        last: bool,
    ) -> tuple[dict[Waiting, str], list[Waiting], frozenset[str]]:
        """A first robot for some jobs, the jobs that the bidders cannot do, and the bidders.

        Jobs of one `tier` are matched together, before those that follow. Of the `last` jobs, the
        long go first, so that the robots end together.
        """
        starts = np.cumsum([0, *(len(each.needs) for each in self.jobs)])
        offers = {
            robot: reply
            for robot, reply in self.calls.replies.items()
            if isinstance(reply, Answered) and len(reply.bids) == starts[-1] and robot in free
        }
        if not offers:
            return {}, [], frozenset()
        robots = list(offers)
        bids = np.array([each.bids for each in offers.values()]).T
        bids[~(bids < FAR)] = np.inf
        enough = np.isfinite(bids).sum(1) >= [k for each in self.jobs for k in each.needs]
        covered = np.logical_and.reduceat(enough, starts[:-1]).tolist()
        waited = np.array([now - each.since for each in self.jobs])
        costs = np.minimum.reduceat(bids, starts[:-1]) - _AGEING * waited[:, None]
        lengths = [each.lengths for each in offers.values() if len(each.lengths) == len(self.jobs)]
        if last and lengths:
            costs -= _LONG_FIRST * np.min(lengths, 0)[:, None]
        open_ = [i for i, each in enumerate(self.jobs) if waits(each)]
        awards: dict[Waiting, str] = {}
        for _, peers in groupby((i for i in open_ if covered[i]), lambda i: tier(self.jobs[i])):
            rows = list(peers)
            for row, column in match(costs[rows]):
                awards[self.jobs[rows[row]]] = robots[column]
                costs[:, column] = np.inf
        return awards, [self.jobs[i] for i in open_ if not covered[i]], frozenset(robots)
