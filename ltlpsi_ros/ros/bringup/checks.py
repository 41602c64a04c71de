"""Before any node starts: refusing bad settings, and `fresh`. Importing this needs no ROS.

The nodes would refuse those too, but only once all have started, each with a message of its own.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import LogWriter, keep_as_old
from ltlpsi_ros.ros.bringup.processes import Role, team_processes
from ltlpsi_ros.ros.driver_settings import check_nav2, check_pose, outside_drivers
from ltlpsi_ros.ros.parameters import PARAMETERS, checked_speedup
from ltlpsi_ros.scenario.loader import find_scenario, load_scenario
from ltlpsi_ros.scenario.translation import translate_all
from ltlpsi_ros.storage.allocator_store import check_allocator
from ltlpsi_ros.storage.fresh import EVERY_ROBOT, set_aside
from ltlpsi_ros.storage.robot_store import read_robot

_PORTS = range(2**16)
_WHOLE_NUMBERS = range(-(2**63), 2**63)  # that a ROS parameter holds


def check_settings(role: Role, settings: Mapping[str, Any]) -> None:
    """Raises InputError. It opens the log, so the domain must have been claimed."""
    for name, value in settings.items():
        if name in PARAMETERS and value != PARAMETERS[name].default:
            _check_value(name, value)
    team_processes(role, settings)
    scenario = load_scenario(settings['scenario'])
    outside = outside_drivers(settings.get('drivers', ''), scenario)
    check_pose(settings.get('pose', ''))
    if settings.get('nav2'):
        check_nav2(scenario, settings['robot'], outside)
    if role != 'robot':  # the allocator would find a job too complex only once it is due
        translate_all(scenario)
    if settings.get('gazebo'):
        find_gazebo()
    if folder := settings.get('state_dir'):
        _check_state_dir(_expanded('state_dir', folder))
        if not settings.get('fresh'):
            _check_stored_state(role, settings, scenario)
    if name := settings.get('log', ''):
        log = _expanded('log', name)
        if not log.is_fifo():  # the reader of a pipe would take this for the end
            LogWriter(log, append=True).close()


def begin_anew(role: Role, settings: Mapping[str, Any]) -> list[str]:
    """If `fresh` asks for it, set this host's share of the state aside. Say what was done.

    The nodes are not told, since one that is started again must find its state.
    """
    if not (settings.get('fresh') and settings['state_dir']):
        return []
    robot = {'simulation': EVERY_ROBOT, 'robot': settings.get('robot', ''), 'allocator': ''}[role]
    folder = _expanded('state_dir', settings['state_dir'])
    if not (aside := set_aside(folder, robot, allocator=role != 'robot')):
        return []
    notes = [f'the stored state is set aside in {aside}']
    log = _expanded('log', settings.get('log', ''))
    if log.is_file() and log.stat().st_size:
        notes.append(f'its log is now {keep_as_old(log)}')
    return notes


def _check_stored_state(role: Role, settings: Mapping[str, Any], scenario: Scenario) -> None:
    folder = _expanded('state_dir', settings['state_dir'])
    source = find_scenario(settings['scenario'])
    if role != 'robot':
        check_allocator(folder, scenario, source)
    robots = {'simulation': [*scenario.robots], 'robot': [settings.get('robot', '')]}
    for robot in robots.get(role, []):
        read_robot(folder, robot, scenario, source)


def _check_value(name: str, value: object) -> None:
    if isinstance(value, float):
        if name == 'speedup':
            checked_speedup(value)
        elif not 0 < value < math.inf:
            raise InputError(f'{name} must be a number above 0, not {value:g}')
    elif isinstance(value, int):
        allowed = _PORTS if name == 'port' else _WHOLE_NUMBERS
        if value not in allowed:
            raise InputError(f'{name} must be from {allowed[0]} to {allowed[-1]}, not {value}')
    elif isinstance(value, str) and value.encode(errors='ignore').decode() != value:
        raise InputError(f'{name} must be valid UTF-8, not {value!a}')


def _check_state_dir(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f'{folder}: cannot write to state_dir: {error.strerror}') from None


def _expanded(name: str, path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise InputError(f"{name}: there is no home folder for '{path}'") from None
