"""How the run log spells its lines. The recorder adds the time.

The format is released, and it spells the scenario's task and a submitted job differently:

|                | The task                   | A submitted job        |
|----------------|----------------------------|------------------------|
| Its name       | no `job` key               | `job`                  |
| Its state      | none                       | `job` lines            |
| Its team       | a `step` with `assignment` | a `running` line       |
| Robots let go  | that step, with `released` | a line of a new state  |
| All its groups | no `bindings` key          | `bindings`, in a plan  |
"""

from collections.abc import Iterator, Mapping

from ltlpsi_ros.logic.task import Task, natural_order
from ltlpsi_ros.model.job import TASK, Job, policy_of
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.journal import Changed, Intent
from ltlpsi_ros.protocol.messages import Assignment, Decision, Response, Subteam
from ltlpsi_ros.scenario.canonical import change_to_data, task_to_data


def job_of_line(line: Line) -> str:
    name: str = line.get('job', TASK)
    return name


def _job_key(job: str) -> Line:
    return {'job': job} if policy_of(job).submitted else {}


def _group_keys(job: str, bindings: frozenset[str], scenario_task: Task) -> Line:
    keys = _job_key(job)
    if policy_of(job).submitted or len(bindings) != len(scenario_task.bindings):
        keys['bindings'] = sorted(bindings, key=natural_order)
    return keys


def _spell(assignment: Assignment) -> dict[str, list[str]]:
    return {robot: sorted(held, key=natural_order) for robot, held in assignment.items()}


def task_team(
    assignment: Assignment, robots: Mapping[str, RobotModel] | None, released: bool = False
) -> Line:
    """The first such line also gives the states of all the `robots`."""
    line: Line = {'type': 'step'}
    if robots is not None:
        line['states'] = {name: model.states for name, model in robots.items()}
    line['assignment'] = _spell(assignment)
    if released:
        line['released'] = True
    return line


def job_team(assignment: Assignment, round_: int, partial: bool) -> Line:
    """The further keys of a `running` line. With `partial`, the log lacks some of the run."""
    keys: Line = {'assignment': _spell(assignment), 'round': round_}
    if partial:
        keys['partial'] = True
    return keys


def job_state(job: Job, state: str, reason: str, is_first: bool) -> Line:
    line: Line = {'type': 'job', 'job': job.name, 'state': state}
    if is_first:
        line['task'] = task_to_data(job)
        line['priority'] = job.priority
    if reason:
        line['reason'] = reason
    return line


def violation(job: str, reason: str) -> Line:
    return {'type': 'violation', **_job_key(job), 'reason': reason}


def plans(subteam: Subteam, decision: Decision, scenario_task: Task) -> Iterator[Line]:
    """One for the subteam's trace, and one for each of its groups that holds."""

    def without_trace(bindings: frozenset[str], reason: str) -> Line:
        return {
            'type': 'plan',
            'epoch': decision.epoch,
            'round': subteam.round,
            **_group_keys(subteam.job, bindings, scenario_task),
            'stages': None,
            'loop': 0,
            'passed': 0,
            'reason': reason,
            'silent': sorted(decision.lost),
        }

    if trace := subteam.trace:
        stages = describe_stages(decision.task_of(subteam.job, scenario_task), trace)
        line = without_trace(trace.bindings, reason='')
        yield line | {'stages': stages, 'loop': trace.loop, 'passed': subteam.start}
    for hold in subteam.holding:
        yield without_trace(hold.bindings, hold.reason)


def describe_stages(task: Task, trace: Trace) -> list[dict[str, str]]:
    """Each stage's keep and reach as formulas. The reach includes what the next stage keeps."""
    return [
        {
            'keep': task.describe(stage.keep),
            'reach': task.describe(trace.gate(i) - stage.keep),
            'leap': stage.leap,
        }
        for i, stage in enumerate(trace.stages)
    ]


def stage(passed: int, job: str, bindings: frozenset[str], scenario_task: Task) -> Line:
    return {'type': 'stage', 'passed': passed, **_group_keys(job, bindings, scenario_task)}


def step(states: Mapping[str, Mapping[str, str]], abort: bool) -> Line:
    line: Line = {'type': 'step', 'states': states}
    if abort:
        line['abort'] = True
    return line


def change(entry: Changed, restored: bool = False) -> Line:
    """One that is `restored` was made earlier, and only a snapshot has told of it."""
    line: Line = {'type': 'change', 'robot': entry.ticket.robot, **change_to_data(entry.change)}
    if entry.detected:
        line['detected'] = True
        line['cause'] = entry.cause
    if restored:
        line['restored'] = True
    line['ticket'] = entry.ticket.number
    return line


def response(answer: Response, restored: bool = False) -> Line:
    line: Line = {'type': 'response', 'robot': answer.ticket.robot, 'outcome': answer.outcome}
    if answer.reason:
        line['reason'] = answer.reason
    line['reassigned'] = list(answer.reassigned)
    line['replanned'] = list(answer.replanned)
    line['compute_ms'] = round(answer.compute_ms, 3)
    if restored:
        line['restored'] = True
    line['ticket'] = answer.ticket.number
    return line


def intent(entry: Intent) -> Line:
    line: Line = {'type': 'intent', 'robot': entry.robot, 'activity': entry.activity}
    if entry.route:
        line['route'] = list(entry.route)
    line['waiting_for'] = list(entry.waiting_for)
    if entry.place:
        line['place'] = entry.place
    if entry.held:
        line['held'] = entry.held
    return line
