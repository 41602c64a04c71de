"""The launch files' arguments, which are parameters of the nodes. Importing this needs no ROS."""

from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros.bringup.processes import TIMING, Role
from ltlpsi_ros.ros.parameters import PARAMETERS

_NAMES = {
    'simulation': 'scenario events speedup log exit_when_done port host seed state_dir '
    'gazebo headless world',
    'robot': 'scenario robot state_dir drivers stamped use_sim_time turn_rate blocked_after',
    'allocator': 'scenario log exit_when_done port host use_sim_time seed state_dir',
}
_ON_A_HOST = {'scenario': None, 'robot': None, 'state_dir': '~/.ros/ltlpsi/state'}
_TRUTHS = {'true': True, '1': True, 'false': False, '0': False}


def launch_arguments(role: Role) -> dict[str, str | None]:
    """Each argument with its default, or None if it is required."""
    defaults = {name: str(each.default).lower() for name, each in PARAMETERS.items()}
    chosen = defaults | ({} if role == 'simulation' else _ON_A_HOST)
    return {name: chosen[name] for name in (*_NAMES[role].split(), *TIMING)}


def read_argument(name: str, text: str) -> Any:
    kind = type(PARAMETERS[name].default)
    try:
        return _TRUTHS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: 'true or false', int: 'a whole number'}.get(kind, 'a number')
        raise InputError(f"the launch argument {name} must be {wanted}, not '{text}'") from None
