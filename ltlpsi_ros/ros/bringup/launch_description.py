"""A team's processes as a launch description. Only launch files import this, and so launch_ros."""

import atexit
import contextlib
import functools
import os
import signal
import time
from collections.abc import Mapping
from tempfile import TemporaryDirectory
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from ltlpsi_ros.lifetime import LAUNCHER
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.arguments import (
    launch_arguments,
    likely_slips,
    read_settings,
    refuse_unknown,
)
from ltlpsi_ros.ros.bringup.checks import begin_anew, check_settings
from ltlpsi_ros.ros.bringup.processes import (
    Backoff,
    ExitAction,
    ProcessSpec,
    Role,
    lasting_port,
    team_processes,
    with_state_dir,
)
from ltlpsi_ros.ros.parameters import PARAMETERS
from ltlpsi_ros.ros.release import check_release

_REPEAT = 0.25  # real seconds between two signals to a node that is to end


def describe(role: Role) -> Any:
    """Declare the role's arguments, and start the nodes with their values."""
    arguments = [
        DeclareLaunchArgument(name, description=PARAMETERS[name].description, default_value=default)
        for name, default in launch_arguments(role).items()
    ]

    def start(context: Any) -> list[Any]:
        check_release()
        texts = context.launch_configurations
        included = not _is_root(description, context)
        if included:
            for warning in likely_slips(role, texts):
                get_logger('launch.user').warning(warning)
        else:
            refuse_unknown(role, context.argv)
        return _Launch(role, read_settings(role, texts, included)).begin()

    description = LaunchDescription([*arguments, OpaqueFunction(function=start)])
    return description


def _is_root(description: Any, context: Any) -> bool:
    """`ros2 launch` begins with a description that only includes the file which it was given."""
    first = getattr(getattr(context.locals, 'event', None), 'launch_description', None)
    match getattr(first, 'entities', None):
        case [IncludeLaunchDescription() as include]:
            return include.launch_description_source.get_launch_description(context) is description
    return False


class _Launch:
    """Starts the nodes, and answers their exits. Launch's own `respawn` ignores the exit status."""

    def __init__(self, role: Role, settings: Mapping[str, Any]) -> None:
        self._role = role
        self._settings = dict(settings)
        self._environment = {LAUNCHER: str(os.getpid())}
        self._running: list[Any] = []
        self._restarting = False
        self._ending = False
        self._backoff = Backoff()
        self._runs = 0  # each restart begins another
        self._failure = ''  # what the monitor has found, if it was stopped from outside
        atexit.register(discovery.claim_domain(settings.get('robot', '')).close)
        check_settings(role, settings)
        if role == 'simulation':
            self._settings['port'] = lasting_port(settings['port'])
            self._environment |= discovery.simulation_environment()

    def begin(self) -> list[Any]:
        notes = begin_anew(self._role, self._settings)
        if self._role == 'simulation' and (note := discovery.simulation_note()):
            notes.append(note)
        # Launch learns of Ctrl-C in another way, and hangs if a KeyboardInterrupt hits a start.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _leave_to_launch)
        on_shutdown = RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown))
        return [*(LogInfo(msg=note) for note in notes), on_shutdown, *self._start()]

    def _on_shutdown(self, _: Any, context: Any) -> None:
        if not self._ending:
            self._ending = True
            context.asyncio_loop.call_later(_REPEAT, self._interrupt, context.asyncio_loop)

    def _interrupt(self, loop: Any) -> None:
        """A node misses a Ctrl-C that comes before its Python is up, and launch sends no other."""
        for node in self._running:
            if process := (node.process_details or {}).get('pid'):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(process, signal.SIGINT)
        if self._running:
            loop.call_later(_REPEAT, self._interrupt, loop)

    def _start(self) -> list[Any]:
        self._restarting = False
        settings = self._settings
        self._runs += 1
        if self._role == 'simulation':
            folder = TemporaryDirectory(prefix='ltlpsi-')
            atexit.register(folder.cleanup)
            settings = with_state_dir(settings, folder.name)
        return [self._node(spec) for spec in team_processes(self._role, settings)]

    def _node(self, spec: ProcessSpec) -> Any:
        node = Node(
            package='ltlpsi_ros',
            executable=spec.executable,
            exec_name=spec.robot or spec.executable,
            ros_arguments=spec.ros_arguments,
            additional_env=self._environment,
            output='screen',
            on_exit=functools.partial(self._on_exit, spec),
        )
        self._running.append(node)
        return node

    def _on_exit(self, spec: ProcessSpec, event: Any, context: Any) -> list[Any]:
        self._running.remove(event.action)
        if context.is_shutdown:
            self._wind_up(spec, event.returncode)
            return []
        if self._restarting:
            return [] if self._running else self._start()
        status = event.returncode
        pause = self._backoff.pause(spec, status, time.monotonic())
        reaction = spec.on_exit(status)
        message = spec.describe_exit(status, pause)
        if reaction is ExitAction.END and spec.verdict(status) != 0:
            raise RuntimeError(message)  # the only way to make `ros2 launch` exit with a failure
        if reaction is ExitAction.END:
            return [Shutdown(reason=message)]
        actions = [LogInfo(msg=message)]
        if reaction is ExitAction.RESPAWN and pause:
            respawn = OpaqueFunction(function=self._respawn, args=[spec, self._runs])
            actions.append(TimerAction(period=pause, actions=[respawn]))
        elif reaction is ExitAction.RESPAWN:
            actions.append(self._node(spec))
        elif reaction is ExitAction.RESTART:
            self._restarting = True
            actions += [
                EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
                for node in self._running
            ]
        return actions

    def _respawn(self, context: Any, spec: ProcessSpec, run: int) -> list[Any]:
        if context.is_shutdown or self._restarting or run != self._runs:
            return []
        return [self._node(spec)]

    def _wind_up(self, spec: ProcessSpec, status: int) -> None:
        """Once the last node has ended, fail if the log does."""
        if spec.verdict(status) == 1:
            self._failure = 'the run has ended infeasible or violated'
        if self._running:
            return
        if signal.getsignal(signal.SIGINT) is _leave_to_launch:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._failure:
            raise RuntimeError(self._failure)


def _leave_to_launch(*_: object) -> None:
    """Not SIG_IGN, with which launch would not learn of the signal either."""
