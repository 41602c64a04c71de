"""Finding a Gazebo that can be used, and a bridge for it.

Run as a module, it says which it has found, or fails with the reason.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ltlpsi_ros.errors import InputError

RELAY = Path(__file__).with_name('relay.py')

_RELEASES = {8: 'Harmonic', 9: 'Ionic'}  # by the major version of gz-sim
_CHOICE = 'LTLPSI_GAZEBO'
_TIMEOUT = 120.0  # real seconds for a program to say what it is
_NOT_CONDAS = ('PYTHONPATH', 'PYTHONHOME', 'LD_LIBRARY_PATH', 'GZ_CONFIG_PATH')
_ACTIVATE = 'for file in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$file" >&2; done; env -0'
_ADVICE = (
    'Install Gazebo Harmonic or Ionic with its bridge (apt install ros-$ROS_DISTRO-ros-gz), or in '
    'a clone run scripts/setup --gazebo; see docs/gazebo.md'
)


@dataclass(frozen=True)
class Installation:
    """It has either `ros_gz_bridge` or `python`."""

    gz: str
    version: str  # of gz-sim
    environment: Mapping[str, str]  # for `gz` and `python`
    ros_gz_bridge: str = ''  # its executable
    python: str = ''  # one with Gazebo's bindings

    def __str__(self) -> str:
        bridge = 'ros_gz_bridge' if self.ros_gz_bridge else 'its Python bindings'
        return f'Gazebo {_RELEASES[_major(self.version)]} {self.version}, through {bridge}'


def find_gazebo(present: Mapping[str, str] = os.environ) -> Installation:
    """That in LTLPSI_GAZEBO, or else on PATH, or else the one that scripts/setup has installed."""
    if chosen := present.get(_CHOICE):
        candidates = [Path(chosen).expanduser().absolute() / 'bin' / 'gz']
        if not candidates[0].is_file():
            raise InputError(f'{_CHOICE} is {chosen}, but there is no {candidates[0]}')
    else:
        on_path = shutil.which('gz', path=present.get('PATH', ''))
        own = Path(sys.prefix) / 'gazebo' / 'bin' / 'gz'
        candidates = [Path(path) for path in (on_path, own) if path and Path(path).is_file()]
    reasons = []
    for gz in candidates:
        try:
            return _examine(gz, present)
        except InputError as error:
            reasons.append(str(error))
    raise InputError(f'{"; ".join(reasons) or "Gazebo is not installed"}. {_ADVICE}')


def _examine(gz: Path, present: Mapping[str, str]) -> Installation:
    environment = _environment(gz.parents[1], present)
    printed = _output([str(gz), 'sim', '--versions'], environment) or ''
    versions = re.findall(r'^\d+\.\d+\.\S+$', printed, re.M)
    served = [version for version in versions if _major(version) in _RELEASES]
    if not served:
        found = f'has only gz-sim {" and ".join(versions)}' if versions else "cannot run 'gz sim'"
        raise InputError(f'{gz} {found}')
    version = max(served, key=_major)
    for prefix in filter(None, present.get('AMENT_PREFIX_PATH', '').split(os.pathsep)):
        if (bridge := Path(prefix, 'lib', 'ros_gz_bridge', 'parameter_bridge')).is_file():
            return Installation(str(gz), version, environment, ros_gz_bridge=str(bridge))
    for folder in dict.fromkeys([str(gz.parent), *os.get_exec_path(environment)]):
        python = shutil.which('python3', path=folder)
        if python and _output([python, str(RELAY)], environment) is not None:
            return Installation(str(gz), version, environment, python=python)
    raise InputError(
        f"{gz} has no bridge: found neither ros_gz_bridge nor a python3 with Gazebo's bindings"
    )


def _environment(prefix: Path, present: Mapping[str, str]) -> dict[str, str]:
    """A conda environment is activated, and kept apart from the libraries of ROS."""
    if not (prefix / 'conda-meta').is_dir():
        return dict(present)
    own = {name: value for name, value in present.items() if name not in _NOT_CONDAS}
    path = os.pathsep.join([str(prefix / 'bin'), *os.get_exec_path(present)])
    own |= {'CONDA_PREFIX': str(prefix), 'PATH': path, 'PYTHONNOUSERSITE': '1'}
    entries = (_output(['bash', '-c', _ACTIVATE], own) or '').split('\0')
    return own | dict(entry.split('=', 1) for entry in entries if '=' in entry)


def _output(command: Sequence[str], environment: Mapping[str, str]) -> str | None:
    """None if the command fails."""
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else os.fsdecode(done.stdout)


def _major(version: str) -> int:
    return int(version.partition('.')[0])


if __name__ == '__main__':
    try:
        print(find_gazebo())
    except InputError as reason:
        sys.exit(str(reason).removesuffix(f'. {_ADVICE}'))
