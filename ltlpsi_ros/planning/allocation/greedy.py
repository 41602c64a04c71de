"""Binding (re)allocation: the paper's Algorithm 1."""

from collections import Counter
from random import Random

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings, Problem


def solve_greedily(problem: Problem, seed: int) -> Allocation | None:
    """Give the robots their sets one at a time, never going back. It can miss an allocation."""
    random = Random(seed)
    unassigned = Counter(problem.needed)  # how many more robots each binding needs: c_min
    waiting = dict(problem.offers)
    allocation = {}
    while unassigned:
        robot, candidates = _next_robot(problem, waiting, frozenset(unassigned), random)
        if not candidates:
            return None
        allocation[robot] = _choose(candidates, problem.previous.get(robot), random)
        unassigned -= Counter(allocation[robot])
        del waiting[robot]
    for robot in waiting:
        allocation[robot] = _choose(problem.options[robot], problem.previous.get(robot), random)
    return allocation


def _next_robot(
    problem: Problem, waiting: dict[str, Bindings], unassigned: Bindings, random: Random
) -> tuple[str, list[Bindings]]:
    """Return the robot whose turn it is and the sets that it may choose from, if it has any."""
    useful = {robot: offer & unassigned for robot, offer in waiting.items() if offer & unassigned}
    if not useful:
        return '', []
    supply = Counter(binding for offer in useful.values() for binding in offer)
    unique = {binding for binding, count in supply.items() if count == 1}
    if owners := [robot for robot, offer in useful.items() if offer & unique]:
        robot = random.choice(owners)
        # The paper has no case for unique bindings that no one option holds together. Nobody else
        # is left to take them, so whatever this robot chose, the algorithm would end with none.
        return robot, [held for held in problem.options[robot] if useful[robot] & unique <= held]
    fewest = min(len(problem.options[robot]) for robot in useful)
    robot = random.choice([robot for robot in useful if len(problem.options[robot]) == fewest])
    return robot, [held for held in problem.options[robot] if held & unassigned]


def _choose(candidates: list[Bindings], previous: Bindings | None, random: Random) -> Bindings:
    """Keep the previous set if it is a candidate, or else take one of the largest."""
    if previous and previous in candidates:
        return previous
    largest = max(map(len, candidates), default=0)
    return random.choice([held for held in candidates if len(held) == largest] or [NO_BINDINGS])
