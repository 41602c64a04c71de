"""The nodes of a team, and what follows when one ends: for `ltlpsi up` and the launch files.

Importing this needs no ROS.
"""

import dataclasses
import enum
import json
import os
import signal
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.gazebo.world_file import read_world
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.parameters import PARAMETERS
from ltlpsi_ros.scenario.loader import find_scenario, load_scenario

Role = Literal['simulation', 'robot', 'allocator']  # all of a team, or one host's share of it

LOST_NODE = 3  # the exit status of a run that cannot go on without a node
TIMING = tuple(field.name for field in dataclasses.fields(Timing))

_BAD_INPUT = 2
# Real seconds before a node is started again after internal errors in a row. They outlast the
# default `silence`, so that the team goes on without a robot that fails in every round.
_PAUSES = (0.0, 10.0, 20.0, 40.0, 80.0, 160.0, 300.0)
_RECOVERED = 60.0  # real seconds without an internal error that end such a row
_TAKES = {
    'simulator': ('speedup', 'events', 'stamped', 'state_dir'),
    'gazebo': ('speedup', 'events', 'stamped', 'state_dir', 'headless', 'world', 'restartable'),
    'robot': (
        *('state_dir', 'drivers', 'nav2', 'pose', 'map_frame'),
        *('stamped', 'turn_rate', 'blocked_after', 'teammate_timeout', *TIMING),
    ),
    'allocator': ('seed', 'state_dir', *TIMING),
    'monitor': ('log', 'exit_when_done'),
    'dashboard': ('host', 'port', 'restartable'),
}


class ExitAction(enum.Enum):
    CARRY_ON = 'the team carries on without it'
    RESPAWN = 'starting it again'
    RESTART = 'starting every node afresh'
    END = 'ending the run'


@dataclass(frozen=True)
class ProcessSpec:
    """One process."""

    executable: str
    parameters: Mapping[str, Any]
    robot: str = ''
    respawn: bool = False
    required: bool = True  # there is no run without it

    @property
    def name(self) -> str:
        kind = 'gazebo node' if self.executable == 'gazebo' else self.executable
        return f'robot {self.robot}' if self.robot else f'the {kind}'

    @property
    def ros_arguments(self) -> list[str]:
        """Values are quoted, or ROS would read a file named `no` as false."""
        words = ['-r', f'__ns:=/{self.robot}'] if self.robot else []
        for name, value in self.parameters.items():
            words += ['-p', f'{name}:={json.dumps(value, ensure_ascii=False)}']
        return words

    def on_exit(self, status: int) -> ExitAction:
        """What follows if it exits unasked. A negative status is the signal that killed it."""
        if self.parameters.get('restartable') and status == os.EX_TEMPFAIL:
            return ExitAction.RESTART
        if self.verdict(status) is not None:
            return ExitAction.END
        if status == os.EX_SOFTWARE:  # an internal error, after which its stored state holds
            return ExitAction.RESPAWN
        if self.respawn and status <= 0:  # one that could not start would only fail again
            return ExitAction.RESPAWN
        return ExitAction.END if self.required else ExitAction.CARRY_ON

    def verdict(self, status: int) -> int | None:
        """The exit status of the whole run, if this exit is one that has said why it ends it."""
        judged = self.executable == 'monitor' and status in (0, 1)
        refused = self.executable != 'dashboard' and status == _BAD_INPUT
        return status if judged or refused else None

    def describe_exit(self, status: int, pause: float = 0.0) -> str:
        if status < 0:
            cause = f'was killed by {_signal_name(-status)}'
        elif status == os.EX_SOFTWARE:
            cause = 'had an internal error'
        else:
            cause = f'exited ({status})'
        when = f' in {pause:g} s' if pause else ''
        return f'{self.name} {cause}; {self.on_exit(status).value}{when}'


class Backoff:
    """How long each node stays down before it is started again."""

    def __init__(self) -> None:
        self._rows: dict[str, tuple[int, float]] = {}  # errors in a row, and the latest start

    def pause(self, spec: ProcessSpec, status: int, now: float) -> float:
        """Call it once for each exit. `now` is steady time."""
        if status != os.EX_SOFTWARE:
            return 0.0
        errors, started = self._rows.get(spec.name, (0, now))
        if now - started > _RECOVERED:
            errors = 0
        pause = _PAUSES[min(errors, len(_PAUSES) - 1)]
        self._rows[spec.name] = errors + 1, now + pause
        return pause


def team_processes(role: Role, settings: Mapping[str, Any]) -> list[ProcessSpec]:
    """The processes to start. `settings` maps names of parameters to values. Raises InputError."""
    path = find_scenario(settings['scenario']).absolute()
    scenario = load_scenario(path)
    robots = scenario.robots
    Timing(**{name: settings[name] for name in TIMING if name in settings})
    values = {'restartable': role == 'simulation', **settings, 'scenario': str(path)}
    if settings.get('gazebo'):
        values |= {'use_sim_time': True, 'world': _checked_world(scenario, settings.get('world'))}
    elif alone := [name for name in ('headless', 'world') if settings.get(name)]:
        raise InputError(f'{alone[0]} is a setting of Gazebo, so it needs gazebo as well')

    def spec(executable: str, **traits: Any) -> ProcessSpec:
        names = ('scenario', 'use_sim_time', *_TAKES[executable])
        chosen = {
            name: values[name]
            for name in names
            if name in values
            and (name not in PARAMETERS or values[name] != PARAMETERS[name].default)
        }
        return ProcessSpec(executable, chosen, **traits)

    if role == 'robot':
        if settings['robot'] not in robots:
            raise InputError(f'{path}: {unknown("robot", settings["robot"], robots)}')
        return [spec('robot', robot=settings['robot'], respawn=True)]
    central = [
        spec('allocator', respawn=True),
        spec('monitor', respawn=True),
        spec('dashboard', required=False),
    ]
    if role == 'allocator':
        return central
    # A simulated robot that is killed stays dead, as it is meant to be a loss.
    team = [spec('robot', robot=name, required=False) for name in robots]
    return [spec('gazebo' if settings.get('gazebo') else 'simulator'), *team, *central]


def _checked_world(scenario: Scenario, file: str | None) -> str:
    """The node would refuse the same, but only once the others have started."""
    from ltlpsi_ros.gazebo.world import check_world  # with SciPy, which takes a while

    check_world(scenario)
    return str(read_world(file).path) if file else ''


def with_state_dir(settings: Mapping[str, Any], temporary: str) -> dict[str, Any]:
    """A simulation's settings. One that is to outlast its nodes cannot be restarted afresh."""
    chosen = settings['state_dir']
    return {**settings, 'state_dir': chosen or temporary, 'restartable': not chosen}


def lasting_port(port: int) -> int:
    """Choose the port once if it is 0, so that a page finds the dashboard again after a restart."""
    if port:
        return port
    with socket.socket() as probe:
        probe.bind(('127.0.0.1', 0))
        return int(probe.getsockname()[1])


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f'signal {number}')
