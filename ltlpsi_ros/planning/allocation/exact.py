"""The best allocation by `Problem.penalty`: from a table if that is small, or else from SciPy."""

from importlib import import_module
from operator import add

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.greedy import solve_greedily
from ltlpsi_ros.planning.allocation.matching import solve_by_matching
from ltlpsi_ros.planning.allocation.problem import Allocation, Bindings, Problem

_Entry = tuple[tuple[int, ...], tuple[Bindings, ...]]  # the penalty so far, and the sets chosen
_AT_LIMIT = 1  # a status of `milp`


def preload() -> None:
    """Import the solver now, so that no reallocation has to wait for that."""
    import_module('scipy.optimize')


def solve_exactly(
    problem: Problem, steps: int = budgets.TABLE_STEPS, seed: int = 0
) -> Allocation | None:
    """Return the allocation of least penalty, turning to the solver after `steps` steps.

    The table takes the robots one at a time, and keeps the best way to each remaining demand. A
    demand is an integer with a field for each binding, in which a bit is set for each robot that
    the binding lacks. A robot that takes the binding shifts its field down by one.

    A solver that runs out of time gives no worse an answer than Algorithm 1 with this `seed`.
    """
    fields = {}
    width = 0
    for binding, count in problem.needed.items():
        fields[binding] = ((1 << count) - 1) << width
        width += count + 1  # The spare bit keeps a shift out of the next field.
    table: dict[int, _Entry] = {sum(fields.values()): ((), ())}
    for robot, supply in zip(problem.options, _supply_after(problem, fields), strict=True):
        moves = _moves(problem, robot, fields)
        steps -= len(table) * len(moves)
        if steps < 0 and problem.is_matching:
            return solve_by_matching(problem)
        if steps < 0:
            return _solve_with_highs(problem, seed)
        before = table
        table = {}
        for demand, (so_far, chosen) in before.items():
            for mask, (penalty, held) in moves.items():
                left = (demand & ~mask) | ((demand >> 1) & mask)
                if not left & ~supply:
                    total = tuple(map(add, so_far, penalty)) or penalty
                    if left not in table or total < table[left][0]:
                        table[left] = total, (*chosen, held)
    return dict(zip(problem.options, table[0][1], strict=True)) if 0 in table else None


def _supply_after(problem: Problem, fields: dict[str, int]) -> list[int]:
    """For each robot, the greatest demand that the robots after it could meet."""
    supplies = []
    supply = 0
    for offer in reversed(problem.offers.values()):
        supplies.append(supply)
        mask = sum(fields.get(binding, 0) for binding in offer)
        lowest_bits = mask & ~(mask << 1)
        supply |= ((supply << 1) & mask) | lowest_bits
    return supplies[::-1]


def _moves(
    problem: Problem, robot: str, fields: dict[str, int]
) -> dict[int, tuple[tuple[int, ...], Bindings]]:
    """The robot's best choice for each set of fields that it can serve."""
    moves: dict[int, tuple[tuple[int, ...], Bindings]] = {}
    for held in problem.choices(robot):
        mask = sum(fields.get(binding, 0) for binding in held)
        penalty = problem.penalty(robot, held)
        if mask not in moves or penalty < moves[mask][0]:
            moves[mask] = penalty, held
    return moves


def _solve_with_highs(problem: Problem, seed: int) -> Allocation | None:
    """Minimise each aim in turn, with a 0-1 variable for each choice of each robot."""
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_matrix

    choices = [(robot, held) for robot in problem.options for held in problem.choices(robot)]
    robots = {robot: row for row, robot in enumerate(problem.options)}
    bindings = {binding: row for row, binding in enumerate(problem.needed, len(robots))}
    cells = [
        (row, column)
        for column, (robot, held) in enumerate(choices)
        for row in [robots[robot], *(bindings[b] for b in held if b in bindings)]
    ]
    shape = len(robots) + len(bindings), len(choices)
    matrix = csr_matrix((np.ones(len(cells)), tuple(np.array(cells).T)), shape=shape)
    least = [1] * len(robots) + list(problem.needed.values())
    most = [1] * len(robots) + [np.inf] * len(bindings)
    aims = np.array([problem.penalty(*choice) for choice in choices], dtype=float).T
    greedy = solve_greedily(problem, seed)
    known = None if greedy is None else [choices.index(choice) for choice in greedy.items()]
    taken = minimise_in_turn(aims, LinearConstraint(matrix, least, most), known)
    return None if taken is None else dict(choices[column] for column in taken)


def minimise_in_turn(
    aims: NDArray[np.float64], constraint: object, known: list[int] | None = None
) -> list[int] | None:
    """The 0-1 variables that are 1. Each row of `aims` has a whole weight for each variable.

    At the time limit it is the best answer so far, which may be the one that was `known` before.
    """
    from scipy.optimize import LinearConstraint

    constraints = [constraint]
    best = known
    for aim in aims:
        if best is not None and not aim.any():
            continue
        found, stopped = _minimise(aim, constraints)
        if found is None and best is None and stopped and aim.any():
            return _minimise(np.zeros_like(aim), constraints)[0]  # any answer is found sooner
        if found is None:
            break
        if best is None or aim[found].sum() <= aim[best].sum():
            best = found
        constraints.append(LinearConstraint(aim, -np.inf, aim[best].sum() + 0.5))
    return best


def _minimise(aim: NDArray[np.float64], constraints: list[object]) -> tuple[list[int] | None, bool]:
    """The solver's answer, if it has one, and whether it was stopped at the time limit."""
    from scipy.optimize import Bounds, milp

    result = milp(
        aim,
        constraints=constraints,
        integrality=np.ones(len(aim)),
        bounds=Bounds(0, 1),
        options={'time_limit': budgets.SOLVER_SECONDS, 'mip_rel_gap': 0},
    )
    found = None if result.x is None else np.flatnonzero(result.x > 0.5).tolist()
    return found, result.status == _AT_LIMIT
