"""Give a running team a job."""

import argparse
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ltlpsi_ros.cli.job_support import add_timeout, check_text, connect, describe
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.job import Distinct
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.protocol.messages import JobStatus

if TYPE_CHECKING:
    from ltlpsi_ros.ros.transport.job_client import JobClient

_POLL = 0.25  # real seconds between two questions about the job
_LARGEST = 2**63 - 1  # that a message can hold


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add('formula', nargs='?', metavar='FORMULA', help='what is to be done; or give --template')
    add('--template', nargs='+', metavar=('NAME', 'KEY=VALUE'), help='such as go_to place=dock')
    add('--name', default='', metavar='N', help='default: one is made up')
    add('--priority', type=int, default=0, metavar='P', help='the higher is staffed first')
    add(
        '--no-handover',
        action='append',
        default=[],
        metavar='B',
        help='a binding whose progress stays with the robots that made it',
    )
    add('--min-robots', action='append', default=[], metavar='B=K', help='B needs K robots')
    add(
        '--distinct',
        action='append',
        default=[],
        metavar='B,B',
        help='bindings that no one robot may hold all of',
    )
    add('--team', default='', metavar='T', help='fastest (default), cheapest or redundant')
    add('--wait', action='store_true', help='follow the job to its end; exit with 1 unless done')
    add_timeout(parser)


def run(args: argparse.Namespace) -> int:
    if (args.formula is None) == (args.template is None):
        raise InputError(
            "give a formula, such as 'F dock_c^1', or else a template, such as "
            '--template go_to place=dock'
        )
    template, *values = args.template or ['']
    check_text([args.formula or '', template, *values, args.name, args.team])
    check_text([*args.no_handover, *args.min_robots, *args.distinct])
    minima = _pairs('--min-robots', 'BINDING=COUNT', args.min_robots)
    from ltlpsi_ros.ros.transport.job_requests import Submission

    submission = Submission(
        name=args.name,
        formula=args.formula or '',
        template_name=template,
        values=_pairs('--template', 'KEY=VALUE after its name', values),
        min_robots={binding: _whole('--min-robots', k) for binding, k in minima.items()},
        distinct=tuple(Distinct(frozenset(word.split(','))) for word in args.distinct),
        team=args.team,
        no_handover=frozenset(args.no_handover),
        priority=_whole('--priority', args.priority),
    )
    with connect('submit', args.timeout) as client:
        status = client.submit(submission)
        try:
            print(describe(status), flush=True)
            if args.name and status.state in FINAL:
                print('ltlpsi: it has ended; to run it again, choose another name', file=sys.stderr)
            return _follow(client, status) if args.wait else 0
        except KeyboardInterrupt:
            print(
                f'ltlpsi: the job goes on; `ltlpsi cancel {status.job.name}` ends it',
                file=sys.stderr,
            )
            raise


def _pairs(flag: str, form: str, words: Sequence[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, _, value = word.partition('=')
        if not (key and value):
            raise InputError(f"{flag} takes {form}, not '{word}'")
        if key in pairs:
            raise InputError(f"{flag} gives '{key}' twice")
        pairs[key] = value
    return pairs


def _whole(flag: str, text: str | int) -> int:
    try:
        number = int(text)
    except ValueError:
        raise InputError(f"{flag} needs a whole number, not '{text}'") from None
    if abs(number) > _LARGEST:
        raise InputError(f'{flag}: {number} is too large')
    return number


def _follow(client: 'JobClient', status: JobStatus) -> int:
    """It asks by name, and so outlives an allocator, which a goal would not."""
    from ltlpsi_ros.ros.transport.job_client import NoAnswerError
    from ltlpsi_ros.ros.transport.job_requests import Code, JobError

    name = status.job.name
    shown = describe(status)
    away = False
    while status.state not in FINAL:
        time.sleep(_POLL)
        try:
            status = client.get(name)
            away = False
        except NoAnswerError:
            if not away:
                print('ltlpsi: the allocator is away; still waiting', file=sys.stderr)
            away = True
        except JobError as error:
            if error.code == Code.UNKNOWN_JOB:
                print(f"ltlpsi: the team began afresh, without the job '{name}'", file=sys.stderr)
                return 1
        if describe(status) != shown:
            shown = describe(status)
            print(shown, flush=True)
    return 0 if status.state == 'done' else 1
