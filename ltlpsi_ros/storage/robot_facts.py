"""A robot's facts as they are stored: the format that every later release has to read.

They give back its saved state without the plan. The keys are spelled out, so that a change to a
class is a change to this file, and to nothing that users have stored.
"""

from collections.abc import Mapping
from typing import Any

from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Decision, JobRun, Report, Subteam, Ticket
from ltlpsi_ros.protocol.robot.facts import OwnProgress, own_progress, with_own_progress
from ltlpsi_ros.scenario.canonical import change_to_data
from ltlpsi_ros.storage.job_facts import job_from_facts, job_to_facts
from ltlpsi_ros.storage.progress_facts import (
    Data,
    checkpoint_from_data,
    progress_from_data,
    progress_to_data,
)


def changes_to_data(saved: SavedState) -> Data:
    return {
        'made': change_to_data(saved.history),
        'detected': change_to_data(saved.suspension),
        'misfits': change_to_data(saved.misfits),
        'pending': [[change_to_data(change), for_all] for change, for_all in saved.pending],
    }


def robot_to_data(robot: str, saved: SavedState) -> Data:
    report = saved.report
    own = own_progress(robot, saved)
    return {
        'states': dict(saved.states),
        'last_ticket': saved.last_ticket,
        'open_tickets': [ticket.number for ticket in saved.tickets],
        'round': saved.round,
        'highest_epoch': saved.highest_epoch,
        'held': saved.held,
        'last_job': saved.last_job,
        'carried': sorted(saved.carried),
        'version': report.version,
        'passed': report.passed,
        'spilled': sorted(report.load_lost),
        'credit': [progress_to_data(progress) for progress in report.credit],
        'since': list(own.since) if own else [],
        'upset': own.off_plan if own else '',
        'up_to_date': bool(own and own.is_up_to_date),
    }


def team_to_data(decision: Decision | None) -> Data | None:
    if not decision:
        return None
    subteams = [
        {
            'job': subteam.job,
            'round': subteam.round,
            'epoch': subteam.epoch,
            'bindings': sorted(subteam.bindings),
            'assignment': {robot: sorted(own) for robot, own in subteam.assignment.items()},
            'vacant': sorted(subteam.vacant),
        }
        for subteam in decision.subteams
    ]
    return {
        'epoch': decision.epoch,
        'generation': decision.generation,
        'rounds': dict(decision.rounds),
        'silent': sorted(decision.lost),
        'unfinished': sorted(decision.unfinished),
        'newcomers': sorted(decision.newcomers),
        'task_state': decision.task_state,
        'jobs': [{'job': job_to_facts(run.job), 'round': run.round} for run in decision.jobs],
        'subteams': subteams,
    }


def from_facts(robot: str, facts: Mapping[str, Any]) -> SavedState:
    own = facts['robot']
    changes = facts['changes']
    decision = _team_from_data(facts['team'])
    nothing = frozenset[int]()
    report = Report(
        round=decision.rounds[robot] if decision else 0,
        version=own['version'] + 1,
        reached=own['passed'],
        passed=own['passed'],
        truth=nothing,
        changed=(),
        off_plan=nothing,
        credit=tuple(map(progress_from_data, own['credit'])),
        load_lost=frozenset(own['spilled']),
    )
    checkpoints = []
    if decision:
        for subteam, data in zip(decision.subteams, facts['progress'], strict=True):
            checkpoint = checkpoint_from_data(subteam.round, data)
            if robot in subteam.assignment:
                since = OwnProgress(tuple(own['since']), own['upset'], own['up_to_date'])
                checkpoint = with_own_progress(checkpoint, robot, report, since)
            checkpoints.append(checkpoint)
    return SavedState(
        history=_change_from_data(changes['made']),
        suspension=_change_from_data(changes['detected']),
        misfits=_change_from_data(changes['misfits']),
        pending=tuple((_change_from_data(data), for_all) for data, for_all in changes['pending']),
        states=own['states'],
        last_ticket=own['last_ticket'],
        tickets=tuple(Ticket(robot, number) for number in own['open_tickets']),
        round=own['round'],
        highest_epoch=own['highest_epoch'],
        held=own['held'],
        last_job=own['last_job'],
        carried=frozenset(own['carried']),
        task=job_from_facts(facts['task']),
        report=report,
        decision=decision,
        checkpoints=tuple(checkpoints),
    )


def _team_from_data(data: Any) -> Decision | None:
    if not data:
        return None
    subteams = tuple(
        Subteam(
            round=subteam['round'],
            epoch=subteam['epoch'],
            bindings=frozenset(subteam['bindings']),
            assignment={robot: frozenset(own) for robot, own in subteam['assignment'].items()},
            job=subteam['job'],
            vacant=frozenset(subteam['vacant']),
        )
        for subteam in data['subteams']
    )
    return Decision(
        epoch=data['epoch'],
        generation=data['generation'],
        subteams=subteams,
        rounds=data['rounds'],
        lost=frozenset(data['silent']),
        responses=(),
        jobs=tuple(JobRun(job_from_facts(run['job']), run['round']) for run in data['jobs']),
        task_state=data['task_state'],
        unfinished=frozenset(data['unfinished']),
        newcomers=frozenset(data['newcomers']),
    )


def _change_from_data(data: Any) -> Change:
    """With no limits, unlike a scenario's: it may sum up many changes, or be yet to be rejected."""
    return Change(
        fail=tuple(data.get('fail', ())),
        gain=tuple(data.get('gain', ())),
        close=tuple((a, b) for a, b in data.get('close', ())),
        open=tuple((a, b) for a, b in data.get('open', ())),
        remove=tuple(map(_transition, data.get('remove', ()))),
        add=tuple(map(_transition, data.get('add', ()))),
        states=tuple(map(_new_state, data.get('states', ()))),
        leave=data.get('leave', False),
        join=data.get('join', False),
        position=data.get('position', {}),
        resume=data.get('resume', False),
    )


def _transition(data: Any) -> Transition:
    return Transition(
        data.get('capability', ''), data.get('source', ''), data.get('target', ''), data.get('cost')
    )


def _new_state(data: Any) -> NewState:
    labels = tuple(data.get('labels', ()))
    return NewState(data.get('capability', ''), data.get('name', ''), labels, data.get('duration'))
