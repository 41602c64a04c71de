"""Scenarios, jobs and changes as plain data, in the one spelling that the product writes."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.job import Job, ScriptedJob
from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.model.scenario import CapabilitySpec, RobotSpec, Scenario
from ltlpsi_ros.model.template import Template
from ltlpsi_ros.scenario.maps.inline_image import image_to_data
from ltlpsi_ros.scenario.schema import CHANGE, JOB, TASK, VERSION
from ltlpsi_ros.scenario.task import read_job_task

Data = dict[str, Any]


def to_data(scenario: Scenario) -> Data:
    """With its map inline and each job as a formula. `scenario_from_data` reads it back."""
    data = _without_jobs(scenario)
    if declared := scenario.declared_templates:
        data['templates'] = {name: _template(template) for name, template in declared.items()}
    if scenario.jobs or scenario.only_jobs:
        data['jobs'] = [_scripted(scripted) for scripted in scenario.jobs]
    if scenario.only_jobs:
        del data['task']
    return data


def _without_jobs(scenario: Scenario) -> Data:
    return {
        'version': VERSION,
        'task': _task(scenario.task, scenario.task.distinct),
        'map': _map(scenario.map),
        'capabilities': {name: _capability(spec) for name, spec in scenario.capabilities.items()},
        'robots': {name: _robot(spec) for name, spec in scenario.robots.items()},
        'events': [
            {'at': event.at, 'robot': event.robot, **change_to_data(event.change)}
            for event in scenario.events
        ],
    }


def fingerprint(scenario: Scenario) -> str:
    """A hash of all that nodes must agree on, which is the task, the map and the team."""
    data = _without_jobs(scenario)
    del data['events']
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def task_to_data(job: Job) -> Data:
    """The job's task, with the keys of a scenario's `task`."""
    return _task(job, (group.bindings for group in job.distinct))


def job_from_data(name: str, task_data: Mapping[str, Any], priority: int = 0) -> Job:
    """The inverse of `task_to_data`. Raises InputError, but cannot know a scenario's places."""
    head = JOB.read({'name': name, 'priority': priority})
    read = TASK.read(task_data)
    task = read_job_task(parse(read['formula']), read['formula'], read)
    return Job.of(head['name'], task, head.get('priority', 0))


def change_to_data(change: Change) -> Data:
    """The keys that are set."""
    return _given(
        fail=change.fail,
        gain=change.gain,
        close=change.close,
        open=change.open,
        remove=[_given(**vars(transition)) for transition in change.remove],
        add=[_given(**vars(transition)) for transition in change.add],
        states=[_given(**vars(state)) for state in change.states],
        leave=change.leave,
        join=change.join,
        position=dict(change.position),
        resume=change.resume,
    )


def change_from_data(data: Mapping[str, Any]) -> Change:
    """The change in an event or a log line, whose other keys are passed over."""
    read = CHANGE.read(data)
    return Change(
        fail=tuple(read.get('fail', ())),
        gain=tuple(read.get('gain', ())),
        close=tuple((a, b) for a, b in read.get('close', ())),
        open=tuple((a, b) for a, b in read.get('open', ())),
        remove=tuple(Transition(**transition) for transition in read.get('remove', ())),
        add=tuple(Transition(**transition) for transition in read.get('add', ())),
        states=tuple(
            NewState(s['capability'], s['name'], tuple(s.get('labels', ())), s.get('duration'))
            for s in read.get('states', ())
        ),
        leave=read.get('leave', False),
        join=read.get('join', False),
        position=read.get('position', {}),
        resume=read.get('resume', False),
    )


def _given(**values: object) -> Data:
    """Leave out what is empty or false, but keep a zero."""
    return {
        key: _listed(value) for key, value in values.items() if value or type(value) in (int, float)
    }


def _listed(value: object) -> object:
    return [_listed(item) for item in value] if isinstance(value, tuple) else value


def _task(task: Task | Job | Template, distinct: Iterable[frozenset[str]]) -> Data:
    return _given(
        formula=str(task.formula),
        min_robots={binding: k for binding, k in sorted(task.min_robots.items()) if k != 1},
        distinct=sorted(sorted(group) for group in distinct),
        team=task.team,
        no_handover=sorted(task.no_handover),
    )


def _template(template: Template) -> Data:
    return {**_task(template, template.distinct), **_given(description=template.description)}


def _scripted(scripted: ScriptedJob) -> Data:
    job = scripted.job
    return {
        'name': job.name,
        'at': scripted.at,
        **task_to_data(job),
        **_given(priority=job.priority or None, cancel_at=scripted.cancel_at),
    }


def _map(site: Map) -> Data:
    regions = {name: _region(region) for name, region in site.regions.items()}
    return {
        'regions': regions if any(regions.values()) else list(regions),
        'doors': [_door(door) for door in site.doors],
        **_given(
            capacity=site.capacity,
            cell_size=site.cell_size,
            image=image_to_data(site.image) if site.image else None,
        ),
    }


def _region(region: Region) -> Data:
    return _given(**vars(region))


def _door(door: Door) -> Data:
    return _given(
        between=[door.a, door.b],
        at=door.at,
        length=door.length,
        one_way=door.one_way,
        closed=door.closed,
        capacity=door.capacity,
        width=door.width,
    )


def _capability(spec: CapabilitySpec) -> Data:
    if spec.kind != 'graph':
        return _given(kind=spec.kind, duration=spec.duration, lasting=spec.lasting)
    return {
        'kind': spec.kind,
        'initial': spec.initial,
        'states': {name: _given(**vars(state)) for name, state in spec.states.items()},
        'transitions': [
            _given(source=source, target=target, cost=cost)
            for (source, target), cost in spec.transitions.items()
        ],
        **_given(lasting=spec.lasting),
    }


def _robot(spec: RobotSpec) -> Data:
    return {
        **_given(start=spec.start),
        'capabilities': list(spec.capabilities),
        **_given(speed=spec.speed, radius=spec.radius or None, prefer=sorted(spec.prefer)),
        **({} if spec.present else {'present': False}),
    }
