"""A node in a process that is forked from one that has done the imports.

Imports are most of what a node costs a test. Nodes that a launcher starts, and those with other
search paths, still begin from nothing.
"""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys

from ltlpsi_ros.ros.nodes import entry

_NODES = ('allocator', 'dashboard', 'monitor', 'robot', 'simulator')
_READ_AT_START = ('LD_LIBRARY_PATH', 'PYTHONPATH')  # by the loader and the interpreter

_context = multiprocessing.get_context('forkserver')
_context.set_forkserver_preload(['spot', *(f'ltlpsi_ros.ros.nodes.{node}' for node in _NODES)])


def can_fork(environment):
    return all(environment.get(name) == os.environ.get(name) for name in _READ_AT_START)


class ForkedNode:
    """As much of a Popen as a `Team` uses."""

    def __init__(self, executable, arguments, environment, folder, output_path):
        output_path.touch()
        self._process = _context.Process(
            target=_run, args=(executable, arguments, environment, folder, output_path)
        )
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(str(self.pid), timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with contextlib.suppress(ProcessLookupError):  # it has just ended
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(executable, arguments, environment, folder, output_path):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with output_path.open('a') as output:
        os.dup2(output.fileno(), sys.stdout.fileno())
        os.dup2(output.fileno(), sys.stderr.fileno())
    sys.argv = [executable, *arguments]
    sys.exit(entry.main(executable))
