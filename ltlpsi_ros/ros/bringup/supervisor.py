"""Keep the roster's processes running, where `ros2 launch` is not there to do it."""

import ctypes
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros.bringup.processes import LOST_NODE, Member, Sequel

_POLL = 0.1  # real seconds between looks at the processes
_GRACE = 10.0  # real seconds that they have to end by themselves
_PR_SET_PDEATHSIG = 1


class Supervisor:
    """Takes over SIGINT, SIGTERM and SIGHUP. A second one of them kills what is slow to end."""

    def __init__(self) -> None:
        self._folder = _executables()
        self._prctl = ctypes.CDLL(None).prctl
        self._running: dict[subprocess.Popen[bytes], Member] = {}
        self._signals = 0
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._on_signal)

    def run(self, members: Sequence[Member]) -> int | None:
        """Give the run's exit status once every process has ended, or None to have it run again."""
        try:
            for member in members:
                self._start(member)
            while not self._signals:
                time.sleep(_POLL)
                for process, member in list(self._running.items()):
                    status = process.poll()
                    if status is None or self._signals:
                        continue
                    del self._running[process]
                    sequel, verdict = member.sequel(status), member.verdict(status)
                    if sequel is Sequel.RESTART:
                        _say(sequel.value)
                        return None
                    if sequel is Sequel.END and verdict is not None:
                        return verdict
                    _say(member.obituary(status))
                    if sequel is Sequel.END:
                        return LOST_NODE
                    if sequel is Sequel.RESPAWN:
                        self._start(member)
                    elif member.robot:
                        _say(f'to bring it back: {shlex.join(self._command(member))}')
        finally:
            ended = self._stop()
        return max((member.verdict(status) or 0 for member, status in ended), default=0)

    def _on_signal(self, *_: object) -> None:
        self._signals += 1

    def _command(self, member: Member) -> list[str]:
        path = self._folder / member.executable
        return [sys.executable, str(path), '--ros-args', *member.ros_arguments]

    def _start(self, member: Member) -> None:
        if not self._signals:
            process = subprocess.Popen(
                self._command(member), stdin=subprocess.DEVNULL, preexec_fn=self._tether
            )
            self._running[process] = member

    def _tether(self) -> None:
        """In the child: end when the parent does, even if that is killed, and with no traceback."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

    def _stop(self) -> list[tuple[Member, int]]:
        running, self._running = self._running, {}
        for process in running:
            process.terminate()
        deadline = time.monotonic() + _GRACE
        for process, member in running.items():
            while process.poll() is None and time.monotonic() < deadline and self._signals < 2:
                time.sleep(_POLL / 5)
            if process.poll() is None:
                process.kill()
                _say(f'killed {member.name}, which had not ended')
        return [(member, process.wait()) for process, member in running.items()]


def _executables() -> Path:
    """`<prefix>/lib/ltlpsi_ros`, in the prefix that the generated interfaces were installed in."""
    interfaces = find_spec('ltlpsi_ros.msg')
    for prefix in Path(interfaces.origin).parents if interfaces and interfaces.origin else ():
        if (prefix / 'lib' / 'ltlpsi_ros' / 'robot').is_file():
            return prefix / 'lib' / 'ltlpsi_ros'
    raise InputError('the ROS interfaces are not built; run scripts/setup, or see docs/install.md')


def _say(text: str) -> None:
    print(f'ltlpsi: {text}', file=sys.stderr, flush=True)
