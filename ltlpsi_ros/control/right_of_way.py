"""Who goes through a door first. Every robot works that out from the poses, with no message."""

import cmath
from collections.abc import Iterable

from ltlpsi_ros.control.passage import Passage
from ltlpsi_ros.control.teammates import Teammate
from ltlpsi_ros.model.geometry import dot, unit

_TIE = 0.1  # metres
_APPROACH = 1.5  # metres before a door's zone, from which a robot is seen to make for it
_FACING = 0.8  # the cosine of the angle within which it does


def first_at_door(
    passage: Passage, zone: float, position: complex, active: Iterable[Teammate], moving: float
) -> Teammate | None:
    """The teammate to wait for: one that is in the door's zone, or about to be, and is nearer.

    One that has not moved since the time `moving` is not about to be.
    """
    own = abs(position - passage.door)
    outside = passage.distance(position) > zone
    for teammate in sorted(active, key=lambda other: abs(other.position - passage.door)):
        offset = passage.door - teammate.position
        distance = passage.distance(teammate.position)
        nearer = abs(offset) < own + (_TIE if teammate.outranks else -_TIE)
        if distance <= zone and (outside or nearer):
            return teammate
        facing = dot(unit(offset), cmath.rect(1, teammate.pose.heading)) > _FACING
        approaches = facing and teammate.moved > moving and distance < zone + _APPROACH
        if outside and nearer and approaches:
            return teammate
    return None
