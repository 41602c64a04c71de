"""A team's processes as a launch description. Only launch files import this, and so launch_ros."""

import atexit
import functools
import os
from collections.abc import Mapping
from tempfile import TemporaryDirectory
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.lifetime import LAUNCHER
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.arguments import launch_arguments, read_argument
from ltlpsi_ros.ros.bringup.processes import (
    ExitAction,
    ProcessSpec,
    Role,
    lasting_port,
    team_processes,
    with_state_dir,
)
from ltlpsi_ros.ros.parameters import PARAMETERS
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.scenario.translation import translate_all


def describe(role: Role) -> Any:
    """Declare the role's arguments, and start the nodes with their values."""
    arguments = [
        DeclareLaunchArgument(name, description=PARAMETERS[name].description, default_value=default)
        for name, default in launch_arguments(role).items()
    ]

    def start(context: Any) -> list[Any]:
        texts = context.launch_configurations
        settings = {each.name: read_argument(each.name, texts[each.name]) for each in arguments}
        return _Launch(role, settings).start()

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


class _Launch:
    """Starts the nodes, and answers their exits. Launch's own `respawn` ignores the exit status."""

    def __init__(self, role: Role, settings: Mapping[str, Any]) -> None:
        self._role, self._settings = role, dict(settings)
        self._environment: dict[str, str] = {}
        self._running: list[Any] = []
        self._restarting = False
        if role != 'robot':  # the allocator would find a job too complex only once it is due
            translate_all(load_scenario(settings['scenario']))
        if settings.get('gazebo'):
            find_gazebo()
        if role == 'simulation':
            self._settings['port'] = lasting_port(settings['port'])
            # The range stays ROS's own: `ros2 topic echo` misses nodes that have another.
            self._environment = discovery.profile() | {LAUNCHER: str(os.getpid())}
            atexit.register(discovery.claim_domain().close)

    def start(self) -> list[Any]:
        self._restarting, settings = False, self._settings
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
            return []
        if self._restarting:
            return [] if self._running else self.start()
        status = event.returncode
        reaction, message = spec.on_exit(status), spec.describe_exit(status)
        if reaction is ExitAction.END and spec.verdict(status) != 0:
            raise RuntimeError(message)  # the only way to make `ros2 launch` exit with a failure
        if reaction is ExitAction.END:
            return [Shutdown(reason=message)]
        actions = [LogInfo(msg=message)]
        if reaction is ExitAction.RESPAWN:
            actions.append(self._node(spec))
        elif reaction is ExitAction.RESTART:
            self._restarting = True
            actions += [
                EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
                for node in self._running
            ]
        return actions
