"""What a person would want to follow, in words: lines of a run log, and events of a live team."""

from collections.abc import Iterable, Mapping, Sequence

from ltlpsi_ros.errors import plural
from ltlpsi_ros.model.change import describe
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.protocol.effects import Rejection
from ltlpsi_ros.protocol.journal import Changed
from ltlpsi_ros.protocol.messages import Response
from ltlpsi_ros.scenario.canonical import change_from_data

STEPS = {'stored': 1, 'replanned': 2, 'reallocated': 3, 'resynthesized': 4}

_MOST_NAMED = 12


def format_line(line: Line) -> str:
    """A sentence with the time in front, or nothing."""
    sentence = _sentence(line)
    return f'{line["t"]:7.1f} s  {sentence}' if sentence else ''


def spell_team(assignment: Mapping[str, Iterable[str]]) -> str:
    parts = [f'{robot} {{{", ".join(held)}}}' for robot, held in assignment.items() if held]
    if len(parts) > _MOST_NAMED:
        parts = [*parts[:_MOST_NAMED], f'and {len(parts) - _MOST_NAMED} more']
    return ', '.join(parts) or 'nobody'


def spell_wait(robots: Sequence[str], place: str, verb: str) -> str:
    wait = f'{verb} for {", ".join(robots)}'
    return f'{wait} to clear {place}' if place else wait


def spell_held(robot: str, reason: str) -> str:
    """No reason means that it has been freed."""
    return f'{robot} is held: {reason}' if reason else f'{robot} is no longer held'


def _bindings(line: Line) -> str:
    named = line['bindings'][:_MOST_NAMED]
    if len(line['bindings']) > _MOST_NAMED:
        named.append('...')
    return '{' + ', '.join(named) + '}'


def _spell_outcome(outcome: str, compute_ms: float) -> str:
    step = f'Step {STEPS[outcome]}, ' if outcome in STEPS else ''
    return f'{outcome} ({step}{compute_ms:.1f} ms)'


def _job_sentence(line: Line) -> str:
    details = []
    if 'task' in line:
        details.append(line['task']['formula'])
    if line['state'] == 'running':
        details.append(spell_team(line['assignment']))
    if line.get('reason'):
        details.append(line['reason'])
    priority = f' with priority {line["priority"]}' if line.get('priority') else ''
    what = f'job {line["job"]} {line["state"]}{priority}'
    return f'{what}: {"; ".join(details)}' if details else what


def _sentence(line: Line) -> str:
    match line['type']:
        case 'job':
            return _job_sentence(line)
        case 'plan' | 'stage' if 'job' in line:  # its own lines say that it is blocked, or done
            return ''
        case 'step' if line.get('released'):
            return 'the task is done; its robots are free for jobs'
        case 'step' if 'states' in line and not any(line.get('assignment', {}).values()):
            return ''  # also the first step of a run that has only jobs
        case 'step' if 'assignment' in line:
            return f'team: {spell_team(line["assignment"])}'
        case 'plan' if not line['stages']:
            who = f' for {_bindings(line)}, so its robots' if 'bindings' in line else ', so all'
            return f'no team{who} hold still: {line["reason"]}'
        case 'stage':
            about = f'{_bindings(line)}: ' if 'bindings' in line else ''
            return f'{about}{line["passed"]} {plural("stage", line["passed"])} passed'
        case 'resume':
            return 'the team goes on from where it was'
        case 'change' if line.get('restored'):
            return f'{line["robot"]}, from earlier: {describe(change_from_data(line))}'
        case 'change':
            cause = f' (detected: {line.get("cause")})' if line.get('detected') else ''
            return f'{line["robot"]}: {describe(change_from_data(line), bool(cause))}{cause}'
        case 'intent' if line.get('place'):
            return f'{line["robot"]} {spell_wait(line["waiting_for"], line["place"], "waits")}'
        case 'held':
            return spell_held(line['robot'], line['reason'])
        case 'response' if not line.get('restored'):
            answer = f'{line["robot"]}: {_spell_outcome(line["outcome"], line["compute_ms"])}'
            who = ', '.join(line['reassigned'][:_MOST_NAMED])
            return f'{answer}; reassigned {who}' if who else answer
        case 'violation':
            whose = f' of job {line["job"]}' if 'job' in line else ''
            return f'VIOLATION{whose}: {line["reason"]}'
        case 'end':
            return str(line['status'])
    return ''


Event = Changed | Response | Rejection


def format_event(event: Event) -> str:
    if isinstance(event, Rejection):
        return f'{event.robot}: rejected: {event.reason}'
    if isinstance(event, Changed):
        cause = f' ({event.cause})' if event.cause else ''
        return f'{event.ticket.robot}: {describe(event.change, event.detected)}{cause}'
    if event.outcome == 'infeasible':
        details = [event.reason]
    else:
        affected = {'reassigned': event.reassigned, 'replanned': event.replanned}
        details = [f'{what} {", ".join(robots)}' for what, robots in affected.items() if robots]
    outcome = _spell_outcome(event.outcome, event.compute_ms)
    return f'{event.ticket.robot}: {"; ".join([outcome, *details])}'
