"""Plan, run and repair LTL^psi tasks on a team of unlike robots."""

import argparse
import ast
import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ltlpsi_ros.errors import InputError, unknown

COMMANDS = (
    'check',
    'plan',
    'simulate',
    'up',
    'submit',
    'cancel',
    'jobs',
    'fault',
    'watch',
    'whatif',
    'replay',
    'world',
)
_NEED_ROS = ('up', 'submit', 'cancel', 'jobs', 'fault', 'watch')
_BAD_INPUT = 2
_SIGNALLED = 128  # plus the signal's number, as a shell reports it


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `ltlpsi` command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors='backslashreplace')  # a terminal may lack β or a user's ä
    try:
        try:
            if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:  # as colcon's executable has it
                signal.signal(signal.SIGINT, signal.default_int_handler)
            return _dispatch(sys.argv[1:] if argv is None else argv)
        except Exception as error:
            _raise_interrupt_behind(error)
            raise
        finally:
            sys.stdout.flush()
    except InputError as error:
        return _refuse(str(error))
    except ModuleNotFoundError as error:
        return _refuse(f"this needs the Python module '{error.name}'; see docs/install.md")
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    except BrokenPipeError:
        _discard_output()
        return _SIGNALLED + signal.SIGPIPE
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        _discard_output()
        return _refuse(f'cannot write the output: {error.strerror}')


def _raise_interrupt_behind(error: BaseException) -> None:
    """A compiled module that is being imported turns Ctrl-C into an ImportError."""
    while cause := error.__cause__ or error.__context__:
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        error = cause


def _refuse(message: str) -> int:
    print(f'ltlpsi: {message}', file=sys.stderr)
    return _BAD_INPUT


def _discard_output() -> None:
    """Python flushes once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(words: Sequence[str]) -> int:
    if not words or words[0].startswith('-'):
        overview = _overview()
        if overview.parse_args(words).version:
            print(f'ltlpsi {_version()}')
            return 0
        overview.print_help(sys.stderr)
        return _BAD_INPUT
    name, *arguments = words
    if name not in COMMANDS:
        raise InputError(unknown('command', name, COMMANDS))
    command = import_module(f'ltlpsi_ros.cli.{name}')
    parser = argparse.ArgumentParser(
        prog=f'ltlpsi {name}', description=command.__doc__, allow_abbrev=False
    )
    command.configure(parser)
    args = parser.parse_args(arguments)
    if name in _NEED_ROS:
        from ltlpsi_ros.ros.release import check_release

        check_release()
    status: int = command.run(args)
    return status


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog='ltlpsi',
        description=__doc__,
        allow_abbrev=False,
        epilog='Exit status: 0 for success, 1 for a task or job that fails, 2 for bad input.',
    )
    parser.add_argument('--version', action='store_true', help='show the version and exit')
    commands = parser.add_subparsers(title='commands', metavar='COMMAND')
    for name in COMMANDS:
        # Read, not imported: help must be quick, and must work where ROS is missing.
        source = Path(__file__).with_name(f'{name}.py').read_bytes()
        commands.add_parser(name, help=ast.get_docstring(ast.parse(source)))
    return parser


def _version() -> str:
    """From package.xml, which a checkout, a wheel and a colcon install all have."""
    from xml.etree import ElementTree

    from ltlpsi_ros.scenario.share import share_folder

    return ElementTree.parse(share_folder() / 'package.xml').findtext('version', '')
