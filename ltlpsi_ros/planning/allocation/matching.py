"""Allocation where each robot takes one binding at most, which is a matching."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.planning.allocation.problem import Allocation, Problem

Pairs = list[tuple[int, int]]


def match(costs: NDArray[np.float64]) -> Pairs:
    """As many pairs of a row and a column as finite costs allow, and then the least sum."""
    from scipy.optimize import linear_sum_assignment

    finite = np.isfinite(costs)
    prohibitive = 1 + 2 * min(costs.shape) * np.abs(costs[finite]).max(initial=1)
    pairs = zip(*linear_sum_assignment(np.where(finite, costs, prohibitive)))
    return [(int(row), int(column)) for row, column in pairs if finite[row, column]]


def match_soonest(costs: NDArray[np.float64]) -> Pairs:
    """Like `match`, but first the dearest pair is as cheap as it can be."""

    def within(limit: float) -> Pairs:
        return match(np.where(costs <= limit, costs, np.inf))

    most = len(match(costs))
    if not most:
        return []
    limits = np.unique(costs).tolist()
    least = bisect_left(limits, most, key=lambda limit: len(within(limit)))
    return within(limits[least])


def solve_by_matching(problem: Problem) -> Allocation | None:
    """The allocation of least penalty, if no option has two bindings."""
    robots = list(problem.options)
    slots = [frozenset([b]) for b, count in problem.needed.items() for _ in range(count)]
    penalties = [{held: problem.penalty(r, held) for held in problem.choices(r)} for r in robots]
    table = np.array([penalty for own in penalties for penalty in own.values()], float)
    # One step of an aim outweighs all that the later ones can add up to.
    spans = 1 + len(robots) * np.ptp(table, axis=0)
    weights = np.append(np.cumprod(spans[:0:-1])[::-1], 1)
    totals = iter((table @ weights).tolist())
    costs = [{held: next(totals) for held in own} for own in penalties]
    found = {robot: min(own, key=own.__getitem__) for robot, own in zip(robots, costs)}
    extra = [
        [own.get(held, np.inf) - own[found[r]] for held in slots] for r, own in zip(robots, costs)
    ]
    pairs = match(np.array(extra).reshape(len(robots), len(slots)))
    if len(pairs) < len(slots):
        return None
    return found | {robots[i]: slots[k] for i, k in pairs}
