"""Gazebo as a witness: its poses come through its own command, and past our bridge."""

import contextlib
import json
import os
import subprocess
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.model.geometry import distance_to

HALF_A_WALL = 0.045
HALF_A_DOOR = 0.6


@cache
def installation():
    try:
        return find_gazebo()
    except InputError as error:
        if os.environ.get('LTLPSI_REQUIRE_GAZEBO'):
            pytest.fail(str(error))
        pytest.skip('Gazebo is not installed; scripts/setup --gazebo adds it')


class Frame(NamedTuple):
    time: float  # Gazebo's
    positions: dict  # of the robots, as complex numbers


class Witness:
    """A context manager that records the poses in a team's Gazebo, from before that starts."""

    def __init__(self, team, world='ltlpsi'):
        self._team = team
        self._world = world
        self._frames = []
        self._environment = {
            **installation().environment,
            **{name: team.environment[name] for name in ('GZ_IP', 'GZ_PARTITION')},
        }

    def __enter__(self):
        path = self._team.folder / 'poses.jsonl'
        topic = f'/world/{self._world}/dynamic_pose/info'
        with contextlib.ExitStack() as stack:
            recorder = subprocess.Popen(
                [installation().gz, 'topic', '--echo', '--json-output', '--topic', topic],
                env=self._environment,
                stdout=stack.enter_context(path.open('w')),
            )
            stack.callback(recorder.wait)
            stack.callback(recorder.kill)
            self._file = stack.enter_context(path.open())
            self._rest = ''
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._read()
        self._closing.close()

    @property
    def frames(self):
        if not self._file.closed:
            self._read()
        return self._frames

    def position(self, robot):
        return self._team.wait(lambda: self.frames, "Gazebo's poses")[-1].positions[robot]

    def wait(self, seconds):
        """Until so much of Gazebo's time has passed."""
        until = self._team.wait(lambda: self.frames, "Gazebo's poses")[-1].time + seconds
        self._team.wait(lambda: self.frames[-1].time > until, "Gazebo's time")

    def call(self, service, kind, request):
        words = ['--service', f'/world/{self._world}/{service}', '--req', request]
        types = ['--reqtype', f'gz.msgs.{kind}', '--reptype', 'gz.msgs.Boolean']
        command = [installation().gz, 'service', *words, *types, '--timeout', '10000']

        def taken():
            return b'true' in subprocess.check_output(command, env=self._environment)

        self._team.wait(taken, f'Gazebo to take {service}')

    def _read(self):
        *lines, self._rest = (self._rest + self._file.read()).split('\n')
        for message in map(json.loads, filter(None, lines)):
            stamp = message['header']['stamp']
            positions = {
                pose['name']: complex(pose['position'].get('x', 0), pose['position'].get('y', 0))
                for pose in message.get('pose', ())
                if pose['name'] in self._team.robots
            }
            self._frames.append(
                Frame(int(stamp.get('sec', 0)) + stamp.get('nsec', 0) / 1e9, positions)
            )


def is_in(scenario, region, point):
    left, bottom, right, top = scenario.map.regions[region].rect
    return left < point.real < right and bottom < point.imag < top


def regions_visited(scenario, frames, robot):
    found = [
        region
        for frame in frames
        for region in scenario.map.regions
        if is_in(scenario, region, frame.positions[robot])
    ]
    return found[:1] + [after for before, after in pairwise(found) if before != after]


def walls(scenario):
    """Of rectangular rooms whose doors have an `at`, worked out without the product's geometry."""
    doors = [complex(*door.at) for door in scenario.map.doors]
    for region in scenario.map.regions.values():
        left, bottom, right, top = region.rect
        corners = [complex(left, bottom), complex(right, bottom), complex(right, top)]
        for start, end in pairwise([*corners, complex(left, top), corners[0]]):
            along = (end - start) / abs(end - start)
            own = sorted(abs(at - start) for at in doors if distance_to(at, start, end) < 1e-9)
            jambs = [start + along * (at + side * HALF_A_DOOR) for at in own for side in (-1, 1)]
            ends = [start, *jambs, end]
            yield from zip(ends[::2], ends[1::2])


def least_gaps(scenario, frames):
    """Metres between any two robots, and between any robot and a wall, over a whole run."""
    assert max(after.time - before.time for before, after in pairwise(frames)) < 1
    radius = {name: spec.radius for name, spec in scenario.robots.items()}
    between = min(
        abs(frame.positions[a] - frame.positions[b]) - radius[a] - radius[b]
        for frame in frames
        for a, b in combinations(radius, 2)
    )
    segments = list(walls(scenario))
    places = {
        (name, complex(round(at.real, 3), round(at.imag, 3)))
        for frame in frames
        for name, at in frame.positions.items()
    }
    to_wall = min(
        distance_to(at, *wall) - radius[name] - HALF_A_WALL
        for name, at in places
        for wall in segments
    )
    return between, to_wall
