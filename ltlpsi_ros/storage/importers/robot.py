"""A robot's files of both releases: the unnumbered state, and version 4."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import States, closure
from ltlpsi_ros.logic.progress import spell_letter, to_words
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.translator import spot_version
from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.storage.importers import files
from ltlpsi_ros.storage.importers.allocator import job_record_to_facts
from ltlpsi_ros.storage.importers.choice import choose_key
from ltlpsi_ros.storage.importers.scenario_key import scenario_keys
from ltlpsi_ros.storage.importers.whole_automaton import upgrade
from ltlpsi_ros.storage.job_facts import job_from_facts, job_to_facts
from ltlpsi_ros.storage.site import WAY_OUT

Data = dict[str, Any]

_UNKNOWN_TASK = Job(TASK, 'false')  # no scenario has this one, so its own begins afresh
_OFF_TRACE = -1  # as a state
_NO_PROGRESS: Data = {'parts': [], 'since': [], 'upset': ''}


def import_robot(
    folder: Path, robot: str, scenario: Scenario, source: Path | None
) -> tuple[Data, list[str]]:
    """Its facts by name, if it has any files, and notes for people. Raises InputError."""
    stored = files.by_key(files.robot_files(folder, robot))
    if not stored:
        return {}, []

    key, notes = choose_key(folder, scenario, source)
    if key not in stored:
        return {}, notes
    record = files.latest_copy(stored[key], [0, 4])
    state = record['state']
    team = {name: spec for name, spec in scenario.robots.items() if name in files.team_of(state)}
    keys = scenario_keys(scenario, source) | scenario_keys(replace(scenario, robots=team), source)
    task = scenario.task if key in keys else None
    if record['version'] == 0:
        state = upgrade(state, task)
    elif not task and _matches_task(robot, state, scenario):
        task = scenario.task
        notes.append(
            'that release did not store the task. Its plan fits this one, so the progress is kept; '
            f'if you have changed the task, {WAY_OUT}'
        )
    if not task and scenario.has_task and state['decision']:
        notes.append('that release did not store the task, and nothing shows it to be this one')
    return _facts(robot, state, task), notes


def _matches_task(robot: str, state: Any, scenario: Scenario) -> bool:
    """Whether the bindings, the automata and the robot's own atoms are all as in the scenario."""
    task = scenario.task
    report = state['report']
    subteams = state['decision']['subteams'] if state['decision'] else []
    own = [
        (subteam, checkpoint)
        for subteam, checkpoint in zip(subteams, state['checkpoints'])
        if subteam['job'] == TASK
    ]
    bindings = {binding for subteam, _ in own for binding in subteam['bindings']}
    if not own or bindings != set(task.bindings):
        return False
    if not all(_fits_automata(task, subteam['trace'], checkpoint) for subteam, checkpoint in own):
        return False
    if report['job'] != TASK:
        return True
    # A move under way was stored as aborted, which alters no place and no switch.
    switches = {name for name, spec in scenario.capabilities.items() if spec.kind == 'switch'}
    labels = {name for name in switches if state['states'].get(name) == 'active'}
    if (region := state['states'].get(MOTION)) in scenario.map.regions:
        labels.update(scenario.map.labels_in(region))
    return len(report['truth']) == len(task.atoms) and all(
        atom.holds(labels) == (n in report['truth'])
        for n, atom in enumerate(task.atoms, 1)
        if all(name in switches or scenario.map.where(name) for name in atom.propositions)
    )


def _facts(robot: str, state: Any, task: Task | None) -> Data:
    report = state['report']
    decision = state['decision']
    own = {key: state[key] for key in ('states', 'last_ticket', 'round', 'highest_epoch')}
    own |= {
        'open_tickets': [ticket['number'] for ticket in state['tickets']],
        'held': '',
        'last_job': TASK,
        'carried': [],
        'version': report['version'],
        'passed': report['passed'],
        'spilled': [],
        'credit': [],
        'since': [],
        'upset': '',
        'up_to_date': False,
    }
    progress = []
    tasks: dict[str, Task | None] = {TASK: task}
    team = _decision(decision) if decision else None
    runs = team['jobs'] if team else []
    subteams = decision['subteams'] if decision else []
    tasks |= {run['job']['name']: job_from_facts(run['job']).task for run in runs}
    for subteam, checkpoint in zip(subteams, state['checkpoints']):
        counts = {key: checkpoint[key] for key in ('serial', 'passed')}
        if not (its_task := tasks[subteam['job']]):
            progress.append(counts | _NO_PROGRESS)
            continue
        progress.append(counts | _progress(its_task, subteam['trace'], checkpoint))
        if robot in subteam['assignment'] and subteam['trace']:
            own |= _since(its_task, subteam['trace'], checkpoint, report)
    made = state['history'][0] if state['history'] else {}
    return {
        'task': job_to_facts(Job.of(TASK, task) if task else _UNKNOWN_TASK),
        'changes': {'made': made, 'detected': state['suspension'], 'misfits': {}, 'pending': []},
        'robot': own,
        'team': team,
        'progress': progress,
    }


def _decision(decision: Any) -> Data:
    keys = 'job', 'round', 'epoch', 'bindings', 'assignment'
    subteams: list[Data] = [
        {key: subteam[key] for key in keys} | {'vacant': []} for subteam in decision['subteams']
    ]
    return {
        **{key: decision[key] for key in ('epoch', 'generation', 'rounds', 'task_state')},
        'silent': decision['lost'],
        'unfinished': [],
        'newcomers': [],
        'jobs': [{'job': _job(run['job']), 'round': run['round']} for run in decision['jobs']],
        'subteams': subteams,
    }


def _job(data: Any) -> Data:
    """A robot has it as the message was, and not as in the allocator's file."""
    distinct = [group['bindings'] for group in data['distinct']]
    return job_record_to_facts(data | {'distinct': distinct})


def _progress(task: Task, trace: Any, checkpoint: Any) -> Data:
    sure = frozenset(checkpoint['sure'])
    possible = frozenset(checkpoint['possible'])
    if not _fits_automata(task, trace, checkpoint):
        raise InputError(
            f'the stored progress of `{task.formula}` is in the numbers of another Spot than '
            f'{spot_version()}. Start once with the Spot that wrote it, or {WAY_OUT}'
        )
    parts = [
        {
            'formula': part.formula,
            'since_handover': part.restarts,
            'word': part.word,
            'needed': list(part.needed),
        }
        for part in to_words(task, sure, possible).parts
    ]
    return _NO_PROGRESS | {'parts': parts}


def _fits_automata(task: Task, trace: Any, checkpoint: Any) -> bool:
    """The numbers came with no digest. But the trace is a run of the automata that they are of."""
    known = translate(task).states(frozenset(task.bindings))
    fits = known.issuperset([*checkpoint['sure'], *checkpoint['possible']])
    stages = trace['stages'] if trace else []
    for count, (stage, following) in enumerate(pairwise(stages)):
        before = frozenset(stage['states'])
        after = frozenset(following['states'])
        if _OFF_TRACE not in before | after:
            fits &= before | after <= known and _leads(task, before, _gate(trace, count), after)
    return fits


def _leads(task: Task, before: States, letter: Cube, after: States) -> bool:
    for state in after - before:
        part = translate(task).part(state)
        own = before & part.states
        if own and state not in closure(part.read_surely, own, letter):
            return False
    return True


def _since(task: Task, trace: Any, checkpoint: Any, report: Any) -> Data:
    """What has held in the stages since the checkpoint."""
    first = checkpoint['passed']
    last = max(checkpoint['passed'], report['passed'])
    letters = []
    if checkpoint['serial'] == first == 0:
        letters.append(_keep(trace, 0).union(trace['entry']))
    for count in range(first, last):
        letters += [_keep(trace, count), _gate(trace, count)]
    off_plan = frozenset(report['upset'])
    letters.append(frozenset(n for n in _keep(trace, last) if abs(n) not in off_plan))
    since = [spell_letter(task, letter) for letter in letters]
    return {'since': since, 'upset': spell_letter(task, off_plan), 'up_to_date': True}


def _stage(trace: Any, count: int) -> Any:
    loop = trace['loop']
    stages = trace['stages']
    return stages[count if count < loop else loop + (count - loop) % (len(stages) - loop)]


def _keep(trace: Any, count: int) -> frozenset[int]:
    return frozenset(_stage(trace, count)['keep'])


def _gate(trace: Any, count: int) -> frozenset[int]:
    stage = _stage(trace, count)
    return _keep(trace, count + 1).union(stage['reach'], () if stage['leap'] else stage['keep'])
