"""The launch files' arguments, which are parameters of the nodes. Importing this needs no ROS."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.ros.bringup.processes import TIMING, Role
from ltlpsi_ros.ros.parameters import PARAMETERS

_NAMES = {
    'simulation': 'scenario events speedup log exit_when_done port host seed state_dir fresh '
    'gazebo headless world',
    'robot': 'scenario robot state_dir fresh drivers nav2 pose map_frame stamped use_sim_time '
    'turn_rate blocked_after teammate_timeout',
    'allocator': 'scenario log exit_when_done port host use_sim_time seed state_dir fresh',
}
_ON_A_HOST = {'scenario': None, 'robot': None, 'state_dir': '~/.ros/ltlpsi/state'}
_FILES: dict[Role, str] = {
    'simulation': 'warehouse.launch.py',
    'robot': 'robot.launch.py',
    'allocator': 'allocator.launch.py',
}
# What launch and launch_ros themselves read.
_OF_LAUNCH = (
    'launch-prefix',
    'launch-prefix-filter',
    'sigterm_timeout',
    'sigkill_timeout',
    'emulate_tty',
    'ros_namespace',
)
_LIKENESS = 0.85  # from which another file's argument is taken for a slip of one of ours
_TRUTHS = {'true': True, '1': True, 'false': False, '0': False}


def launch_arguments(role: Role) -> dict[str, str | None]:
    """Each argument with its default, or None if it is required."""
    defaults = {name: str(parameter.default).lower() for name, parameter in PARAMETERS.items()}
    chosen: dict[str, str | None] = dict(defaults)
    if role != 'simulation':
        chosen |= _ON_A_HOST
    return {name: chosen[name] for name in (*_NAMES[role].split(), *TIMING)}


def read_settings(role: Role, texts: Mapping[str, str], included: bool) -> dict[str, Any]:
    """The role's settings from launch's configurations, which a parent launch file shares."""
    settings = {name: read_argument(name, texts[name]) for name in launch_arguments(role)}
    if included and settings.get('gazebo') is False:  # the parent may have a Gazebo of its own
        settings |= {name: PARAMETERS[name].default for name in ('headless', 'world')}
    return settings


def refuse_unknown(role: Role, words: Iterable[str]) -> None:
    """For the `name:=value` of a command line that starts this role's file. Launch takes any."""
    known = launch_arguments(role)
    for name in (word.partition(':=')[0] for word in words):
        if name in known or name in _OF_LAUNCH:
            continue
        if files := [file for other, file in _FILES.items() if name in launch_arguments(other)]:
            raise InputError(
                f"{_FILES[role]} has no argument '{name}'; it belongs to {' and '.join(files)}"
            )
        raise InputError(f'{_FILES[role]}: {unknown("argument", name, known)}')


def likely_slips(role: Role, texts: Mapping[str, object]) -> list[str]:
    """Warnings for an included file, in which an unknown name may be the parent's own."""
    defaults = launch_arguments(role)
    unset = [name for name, default in defaults.items() if texts.get(name) == default]
    return [
        f"{_FILES[role]} ignores the argument '{name}'; did you mean '{near[0]}'?"
        for name in texts
        if name not in defaults and (near := get_close_matches(name, unset, 1, _LIKENESS))
    ]


def read_argument(name: str, text: str) -> Any:
    kind = type(PARAMETERS[name].default)
    if name == 'drivers':  # the node's parameter may be a list
        return text.removeprefix('[').removesuffix(']')
    try:
        return _TRUTHS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: 'true or false', int: 'a whole number'}.get(kind, 'a number')
        raise InputError(f"the launch argument {name} must be {wanted}, not '{text}'") from None
