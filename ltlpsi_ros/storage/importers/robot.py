"""A robot's files of both releases: the unnumbered state, and version 4."""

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
from ltlpsi_ros.storage.importers.allocator import job_to_facts
from ltlpsi_ros.storage.importers.scenario_key import scenario_keys
from ltlpsi_ros.storage.importers.whole_automaton import upgrade
from ltlpsi_ros.storage.job_facts import job_from_data, job_to_data
from ltlpsi_ros.storage.site import WAY_OUT, another_site

Data = dict[str, Any]

_UNKNOWN_TASK = Job(TASK, 'false')  # as no scenario's is
_OFF_TRACE = -1  # as a state
_NO_PROGRESS: Data = {'parts': [], 'since': [], 'upset': ''}


def import_robot(
    folder: Path, robot: str, scenario: Scenario, source: Path | None
) -> tuple[Data, list[str]]:
    """Its facts by name, if it has any files, and notes for people. Raises InputError."""
    stored = files.by_key(files.robot_files(folder, robot))
    if not stored:
        return {}, []

    def record(key: str) -> Any:
        return files.latest_copy(stored[key], [0, 4])

    def is_exact(key: str) -> bool:
        return key in scenario_keys(scenario, source, _team(record(key)['state']))

    key = files.choose_key(list(stored), is_exact, lambda k: _fits(record(k)['state'], scenario))
    if key is None:
        state = record(next(iter(stored)))['state']
        raise another_site(folder, _team(state), [state['states'][MOTION]])
    notes = files.describe_import(folder, key, list(stored))
    state, task = record(key)['state'], scenario.task if is_exact(key) else None
    if record(key)['version'] == 0:
        state = upgrade(state, task)
    if task is None and scenario.has_task and state['decision']:
        notes.append(
            'that release did not store the task, and the scenario has been edited since, so the '
            'task cannot be known to be the same'
        )
    return _facts(robot, state, task), notes


def _team(state: Any) -> list[str]:
    decision = state['decision'] or {}
    return list(decision.get('rounds') or decision.get('assignment') or ())


def _fits(state: Any, scenario: Scenario) -> bool:
    """Whether the scenario has its region, or else most of its team."""
    team, region = _team(state), state['states'].get(MOTION)
    left = sum(robot in scenario.robots for robot in team)
    return region is None or region in scenario.map.regions or (left > 1 and 2 * left > len(team))


def _facts(robot: str, state: Any, task: Task | None) -> Data:
    report, decision = state['report'], state['decision']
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
    tasks = {TASK: task}
    for run in decision['jobs'] if decision else ():
        tasks[run['job']['name']] = job_from_data(job_to_facts(run['job'])).task
    for subteam, checkpoint in zip(decision['subteams'] if decision else (), state['checkpoints']):
        counts = {key: checkpoint[key] for key in ('serial', 'passed')}
        if not (its_task := tasks[subteam['job']]):
            progress.append(counts | _NO_PROGRESS)
            continue
        progress.append(counts | _progress(its_task, subteam['trace'], checkpoint))
        if robot in subteam['assignment'] and subteam['trace']:
            own |= _since(its_task, subteam['trace'], checkpoint, report)
    made = state['history'][0] if state['history'] else {}
    return {
        'task': job_to_data(Job.of(TASK, task) if task else _UNKNOWN_TASK),
        'changes': {'made': made, 'detected': state['suspension'], 'misfits': {}, 'pending': []},
        'robot': own,
        'team': _decision(decision) if decision else None,
        'progress': progress,
    }


def _decision(decision: Any) -> Data:
    keys = 'job', 'round', 'epoch', 'bindings', 'assignment'
    return {
        **{key: decision[key] for key in ('epoch', 'generation', 'rounds', 'task_state')},
        'silent': decision['lost'],
        'unfinished': [],
        'newcomers': [],
        'jobs': [{'job': job_to_facts(r['job']), 'round': r['round']} for r in decision['jobs']],
        'subteams': [{key: s[key] for key in keys} | {'vacant': []} for s in decision['subteams']],
    }


def _progress(task: Task, trace: Any, checkpoint: Any) -> Data:
    sure, possible = frozenset(checkpoint['sure']), frozenset(checkpoint['possible'])
    _require_same_automata(task, trace, sure | possible)
    parts = [
        {'formula': p.formula, 'since_handover': p.restarts, 'word': p.word, 'needed': [*p.needed]}
        for p in to_words(task, sure, possible).parts
    ]
    return _NO_PROGRESS | {'parts': parts}


def _require_same_automata(task: Task, trace: Any, states: frozenset[int]) -> None:
    """The numbers came with no digest. But the trace is a run of the automata that they are of."""
    known = translate(task).states(frozenset(task.bindings))
    fits = states <= known
    for count, (stage, following) in enumerate(pairwise(trace['stages'] if trace else ())):
        before, after = frozenset(stage['states']), frozenset(following['states'])
        if _OFF_TRACE not in before | after:
            fits &= before | after <= known and _leads(task, before, _gate(trace, count), after)
    if not fits:
        raise InputError(
            f'the stored progress of `{task.formula}` is in the numbers of another Spot than '
            f'{spot_version()}. Start once with the Spot that wrote it, or {WAY_OUT}'
        )


def _leads(task: Task, before: States, letter: Cube, after: States) -> bool:
    for state in after - before:
        part = translate(task).part(state)
        own = before & part.states
        if own and state not in closure(part.read_surely, own, letter):
            return False
    return True


def _since(task: Task, trace: Any, checkpoint: Any, report: Any) -> Data:
    """What has held in the stages since the checkpoint."""
    first, last = checkpoint['passed'], max(checkpoint['passed'], report['passed'])
    letters = []
    if checkpoint['serial'] == first == 0:
        letters.append(_keep(trace, 0).union(trace['entry']))
    for count in range(first, last):
        letters += [_keep(trace, count), _gate(trace, count)]
    upset = frozenset(report['upset'])
    letters.append(frozenset(n for n in _keep(trace, last) if abs(n) not in upset))
    since = [spell_letter(task, letter) for letter in letters]
    return {'since': since, 'upset': spell_letter(task, upset), 'up_to_date': True}


def _stage(trace: Any, count: int) -> Any:
    loop, stages = trace['loop'], trace['stages']
    return stages[count if count < loop else loop + (count - loop) % (len(stages) - loop)]


def _keep(trace: Any, count: int) -> frozenset[int]:
    return frozenset(_stage(trace, count)['keep'])


def _gate(trace: Any, count: int) -> frozenset[int]:
    stage = _stage(trace, count)
    return _keep(trace, count + 1).union(stage['reach'], () if stage['leap'] else stage['keep'])
