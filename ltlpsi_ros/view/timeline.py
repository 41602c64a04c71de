"""What a person would want to follow, in words: lines of a run log, and events of a live team."""

from collections.abc import Iterable, Mapping, Sequence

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
    return sentence and f'{line["t"]:7.1f} s  {sentence}'


def spell_team(assignment: Mapping[str, Iterable[str]]) -> str:
    parts = [f'{robot} {{{", ".join(held)}}}' for robot, held in assignment.items() if held]
    more = len(parts) - _MOST_NAMED
    return ', '.join(parts[:_MOST_NAMED] + [f'and {more} more'] * (more > 0)) or 'nobody'


def spell_wait(robots: Sequence[str], place: str, verb: str) -> str:
    return f'{verb} for {", ".join(robots)}{f" to clear {place}" if place else ""}'


def spell_held(robot: str, reason: str) -> str:
    """No reason means that it has been freed."""
    return f'{robot} is held: {reason}' if reason else f'{robot} is no longer held'


def _bindings(line: Line) -> str:
    named = line['bindings'][:_MOST_NAMED]
    more = len(line['bindings']) > _MOST_NAMED
    return '{' + ', '.join(named + ['...'] * more) + '}'


def _job_sentence(line: Line) -> str:
    details = [line['task']['formula']] if 'task' in line else []
    details += [spell_team(line['assignment'])] if line['state'] == 'running' else []
    details += [line['reason']] if line.get('reason') else []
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
            return f'{about}{line["passed"]} stage{"s" * (line["passed"] != 1)} passed'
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
            step = f'Step {STEPS[line["outcome"]]}, ' if line['outcome'] in STEPS else ''
            who = ', '.join(line['reassigned'][:_MOST_NAMED])
            return (
                f'{line["robot"]}: {line["outcome"]} ({step}{line["compute_ms"]:.1f} ms)'
                f'{f"; reassigned {who}" if who else ""}'
            )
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
    step = f'Step {STEPS[event.outcome]}, ' if event.outcome in STEPS else ''
    if event.outcome == 'infeasible':
        details = [event.reason]
    else:
        affected = {'reassigned': event.reassigned, 'replanned': event.replanned}
        details = [f'{what} {", ".join(robots)}' for what, robots in affected.items() if robots]
    outcome = f'{event.outcome} ({step}{event.compute_ms:.1f} ms)'
    return f'{event.ticket.robot}: {"; ".join([outcome, *details])}'
