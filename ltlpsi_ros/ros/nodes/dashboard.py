"""The `dashboard` executable: the live page, and markers for RViz.

Parameters  scenario, host, port, restartable
"""

import os
import sys
from typing import NoReturn

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.ros.dashboard.controls import Controls
from ltlpsi_ros.ros.dashboard.markers import Markers
from ltlpsi_ros.ros.dashboard.telemetry import Telemetry
from ltlpsi_ros.ros.parameters import declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import rearm, steady_timer
from ltlpsi_ros.ros.runtime.node import Runtime, run
from ltlpsi_ros.view.run_view import Frame, RunView, diff
from ltlpsi_ros.web.broadcast import Broadcast
from ltlpsi_ros.web.commands import Cancel, Fault, PlayEvents, SetPace, Submit, read_command
from ltlpsi_ros.web.job_form import job_form
from ltlpsi_ros.web.page import render_page
from ltlpsi_ros.web.scene import scene
from ltlpsi_ros.web.server import Server

_WATCHED = 1 / 15  # real seconds between two frames
_UNWATCHED = 1.0  # the same, while nobody looks
_LOG_LAG = 0.8  # real seconds by which the log may trail the robots


class Dashboard:
    """`on_command` and the opening of `frames` run on the server's threads, all else on rclpy's."""

    def __init__(self, runtime: Runtime, scenario: Scenario, restartable: bool) -> None:
        self.frames = Broadcast(self._opening)
        self._runtime = runtime
        self._scenario = scenario
        self._restartable = restartable
        self._floorplan = lay_out(scenario.map)
        self._scene = scene(scenario, self._floorplan) | {'job_form': job_form(scenario)}
        self._view = RunView(scenario)
        self._team: Frame = {}  # what is known of it besides the log
        self._latest: Frame = {}
        self._controls = Controls(runtime, scenario)
        self._markers = Markers(runtime.node, scenario, self._floorplan)
        self._telemetry = Telemetry(
            runtime.node, scenario, self._floorplan, self._on_line, self._on_rejection
        )
        self._timer = steady_timer(runtime.node, _UNWATCHED, self._tick)
        self._telemetry.begin()

    def on_command(self, data: object) -> None:
        command = read_command(data, self._scenario)
        if isinstance(command, Fault):
            self._controls.fault(command.robot, command.change)
        elif isinstance(command, SetPace):
            as_it_is = bool((self._telemetry.simulator() or {}).get('paused'))
            paused = as_it_is if command.paused is None else command.paused
            self._controls.set_pace(paused, command.speed)
        elif isinstance(command, PlayEvents):
            self._controls.play_events()
        elif isinstance(command, Submit):
            self._controls.jobs.submit(command.job)
        elif isinstance(command, Cancel):
            self._controls.jobs.cancel(command.name)
        elif self._restartable:
            self._runtime.stop(os.EX_TEMPFAIL)  # the launcher's sign to start every node afresh
        else:
            raise InputError('whatever started this dashboard cannot restart the team')

    def _opening(self) -> Frame:
        self._runtime.post(self._tick)
        summary = self._view.summary()
        team = summary['team'] | self._team
        return {'scene': self._scene, 'frame': summary | self._latest | {'team': team}}

    def _on_line(self, line: Line) -> None:
        with self.frames.lock:
            self._view.take(line)

    def _on_rejection(self, robot: str, reason: str) -> None:
        text = f'Rejected by {robot}: {reason}'
        with self.frames.lock:
            self._view.add_note(self._telemetry.time(), 'rejection', text)

    def _tick(self) -> None:
        telemetry = self._telemetry
        watched = self.frames.watched or self._markers.watched
        rearm(self._timer, _WATCHED if watched else _UNWATCHED)
        telemetry.follow_odometry(watched)
        poses = self._poses()
        team = {
            'simulator': telemetry.simulator(),
            'delay': telemetry.delay(),
            'restartable': self._restartable,
        }
        latest = {'t': round(telemetry.time(), 1), 'poses': poses}
        with self.frames.lock:
            frame = self._view.frame()  # one for all lines since the last tick, however many
            del frame['t']  # the page's clock is the present, which the log trails
            frame |= diff(self._latest, latest)
            if changed := diff(self._team, team):
                frame['team'] = frame.get('team', {}) | changed
            self._team = team
            self._latest = latest
            if frame:
                self.frames.send(frame)
        self._markers.show(self._view.robots, poses)

    def _poses(self) -> dict[str, Point]:
        t = self._telemetry.time(ago=_LOG_LAG)
        odometry = self._telemetry.odometry
        poses = {
            name: robot.locate(self._floorplan, t, odometry.get(name))
            for name, robot in self._view.robots.items()
        }
        if self._telemetry.simulator():  # it is right also where it is far ahead of the log
            poses |= odometry
        return {name: (round(at[0], 2), round(at[1], 2)) for name, at in poses.items() if at}


def _build(runtime: Runtime) -> None:
    node = runtime.node
    scenario = declare_scenario(node)
    host = read(node, 'host')
    port = read(node, 'port')
    restartable = read(node, 'restartable')
    dashboard = Dashboard(runtime, scenario, restartable)
    try:
        server = Server(host, port, render_page(), dashboard.frames, dashboard.on_command)
    except InputError as error:
        print(f'No dashboard: {error} The team runs without it.', file=sys.stderr, flush=True)
    else:
        runtime.closing.enter_context(server.in_background())
        print(f'Dashboard: {server.url}', flush=True)


def main() -> NoReturn:
    run('dashboard', _build)
