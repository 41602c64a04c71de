"""List the jobs of a running team, and the robots that are held."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence

from ltlpsi_ros.cli.job_support import add_timeout, connect, in_order
from ltlpsi_ros.protocol.messages import HeldRobot, JobStatus
from ltlpsi_ros.view.timeline import spell_held, spell_team

_HEADINGS = ('Job', 'State', 'Stages', 'Robots', 'Formula')
_WIDEST = 40  # a longer cell does not widen its column


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--json', action='store_true', help='print them as JSON')
    add_timeout(parser)


def run(args: argparse.Namespace) -> int:
    with connect('jobs', args.timeout) as client:
        statuses, held = client.overview()
    if args.json:
        print(json.dumps([_to_data(status, held) for status in statuses], indent=2))
        listed = {status.job.name for status in statuses}
        for robot in held:
            if robot.job not in listed:  # it has left the task, or a job that is forgotten
                print(f'ltlpsi: {spell_held(robot.robot, robot.reason)}', file=sys.stderr)
        return 0
    print('\n'.join(_table(statuses)) if statuses else 'No jobs.')
    if held:
        print()
    for robot in held:
        print(spell_held(robot.robot, robot.reason))
    return 0


def _to_data(status: JobStatus, held: Sequence[HeldRobot]) -> dict[str, object]:
    job = status.job
    data: dict[str, object] = {
        'name': job.name,
        'state': status.state,
        'assignment': in_order(status.assignment),
        'reason': status.reason,
        'formula': job.formula,
        'template': job.template_name,
        'values': dict(job.values),
        'min_robots': dict(job.min_robots),
        'distinct': [sorted(apart.bindings) for apart in job.distinct],
        'team': job.team,
        'no_handover': sorted(job.no_handover),
        'priority': job.priority,
        'passed': status.passed,
        'stages': status.stages,
    }
    if reasons := {robot.robot: robot.reason for robot in held if robot.job == job.name}:
        data['held'] = reasons
    return data


def _table(statuses: Sequence[JobStatus]) -> Iterator[str]:
    rows = [_HEADINGS, *map(_cells, statuses)]
    widths = [max(len(cell) for cell in column if len(cell) <= _WIDEST) for column in zip(*rows)]
    for row, reason in zip(rows, ['', *(status.reason for status in statuses)]):
        yield '  '.join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip()
        if reason:
            yield f'  {reason}'


def _cells(status: JobStatus) -> tuple[str, ...]:
    progress = f'{status.passed}/{status.stages}' if status.stages else str(status.passed or '')
    team = spell_team(in_order(status.assignment)) if status.assignment else ''
    return status.job.name, status.state, progress, team, status.job.formula
