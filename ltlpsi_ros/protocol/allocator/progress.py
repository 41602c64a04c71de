"""Where the Büchi automaton stands, worked out from the robots' reports and without clocks.

Nobody sees the team's word as a whole. But between two checkpoints each letter satisfied what the
stage kept, less what a fault upset, and whatever no robot changed. `sure` holds the states that
every such word leads to. The task has no `X`, so a letter may be read as often as helps.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from ltlpsi_ros.logic.buchi import Buchi, translate
from ltlpsi_ros.logic.guards import opposite
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.team.buchi_graph import coherent
from ltlpsi_ros.planning.trace import HOLDING
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Report

States = frozenset[int]


class Progress(NamedTuple):
    checkpoint: Checkpoint
    letter: Cube  # what is known to hold now, and while the moves under way last
    broken: bool  # that letter violates the task


class _Estimate(NamedTuple):
    sure: States
    possible: States


def stages_passed(task: Task, decision: Decision, reports: Mapping[str, Report]) -> Barrier:
    barrier = Barrier(task, decision)
    for robot, report in reports.items():
        if report.epoch == decision.epoch:
            barrier.hear(robot, report.reached, report.passed)
    return barrier


def advance(
    task: Task,
    decision: Decision,
    checkpoint: Checkpoint,
    reports: Mapping[str, Report],
    unsteady: Mapping[str, frozenset[int]],
    silent: frozenset[str] = frozenset(),
) -> Progress:
    """Move a checkpoint on to an instant at which all reports held, but those of the `silent`."""
    trace, buchi = decision.trace or HOLDING, translate(task)
    heard = {robot: report for robot, report in reports.items() if robot not in silent}
    unchanged, settled = {}, {}
    for robot, report in heard.items():
        since, moving = checkpoint.versions.get(robot, -1), unsteady.get(robot, ())
        unchanged[robot] = frozenset(n for n in report.truth if report.changed[abs(n) - 1] <= since)
        settled[robot] = frozenset(n for n in report.truth if abs(n) not in moving)
    steady, present = _team_letter(task, decision, unchanged), _team_letter(task, decision, settled)
    upsets = [r for r in reports.values() if r.upset and r.epoch == decision.epoch]

    def planned(count: int, cube: Cube, known: Cube = steady) -> Cube:
        upset = {atom for report in upsets if report.passed <= count for atom in report.upset}
        return known | {n for n in cube if abs(n) not in upset and -n not in known}

    def read(estimate: _Estimate, cube: Cube, lasting: bool) -> _Estimate:
        return _read(task, buchi, estimate, cube, lasting)

    estimate, count = _Estimate(checkpoint.sure, checkpoint.possible), checkpoint.passed
    if checkpoint.serial == 0:
        if (before := planned(count, checkpoint.letter, frozenset())) != checkpoint.letter:
            estimate = read(estimate, before, lasting=True)
        estimate = read(estimate, planned(count, trace.entry | trace.at(count).keep), lasting=False)
    barrier = stages_passed(task, decision, reports)
    passed = max(barrier.passed, count)
    # A silent robot may have gone on through every stage that waited for nobody else.
    for robot in silent:
        barrier.hear(robot, barrier.furthest + len(trace.stages) if barrier.waiting_for() else 0)
    outcomes, letters = [], []
    while True:
        estimate = read(estimate, planned(count, trace.at(count).keep), lasting=True)
        if count >= passed:
            letters.append(planned(count, trace.at(count).keep, present))
            outcomes.append(read(estimate, letters[-1], lasting=True))
        if count >= max(passed, barrier.passed):
            break
        estimate = read(estimate, planned(count, trace.gate(count)), lasting=False)
        count += 1
    sure = frozenset.intersection(*(each.sure for each in outcomes)) or outcomes[0].sure
    possible = frozenset[int]().union(*(each.possible for each in outcomes))
    versions = {**checkpoint.versions, **{robot: each.version for robot, each in heard.items()}}
    letter = frozenset.intersection(*letters)
    moved_on = Checkpoint(decision.epoch, checkpoint.serial + 1, passed, sure, possible, versions)
    return Progress(moved_on, letter, broken=not buchi.read(possible, letter))


def _team_letter(task: Task, decision: Decision, known: Mapping[str, Cube]) -> Cube:
    """The team's literals that follow from what is known of each robot's own."""
    holders: dict[str, list[Cube]] = {}
    for robot, held in decision.assignment.items():
        for binding in held:
            holders.setdefault(binding, []).append(known.get(robot, frozenset()))
    letter = set()
    for n, atom in enumerate(task.atoms, 1):
        own = holders.get(atom.binding, [])
        if not own or any(-n in cube for cube in own):
            letter.add(-n)
        elif all(n in cube for cube in own):
            letter.add(n)
    return frozenset(letter)


@lru_cache(maxsize=1024)
def _read(task: Task, buchi: Buchi, estimate: _Estimate, cube: Cube, lasting: bool) -> _Estimate:
    """Read one letter that fits `cube`, or if it is `lasting` any number of them.

    A violation leaves no state. The task is then lost, but the team can still carry on from here.
    """
    sure = _closure(buchi.read_surely, estimate.sure, cube)
    while lasting and (later := buchi.read_surely(sure, cube)) != sure:
        sure = later
    sure = sure or _by_cases(task, buchi, estimate.sure, cube) or estimate.sure
    return _Estimate(sure, _closure(buchi.read, estimate.possible, cube) or estimate.possible)


def _closure(step: Callable[[States, Cube], States], states: States, cube: Cube) -> States:
    """The states after one step or more."""
    found = fresh = step(states, cube)
    while fresh := step(fresh, cube) - found:
        found |= fresh
    return found


def _by_cases(task: Task, buchi: Buchi, sure: States, cube: Cube) -> States:
    """The states that every word of such letters leads to, unless it violates the task."""
    unknown = sorted(set(range(1, len(task.atoms) + 1)) - cube - opposite(cube))
    if len(unknown) > budgets.UNKNOWN_ATOMS:
        return frozenset()
    letters = [cube.union(each) for each in product(*((n, -n) for n in unknown))]
    letters = [letter for letter in letters if coherent(task, letter)]
    cases: set[States] = set()
    todo = [sure]
    while todo and len(cases) < budgets.PROGRESS_CASES:
        states = todo.pop()
        fresh = (
            {_closure(buchi.read_surely, states, letter) for letter in letters}
            - cases
            - {frozenset()}
        )
        cases |= fresh
        todo += fresh
    return frozenset.intersection(*cases) if cases and not todo else frozenset()
