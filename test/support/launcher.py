"""`ltlpsi up` and `ros2 launch`, as a user runs them."""

import contextlib
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

HAS_ROS2 = bool(shutil.which('ros2') and os.environ.get('AMENT_PREFIX_PATH'))
needs_ros2 = pytest.mark.skipif(
    not HAS_ROS2, reason='the launch files are tested by `colcon test`, in a ROS 2 workspace'
)


class Run:
    """A launcher in a session of its own, as in a terminal."""

    def __init__(self, team, launcher, **options):
        self.team = team
        options = {'log': team.log_path, 'port': 0, **options}
        scenario = team.parameters['scenario']
        if 'setsid' not in team.prefixes.get('up', ()):  # a second would fork, and outlast the test
            team.prefixes['up'] = [*team.prefixes.get('up', ()), 'setsid']
        if launcher == 'up':
            flags = [_flag(name, value) for name, value in options.items()]
            self.process = team.ltlpsi('up', scenario, *flags)
        else:
            self.process = team.spawn('up', *ros2_launch('warehouse', scenario=scenario, **options))

    def processes(self):
        """The command line of each live process of the launcher's, by its id."""
        found = {}
        for folder in Path('/proc').glob('[0-9]*'):
            with contextlib.suppress(OSError):
                words = (folder / 'cmdline').read_bytes().decode(errors='replace')
                if words and os.getsid(int(folder.name)) == self.process.pid:
                    found[int(folder.name)] = words.replace('\0', ' ')
        return found

    def nodes(self):
        """Process ids, by the name of the robot or else of the executable."""
        return {
            names[-1]: process
            for process, words in self.processes().items()
            if (names := re.findall(r'(?:/lib/ltlpsi_ros/|__ns:=/)(\w+)(?: |$)', words))
        }

    def wait_for_team(self):
        self.team.wait(lambda: self.team.lines('step'), 'the first step')

    def wait_for_text(self, pattern):
        return self.team.wait(lambda: re.search(pattern, self.team.output('up')), pattern)

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def exit_status(self):
        status = self.team.exit_status('up')
        assert self.nodes() == {}
        return status


def _flag(name, value):
    flag = '--' + name.replace('_', '-')
    return flag if value is True else f'{flag}={value}'


def is_running(process):
    with contextlib.suppress(OSError):
        return bool(Path(f'/proc/{process}/cmdline').read_bytes())
    return False


def heeds_ctrl_c(process):
    """Whether it ignores or catches SIGINT, which otherwise kills it."""
    try:
        status = Path(f'/proc/{process}/status').read_text()
    except OSError:  # it has ended since it was listed
        return False
    masks = re.findall(r'^Sig(?:Ign|Cgt):\s(\w+)', status, re.M)
    return any(int(mask, 16) >> (signal.SIGINT - 1) & 1 for mask in masks)


def ros2_launch(name, **arguments):
    words = (f'{key}:={value}' for key, value in arguments.items())
    return ['ros2', 'launch', 'ltlpsi_ros', f'{name}.launch.py', *words]
