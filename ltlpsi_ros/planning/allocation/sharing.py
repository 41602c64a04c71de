"""The best allocation under limits on how many robots hold some bindings, which may have to share.

A robot may hold any part of an option. There are too many parts to list, so each binding that a
robot could hold is a 0-1 variable of its own.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ltlpsi_ros.planning.allocation.exact import minimise_in_turn
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings, Problem

_Row = tuple[dict[object, int], float, float]  # weights by variable, and their least and most sum
_NO_BOUND = float('inf')


class Limit(NamedTuple):
    """No more than `room` robots may hold all of one of their `sets`."""

    room: int
    sets: Mapping[str, Sequence[Bindings]]


def solve_within(
    problem: Problem, limits: Sequence[Limit], fixed: Mapping[str, Bindings], best: bool
) -> Allocation | None:
    """If `best`, that of the fewest changes, and then the least cost, robots and bindings.

    A robot that takes part of an option takes those of its `fixed` bindings that the option has.
    """
    rows = [row for r in problem.options for row in _robot(problem, r, fixed.get(r, NO_BINDINGS))]
    for binding, count in problem.needed.items():
        able = (robot for robot, offer in problem.offers.items() if binding in offer)
        rows.append(({('holds', robot, binding): 1 for robot in able}, count, _NO_BOUND))
    for i, limit in enumerate(limits):
        rows.append(({('counts', robot, i): 1 for robot in limit.sets}, 0, limit.room))
        rows += [
            ({('counts', r, i): -1, **{('holds', r, b): 1 for b in sorted(own)}}, -1, len(own) - 1)
            for r, sets in limit.sets.items()
            for own in sets
            if own <= problem.offers[r]
        ]
    taken = _solve(rows, _aims(problem) if best else [{}])
    if taken is None:
        return None
    return {
        robot: frozenset(b for b in offer if ('holds', robot, b) in taken)
        for robot, offer in problem.offers.items()
    }


def _robot(problem: Problem, robot: str, fixed: Bindings) -> list[_Row]:
    """It takes one choice, holds only what that has, and is unchanged only if it holds the same."""
    choices = problem.choices(robot)
    previous = problem.previous.get(robot)
    rows: list[_Row] = [({('takes', robot, own): 1 for own in choices}, 1, 1)]
    for binding in sorted(problem.offers[robot] | (previous or NO_BINDINGS)):
        holds = ('holds', robot, binding)
        changes = ('changes', robot)
        having: dict[object, int] = {('takes', robot, own): 1 for own in choices if binding in own}
        rows.append(({**having, holds: -1}, 0, 0 if binding in fixed else 1))
        if previous is not None and binding in previous:
            rows.append(({holds: 1, changes: 1}, 1, 2))
        elif previous is not None:
            rows.append(({holds: -1, changes: 1}, 0, 1))
    return rows


def _aims(problem: Problem) -> list[dict[object, int]]:
    options = [(robot, own) for robot, sets in problem.options.items() for own in sets]
    return [
        {('changes', robot): 1 for robot in problem.previous},
        {('takes', robot, own): problem.cost_steps(robot, own) for robot, own in options},
        {('takes', robot, own): 1 for robot, own in options},
        {('holds', robot, b): 1 for robot, offer in problem.offers.items() for b in offer},
    ]


def _solve(rows: list[_Row], aims: list[dict[object, int]]) -> set[object] | None:
    """The variables that are 1."""
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_matrix

    weights, least, most = zip(*rows, strict=True)
    variables = list(dict.fromkeys(variable for row in weights for variable in row))
    column = {variable: i for i, variable in enumerate(variables)}
    cells = [(w, i, column[v]) for i, row in enumerate(weights) for v, w in row.items()]
    values, *places = zip(*cells, strict=True)
    matrix = csr_matrix((values, places), shape=(len(rows), len(variables)))
    table = np.array([[aim.get(variable, 0) for variable in variables] for aim in aims], float)
    taken = minimise_in_turn(table, LinearConstraint(matrix, least, most))
    return None if taken is None else {variables[i] for i in taken}
