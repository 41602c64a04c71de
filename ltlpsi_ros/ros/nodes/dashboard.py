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
from ltlpsi_ros.ros.dashboard.telemetry import Senses
from ltlpsi_ros.ros.parameters import declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import rearm, steady_timer
from ltlpsi_ros.ros.runtime.node import Shell, run
from ltlpsi_ros.view.run_view import Frame, Story, news
from ltlpsi_ros.web.broadcast import Broadcast
from ltlpsi_ros.web.commands import Fault, PlayEvents, SetPace, read_command
from ltlpsi_ros.web.page import render_page
from ltlpsi_ros.web.scene import scene
from ltlpsi_ros.web.server import Server

_WATCHED, _UNWATCHED = 1 / 15, 1.0  # real seconds between two pictures
_TRAIL = 0.8  # real seconds by which the log may trail the robots


class Dashboard:
    """`obey` and the opening of `frames` run on the server's threads, all else on rclpy's."""

    def __init__(self, shell: Shell, scenario: Scenario, restartable: bool) -> None:
        self.frames = Broadcast(self._opening)
        self._shell, self._scenario, self._restartable = shell, scenario, restartable
        self._floorplan = lay_out(scenario.map)
        self._scene = scene(scenario, self._floorplan)
        self._story = Story(scenario)
        self._team: Frame = {}  # what is known of it besides the story
        self._picture: Frame = {}
        self._controls = Controls(shell, scenario)
        self._markers = Markers(shell.node, scenario, self._floorplan)
        self._senses = Senses(shell.node, scenario, self._on_line, self._on_rejection)
        self._timer = steady_timer(shell.node, _UNWATCHED, self._tick)
        self._senses.begin()

    def obey(self, data: object) -> None:
        command = read_command(data, self._scenario)
        if isinstance(command, Fault):
            self._controls.fault(command.robot, command.change)
        elif isinstance(command, SetPace):
            as_it_is = bool((self._senses.simulator() or {}).get('paused'))
            paused = as_it_is if command.paused is None else command.paused
            self._controls.set_pace(paused, command.speed)
        elif isinstance(command, PlayEvents):
            self._controls.play_events()
        elif self._restartable:
            self._shell.stop(os.EX_TEMPFAIL)  # the launcher's sign to start every node afresh
        else:
            raise InputError('whatever started this dashboard cannot restart the team')

    def _opening(self) -> Frame:
        self._shell.post(self._tick)
        summary = self._story.summary()
        team = summary['team'] | self._team
        return {'scene': self._scene, 'frame': summary | self._picture | {'team': team}}

    def _on_line(self, line: Line) -> None:
        with self.frames.lock:
            self._send(self._story.read(line))

    def _on_rejection(self, robot: str, reason: str) -> None:
        text = f'Rejected by {robot}: {reason}'
        with self.frames.lock:
            self._send(self._story.remark(self._senses.time(), 'rejection', text))

    def _send(self, frame: Frame) -> None:
        del frame['t']  # the page's clock is the present, which the log trails
        if frame:
            self.frames.send(frame)

    def _tick(self) -> None:
        senses = self._senses
        watched = self.frames.watched or self._markers.watched
        rearm(self._timer, _WATCHED if watched else _UNWATCHED)
        senses.follow_odometry(watched)
        poses = self._poses()
        team = {
            'simulator': senses.simulator(),
            'delay': senses.delay(),
            'restartable': self._restartable,
        }
        picture = {'t': round(senses.time(), 1), 'poses': poses}
        with self.frames.lock:
            frame = news(self._picture, picture)
            if changed := news(self._team, team):
                frame['team'] = changed
            self._team, self._picture = team, picture
            if frame:
                self.frames.send(frame)
        self._markers.show(self._story.robots, poses)

    def _poses(self) -> dict[str, Point]:
        t, odometry = self._senses.time(ago=_TRAIL), self._senses.odometry
        poses = {
            name: robot.locate(self._floorplan, t, odometry.get(name))
            for name, robot in self._story.robots.items()
        }
        if self._senses.simulator():  # it is right also where it is far ahead of the log
            poses |= odometry
        return {name: (round(at[0], 2), round(at[1], 2)) for name, at in poses.items() if at}


def _build(shell: Shell) -> None:
    node = shell.node
    scenario = declare_scenario(node)
    host, port = read(node, 'host'), read(node, 'port')
    restartable = read(node, 'restartable')
    dashboard = Dashboard(shell, scenario, restartable)
    try:
        server = Server(host, port, render_page(), dashboard.frames, dashboard.obey)
    except InputError as error:
        print(f'No dashboard: {error} The team runs without it.', file=sys.stderr, flush=True)
    else:
        shell.closing.enter_context(server.in_background())
        print(f'Dashboard: {server.url}', flush=True)


def main() -> NoReturn:
    run('dashboard', _build)
