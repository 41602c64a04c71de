"""The ledger that a new allocator puts together from the robots' copies.

A copy may be of other automata than this allocator's, or have no plan, but only the stored facts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.planning.trace import OFF_TRACE
from ltlpsi_ros.protocol.allocator.ledger import Ledger
from ltlpsi_ros.protocol.allocator.state_estimate import recalled
from ltlpsi_ros.protocol.allocator.store import StoredRun
from ltlpsi_ros.protocol.messages import Checkpoint, Subteam

_Copy = tuple[Subteam, Checkpoint]


def recovered(copies: Iterable[Ledger], last_run: StoredRun, scenario_task: Task) -> Ledger | None:
    """The latest decision that any robot has, with the most progress that any knows of."""
    copies = list(copies)
    if not copies:
        return None
    decisions = [copy.decision for copy in copies]
    # Equals differ if one has lost its plan, or has found an imported task to be another.
    latest = max(decisions, key=lambda d: (d.recency, -len(d.subteams), len(d.responses)))
    by_subteam: dict[object, list[_Copy]] = {}
    for copy in copies:
        for subteam, checkpoint in zip(copy.decision.subteams, copy.checkpoints, strict=True):
            by_subteam.setdefault(subteam.key, []).append((subteam, checkpoint))
    best = []
    for subteam in latest.subteams:
        task = latest.task_of(subteam.job, scenario_task)
        best.append(_best(task, by_subteam[subteam.key], last_run.progress.get(subteam.key)))
    decision = replace(
        latest,
        subteams=tuple(subteam for subteam, _ in best),
        doors=_common([known.doors for known in decisions if known.doors]),
    )
    return Ledger(decision, tuple(checkpoint for _, checkpoint in best))


def _best(task: Task, copies: Sequence[_Copy], stored: Checkpoint | None) -> _Copy:
    """Only its own robots follow a subteam's progress. If they are gone, the store has most."""
    planned = [(s, c) for s, c in copies if s.has_plan and c.automata]
    if not planned:
        checkpoints = [checkpoint for _, checkpoint in copies]
        if stored:
            checkpoints.append(stored)
        return replace(copies[0][0], trace=None, holding=()), recalled(task, _furthest(checkpoints))
    subteam, checkpoint = max(planned, key=lambda copy: copy[1].serial)
    same_automata = checkpoint.automata == translate(task).digest
    if stored and stored.serial > checkpoint.serial:
        checkpoint = recalled(task, stored)
    if same_automata:
        return subteam, checkpoint
    if trace := subteam.trace:  # it still says what has held, but the next round finds a new one
        stages = tuple(replace(stage, states=OFF_TRACE) for stage in trace.stages)
        subteam = replace(subteam, trace=replace(trace, stages=stages))
    return subteam, recalled(task, checkpoint)


def _furthest(checkpoints: Sequence[Checkpoint]) -> Checkpoint:
    """What teammates have gone on to after a fault may lack what they counted on."""
    found = max(checkpoints, key=lambda c: (c.passed, bool(c.progress.since), c.serial))
    if off_plan := [checkpoint for checkpoint in checkpoints if checkpoint.progress.off_plan]:
        first = min(off_plan, key=lambda checkpoint: checkpoint.passed)
        if first.passed < found.passed or len(off_plan) > 1:
            anything = (*first.progress.since, '')  # a letter with no literals
            first = replace(first, progress=replace(first.progress, since=anything))
        found = first
    versions: dict[str, int] = {}
    for checkpoint in checkpoints:
        versions.update(checkpoint.versions)
    serial = max(checkpoint.serial for checkpoint in checkpoints) + 1
    return replace(found, serial=serial, versions=versions)


def _common(doors: Sequence[Change]) -> Change | None:
    if not doors:
        return None
    closed = frozenset.intersection(*(frozenset(change.close) for change in doors))
    opened = frozenset.intersection(*(frozenset(change.open) for change in doors))
    return Change(close=tuple(sorted(closed)), open=tuple(sorted(opened)))
