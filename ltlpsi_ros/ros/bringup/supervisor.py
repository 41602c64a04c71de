"""Keep a team's processes running, where `ros2 launch` is not there to do it."""

import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.lifetime import end_with_parent
from ltlpsi_ros.ros.bringup.processes import LOST_NODE, Backoff, ExitAction, ProcessSpec

_POLL = 0.1  # real seconds between checks of the processes
_GRACE = 10.0  # real seconds that they have to end by themselves
_LAST_WORD = 2.0  # real seconds that the monitor has even after a second signal

_Start = tuple[float, ProcessSpec]


class Supervisor:
    """Takes over SIGINT, SIGTERM and SIGHUP. A second one of them kills what is slow to end."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        """`variables` are added to the environment of each process."""
        self._folder = executables()
        self._variables = variables
        self._id = os.getpid()
        self._running: dict[subprocess.Popen[bytes], ProcessSpec] = {}
        self._signals = 0
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._on_signal)

    def run(self, specs: Sequence[ProcessSpec]) -> int | None:
        """Give the run's exit status once every process has ended, or None to have it run again."""
        backoff = Backoff()
        starts = [(0.0, spec) for spec in specs]  # with the steady time at which each is due
        try:
            while not self._signals:
                starts = self._start_due(starts)
                time.sleep(_POLL)
                for process, spec in list(self._running.items()):
                    status = process.poll()
                    if status is None or self._signals:
                        continue
                    del self._running[process]
                    action = spec.on_exit(status)
                    verdict = spec.verdict(status)
                    if action is ExitAction.RESTART:
                        _print(action.value)
                        return None
                    if action is ExitAction.END and verdict is not None:
                        return verdict
                    pause = backoff.pause(spec, status, time.monotonic())
                    _print(spec.describe_exit(status, pause))
                    if action is ExitAction.END:
                        return LOST_NODE
                    if action is ExitAction.RESPAWN:
                        starts.append((time.monotonic() + pause, spec))
                    elif spec.robot:
                        _print(f'to bring it back: {self._shell_command(spec)}')
        finally:
            ended = self._stop()
        return max((spec.verdict(status) or 0 for spec, status in ended), default=0)

    def _on_signal(self, *_: object) -> None:
        self._signals += 1

    def _command(self, spec: ProcessSpec) -> list[str]:
        path = self._folder / spec.executable
        return [sys.executable, str(path), '--ros-args', *spec.ros_arguments]

    def _shell_command(self, spec: ProcessSpec) -> str:
        """With the variables, or the node would have the discovery of the user's shell."""
        settings = [f'{name}={value}' for name, value in self._variables.items()]
        command = self._command(spec)
        if settings:
            command = ['env', *settings, *command]
        return shlex.join(command)

    def _start_due(self, starts: list[_Start]) -> list[_Start]:
        """Give those that are left."""
        now = time.monotonic()
        for due, spec in starts:
            if due <= now:
                self._start(spec)
        return [(due, spec) for due, spec in starts if due > now]

    def _start(self, spec: ProcessSpec) -> None:
        if not self._signals:
            process = subprocess.Popen(
                self._command(spec),
                env={**os.environ, **self._variables},
                stdin=subprocess.DEVNULL,
                preexec_fn=self._end_with_parent,
            )
            self._running[process] = spec

    def _end_with_parent(self) -> None:
        """In the child: end when the parent does, even if that is killed, and with no traceback."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        end_with_parent(self._id, signal.SIGTERM)

    def _grace(self, spec: ProcessSpec) -> float:
        if self._signals < 2:
            return _GRACE
        return _LAST_WORD if spec.executable == 'monitor' else 0.0  # it has the exit status

    def _stop(self) -> list[tuple[ProcessSpec, int]]:
        running = self._running
        self._running = {}
        for process in running:
            process.terminate()
        began = time.monotonic()
        for process, spec in running.items():
            while process.poll() is None and time.monotonic() < began + self._grace(spec):
                time.sleep(_POLL / 5)
            if process.poll() is None:
                process.kill()
                _print(f'killed {spec.name}, which had not ended')
        return [(spec, process.wait()) for process, spec in running.items()]


def executables() -> Path:
    """`<prefix>/lib/ltlpsi_ros`, in the prefix that the generated interfaces were installed in."""
    interfaces = find_spec('ltlpsi_ros.msg')
    if interfaces and interfaces.origin:
        for prefix in Path(interfaces.origin).parents:
            if (prefix / 'lib' / 'ltlpsi_ros' / 'robot').is_file():
                return prefix / 'lib' / 'ltlpsi_ros'
    raise InputError('the ROS interfaces are not built; run scripts/setup, or see docs/install.md')


def _print(text: str) -> None:
    print(f'ltlpsi: {text}', file=sys.stderr, flush=True)
