"""A scenario's world: as an SDF file, and as the models to add and remove when doors change."""

import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo import scenery, sdf
from ltlpsi_ros.gazebo.robot import Chassis, robot_model
from ltlpsi_ros.gazebo.sdf import BODIES, EVERYTHING, Box, element
from ltlpsi_ros.gazebo.walls import Obstacle, grouped, obstacles, wall_thickness
from ltlpsi_ros.gazebo.window import window
from ltlpsi_ros.model.geometry import distance_to
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.sim.bodies import Bodies
from ltlpsi_ros.sim.collisions import SimulatedFloor
from ltlpsi_ros.view.style import colours, titles

NAME = 'ltlpsi'
STEP = 0.01  # seconds

_POINT_RADIUS = 0.2  # metres, of the model of a robot without a radius
_MOST_POINTS = 15  # such robots, since each takes a bit of the collision mask
_BARRIER = 0.6  # metres; a wider one across a lane could shut the next lane too
_CLEAR = 0.02  # metres between a door that shuts and a robot

_Solid = tuple[Obstacle, ...]  # the pieces of one model


class Edits(NamedTuple):
    removed: list[str]  # names of models
    added: list[str]  # models, each as an SDF document


def check_world(scenario: Scenario) -> None:
    """Raises InputError if Gazebo cannot hold this scenario."""
    regions = scenario.map.regions
    vague = [name for name, region in regions.items() if not region.centre]
    if vague or not regions:
        lack = f'map.regions.{vague[0]} has no' if regions else 'the map has no region with a'
        raise InputError(f'{scenario.name}: Gazebo needs geometry, but {lack} rect, polygon or at')
    if len(levels := sorted({region.level for region in regions.values()})) > 1:
        raise InputError(
            f'{scenario.name}: Gazebo takes a map of one level, but this has {len(levels)}: '
            + ', '.join(level or '(none)' for level in levels)
        )
    if len(points := _points(scenario)) > _MOST_POINTS:
        raise InputError(
            f'{scenario.name}: Gazebo takes {_MOST_POINTS} robots without a radius, but this has '
            f'{len(points)}; give robots.{points[_MOST_POINTS]} and the others one'
        )


class World:
    """Tell `floor` of changes and doors, keep `positions` up to date, and ask for the `edits`."""

    def __init__(self, scenario: Scenario) -> None:
        check_world(scenario)
        floor = SimulatedFloor(scenario)
        self.floor = floor
        self._scenario = scenario
        paint = colours(list(scenario.robots))
        points = _points(scenario)
        self.robots = {
            name: Chassis(
                name,
                spec.radius or _POINT_RADIUS,
                spec.speed,
                paint[name],
                BODIES if spec.radius else 2 << points.index(name),
            )
            for name, spec in scenario.robots.items()
            if spec.start
        }
        self._bodies = Bodies(floor, lambda _: None)  # it only puts them down
        self.positions = self._bodies.positions | {
            name: floor.parking_spot(name, scenario.robots[name].start) for name in points
        }
        self._thickness = wall_thickness(floor)
        self._height = scenery.wall_height(floor)
        self._numbers = itertools.count(1)
        self._walls = {solid: self._name(solid) for solid in self._solids()}
        self._ways = floor.ways  # for which `_walls` holds
        self._doors = self._shut_doors()

    @property
    def doors_wait(self) -> bool:
        """Whether a door is to shut once a robot has left it."""
        return bool(self._shut_doors().keys() - self._doors.keys())

    def place(self, robot: str, region: str) -> complex:
        """Put a robot on a free spot of a region."""
        if robot in self.floor.bodies:
            self._bodies.positions = {name: self.positions[name] for name in self.floor.bodies}
            self.positions[robot] = self._bodies.place(robot, region)
        else:
            self.positions[robot] = self.floor.parking_spot(robot, region)
        return self.positions[robot]

    def place_all(self, regions: Mapping[str, str]) -> dict[str, complex]:
        """Likewise every robot, in this order."""
        self._bodies.place_all(regions)
        self.positions |= self._bodies.positions
        for robot, region in regions.items():
            if robot not in self.floor.bodies:
                self.place(robot, region)
        return {robot: self.positions[robot] for robot in regions}

    def sdf(self, speedup: float = 1.0) -> str:
        floor = self.floor
        left, bottom, right, top = floor.plan.bounds
        middle = (bottom + top) / 2
        apron = scenery.APRON + floor.largest
        line = complex(left - apron, middle), complex(right + apron, middle)
        ground = Box(line, top - bottom + 2 * apron, -0.5, 0)
        pace = {'max_step_size': STEP, 'real_time_factor': speedup}
        sun = {
            'cast_shadows': True,
            'visualize': False,
            'diffuse': (0.7, 0.7, 0.68, 1),
            'direction': (0.3, 0.45, -1),
        }
        world = element(
            'world',
            element('physics', pace, name='fixed-step', type='ignored'),
            sdf.system('physics', 'Physics'),
            sdf.system('user-commands', 'UserCommands'),
            sdf.system('scene-broadcaster', 'SceneBroadcaster'),
            {
                'scene': {
                    'ambient': (0.6, 0.6, 0.6, 1),
                    'background': sdf.rgba('#2b3340'),
                    'grid': False,
                }
            },
            element('light', sun, name='sun-light', type='directional'),
            window(floor.plan.bounds),
            *(robot_model(chassis, self.positions[name]) for name, chassis in self.robots.items()),
            *(self._door(name, leaf) for name, leaf in self._doors.items()),
            *map(self._wall, self._walls),
            sdf.static_model(
                'ground-plane',
                [(ground, scenery.CONCRETE)],
                sdf.collision('ground', ground.fields, EVERYTHING, friction=2),
            ),
            sdf.static_model('floor-paint', scenery.floor_paint(floor, titles(self._scenario))),
            sdf.static_model('door-frames', scenery.door_frames(floor, self._thickness)),
            sdf.static_model('outer-racks', scenery.outer_racks(floor)),
            name=NAME,
        )
        return sdf.document(world)

    def edits(self, models: Collection[str] | None) -> Edits:
        """What has changed since the last call. No door shuts on a robot.

        `models` are those in a file of the user's. Walls that are not ours stay as they are.
        """
        edits = Edits([], [])
        if self._ways != self.floor.ways:
            self._ways = self.floor.ways
            before = self._walls
            if models is None or any(name in models for name in before.values()):
                now = self._solids()
                self._walls = {solid: before.get(solid) or self._name(solid) for solid in now}
                edits.removed.extend(sorted(before[solid] for solid in before.keys() - set(now)))
                new = (solid for solid in now if solid not in before)
                edits.added.extend(sdf.document(self._wall(solid)) for solid in new)
        shut = self._shut_doors()
        edits.removed.extend(name for name in self._doors if name not in shut)
        self._doors = {name: leaf for name, leaf in self._doors.items() if name in shut}
        for name, leaf in shut.items():
            if name not in self._doors and self._is_clear(leaf):
                self._doors[name] = leaf
                edits.added.append(sdf.document(self._door(name, leaf)))
        return edits

    def _solids(self) -> list[_Solid]:
        return grouped(obstacles(self.floor, self._thickness))

    def _name(self, solid: _Solid) -> str:
        return f'{"rack" if solid[0].is_rack else "wall"}-{next(self._numbers)}'

    def _wall(self, solid: _Solid) -> Element:
        height = self._height
        among = len(self._walls)
        boxes = (Box(piece.line, piece.width, 0, height) for piece in solid)
        return sdf.static_model(
            self._walls[solid],
            (shape for piece in solid for shape in scenery.obstacle_looks(piece, height, among)),
            *(sdf.collision(f'wall-{i}', box.fields, BODIES) for i, box in enumerate(boxes)),
        )

    def _door(self, name: str, leaf: Box) -> Element:
        solid = sdf.collision('leaf', leaf.fields, EVERYTHING)
        return sdf.static_model(name, scenery.door_looks(leaf), solid)

    def _shut_doors(self) -> dict[str, Box]:
        doors = {}
        for a, b in self.floor.shut_doors():
            passage = self.floor.passage(a, b)
            share = min(1.0, _BARRIER / passage.width) if passage.is_lane else 1.0
            half = (passage.leaf[1] - passage.door) * share
            line = passage.door - half, passage.door + half
            doors[f'door-{a}-{b}'] = Box(line, self._thickness, 0, self._height + 0.4)
        return doors

    def _is_clear(self, leaf: Box) -> bool:
        return all(
            distance_to(at, *leaf.line) > self.robots[name].radius + leaf.width / 2 + _CLEAR
            for name, at in self.positions.items()
        )


def _points(scenario: Scenario) -> list[str]:
    """The robots that have a place and no body."""
    return [name for name, spec in scenario.robots.items() if spec.start and not spec.radius]
