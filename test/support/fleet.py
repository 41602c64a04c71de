"""Robots with bodies, their steering and the simulator's bases, in one process and without ROS."""

import math
import random
from collections import deque
from dataclasses import dataclass

from ltlpsi_ros.control.kinematics import Velocity, hold, period
from ltlpsi_ros.control.navigator import Navigator
from ltlpsi_ros.control.safety import SafetyFilter
from ltlpsi_ros.control.steering import Blocked, Limits
from ltlpsi_ros.control.teammates import teammates_of
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.sim.base import Base
from ltlpsi_ros.sim.bodies import Bodies
from ltlpsi_ros.sim.collisions import SimulatedFloor


def rect(*box):
    return {'rect': list(box)}


def site(regions, doors, robots, **more):
    """`robots` has the start of each, or its keys. The radius is 0.3 unless given."""
    keys = [{'start': robot} if isinstance(robot, str) else robot for robot in robots]
    return scenario_from_data(
        {
            'version': 1,
            'jobs': [],
            'map': {'regions': regions, 'doors': doors, **more},
            'robots': {
                f'r{i}': {'capabilities': ['motion'], 'radius': 0.3, **own}
                for i, own in enumerate(keys)
            },
        }
    )


@dataclass(frozen=True)
class Conditions:
    rate: float = 1.0
    late: float = 0.0  # the chance that a pose is one step old, and again that it is two
    lost: float = 0.0  # the chance that it does not come
    lag: float = 0.0  # seconds in which a base takes up a command, which it then keeps for ever
    tick: float = 0.0  # seconds between two poses, if not those of our simulator


class Robot:
    """Goes through `route`, a list of regions. A failed move ends it."""

    def __init__(self, fleet, name, spec):
        self.name = name
        self.region = spec.start
        self.route = []
        self.base = Base(fleet.floor, name, spec.start, fleet.bodies)
        self.limits = Limits(spec.speed, 2.0, 3.0, fleet.teammate_timeout)
        self.teammates = teammates_of(name, fleet.floor)
        self.safety = SafetyFilter(spec.radius)
        self.navigator = None
        self.failure = ''
        self.moves = 0
        self.command = Velocity()
        self.velocity = Velocity()
        self._floor = fleet.floor
        self._returning = False

    @property
    def busy(self):
        return bool(self.navigator or self.route)

    def turn_back(self):
        if self.navigator and not self._returning:
            ends = [self.region, self.navigator.target]
            side = self._floor.locate(self.name, self.base.pose.position, ends)
            self._returning = True
            self._go(side, self.region, None)

    def die(self):
        self.navigator = None
        self.route = []
        self.command = Velocity()

    def steer(self, pose, now, rate):
        if not self.navigator:
            ends = [self._floor.centre(region) for region in (self.region, self.route[0])]
            door = self._floor.doorway(self.region, self.route[0])
            duration = sum(abs(door - end) for end in ends) / self.limits.speed
            self._go(self.region, self.route[0], duration)
        try:
            command = self.navigator.steer(pose, now, rate)
        except Blocked as blocked:
            self.failure = self.failure or str(blocked)
            self.route = []
            if self._returning:
                self.die()
            else:
                self.turn_back()
            return Velocity()
        if command is None:
            if not self._returning:
                self.region = self.route.pop(0)
                self.moves += 1
            self.navigator = None
            self._returning = False
        return command or Velocity()

    def _go(self, *move):
        own = self._floor, self.name, self.limits, self.safety, self.teammates
        self.navigator = Navigator(*own, self.base.pose.position, *move)


class Fleet:
    def __init__(self, scenario, conditions=None, seed=0, teammate_timeout=120.0):
        self.scenario = scenario
        self.conditions = conditions or Conditions()
        self.rng = random.Random(seed)
        self.teammate_timeout = teammate_timeout
        self.floor = SimulatedFloor(scenario)
        self.contacts = []
        self.now = 0.0
        self.bodies = Bodies(self.floor, self.contacts.append)
        self.robots = [Robot(self, name, spec) for name, spec in scenario.robots.items()]
        self._history = deque(maxlen=3)

    @property
    def failures(self):
        return {robot.name: robot.failure for robot in self.robots if robot.failure}

    def put(self, robot, point):
        """Carry a robot to a point of the region that it is in."""
        robot.base.pose = robot.base.pose._replace(position=point)
        self.bodies.positions[robot.name] = point

    def wander(self, moves):
        """Give each robot a random route."""
        doors = [(door.a, door.b) for door in self.scenario.map.doors if not door.closed]
        for robot in self.robots:
            here = robot.region
            for _ in range(moves):
                a, b = self.rng.choice([door for door in doors if here in door])
                here = a if here == b else b
                robot.route.append(here)

    def run(self, until=None, aborts=0.0, steps=30_000):
        """Until all are done. `aborts` is the chance that a robot turns back, in each step."""
        is_over = until or self._all_are_done
        for _ in range(steps):
            if is_over():
                return
            for robot in self.robots:
                if self.rng.random() < aborts:
                    robot.turn_back()
            self.step()
        raise TimeoutError({robot.name: robot.base.pose for robot in self.robots if robot.busy})

    def step(self):
        rate = self.conditions.rate
        lag = self.conditions.lag
        tick = self.conditions.tick or period(rate) * rate
        poses = {robot.name: robot.base.pose for robot in self.robots}
        self._history.appendleft((self.now, poses))
        for robot in self.robots:
            if robot.busy and self._has_place(robot) and (own := self._hear(robot.name)):
                for teammate in robot.teammates:
                    if (heard := self._hear(teammate.name)) and heard[1] > teammate.taken:
                        teammate.observe(*heard)
                robot.command = robot.steer(own[0], self.now, rate)
                robot.base.command(robot.command, hold(rate))
        for robot in self.robots:
            if lag:
                share = 1 - math.exp(-tick / lag)
                pairs = zip(robot.velocity, robot.command)
                robot.velocity = Velocity(*(old + (new - old) * share for old, new in pairs))
                robot.base.command(robot.velocity, tick)
            robot.base.step(tick)
        self.now += tick

    def _all_are_done(self):
        return not any(robot.busy for robot in self.robots)

    def _has_place(self, robot):
        """Where regions take one robot, it sets off only for one that nobody is in or bound for."""
        if robot.navigator or self.scenario.map.capacity != 1:
            return True
        others = [other for other in self.robots if other is not robot]
        occupied = {other.region for other in others}
        bound_for = {other.route[0] for other in others if other.navigator and other.route}
        return robot.route[0] not in occupied | bound_for

    def _hear(self, name):
        if self.rng.random() < self.conditions.lost:
            return None
        age = 0
        while age + 1 < len(self._history) and self.rng.random() < self.conditions.late:
            age += 1
        taken, poses = self._history[age]
        return poses[name], taken
