"""Gazebo's processes: the server, the window and the bridge. None outlives this one."""

import os
import re
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo.bridge_config import BridgedTopic
from ltlpsi_ros.gazebo.installation import RELAY, Installation
from ltlpsi_ros.gazebo.requests import Request
from ltlpsi_ros.lifetime import end_with_parent

SERVER = 'Gazebo'
WINDOW = "Gazebo's window"
BRIDGE = 'the bridge to Gazebo'

_FIRST_FRAME = 'the wait for the window'
_WINDOW_PATIENCE = 60.0  # real seconds
_GRACE = 3.0  # real seconds that they have to end by themselves
_ATTEMPT = 3000  # milliseconds that one call of a service may take
_PATIENCE = 60.0  # real seconds for all of them, as Gazebo may still be loading the world


def isolation(domain: int, present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables that keep Gazebo on this host, and apart from the teams of other domains."""
    partition = present.get('GZ_PARTITION') or f'ltlpsi-{domain}'
    return {'GZ_IP': '127.0.0.1', 'GZ_PARTITION': partition}


class Server:
    """Start processes only from a thread that lasts: they end when that thread does."""

    def __init__(self, installation: Installation, variables: Mapping[str, str]) -> None:
        self._installation = installation
        self._variables = variables
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._world = ''
        self._window_due = 0.0

    def start(self, path: Path, world: str) -> None:
        self._world = re.sub(r'\s', '_', world)  # as Gazebo has it in the names of services
        self._start(SERVER, [*self._sim, '-s', '-r', str(path)])

    def start_window(self) -> None:
        self._start(WINDOW, [*self._sim, '-g'])
        # The window tells its camera's pose once it draws the world.
        words = ['topic', '--echo', '--num', '1', '--topic', '/gui/camera/pose']
        self._start(_FIRST_FRAME, [self._installation.gz, *words], stdout=subprocess.DEVNULL)
        self._window_due = time.monotonic() + _WINDOW_PATIENCE

    @property
    def is_opening_window(self) -> bool:
        """Until it draws, a window would show none of the run, and miss a door that opens."""
        waiting = {WINDOW, _FIRST_FRAME} <= self._running.keys()
        return waiting and time.monotonic() < self._window_due

    def start_ros_gz_bridge(self, config: Path) -> None:
        # It would tell of each topic that it bridges.
        words = ['--ros-args', '-p', f'config_file:={config}', '--log-level', 'warn']
        self._start(BRIDGE, [self._installation.ros_gz_bridge, *words], os.environ)

    def start_relay(self, topics: Sequence[BridgedTopic]) -> 'subprocess.Popen[bytes]':
        words = [f'{topic.topic_name}@{topic.gz_type_name}' for topic in topics]
        command = [self._installation.python, str(RELAY), *words]
        return self._start(BRIDGE, command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ended(self) -> dict[str, int]:
        """The processes that have ended since the last call, with their exit statuses."""
        names = [name for name, process in self._running.items() if process.poll() is not None]
        statuses = {name: self._running.pop(name).returncode for name in names}
        return {name: status for name, status in statuses.items() if name != _FIRST_FRAME}

    def call(self, request: Request) -> None:
        """It blocks, and may be called from any thread. Raises InputError."""
        service = f'/world/{self._world}/{request.service}'
        command = [
            *(self._installation.gz, 'service', '--service', service),
            *('--reqtype', f'gz.msgs.{request.kind}', '--reptype', 'gz.msgs.Boolean'),
            *('--timeout', str(_ATTEMPT), '--req', request.text),
        ]
        environment = self._environment(self._installation.environment)
        deadline = time.monotonic() + _PATIENCE
        while True:
            done = subprocess.run(
                command, env=environment, stdin=subprocess.DEVNULL, capture_output=True
            )
            if b'data: true' in done.stdout:
                return
            said = done.stderr.decode(errors='replace').strip()
            if 'timed out' not in said or time.monotonic() > deadline:
                raise InputError(f'Gazebo has not carried out {service}: {said or "it refuses"}')

    def stop(self) -> None:
        running = list(self._running.values())
        self._running = {}
        for process in running:
            process.send_signal(signal.SIGINT)
        deadline = time.monotonic() + _GRACE
        for process in running:
            try:
                process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    @property
    def _sim(self) -> list[str]:
        return [self._installation.gz, 'sim', '--force-version', self._installation.version]

    def _environment(self, base: Mapping[str, str]) -> dict[str, str]:
        """GZ_RELAY would announce Gazebo to other hosts."""
        kept = {name: value for name, value in base.items() if name != 'GZ_RELAY'}
        return {**kept, **self._variables}

    def _start(
        self, name: str, command: Sequence[str], base: Mapping[str, str] | None = None, **pipes: Any
    ) -> 'subprocess.Popen[bytes]':
        parent = os.getpid()
        self._running[name] = subprocess.Popen(
            command,
            env=self._environment(base or self._installation.environment),
            preexec_fn=lambda: end_with_parent(parent, signal.SIGKILL),
            **{'stdin': subprocess.DEVNULL, **pipes},
        )
        return self._running[name]
