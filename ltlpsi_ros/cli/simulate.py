"""Run the team on a simulated clock, without ROS."""

import argparse
from contextlib import ExitStack

from ltlpsi_ros.monitor.log import FATAL, Line, LogWriter
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.view.timeline import format_line


def configure(parser: argparse.ArgumentParser) -> None:
    def add_number(flag: str, metavar: str, default: float, about: str) -> None:
        about += f' (default: {default:g})'
        parser.add_argument(flag, type=float, default=default, metavar=metavar, help=about)

    parser.add_argument('scenario', help='a scenario file, or the name of a bundled one')
    parser.add_argument('--log', metavar='F', help='write the run log to this file')
    parser.add_argument(
        '--until',
        type=float,
        metavar='S',
        help='stop after so many scenario seconds (default: '
        'when the task and the jobs are settled, or three laps after the last event if one never '
        'ends)',
    )
    parser.add_argument('--seed', type=int, default=0, metavar='N', help='for all random choices')
    add_number('--jitter', 'J', 0.0, 'scale each duration by a random 1/(1+J) to 1+J')
    add_number('--delay', 'S', 0.001, 'seconds that each message takes')
    add_number('--loss', 'P', 0.0, 'the chance that a message is lost')
    parser.add_argument('--no-events', action='store_true', help="leave out the scenario's events")


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.cli.status_line import StatusLine
    from ltlpsi_ros.scenario.translation import translate_all
    from ltlpsi_ros.sim.run import check_settings, play

    conditions = {'jitter': args.jitter, 'delay': args.delay, 'loss': args.loss}
    check_settings(until=args.until, **conditions)
    scenario = load_scenario(args.scenario)
    translate_all(scenario)
    with ExitStack() as stack:
        log = stack.enter_context(LogWriter(args.log)) if args.log else None
        progress = stack.enter_context(StatusLine('forming a team'))

        def write(line: Line) -> None:
            if log:
                log.write(line)
            if 't' in line:
                progress.what = f'simulating, at {line["t"]:.0f} s'
            if sentence := format_line(line):
                progress.print(sentence)

        status = play(scenario, write, args.until, args.seed, not args.no_events, **conditions)
    return 1 if status in FATAL else 0
