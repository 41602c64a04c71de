"""What is left of a robot's saved state once its plan is taken out.

The traces and the automata's states are a cache, which another release or another Spot may not be
able to read. The facts are who holds what, and what has held. A round makes a plan from them.
"""

from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.logic.progress import TaskProgress, spell_letter
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Report, Subteam

_LAPS_KEPT = 2  # of a patrol; more would tell its automata nothing new


class OwnProgress(NamedTuple):
    """What a robot knows to have held in its subteam since the last checkpoint."""

    since: tuple[str, ...]  # as in TaskProgress
    off_plan: str
    is_up_to_date: bool  # that covers all the time until now


def without_plan(robot: str, saved: SavedState) -> SavedState:
    report = bare_report(saved.report)
    checkpoints = list(map(bare_checkpoint, saved.checkpoints))
    if not saved.decision:
        return replace(saved, report=report, checkpoints=())
    if own := own_progress(robot, saved):
        place = saved.decision.subteam_index[robot]
        checkpoints[place] = with_own_progress(checkpoints[place], robot, report, own)
    return replace(
        saved,
        report=report,
        decision=bare_decision(saved.decision),
        checkpoints=tuple(checkpoints),
    )


def bare_decision(decision: Decision) -> Decision:
    subteams = tuple(map(_bare_subteam, decision.subteams))
    return replace(decision, subteams=subteams, responses=(), doors=None)


def _bare_subteam(subteam: Subteam) -> Subteam:
    return Subteam(
        round=subteam.round,
        epoch=subteam.epoch,
        bindings=subteam.bindings,
        assignment=subteam.assignment,
        job=subteam.job,
        vacant=subteam.vacant,
    )


def bare_checkpoint(checkpoint: Checkpoint) -> Checkpoint:
    return Checkpoint(
        round=checkpoint.round,
        serial=checkpoint.serial,
        passed=checkpoint.passed,
        sure=frozenset(),
        possible=frozenset(),
        versions={},
        progress=checkpoint.progress,
    )


def bare_report(report: Report) -> Report:
    """Its job and its atoms are filled in when the robot starts."""
    return Report(
        round=report.round,
        version=report.version + 1,
        reached=report.passed,
        passed=report.passed,
        truth=frozenset(),
        changed=(),
        off_plan=frozenset(),
        credit=report.credit,
        load_lost=report.load_lost,
    )


def own_progress(robot: str, saved: SavedState) -> OwnProgress | None:
    decision = saved.decision
    report = saved.report
    if not decision or robot not in decision.subteam_index:
        return None
    subteam = decision.subteam_of(robot)
    checkpoint = saved.checkpoints[decision.subteam_index[robot]]
    task = decision.task_of(subteam.job, saved.task.task)
    progress = progress_so_far(task, subteam, checkpoint, report)
    # Without a trace, nothing says what has held, unless the robot has stayed as it was.
    has_stayed = max(report.changed, default=0) <= checkpoint.versions.get(robot, -1)
    return OwnProgress(progress.since, progress.off_plan, bool(subteam.trace) or has_stayed)


def with_own_progress(
    checkpoint: Checkpoint, robot: str, report: Report, own: OwnProgress
) -> Checkpoint:
    """Both the checkpoint and the report are bare."""
    return replace(
        checkpoint,
        serial=checkpoint.serial + 1,
        passed=max(checkpoint.passed, report.passed),
        versions={robot: report.version} if own.is_up_to_date else {},
        progress=TaskProgress(checkpoint.progress.parts, own.since, own.off_plan),
    )


def progress_so_far(
    task: Task, subteam: Subteam, checkpoint: Checkpoint, report: Report
) -> TaskProgress:
    progress = checkpoint.progress
    trace = subteam.trace
    if trace is None:
        return progress
    passed = max(checkpoint.passed, report.passed)
    letters = _letters_between(trace, checkpoint.passed, passed)
    if checkpoint.serial == checkpoint.passed == 0:
        letters.insert(0, trace.at(0).keep | trace.entry)
    # A leap that has come to no end earns nothing, but may have left something to keep.
    off_plan = report.off_plan
    if report.leaping or report.leap_failed:
        off_plan |= frozenset(map(abs, trace.gate(passed)))
    letters.append(frozenset(n for n in trace.at(passed).keep if abs(n) not in off_plan))
    since = (*progress.since, *(spell_letter(task, letter) for letter in letters))
    return TaskProgress(progress.parts, since, spell_letter(task, off_plan))


def _letters_between(trace: Trace, first: int, last: int) -> list[Cube]:
    lap = len(trace.stages) - trace.loop
    spare_laps = (last - max(first, trace.loop)) // lap - _LAPS_KEPT
    last -= lap * max(spare_laps, 0)
    return [cube for n in range(first, last) for cube in (trace.at(n).keep, trace.gate(n))]
