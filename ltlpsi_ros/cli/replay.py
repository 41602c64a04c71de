"""Show a finished run in the dashboard, with a time slider."""

import argparse
import contextlib
import threading
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line, parts, read_log
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data
from ltlpsi_ros.web.page import render_page
from ltlpsi_ros.web.recording import record
from ltlpsi_ros.web.server import LOOPBACK, Server


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('log', type=Path, metavar='LOG', help='a run log, from --log')
    parser.add_argument(
        '--scenario', metavar='SCENARIO', help="the run's scenario, if the log does not hold it"
    )
    parser.add_argument(
        '--part',
        type=int,
        metavar='N',
        help='of a log that was resumed with an edited scenario, from 1 (default: the last)',
    )
    outlet = parser.add_mutually_exclusive_group()
    outlet.add_argument(
        '--html', type=Path, metavar='FILE', help='write the page as one file, and do not serve it'
    )
    outlet.add_argument(
        '--port', type=int, default=0, metavar='P', help='serve on this port (default: a free one)'
    )


def run(args: argparse.Namespace) -> int:
    lines = _part(args.log, args.part)
    given = load_scenario(args.scenario) if args.scenario else None
    try:
        page = render_page(record(given or _own_scenario(lines[0]), lines))
    except InputError as error:
        raise InputError(f'{args.log}: {error}') from None
    if args.html:
        _write(page, args.html, args.log)
        return 0
    server = Server(LOOPBACK, args.port, page)
    with server.in_background(), contextlib.suppress(KeyboardInterrupt):
        print(f'Replay of {args.log} at {server.url} (Ctrl-C ends it)', flush=True)
        threading.Event().wait()
    return 0


def _part(log: Path, number: int | None) -> list[Line]:
    every = parts(read_log(log))
    if number is None:
        if len(every) > 1:
            print(f'{log} has {len(every)} parts. This is the last; --part N shows another.')
        return every[-1]
    if not 1 <= number <= len(every):
        raise InputError(f'{log}: there is no part {number}; the last is {len(every)}')
    return every[number - 1]


def _own_scenario(start: Line) -> Scenario:
    if 'scenario' not in start:
        raise InputError('the log does not hold its scenario; name it with --scenario')
    try:
        return scenario_from_data(start['scenario'], start.get('name', 'scenario'))
    except InputError as error:
        raise InputError(f'the scenario in the start line: {error}') from None


def _write(page: str, path: Path, log: Path) -> None:
    try:
        if path.exists() and path.samefile(log):
            raise InputError(f'{path}: this is the log itself; give --html another name')
        path.write_text(page, encoding='utf-8', newline='\n')
    except OSError as error:
        raise InputError(f'{path}: cannot write the page: {error.strerror}') from None
    print(f'Wrote {path}')
