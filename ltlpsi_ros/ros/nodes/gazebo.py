"""The `gazebo` executable: it runs Gazebo and a bridge to it, in place of the `simulator`.

Subscribes  /<robot>/odom, /clock
Serves      /simulator/set_pace, /simulator/set_door
and all that `Playback`, `follow_changes`, `CommandTimeout` and the bridge do
"""

import os
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from rclpy.parameter import Parameter

from ltlpsi_ros import srv
from ltlpsi_ros.gazebo import requests
from ltlpsi_ros.gazebo.bridge_config import bridge_config, bridged_topics
from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.gazebo.robot import model_name
from ltlpsi_ros.gazebo.server import SERVER, WINDOW, Server, isolation
from ltlpsi_ros.gazebo.world import NAME, World
from ltlpsi_ros.gazebo.world_file import read_world
from ltlpsi_ros.ros.parameters import checked_speedup, declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, steady_timer
from ltlpsi_ros.ros.runtime.executor import Polled
from ltlpsi_ros.ros.runtime.node import Health, Runtime, run
from ltlpsi_ros.ros.simulation.bridge import Bridge
from ltlpsi_ros.ros.simulation.changes import follow_changes, resume
from ltlpsi_ros.ros.simulation.command_timeout import CommandTimeout
from ltlpsi_ros.ros.simulation.playback import Playback, serve
from ltlpsi_ros.ros.simulation.request_queue import RequestQueue
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_from_ros

_POLL = 0.25  # real seconds between checks of Gazebo's processes and clock
_STILL = 1.5  # real seconds; a clock that stands for so long is paused, at any speedup
_BAD_INPUT, _LOST = 2, 3


class Gazebo:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, node = runtime, runtime.node
        self._logger, self._ros_clock = node.get_logger(), node.get_clock()
        node.set_parameters([Parameter('use_sim_time', value=True)])
        self._scenario = scenario = declare_scenario(node)
        self._world = world = World(scenario)
        self._file = read_world(file) if (file := read(node, 'world')) else None
        self._stamped, self._restartable = read(node, 'stamped'), read(node, 'restartable')
        self._clock = ScenarioClock(node)
        self._playback = Playback(node, scenario, self._clock)
        self._reading = 0  # of /clock
        self._ticked = self._paced = time.monotonic()  # when it last moved; when its pace was set
        for robot, region in resume(node, scenario, world.floor).items():
            world.place(robot, region)

        self._odometry = {
            robot: Polled(partial(topics.ODOM.subscribe, node, robot=robot))
            for robot in world.robots
        }
        for robot in world.robots:
            CommandTimeout(node, robot, self._stamped, self._clock)
        follow_changes(node, scenario, world.floor, self._on_change)
        serve(node, srv.SetPace, topics.SET_PACE, self._set_pace)
        serve(node, srv.SetDoor, topics.SET_DOOR, self._set_door)
        self._installation = find_gazebo()
        self._folder = Path(runtime.closing.enter_context(TemporaryDirectory(prefix='ltlpsi-')))
        self._server, self._bridged = self._start(read(node, 'headless')), False
        self._requests = RequestQueue(runtime, self._server)
        if self._file and self._playback.speedup != 1:
            runtime.post(
                partial(self._requests.send, [requests.set_speedup(self._playback.speedup)])
            )
        runtime.post(self._update_world)
        steady_timer(node, _POLL, self._poll)
        runtime.diagnose(self._health)

    def _start(self, headless: bool) -> Server:
        variables = isolation(self._runtime.node.context.get_domain_id())
        server = Server(self._installation, variables)
        self._runtime.closing.callback(server.stop)
        if self._file:
            server.start(self._file.path, self._file.name)
        else:
            path = self._folder / 'world.sdf'
            path.write_text(self._world.sdf(self._playback.speedup), encoding='utf-8')
            server.start(path, NAME)
        settings = ' '.join(f'{name}={value}' for name, value in variables.items())
        print(f'{self._installation}, with {settings}', flush=True)
        if not headless and (os.environ.get('DISPLAY') or os.environ.get('WAYLAND_DISPLAY')):
            server.start_window()
        elif not headless:
            print('There is no display, so Gazebo runs without its window.', flush=True)
        return server

    def _start_bridge(self) -> None:
        """The robots wait for their odometry, so this is what lets the run begin."""
        self._bridged, bridged = True, bridged_topics(self._scenario, self._stamped)
        if self._installation.ros_gz_bridge:
            path = self._folder / 'bridge.yaml'
            path.write_text(bridge_config(bridged), encoding='utf-8')
            self._server.start_ros_gz_bridge(path)
        else:
            Bridge(self._runtime, bridged, self._stamped, self._server.start_relay(bridged))

    def _poll(self) -> None:
        for name, status in self._server.ended().items():
            if name == WINDOW:
                self._logger.info(f'{name} has closed; the run goes on until Ctrl-C')
            else:
                refused = self._file if name == SERVER and not self._reading else None
                about = f' before it had loaded {refused.path}' if refused else ''
                self._logger.error(f'{name} has ended ({status}){about}')
                self._runtime.stop(_BAD_INPUT if refused else _LOST)
        if not (self._bridged or self._server.is_opening_window):
            self._start_bridge()
        self._follow_clock()
        if self._world.doors_wait:
            self._runtime.post(self._update_world)

    def _follow_clock(self) -> None:
        """Gazebo has buttons of its own, to pause and to reset."""
        before, self._reading = self._reading, self._ros_clock.now().nanoseconds
        now, playback = time.monotonic(), self._playback
        if self._reading < before:  # every robot is back at its start, and none knows it
            self._logger.warning('Gazebo has been reset, so this run is over')
            self._runtime.stop(os.EX_TEMPFAIL if self._restartable else _LOST)
        if self._reading != before or not before:
            self._ticked = now
        paused = now - self._ticked > _STILL
        if paused != playback.paused and now - self._paced > 2 * _STILL:
            playback.set_pace(paused, playback.speedup)

    def _on_change(self, robot: str, region: str | None) -> None:
        moves = []
        if region:
            self._locate_robots()
            moves = [requests.set_position(model_name(robot), self._world.place(robot, region))]
        self._runtime.post(partial(self._update_world, *moves))

    async def _update_world(self, *first: requests.Request) -> None:
        self._locate_robots()
        removed, added = self._world.edits(self._file and self._file.models)
        edits = [*map(requests.add_model, added), *map(requests.remove_model, removed)]
        if first or edits:
            await self._requests.send([*first, *edits])

    def _locate_robots(self) -> None:
        for robot, topic in self._odometry.items():
            if (message := topic.take()) and (pose := pose_from_ros(message.pose.pose)).is_finite:
                self._world.positions[robot] = pose.position

    async def _set_pace(self, request: Any) -> None:
        speedup = checked_speedup(request.speedup or self._playback.speedup)
        faster = [requests.set_speedup(speedup)] if request.speedup else []
        await self._requests.send([*faster, requests.set_paused(request.paused)])
        self._paced = time.monotonic()
        self._playback.set_pace(request.paused, speedup)

    async def _set_door(self, request: Any) -> None:
        self._world.floor.set_door(request.a, request.b, request.shut)
        await self._update_world()

    def _health(self) -> Health:
        now, rate = round(self._clock.now(), 1), round(self._clock.rate, 2)
        return '' if self._reading else 'no time on /clock yet', {'time': now, 'rate': rate}


def main() -> NoReturn:
    run('gazebo', Gazebo)
