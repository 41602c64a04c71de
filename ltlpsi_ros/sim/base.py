"""A simulated base, as in turtlesim: it follows velocity commands, and obstacles stop it."""

import cmath
import math

from ltlpsi_ros.control.kinematics import Pose, Velocity
from ltlpsi_ros.sim.bodies import Bodies
from ltlpsi_ros.sim.collisions import LANE, SimulatedFloor

_MOST_STRIDES = 2000  # in one step, so that an absurd command cannot stall the simulator


class Base:
    """It is solid if it is one of `bodies`."""

    def __init__(
        self, floor: SimulatedFloor, robot: str, region: str, bodies: Bodies | None = None
    ) -> None:
        self._floor = floor
        self._robot = robot
        self._bodies = bodies if robot in floor.bodies else None
        self._stride = min(LANE, floor.bodies[robot].radius) / 4 if self._bodies else LANE / 4
        self.velocity = Velocity()  # over the last step
        self._command = Velocity()
        self._left = 0.0
        self.place(region)

    @property
    def busy(self) -> bool:
        """Whether it has a command to follow, or has yet to show that it has stopped."""
        return self._left > 0 or self.velocity != Velocity()

    @property
    def own_pose(self) -> Pose:
        """In the coordinates of its level."""
        return self.pose._replace(position=self.pose.position - self._floor.shift(self._placed))

    def ride_to(self, region: str) -> bool:
        """Take it there if that is on another level, and say so."""
        if rides := self._floor.is_ride(self._placed, region):
            self.place(region)
        return rides

    def place(self, region: str) -> None:
        spot = self._bodies.place if self._bodies else self._floor.parking_spot
        self.pose = Pose(spot(self._robot, region), 0.0)
        self._placed = region
        self._regions = frozenset([region])
        self._left = 0.0

    def command(self, velocity: Velocity, seconds: float) -> None:
        """Follow this for so long, unless another comes. One that is not finite means stop."""
        self._command = velocity
        self._left = seconds if velocity.is_finite and velocity != Velocity() else 0.0

    def step(self, seconds: float) -> None:
        seconds = min(seconds, self._left)
        self._left -= seconds
        self.velocity = self._command if seconds else Velocity()
        if not seconds:
            return
        linear, angular = self._command
        stride = min(seconds, self._stride / abs(linear)) if linear else seconds
        count = math.ceil(min(seconds / stride, _MOST_STRIDES))
        stride = min(stride, seconds / count)
        position, heading = self.pose
        for _ in range(count):
            ahead = position + linear * stride * cmath.rect(1, heading + angular * stride / 2)
            heading = math.remainder(heading + angular * stride, math.tau)
            regions = self._floor.reach(self._robot, self._regions, ahead)
            if regions and (not self._bodies or self._bodies.move(self._robot, regions, ahead)):
                position = ahead
                self._regions = regions
            else:
                self.velocity = Velocity(0j, angular)
        self.pose = Pose(position, heading)
