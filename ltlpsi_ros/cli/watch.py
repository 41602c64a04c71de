"""Follow the assignments and responses of a running team, until Ctrl-C."""

import argparse
import contextlib
import math
import sys
import time

from ltlpsi_ros.protocol.messages import Assignment, TeamStatus

_PATIENCE = 5.0  # real seconds before it says that it has found nobody


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no arguments."""


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.nodes.console import Event, open_console, sentence

    began, told = time.time_ns(), ''

    def on_event(event: Event, sent: int, _: int) -> None:
        if sent > began:
            _show(sentence(event))

    def on_status(status: TeamStatus) -> None:
        nonlocal told
        news = _news(status)
        if news and news != told:
            _show(news)
        told = news

    with contextlib.suppress(KeyboardInterrupt), open_console('watch') as console:
        console.on_assignment, console.on_event = _on_assignment, on_event
        console.on_status = on_status
        if not console.wait(lambda: console.status, _PATIENCE):
            print('No allocator yet. Is it running, and with this ROS_DOMAIN_ID?', file=sys.stderr)
        console.wait(lambda: False, math.inf)
    return 0


def _on_assignment(epoch: int, assignment: Assignment) -> None:
    held = (f'{robot} {{{", ".join(sorted(own))}}}' for robot, own in assignment.items())
    _show(f'epoch {epoch}: {", ".join(held)}')


def _news(status: TeamStatus) -> str:
    """Nothing while all is well."""
    parts = [f'{status.phase}: {status.detail}'] * bool(status.detail)
    parts += [f'not heard: {", ".join(sorted(status.silent))}'] * bool(status.silent)
    return '; '.join(parts)


def _show(text: str) -> None:
    print(f'{time.strftime("%H:%M:%S")}  {text}', flush=True)
