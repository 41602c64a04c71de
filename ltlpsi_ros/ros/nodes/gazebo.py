"""The `gazebo` executable: it runs Gazebo and a bridge to it, in place of the `simulator`.

Subscribes  /clock
Serves      /simulator/set_pace
and all that `Playback`, `WorldEditor`, `CommandTimeout` and the bridge do
"""

import os
import signal
import time
from collections.abc import Mapping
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
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, ros_time, steady_timer
from ltlpsi_ros.ros.runtime.node import Health, Runtime, run
from ltlpsi_ros.ros.simulation.bridge import Bridge
from ltlpsi_ros.ros.simulation.changes import resume
from ltlpsi_ros.ros.simulation.command_timeout import CommandTimeout
from ltlpsi_ros.ros.simulation.playback import Playback, serve
from ltlpsi_ros.ros.simulation.request_queue import RequestQueue
from ltlpsi_ros.ros.simulation.world_editor import WorldEditor
from ltlpsi_ros.ros.transport import topics

_POLL = 0.25  # real seconds between checks of Gazebo's processes and clock
_STILL = 1.5  # real seconds; a clock that stands for so long is paused, at any speedup
_FAILED = 1
_BAD_INPUT = 2


class Gazebo:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        node = runtime.node
        self._logger = node.get_logger()
        node.set_parameters([Parameter('use_sim_time', value=True)])
        scenario = declare_scenario(node)
        self._scenario = scenario
        world = World(scenario)
        self._world = world
        file = read(node, 'world')
        self._file = read_world(file) if file else None
        self._stamped = read(node, 'stamped')
        self._restartable = read(node, 'restartable')
        self._clock = ScenarioClock(node)
        self._playback = Playback(node, scenario, self._clock)
        self._reading = 0.0  # of /clock
        self._ticked = time.monotonic()  # when it last moved
        self._paced = self._ticked  # when its pace was set
        spots = world.place_all(resume(node, scenario, world.floor))
        for robot in world.robots:
            CommandTimeout(node, robot, self._stamped, self._clock)
        serve(node, srv.SetPace, topics.SET_PACE, self._set_pace)
        self._installation = find_gazebo()
        self._folder = Path(runtime.closing.enter_context(TemporaryDirectory(prefix='ltlpsi-')))
        self._server = self._start(read(node, 'headless'))
        self._bridged = False
        self._requests = RequestQueue(runtime, self._server)
        self._prepared = not self._file
        if self._file:
            runtime.post(partial(self._prepare, spots))
        models = self._file.models if self._file else None
        WorldEditor(runtime, scenario, world, self._requests, models)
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

    async def _prepare(self, spots: Mapping[str, complex]) -> None:
        """A world that is made has all this in it."""
        speedup = self._playback.speedup
        settings = [requests.set_position(model_name(robot), at) for robot, at in spots.items()]
        if speedup != 1:
            settings.append(requests.set_speedup(speedup))
        try:
            await self._requests.send(settings)
        finally:
            self._prepared = True

    def _start_bridge(self) -> None:
        """The robots wait for their odometry, so this is what lets the run begin."""
        self._bridged = True
        bridged = bridged_topics(self._scenario, self._stamped)
        if self._installation.ros_gz_bridge:
            path = self._folder / 'bridge.yaml'
            path.write_text(bridge_config(bridged), encoding='utf-8')
            self._server.start_ros_gz_bridge(path)
        else:
            Bridge(self._runtime, bridged, self._stamped, self._server.start_relay(bridged))

    def _poll(self) -> None:
        for name, status in self._server.ended().items():
            self._on_exit(name, status)
        if self._prepared and not (self._bridged or self._server.is_opening_window):
            self._start_bridge()
        self._follow_clock()

    def _on_exit(self, name: str, status: int) -> None:
        if name == WINDOW:
            self._logger.info(f'{name} has closed; the run goes on until Ctrl-C')
        elif name == SERVER and self._file and not self._reading and status != -signal.SIGINT:
            self._logger.error(f'{name} has ended before it had loaded {self._file.path}')
            self._runtime.stop(_BAD_INPUT)  # its own status is 0 then
        elif status in (0, -signal.SIGINT):  # Ctrl-C has reached it before this node
            self._runtime.stop()
        else:
            self._logger.error(f'{name} has ended ({status})')
            self._runtime.stop(_FAILED)

    def _follow_clock(self) -> None:
        """Gazebo has buttons of its own, to pause and to reset."""
        before = self._reading
        self._reading = ros_time(self._runtime.node)
        now = time.monotonic()
        playback = self._playback
        if self._reading < before:  # every robot is back at its start, and none knows it
            self._logger.warning('Gazebo has been reset, so this run is over')
            self._runtime.stop(os.EX_TEMPFAIL if self._restartable else _FAILED)
        if self._reading != before or not before:
            self._ticked = now
        paused = now - self._ticked > _STILL
        if paused != playback.paused and now - self._paced > 2 * _STILL:
            playback.set_pace(paused, playback.speedup)

    async def _set_pace(self, request: Any) -> None:
        speedup = checked_speedup(request.speedup or self._playback.speedup)
        faster = [requests.set_speedup(speedup)] if request.speedup else []
        await self._requests.send([*faster, requests.set_paused(request.paused)])
        self._paced = time.monotonic()
        self._playback.set_pace(request.paused, speedup)

    def _health(self) -> Health:
        now = round(self._clock.now(), 1)
        rate = round(self._clock.rate, 2)
        return '' if self._reading else 'no time on /clock yet', {'time': now, 'rate': rate}


def main() -> NoReturn:
    run('gazebo', Gazebo)
