"""A team of real processes in a ROS domain of its own, for tests and benchmarks."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import cached_property
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ltlpsi_ros import msg, srv
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.processes import ProcessSpec
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_client import JobClient
from ltlpsi_ros.scenario.loader import load_scenario
from support.forked_node import ForkedNode, can_fork

DEADLINE = 120.0
CRAWL = 0.01  # the speedup at which no test races the robots
DOMAINS = range(60, 100)  # above those that people pick, and below the ephemeral ports
_COMMANDS_THAT_GIVE_UP = ('cancel', 'fault', 'jobs', 'submit')  # too soon for a busy machine


class Team:
    """A context manager. Each process has a name: a robot's, or that of its executable."""

    forks = False  # tests turn it on; benchmarks measure nodes as a user starts them

    def __init__(self, folder, scenario='warehouse', **parameters):
        """`parameters` go to every node, and each takes those that it knows."""
        self.folder = Path(folder)
        self.log_path = Path(folder) / 'run.jsonl'
        self.robots = list(load_scenario(scenario).robots)
        self.parameters = {
            'scenario': str(scenario),
            'log': str(self.log_path),
            'state_dir': str(self.folder / 'state'),
            **parameters,
        }
        self.processes = {}
        self.prefixes = {}  # by name: a command to run the process under
        self._closing = contextlib.ExitStack()
        self._node = None
        self._clients = {}
        self._log = _GrowingLog(self.log_path)
        self.domain = self._claim_domain()
        self.environment = {
            **os.environ,
            'ROS_DOMAIN_ID': str(self.domain),
            'OPENBLAS_NUM_THREADS': '1',
            'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST',
            'ROS_HOME': str(self.folder / 'ros'),
            'GZ_IP': '127.0.0.1',
            'GZ_PARTITION': f'ltlpsi-test-{self.domain}',
        }
        self.environment |= discovery.environment(self.environment)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        with self._closing:
            self.stop(*self.processes)
        if not failure:
            for name in self.processes:
                assert 'Traceback' not in self.output(name), self.output(name)

    def spawn(self, name, *command):
        with self._output_path(name).open('a') as output:
            self.processes[name] = subprocess.Popen(
                [*self.prefixes.get(name, ()), *map(str, command)],
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        return self.processes[name]

    def start(self, *names, **parameters):
        """Start these nodes, or all."""
        for name in names or ['simulator', 'allocator', 'monitor', *self.robots]:
            executable = 'robot' if name in self.robots else name
            arguments = self.ros_arguments(name, **parameters)
            if self.forks and name not in self.prefixes and can_fork(self.environment):
                self.processes[name] = ForkedNode(
                    executable, arguments, self.environment, self.folder, self._output_path(name)
                )
            else:
                main = f'from ltlpsi_ros.ros.nodes.entry import main; exit(main({executable!r}))'
                self.spawn(name, sys.executable, '-c', main, *arguments)

    def ros_arguments(self, name, **parameters):
        spec = ProcessSpec('', self.parameters | parameters, name if name in self.robots else '')
        return ['--ros-args', *spec.ros_arguments]

    def ltlpsi(self, command, *arguments):
        """Start a command, under its own name."""
        self._output_path(command).unlink(missing_ok=True)
        if command in _COMMANDS_THAT_GIVE_UP and '--timeout' not in arguments:
            arguments = (*arguments, '--timeout', DEADLINE)
        return self.spawn(command, sys.executable, '-m', 'ltlpsi_ros', command, *arguments)

    def run(self, command, *arguments):
        """Give a command's exit status and output."""
        self.ltlpsi(command, *arguments)
        return self.exit_status(command), self.output(command)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def stop(self, *names):
        """As Ctrl-C does."""
        for name in names:
            self.processes[name].send_signal(signal.SIGINT)
        for name in names:
            try:
                self.processes[name].wait(30)
            except subprocess.TimeoutExpired:
                self.kill(name)

    def children(self, name):
        """The ids of the processes that this one has started."""
        parent = self.processes[name].pid
        found = []
        for status in Path('/proc').glob('[0-9]*/status'):
            with contextlib.suppress(OSError):  # it has ended since it was listed
                if f'\nPPid:\t{parent}\n'.encode() in status.read_bytes():
                    found.append(int(status.parent.name))
        return found

    def exit_status(self, name):
        self.wait(lambda: self.processes[name].poll() is not None, f'the exit of {name}')
        return self.processes[name].returncode

    def output(self, name):
        return self._output_path(name).read_text()

    def lines(self, kind=None, **fields):
        """The whole lines of the log so far, or those of one type that have these fields."""
        if kind:
            fields['type'] = kind
        wanted = fields.items()
        return [line for line in self._log.lines() if wanted <= line.items()]

    def path(self, robot, capability='motion'):
        """The states that the log has a robot's capability go through."""
        own = (line.get('states', {}).get(robot, {}) for line in self.lines('step'))
        return [states[capability] for states in own if capability in states]

    def outcomes(self):
        return [line['outcome'] for line in self.lines('response')]

    def verdict(self):
        """Wait for a monitor with `exit_when_done`."""
        self.exit_status('monitor')
        return self.lines('end')[-1]['status']

    def wait(self, condition, what, deadline=DEADLINE):
        limit = time.monotonic() + deadline
        while not (value := condition()):
            if time.monotonic() > limit:
                told = (f'--- {name}\n{self.output(name)[-3000:]}' for name in self.processes)
                raise TimeoutError(f'waited in vain for {what}\n' + '\n'.join(told))
            time.sleep(0.02)
        return value

    @property
    def node(self):
        """A user's own rclpy node in the team's domain, spun on another thread."""
        if not self._node:
            context = rclpy.Context()
            rclpy.init(
                args=[],
                context=context,
                domain_id=self.domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self._closing.callback(context.try_shutdown)
            self._node = rclpy.create_node('user', context=context)
            self._closing.callback(self._node.destroy_node)
            self._spin(SingleThreadedExecutor(context=context))
        return self._node

    @cached_property
    def jobs(self):
        return JobClient(self.node, lambda call: call(), DEADLINE)

    def await_job(self, name, *states):
        """Until the allocator has the job in one of these states."""

        def status_if_there():
            time.sleep(0.1)
            status = self.jobs.get(name)
            return status if status.state in states else None

        return self.wait(status_if_there, f'{name} to be {" or ".join(states)}')

    def listen(self, topic, robot=''):
        """A list that fills with a topic's messages."""
        messages = []
        topic.subscribe(self.node, lambda message: messages.append(message), robot, writers=50)
        return messages

    def publisher(self, topic, robot=''):
        publisher = topic.publisher(self.node, robot)
        self.wait(publisher.get_subscription_count, f'a subscriber to {publisher.topic_name}')
        return publisher

    def fault(self, robot, **fields):
        topic = topics.TEAM_FAULT if robot == 'all' else topics.FAULT
        self.publisher(topic, robot).publish(msg.CapabilityChange(**fields))

    def call(self, service_type, name, **fields):
        """For requests that may be repeated: a server drops its answer to a client that it has
        not yet discovered."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        client = self._clients[name]
        futures = []
        due = 0.0

        def answers():
            nonlocal due
            if client.service_is_ready() and time.monotonic() > due:
                futures.append(client.call_async(service_type.Request(**fields)))
                due = time.monotonic() + 2
            return [future.result() for future in futures if future.done()]

        return self.wait(answers, f'an answer from {name}')[0]

    def set_pace(self, **fields):
        assert self.call(srv.SetPace, topics.SET_PACE, **fields).success

    def _output_path(self, name):
        return self.folder / f'{name}.out'

    def _spin(self, executor):
        stopped = threading.Event()

        def spin():
            while not stopped.is_set():
                executor.spin_once(timeout_sec=0.2)

        executor.add_node(self._node)
        thread = threading.Thread(target=spin, daemon=True)
        thread.start()
        self._closing.callback(thread.join)
        self._closing.callback(stopped.set)

    def _claim_domain(self):
        """Tests that run side by side must not hear each other."""
        claim = self._closing.enter_context(socket.socket(socket.AF_UNIX))
        first = time.monotonic_ns() // 1000
        for offset in range(len(DOMAINS)):
            domain = DOMAINS[(first + offset) % len(DOMAINS)]
            with contextlib.suppress(OSError):
                claim.bind(f'\0ltlpsi-test-domain-{domain}')
                return domain
        raise RuntimeError('every ROS domain for tests is taken')


class _GrowingLog:
    """Parses each line once. Tests poll the log, and would take a core from the nodes."""

    def __init__(self, path):
        self._path = path
        self._parsed = b''
        self._lines = []

    def lines(self):
        try:
            content = self._path.read_bytes()
        except FileNotFoundError:
            content = b''
        if not content.startswith(self._parsed):  # another run has replaced it
            self._parsed = b''
            self._lines = []
        whole = content[: content.rfind(b'\n') + 1]
        self._lines += [json.loads(line) for line in whole[len(self._parsed) :].splitlines()]
        self._parsed = whole
        return self._lines


def bindings(assignment):
    """A TeamAssignment message as plain data."""
    return {held.robot: list(held.bindings) for held in assignment.robots}
