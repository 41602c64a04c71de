"""Where a subteam's Büchi automata stand, worked out from the robots' reports and without clocks.

Nobody sees the team's word as a whole. But between two checkpoints each letter satisfied what the
stage kept, less what a fault changed, and whatever no robot changed. `sure` holds the states that
every such word leads to. The task has no `X`, so a letter may be read as often as helps.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ltlpsi_ros.logic.automata import restart, translate
from ltlpsi_ros.logic.buchi import Buchi, States, closure
from ltlpsi_ros.logic.guards import opposite
from ltlpsi_ros.logic.progress import TaskProgress, read_letter, to_states, to_words
from ltlpsi_ros.logic.task import Cube, Task, cached_by_task
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.coherence import by_logic
from ltlpsi_ros.planning.trace import HOLDING
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.messages import Checkpoint, Report, Subteam


class Progress(NamedTuple):
    checkpoint: Checkpoint
    letter: Cube  # what is known to hold now, and while the moves under way last
    broken: frozenset[str]  # the bindings of the parts that this letter violates
    forbidden: Cube  # what it says of those, but for parts that may begin again at a handover


class _Evidence(NamedTuple):
    """What is known of a subteam's robots."""

    reports: Mapping[str, Report]
    may_change: Mapping[str, frozenset[int]]  # by robot: the atoms, by its move under way
    silent: frozenset[str]  # those whose reports may no longer hold


class _Estimate(NamedTuple):
    sure: States
    possible: States


class _Reading(NamedTuple):
    cube: Cube
    lasting: bool  # for any number of letters
    may_be_now: bool = False  # the word may end with these letters, or else not have them


class _Word(NamedTuple):
    before: Cube  # the checkpoint's letter, less what a fault has changed
    readings: list[_Reading]
    passed: int  # stages, for certain


def stages_passed(task: Task, subteam: Subteam, reports: Mapping[str, Report]) -> Barrier:
    barrier = Barrier(task, subteam)
    for robot in subteam.assignment:
        if (report := reports.get(robot)) and report.round == subteam.round:
            barrier.hear(robot, report.reached, report.passed)
    return barrier


def stamped(task: Task, checkpoint: Checkpoint) -> Checkpoint:
    """Fit to be stored: it says which automata it is of, and what its states mean."""
    progress = to_words(task, checkpoint.sure, checkpoint.possible)
    return replace(checkpoint, automata=translate(task).digest, progress=progress)


def recalled(task: Task, checkpoint: Checkpoint) -> Checkpoint:
    """With the states of this allocator's automata, from its progress alone."""
    sure, possible = _recall(task, checkpoint.progress)
    return stamped(task, replace(checkpoint, sure=sure, possible=possible))


def _recall(task: Task, progress: TaskProgress) -> _Estimate:
    automata = translate(task)
    before = _Estimate(*to_states(task, progress))
    letters = [read_letter(task, letter) for letter in progress.since]
    sure: set[int] = set()
    possible: set[int] = set()
    for part in {automata.part(state) for state in before.sure}:
        estimate = _Estimate(before.sure & part.states, before.possible & part.states)
        wary = automata.lags(part, before.sure)
        for letter in letters:
            estimate = _read(task, part, estimate, letter & part.literals, True, wary)
        if estimate.sure:
            sure |= estimate.sure
            possible |= estimate.possible
    return _Estimate(frozenset(sure), frozenset(possible))


def advance(
    task: Task,
    subteam: Subteam,
    checkpoint: Checkpoint,
    reports: Mapping[str, Report],
    may_change: Mapping[str, frozenset[int]],
    silent: frozenset[str] = frozenset(),
) -> Progress:
    """Move a checkpoint on to an instant at which all reports held, but those of the `silent`."""
    reports = {robot: reports[robot] for robot in subteam.assignment if robot in reports}
    checkpoint = _credited(task, subteam, checkpoint, reports)
    progress = _earned(task, subteam, checkpoint, _Evidence(reports, may_change, silent))
    sure = progress.checkpoint.sure
    possible = progress.checkpoint.possible
    for part in _load_lost(task, subteam, checkpoint, reports):
        if part.restarts or part.no_easier(part.initial, sure & part.states):
            sure = restart(sure, [part])
            possible = restart(possible, [part])
    return progress._replace(checkpoint=replace(progress.checkpoint, sure=sure, possible=possible))


def _load_lost(
    task: Task, subteam: Subteam, checkpoint: Checkpoint, reports: Mapping[str, Report]
) -> Iterator[Buchi]:
    """The parts that were not yet met when one of their robots lost its load."""
    for robot, report in reports.items():
        bindings = report.load_lost & subteam.assignment[robot]
        states = checkpoint.sure
        if not bindings:
            continue
        if subteam.trace and report.round == subteam.round:
            states |= subteam.trace.at(report.passed).states
        for part in translate(task).within(subteam.bindings):
            concerned = bindings & task.bindings_of(part.literals)
            if concerned and not part.accepts_forever(states & part.states, frozenset()):
                yield part


def _earned(task: Task, subteam: Subteam, checkpoint: Checkpoint, evidence: _Evidence) -> Progress:
    """A leap whose move has not ended earns nothing: each part goes back to before it.

    But it has happened, so a part that then has more to keep stays where the leap has taken it.
    """
    earned = _advance(task, subteam, checkpoint, evidence)
    passed = earned.checkpoint.passed
    leapt = {
        robot: replace(report, reached=passed + 1, passed=passed + 1)
        for robot, report in evidence.reports.items()
        if (report.leaping or report.leap_failed)
        and (report.round, report.reached) == (subteam.round, passed)
    }
    if not leapt:
        return earned
    with_leaps = evidence._replace(reports={**evidence.reports, **leapt})
    actual = _advance(task, subteam, checkpoint, with_leaps)
    sure = set[int]()
    for part in translate(task).within(subteam.bindings):
        after = actual.checkpoint.sure & part.states
        sure |= part.no_easier(earned.checkpoint.sure & part.states, after) or after
    possible = actual.checkpoint.possible | sure
    moved_on = replace(earned.checkpoint, sure=frozenset(sure), possible=possible)
    return actual._replace(checkpoint=moved_on)


def _credited(
    task: Task, subteam: Subteam, checkpoint: Checkpoint, reports: Mapping[str, Report]
) -> Checkpoint:
    """With the states that a robot knows to have been reached, and that no letter can undo."""
    automata = translate(task)
    sure = checkpoint.sure
    possible = checkpoint.possible
    credit = {
        robot: frozenset(z for earned in report.credit for z in _recall(task, earned).sure)
        for robot, report in reports.items()
    }
    for robot, report in reports.items():
        if not report.credit or report.round != subteam.round:
            continue
        groups = (g.bindings for g in automata.groups if g.bindings & subteam.assignment[robot])
        for part in automata.within(frozenset[str]().union(*groups)):
            own = credit[robot] & part.states
            # Another carrier may have lost its load since, and then has no credit.
            carried = task.no_handover & task.bindings_of(part.literals)
            for carrier, held in subteam.assignment.items():
                if held & carried:
                    own &= credit.get(carrier, frozenset())
            lasting = frozenset(z for z in own if z in part.read_surely([z], frozenset()))
            if lasting:
                behind = part.no_easier(sure & part.states, lasting)
                sure = sure - behind | lasting
                possible = possible - behind | lasting
    return replace(checkpoint, sure=sure, possible=possible)


def _advance(task: Task, subteam: Subteam, checkpoint: Checkpoint, evidence: _Evidence) -> Progress:
    """Have each part's automaton read what is known of the word since the checkpoint."""
    word = _word_since(task, subteam, checkpoint, evidence)
    letter = frozenset.intersection(*(r.cube for r in word.readings if r.may_be_now))
    sure = set[int]()
    possible = set[int]()
    broken = set[str]()
    forbidden = set[int]()
    automata = translate(task)
    for part in automata.within(subteam.bindings):
        estimate = _Estimate(checkpoint.sure & part.states, checkpoint.possible & part.states)
        if not estimate.possible:
            continue
        readings = word.readings
        if not part.literals.isdisjoint(checkpoint.letter - word.before):
            readings = [_Reading(word.before, lasting=True), *readings]
        estimate = _follow(task, part, estimate, readings, automata.lags(part, checkpoint.sure))
        if not estimate.sure:
            continue  # until a handover
        sure |= estimate.sure
        possible |= estimate.possible
        if not part.read(estimate.possible, letter):
            broken |= task.bindings_of(part.literals)
            if not part.restarts:
                forbidden |= letter & part.literals
    heard = {
        robot: report.version
        for robot, report in evidence.reports.items()
        if robot not in evidence.silent
    }
    moved_on = Checkpoint(
        round=subteam.round,
        serial=checkpoint.serial + 1,
        passed=word.passed,
        sure=frozenset(sure),
        possible=frozenset(possible),
        versions={**checkpoint.versions, **heard},
    )
    return Progress(moved_on, letter, frozenset(broken), frozenset(forbidden))


def _word_since(task: Task, subteam: Subteam, checkpoint: Checkpoint, evidence: _Evidence) -> _Word:
    reports, may_change, silent = evidence
    trace = subteam.trace or HOLDING
    unchanged = {}
    settled = {}
    for robot, report in reports.items():
        if robot in silent:
            continue
        since = checkpoint.versions.get(robot, -1)
        moving = may_change.get(robot, ())
        own = report.truth & task.literals_for(subteam.assignment[robot])
        truth = [n for n in own if abs(n) not in report.provisional]
        unchanged[robot] = frozenset(n for n in truth if report.changed[abs(n) - 1] <= since)
        settled[robot] = frozenset(n for n in truth if abs(n) not in moving)
    throughout = _team_letter(task, subteam, unchanged)
    at_present = _team_letter(task, subteam, settled)
    faulted = [r for r in reports.values() if r.off_plan and r.round == subteam.round]

    def as_planned(count: int, cube: Cube, known: Cube) -> Cube:
        """What is `known`, and what the plan had at that stage, less what a fault has changed."""
        off_plan = {atom for r in faulted if r.passed <= count for atom in r.off_plan}
        return known | {n for n in cube if abs(n) not in off_plan and -n not in known}

    readings = []
    count = checkpoint.passed
    before = checkpoint.letter
    if checkpoint.serial == 0:
        before = as_planned(count, checkpoint.letter, frozenset())
        first = trace.at(count).keep if count else trace.at(count).keep | trace.entry
        readings.append(_Reading(as_planned(count, first, throughout), lasting=False))
    barrier = stages_passed(task, subteam, reports)
    passed = max(barrier.passed, count)
    # A silent robot may have gone on through every stage that waited for nobody else.
    for robot in sorted(silent & subteam.assignment.keys()):
        if barrier.waiting_for():
            barrier.hear(robot, barrier.furthest + len(trace.stages))
    while True:
        keep = trace.at(count).keep
        readings.append(_Reading(as_planned(count, keep, throughout), lasting=True))
        if count >= passed:
            now = as_planned(count, keep, at_present)
            readings.append(_Reading(now, lasting=True, may_be_now=True))
        if count >= max(passed, barrier.passed):
            return _Word(before, readings, passed)
        readings.append(_Reading(as_planned(count, trace.gate(count), throughout), lasting=False))
        count += 1


def _team_letter(task: Task, subteam: Subteam, known: Mapping[str, Cube]) -> Cube:
    """The team's literals that follow from what is known of each robot's own."""
    holders: dict[str, list[Cube]] = {binding: [] for binding in subteam.bindings}
    for binding in subteam.vacant:  # it counts as silent until it is reassigned
        holders[binding].append(frozenset())
    for robot, held in subteam.assignment.items():
        for binding in held:
            holders[binding].append(known.get(robot, frozenset()))
    letter = set()
    for binding, own in holders.items():
        for n in (n for n in task.literals_of[binding] if n > 0):
            if not own or any(-n in cube for cube in own):
                letter.add(-n)
            elif all(n in cube for cube in own):
                letter.add(n)
    return frozenset(letter)


def _follow(
    task: Task, part: Buchi, estimate: _Estimate, word: list[_Reading], wary: bool
) -> _Estimate:
    outcomes = []
    for cube, lasting, may_be_now in word:
        after = _read(task, part, estimate, cube & part.literals, lasting, wary)
        if may_be_now:
            outcomes.append(after)
        else:
            estimate = after
    sure = frozenset.intersection(*(outcome.sure for outcome in outcomes))
    if not sure:
        # A silent robot may have got to any of them, so go on from one that is good for all.
        sure = frozenset[int]().union(*(outcome.sure for outcome in outcomes))
        for outcome in outcomes:
            sure = part.no_easier(sure, outcome.sure)
    possible = frozenset[int]().union(*(outcome.possible for outcome in outcomes))
    return _Estimate(sure or outcomes[0].sure, possible)


@cached_by_task(8192)
def _read(
    task: Task, part: Buchi, estimate: _Estimate, cube: Cube, lasting: bool, wary: bool
) -> _Estimate:
    """Read one letter that fits `cube`, or if it is `lasting` any number of them.

    A violation leaves no state. The task is then lost, but the team can still carry on from here.
    A part that could die with no violation calls for being `wary`: if it may be dead, it is.
    """
    sure = closure(part.read_surely, estimate.sure, cube)
    while lasting and (later := part.read_surely(sure, cube)) != sure:
        sure = later
    if not (sure or wary):
        sure = _by_cases(task, part, estimate.sure, cube) or estimate.sure
    return _Estimate(sure, closure(part.read, estimate.possible, cube) or estimate.possible)


def _by_cases(task: Task, part: Buchi, sure: States, cube: Cube) -> States:
    """The states that every word of such letters leads to, unless it violates the part."""
    unknown = sorted(n for n in part.literals - cube - opposite(cube) if n > 0)
    if len(unknown) > budgets.UNKNOWN_ATOMS:
        return frozenset()
    letters = [cube.union(case) for case in product(*((n, -n) for n in unknown))]
    letters = list(filter(by_logic(task).allows, letters))
    cases: set[States] = set()
    todo = [sure]
    while todo and len(cases) < budgets.PROGRESS_CASES:
        states = todo.pop()
        fresh = {closure(part.read_surely, states, letter) for letter in letters} - cases
        cases |= fresh - {frozenset()}
        todo += fresh - {frozenset()}
    return frozenset.intersection(*cases) if cases and not todo else frozenset()
