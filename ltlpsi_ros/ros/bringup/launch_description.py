"""The roster as a launch description. Only launch files import this, and with it launch_ros."""

import atexit
import functools
from collections.abc import Mapping
from tempfile import TemporaryDirectory
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.processes import Member, Part, Sequel, lasting_port, roster
from ltlpsi_ros.ros.parameters import PARAMETERS

_TRUTHS = {'true': True, '1': True, 'false': False, '0': False}


def argument(name: str, default: str = '', required: bool = False) -> Any:
    """The launch argument for the nodes' parameter of this name."""
    value, description = PARAMETERS[name]
    default = default or (value if isinstance(value, str) else str(value).lower())
    return DeclareLaunchArgument(
        name, description=description, default_value=None if required else default
    )


def describe(part: Part, arguments: list[Any]) -> Any:
    """Declare the arguments, and start the nodes with their values."""

    def start(context: Any) -> list[Any]:
        texts = context.launch_configurations
        settings = {each.name: _read(each.name, texts[each.name]) for each in arguments}
        return _Launch(part, settings).start()

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _read(name: str, text: str) -> Any:
    kind = type(PARAMETERS[name].default)
    try:
        return _TRUTHS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: 'true or false', int: 'a whole number'}.get(kind, 'a number')
        raise InputError(f"the launch argument {name} must be {wanted}, not '{text}'") from None


class _Launch:
    """Starts the nodes, and answers their exits. Launch's own `respawn` ignores the exit status."""

    def __init__(self, part: Part, settings: Mapping[str, Any]) -> None:
        self._part, self._settings = part, dict(settings)
        self._environment: dict[str, str] = {}
        self._running: list[Any] = []
        self._restarting = False
        if part == 'simulation':
            self._settings['port'] = lasting_port(settings['port'])
            # The range stays ROS's own: `ros2 topic echo` misses nodes that have another.
            self._environment = discovery.profile()
            atexit.register(discovery.claim_domain().close)

    def start(self) -> list[Any]:
        self._restarting = False
        if self._part == 'simulation':
            folder = TemporaryDirectory(prefix='ltlpsi-')
            atexit.register(folder.cleanup)
            self._settings['state_dir'] = folder.name
        return [self._node(member) for member in roster(self._part, self._settings)]

    def _node(self, member: Member) -> Any:
        node = Node(
            package='ltlpsi_ros',
            executable=member.executable,
            exec_name=member.robot or member.executable,
            ros_arguments=member.ros_arguments,
            additional_env=self._environment,
            output='screen',
            on_exit=functools.partial(self._on_exit, member),
        )
        self._running.append(node)
        return node

    def _on_exit(self, member: Member, event: Any, context: Any) -> list[Any]:
        self._running.remove(event.action)
        if context.is_shutdown:
            return []
        if self._restarting:
            return [] if self._running else self.start()
        status = event.returncode
        sequel, news = member.sequel(status), member.obituary(status)
        if sequel is Sequel.END and member.verdict(status) != 0:
            raise RuntimeError(news)  # the only way to make `ros2 launch` exit with a failure
        if sequel is Sequel.END:
            return [Shutdown(reason=news)]
        actions = [LogInfo(msg=news)]
        if sequel is Sequel.RESPAWN:
            actions.append(self._node(member))
        elif sequel is Sequel.RESTART:
            self._restarting = True
            actions += [
                EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
                for node in self._running
            ]
        return actions
