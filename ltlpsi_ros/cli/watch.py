"""Follow the assignments, responses and jobs of a running team, until Ctrl-C."""

import argparse
import contextlib
import math
import sys
import time
from collections import deque
from collections.abc import Sequence

from ltlpsi_ros.cli.job_support import describe, in_order
from ltlpsi_ros.errors import plural
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.protocol.journal import Changed
from ltlpsi_ros.protocol.messages import Assignment, JobStatus, TeamStatus
from ltlpsi_ros.view.timeline import Event, format_event, spell_team

_DISCOVERY_WAIT = 5.0  # real seconds before it says that it has found nobody
_PROGRESS = 1.0  # real seconds between two reports of a search


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no arguments."""


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.ros.transport.team_client import connect_to_team

    began = time.time_ns()
    shown = ''
    due = math.inf
    changes: deque[Changed] = deque(maxlen=100)

    def on_event(event: Event, sent: int, _: int) -> None:
        repeated = isinstance(event, Changed) and event in changes  # for another of its senders
        if isinstance(event, Changed) and not repeated:
            changes.append(event)
        if sent > began and not repeated:
            _show(format_event(event))

    def on_status(status: TeamStatus) -> None:
        nonlocal shown, due
        now = time.monotonic()
        if status.phase == 'planning' and now < due:
            due = min(due, now + _PROGRESS)
            return
        due = now + _PROGRESS if status.phase == 'planning' else math.inf
        summary = _summary(status)
        if summary and summary != shown:
            _show(summary)
        shown = summary

    with contextlib.suppress(KeyboardInterrupt), connect_to_team('watch') as client:
        client.on_assignment = _on_assignment
        client.on_event = on_event
        client.on_status = on_status
        client.follow_jobs(_JobNews().take)
        if not client.wait(lambda: client.status, _DISCOVERY_WAIT):
            print('No allocator yet. Is it running, and with this ROS_DOMAIN_ID?', file=sys.stderr)
        client.wait(lambda: False, math.inf)
    return 0


def _on_assignment(epoch: int, assignment: Assignment) -> None:
    _show(f'epoch {epoch}: {spell_team(in_order(assignment))}')


class _JobNews:
    """Shows the jobs that are open, and from then on each that changes."""

    def __init__(self) -> None:
        self._shown: dict[str, str] | None = None

    def take(self, statuses: Sequence[JobStatus]) -> None:
        before = self._shown
        self._shown = {status.job.name: describe(status) for status in statuses}
        for status in statuses:
            text = self._shown[status.job.name]
            if before is None:
                is_news = status.state not in FINAL
            else:
                is_news = before.get(status.job.name) != text
            if is_news:
                _show(text)


def _summary(status: TeamStatus) -> str:
    parts = []
    if status.detail:
        parts.append(f'{status.phase}: {status.detail}')
    if status.phase == 'running' and status.passed:
        parts.append(f'{status.passed} {plural("stage", status.passed)} passed')
    if status.silent:
        parts.append(f'not heard: {", ".join(sorted(status.silent))}')
    return '; '.join(parts)


def _show(text: str) -> None:
    print(f'{time.strftime("%H:%M:%S")}  {text}', flush=True)
