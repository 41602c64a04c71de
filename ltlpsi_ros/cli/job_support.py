"""What the commands that talk to a running team about jobs have in common."""

import argparse
import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.protocol.messages import Assignment, JobStatus
from ltlpsi_ros.view.timeline import spell_team

if TYPE_CHECKING:
    from ltlpsi_ros.ros.transport.job_client import JobClient


def add_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        '--timeout',
        type=float,
        default=15.0,
        metavar='S',
        help='seconds to look for the allocator (default: 15)',
    )


@contextlib.contextmanager
def connect(command: str, timeout: float) -> Iterator['JobClient']:
    if not 0 < timeout < math.inf:
        raise InputError(f'--timeout must be a number above 0, not {timeout}')
    from ltlpsi_ros.ros.transport.team_client import connect_for_jobs

    with connect_for_jobs(command, timeout) as client:
        yield client


def check_text(words: Iterable[str]) -> None:
    """ROS sends UTF-8, and a command line can hold any bytes."""
    for word in words:
        try:
            word.encode()
        except UnicodeEncodeError:
            raise InputError(f'{word!a} is not valid UTF-8') from None


def in_order(assignment: Assignment) -> dict[str, list[str]]:
    return {robot: sorted(held, key=natural_order) for robot, held in assignment.items()}


def describe(status: JobStatus) -> str:
    team = spell_team(in_order(status.assignment)) if status.assignment else ''
    details = '; '.join(filter(None, (team, status.reason)))
    return f'job {status.job.name} {status.state}: {details}'.removesuffix(': ')
