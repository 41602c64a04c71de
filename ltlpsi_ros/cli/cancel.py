"""End a job of a running team."""

import argparse

from ltlpsi_ros.cli.job_support import add_timeout, check_text, connect, describe


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('name', metavar='NAME', help="the job's name")
    add_timeout(parser)


def run(args: argparse.Namespace) -> int:
    check_text([args.name])
    with connect('cancel', args.timeout) as client:
        print(describe(client.cancel(args.name)))
    return 0
