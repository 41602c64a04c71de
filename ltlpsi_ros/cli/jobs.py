"""List the jobs of a running team."""

import argparse
import json
from collections.abc import Iterator, Sequence

from ltlpsi_ros.cli.job_support import add_timeout, connect, in_order
from ltlpsi_ros.protocol.messages import JobStatus
from ltlpsi_ros.view.timeline import spell_team

_HEADINGS = ('Job', 'State', 'Stages', 'Robots', 'Formula')
_WIDEST = 40  # a longer cell does not widen its column


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--json', action='store_true', help='print them as JSON')
    add_timeout(parser)


def run(args: argparse.Namespace) -> int:
    with connect('jobs', args.timeout) as client:
        statuses = client.jobs()
    if args.json:
        print(json.dumps(list(map(_to_data, statuses)), indent=2))
    else:
        print('\n'.join(_table(statuses)) if statuses else 'No jobs.')
    return 0


def _to_data(status: JobStatus) -> dict[str, object]:
    return {
        'name': status.job.name,
        'state': status.state,
        'assignment': in_order(status.assignment),
        'reason': status.reason,
        'formula': status.job.formula,
        'priority': status.job.priority,
        'passed': status.passed,
        'stages': status.stages,
    }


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
