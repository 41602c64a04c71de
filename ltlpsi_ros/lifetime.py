"""Tying a process to the one that started it."""

import ctypes
import os
import signal

LAUNCHER = 'LTLPSI_LAUNCHER'  # in a node's environment: the id of the process to end with

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl  # looked up now, since a forked child must take no lock


def end_with_parent(parent: int, number: signal.Signals) -> None:
    """Get a signal when the parent ends, even if it is killed, and at once if it has ended."""
    _prctl(_PR_SET_PDEATHSIG, int(number))
    if os.getppid() != parent and not _is_running(parent):  # a wrapper may stand between them
        os.kill(os.getpid(), number)


def _is_running(process: int) -> bool:
    try:
        with open(f'/proc/{process}/stat', 'rb') as status:
            return not status.read().rpartition(b') ')[2].startswith(b'Z')
    except OSError:
        return False
