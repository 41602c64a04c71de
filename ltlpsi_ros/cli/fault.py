"""Publish a change to a robot of a running team, and print the response."""

import argparse
import math
import sys
from functools import partial
from typing import TYPE_CHECKING

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.scenario import ALL
from ltlpsi_ros.protocol.effects import Rejection
from ltlpsi_ros.protocol.journal import Changed
from ltlpsi_ros.protocol.messages import Response, Ticket
from ltlpsi_ros.scenario.schema import MOST_NAME_LENGTH
from ltlpsi_ros.view.timeline import Event, format_event

if TYPE_CHECKING:
    from ltlpsi_ros.ros.transport.team_client import TeamClient


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('robot', metavar='ROBOT', help="a robot's name, or all")
    add = partial(parser.add_argument, action='append', default=[])
    one = 'CAPABILITY'
    door = ('A', 'B')
    hop = ('CAPABILITY', 'SOURCE', 'TARGET')
    add('--fail', nargs='+', metavar=one, help='it drops to its initial state and can do nothing')
    add('--gain', nargs='+', metavar=one, help='the robot gets it, or gets it back')
    add('--close', nargs=2, metavar=door, help='the robot loses the way between two regions')
    add('--open', nargs=2, metavar=door, help='the robot gains the way between two regions')
    add('--remove', nargs=3, metavar=hop, help='the robot loses a transition')
    add('--add', nargs='+', metavar=(' '.join(hop), 'COST'), help='the robot gains a transition')
    add(
        '--state',
        nargs='+',
        metavar=('CAPABILITY NAME', 'LABEL'),
        help='a new state for --add; end with duration=SECONDS if it takes time',
    )
    add('--position', nargs=2, metavar=(one, 'STATE'), help='where the robot now is')
    parser.add_argument('--leave', action='store_true', help='the robot goes out of the team')
    parser.add_argument('--join', action='store_true', help='the robot comes into the team')
    parser.add_argument(
        '--resume',
        action='store_true',
        help='free a robot that is held; with --position if you have emptied it',
    )
    parser.add_argument(
        '--timeout',
        type=float,
        default=15.0,
        metavar='S',
        help='seconds to wait for the team, and again for the response (default: 15)',
    )


def run(args: argparse.Namespace) -> int:
    change = _read_change(args)
    if change == Change():
        raise InputError('say what changes, such as --fail camera or --close roomD hall')
    if not 0 < args.timeout < math.inf:
        raise InputError(f'--timeout must be a number above 0, not {args.timeout}')
    if not _can_be_robot(args.robot):
        raise InputError(f"'{args.robot}' cannot be the name of a robot")
    from ltlpsi_ros.ros.transport.team_client import connect_to_team

    with connect_to_team('fault') as client:
        answers = _Answers()
        client.on_event = answers.take
        robots = _find(client, args.robot, args.timeout)
        answers.span = client.publish(args.robot, change)
        client.wait(
            lambda: answers.heard and all(map(answers.of, robots or answers.heard)), args.timeout
        )
    return max(answers.report(robot) for robot in robots or answers.heard or [args.robot])


def _can_be_robot(name: str) -> bool:
    """It becomes part of a topic, and /team/fault is every robot's."""
    fits = name.isascii() and name.isidentifier() and len(name) <= MOST_NAME_LENGTH
    return fits and '__' not in name and name != 'team'


def _read_change(args: argparse.Namespace) -> Change:
    return Change(
        fail=tuple(name for names in args.fail for name in names),
        gain=tuple(name for names in args.gain for name in names),
        close=tuple((a, b) for a, b in args.close),
        open=tuple((a, b) for a, b in args.open),
        remove=tuple(Transition(*words) for words in args.remove),
        add=tuple(map(_transition, args.add)),
        states=tuple(map(_state, args.state)),
        leave=args.leave,
        join=args.join,
        position=dict(args.position),
        resume=args.resume,
    )


def _transition(words: list[str]) -> Transition:
    if len(words) not in (3, 4):
        raise InputError(f'--add takes CAPABILITY SOURCE TARGET [COST], not {" ".join(words)}')
    return Transition(words[0], words[1], words[2], *map(_amount, words[3:]))


def _state(words: list[str]) -> NewState:
    duration = None
    if words[-1].startswith('duration='):
        duration = _amount(words.pop().removeprefix('duration='))
    if len(words) < 2:
        raise InputError('--state takes CAPABILITY NAME [LABEL ...] [duration=SECONDS]')
    return NewState(words[0], words[1], tuple(words[2:]), duration)


def _amount(word: str) -> float:
    try:
        if 0 <= float(word) < math.inf:
            return float(word)
    except ValueError:
        pass
    raise InputError(f"a cost or duration is a number from 0 up, not '{word}'")


def _find(client: 'TeamClient', robot: str, timeout: float) -> list[str]:
    """The robots that are to answer; none if only the allocator, which is away, could tell."""

    def is_unknown() -> bool:
        return client.assignment is not None and robot not in (ALL, *client.assignment)

    heard = client.wait(lambda: is_unknown() or client.is_heard_by(robot), timeout)
    if is_unknown():
        raise InputError(unknown('robot', robot, client.assignment or ()))
    if not heard:
        who = 'no robot' if robot == ALL else f"no robot named '{robot}'"
        raise InputError(
            f'{who} was found in {timeout:g} s. Is it running, and with this ROS_DOMAIN_ID?'
        )
    if robot != ALL:
        return [robot]
    # Only the allocator knows who is to answer, and DDS can take seconds to find it.
    client.wait(lambda: client.assignment and client.status, timeout)
    silent = client.status.silent if client.status else ()
    return [name for name in client.assignment or () if name not in silent]


class _Answers:
    """Picks, from all the team's events, those that one published message has brought about."""

    def __init__(self) -> None:
        self.span = range(0)
        self.heard: dict[str, Changed | Rejection] = {}
        self._responses: dict[Ticket, Response] = {}

    def take(self, event: Event, _: int, published: int) -> None:
        if isinstance(event, Response):
            self._responses[event.ticket] = event
        elif published in self.span:
            robot = event.ticket.robot if isinstance(event, Changed) else event.robot
            self.heard[robot] = event

    def of(self, robot: str) -> Response | Rejection | None:
        event = self.heard.get(robot)
        return self._responses.get(event.ticket) if isinstance(event, Changed) else event

    def report(self, robot: str) -> int:
        """Print a robot's answer, and give the exit status that goes with it."""
        answer = self.of(robot)
        if isinstance(answer, Response):
            print(format_event(answer))
            return 1 if answer.outcome == 'infeasible' else 0
        if answer:
            print(f'ltlpsi: {format_event(answer)}', file=sys.stderr)
            return 2
        fate = (
            'has taken the change, and will get its response once the allocator answers'
            if robot in self.heard
            else 'has not said that it has taken the change'
        )
        print(f'ltlpsi: {robot} {fate}', file=sys.stderr)
        return 1
