"""A robot's saved state, put on a scenario that may have been edited since. All goes by name.

Robots that run the same scenario make the same of the same decision, so they still agree on it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.errors import InputError, some_of
from ltlpsi_ros.logic.progress import read_letter
from ltlpsi_ros.model.change import Change, describe
from ltlpsi_ros.model.history import door_changes, history, joined, take_up
from ltlpsi_ros.model.job import describe_job, policy_of
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION, NO_TASK, Scenario
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Decision, Subteam
from ltlpsi_ros.protocol.robot.facts import bare_report, without_plan

_UNSTORED_VERSIONS = 1000  # of its report, which others may have heard before a power cut


class _Unedited(NamedTuple):
    """The state from before an edit of the task or the team."""

    saved: SavedState
    recency: tuple[int, ...]  # of its decision, once fitted to the edit
    is_of_old_task: bool  # its report, and what it may carry, are of a task that was edited


class Restored:
    """`model` is the robot as it was left, and `saved` its state as far as that fits.

    `position` is where its base is found, if that is known. `notes` are for people.
    """

    def __init__(
        self,
        scenario: Scenario,
        robot: str,
        saved: SavedState | None,
        position: Mapping[str, str] | None = None,
    ) -> None:
        self.model = RobotModel(scenario, robot)
        self.saved = saved
        self.notes: list[str] = []
        self.left_task = False  # it was at work on a task that the scenario no longer has
        self.lost_region = ''  # that it was in
        self._scenario = scenario
        self._robot = robot
        self._unedited: _Unedited | None = None
        if saved:
            saved = self._take_up_changes(saved)
            saved = self._take_up_states(saved, is_found=MOTION in (position or {}))
            fitted = self._fill_in_report(self._fit_team(self._fit_task(saved)))
            self._unedited = self._keep_unedited(saved, fitted)
            version = fitted.report.version + _UNSTORED_VERSIONS
            self.saved = replace(fitted, report=replace(fitted.report, version=version))
            self.notes.insert(0, self._summary(self.saved))

    def to_store(self, present: SavedState) -> SavedState:
        """The stored decision stays as it was until there is a new one.

        So a robot that was started with the wrong file, and never admitted, has lost nothing.
        """
        unedited = self._unedited
        if not (unedited and present.decision) or present.decision.recency > unedited.recency:
            return present
        old = unedited.saved
        kept = replace(present, task=old.task, decision=old.decision, checkpoints=old.checkpoints)
        if unedited.is_of_old_task:
            return replace(kept, report=old.report, carried=old.carried, held=old.held)
        return kept

    def _keep_unedited(self, saved: SavedState, fitted: SavedState) -> _Unedited | None:
        """Nothing, unless an edit has touched its decision."""
        if not (saved.decision and fitted.decision):
            return None
        is_task_edited = self._is_task_edited(saved)
        if not (is_task_edited or self._is_team_edited(saved.decision)):
            return None
        is_of_old_task = is_task_edited and not self._is_in_submitted_job(fitted.decision)
        return _Unedited(saved, fitted.decision.recency, is_of_old_task)

    def _is_in_submitted_job(self, decision: Decision) -> bool:
        """Such a job is stored with the decision, so no edit of the scenario alters it."""
        return policy_of(decision.job_of(self._robot)).submitted

    def _is_task_edited(self, saved: SavedState) -> bool:
        return saved.task.task != self._scenario.task

    def _is_team_edited(self, decision: Decision) -> bool:
        """By this edit, or by one whose new robots have yet to take part."""
        return decision.rounds.keys() != self._scenario.robots.keys() or bool(decision.newcomers)

    def _take_up_changes(self, saved: SavedState) -> SavedState:
        model = self.model
        # Those that did not fit last time are older than the rest.
        misfits = take_up(model, saved.misfits) + take_up(model, saved.history)
        if misfits:
            listed = some_of([describe(change) for change in misfits])
            self.notes.append(f'no longer fits the scenario, and is kept until it does: {listed}')
        if dropped := take_up(model, saved.suspension, detected=True):
            listed = some_of([describe(change) for change in dropped])
            self.notes.append(f'was detected, and no longer fits the scenario: {listed}')
        return replace(
            saved, history=history(model), misfits=joined(misfits), suspension=model.suspension()
        )

    def _take_up_states(self, saved: SavedState, is_found: bool) -> SavedState:
        model = self.model
        held = saved.held
        for name in sorted(saved.states, key=lambda name: name != MOTION):
            state = saved.states[name]
            try:
                model.place({name: state})
            except InputError:
                if name not in model.capabilities:
                    self.notes.append(f'it no longer has {name}, which was {state}')
                elif name == MOTION:
                    self._lose_region(state, is_found)
                else:
                    cause = f'its {name} was {state}, which the scenario no longer has'
                    held = held or f'{cause}; see to that, and then send `resume`'
                    self.notes.append(f'{cause}, so it is held')
        return replace(saved, states=model.origins, held=held, history=history(model))

    def _lose_region(self, region: str, is_found: bool) -> None:
        self.lost_region = region
        cause = f'it was in {region}, which the scenario no longer has'
        if is_found:
            self.notes.append(f'{cause}, so it goes on from where its pose shows it to be')
        else:
            self.model.apply(Change(leave=True))
            self.notes.append(f'{cause}, so it is out of the team until a `join` with a `position`')

    def _fit_task(self, saved: SavedState) -> SavedState:
        scenario = self._scenario
        decision = saved.decision
        task = scenario.task_job
        if not self._is_task_edited(saved):
            return replace(saved, task=task)
        report = saved.report
        if not (decision and self._is_in_submitted_job(decision)):
            report = replace(
                bare_report(report), reached=0, passed=0, credit=(), load_lost=frozenset()
            )
        if not decision:
            return replace(saved, task=task, report=report)
        if scenario.has_task and saved.task.task == NO_TASK:
            self.notes.append('the task is new, and begins now')
        elif scenario.has_task:
            self.notes.append('the task is not the one that was stored, so it begins afresh')
        elif decision.subteams_in(task.name):
            self.notes.append('the scenario no longer has a task, so that has ended')
        carried = saved.carried
        if self._robot in decision.team(task.name):
            self.left_task = not self._had_met_task(saved, decision)
            if not self.left_task:
                carried = frozenset()
        kept = [
            i for i, subteam in enumerate(decision.subteams) if policy_of(subteam.job).submitted
        ]
        return replace(
            saved,
            task=task,
            report=report,
            carried=carried,
            checkpoints=tuple(saved.checkpoints[i] for i in kept),
            decision=replace(
                decision, subteams=tuple(decision.subteams[i] for i in kept), task_state=''
            ),
        )

    def _had_met_task(self, saved: SavedState, decision: Decision) -> bool:
        trace = decision.subteam_of(self._robot).trace
        if trace:
            return trace.rests and saved.report.passed >= trace.loop
        progress = saved.checkpoints[decision.subteam_index[self._robot]].progress
        return bool(progress.parts) and not any(part.needed for part in progress.parts)

    def _fit_team(self, saved: SavedState) -> SavedState:
        if not (saved.decision and self._is_team_edited(saved.decision)):
            return saved
        robots = self._scenario.robots
        gone = frozenset(saved.decision.rounds) - robots.keys()
        at_work = gone.intersection(saved.decision.subteam_index)
        if at_work:  # a trace may count on them
            saved = without_plan(self._robot, saved)
        decision = saved.decision
        assert decision
        newcomers = decision.newcomers.union(robots.keys() - decision.rounds.keys()) - gone
        doors = None
        if newcomers and MOTION in self.model.capabilities:
            doors = door_changes(self.model)
        responses = (answer for answer in decision.responses if answer.ticket.robot not in gone)
        fitted = replace(
            decision,
            subteams=tuple(_without(subteam, gone) for subteam in decision.subteams),
            rounds={robot: decision.rounds.get(robot, 0) for robot in robots},
            lost=decision.lost - gone,
            responses=tuple(responses),
            unfinished=decision.unfinished | at_work,
            newcomers=newcomers,
            doors=doors,
        )
        return replace(saved, decision=fitted)

    def _fill_in_report(self, saved: SavedState) -> SavedState:
        """One that was made from the facts has no atoms."""
        report = saved.report
        decision = saved.decision or Decision.first(())
        if report.truth:
            return saved
        job = decision.job_of(self._robot)
        task = decision.task_of(job, self._scenario.task)
        off_plan = ''
        if self._robot in decision.subteam_index:
            off_plan = saved.checkpoints[decision.subteam_index[self._robot]].progress.off_plan
        report = replace(
            report,
            job=job,
            truth=task.truth(self.model.labels() & task.propositions),
            changed=(report.version,) * len(task.atoms),
            off_plan=read_letter(task, off_plan),
        )
        return replace(saved, report=report)

    def _summary(self, saved: SavedState) -> str:
        kept = []
        if MOTION in saved.states and not self.lost_region:
            kept.append(f'its place in {saved.states[MOTION]}')
        if saved.decision and self._robot in saved.decision.subteam_index:
            job = saved.decision.job_of(self._robot)
            kept.append(f'its progress in {describe_job(job)}')
        if saved.history != Change():
            kept.append(f'its changes ({some_of(describe(saved.history).split(", "))})')
        if saved.pending:
            kept.append('the changes that it has yet to take')
        if saved.held:
            kept.append('that it is held')
        return f'kept {", ".join(kept) or "its states"}'


def _without(subteam: Subteam, gone: frozenset[str]) -> Subteam:
    if gone.isdisjoint(subteam.assignment):
        return subteam
    assignment = {robot: own for robot, own in subteam.assignment.items() if robot not in gone}
    before = subteam.vacant.union(*subteam.assignment.values())
    return replace(subteam, assignment=assignment, vacant=before.difference(*assignment.values()))
