"""What a robot knows of the other bodies, from their odometry alone."""

import math
from dataclasses import dataclass

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose, displacement

_MOVED = 0.04  # metres, or radians


@dataclass
class Teammate:
    name: str
    radius: float
    speed: float  # that it never exceeds
    outranks: bool  # it goes first, where all else is equal
    pose: Pose
    taken: float = -math.inf  # when it had that pose, in scenario seconds
    moved: float = -math.inf  # when it last moved or turned
    rest: Pose | None = None  # its pose then
    lost: bool = False  # it has long been silent, and counts as standing where it was last seen

    @property
    def position(self) -> complex:
        return self.pose.position

    def observe(self, pose: Pose, taken: float) -> None:
        self.pose = pose
        self.taken = taken
        self.lost = False
        if self.rest is None:
            self.rest = pose
        elif max(displacement(self.rest, pose)) > _MOVED:
            self.rest = pose
            self.moved = taken


def teammates_of(robot: str, floor: Floor) -> list[Teammate]:
    """Each at its start. None, for a robot without a body."""
    names = list(floor.bodies)
    return [
        Teammate(
            name,
            spec.radius,
            spec.speed if floor.is_to_scale else math.inf,
            names.index(name) < names.index(robot),
            Pose(floor.starts[name], 0.0),
        )
        for name, spec in floor.bodies.items()
        if name != robot and robot in names
    ]
