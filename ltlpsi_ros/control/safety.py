"""The speed limit that keeps a body from touching anything, whatever its route is.

Each wall and teammate leaves the robot some room in its direction: all of the gap to a wall, and
less than half of that to a teammate, which does the same. That is a buffered Voronoi cell (Zhou,
Wang, Bandyopadhyay and Schwager, 2017). The robot must stay in it on a new command, and on those
before it, which its pose may not show yet. A round body can always turn on the spot.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Iterator

from ltlpsi_ros.control.kinematics import Pose, Velocity, hold, period
from ltlpsi_ros.control.teammates import Teammate
from ltlpsi_ros.model.geometry import Segment, nearest_on

_SHARE = 0.45  # of the gap to a teammate
_UNSEEN = 2  # commands
MARGIN = 0.06  # metres, where there is room for that
LEAST_SLACK = 0.02


def margin_for(slack: float) -> float:
    """Metres to keep from all else, for a body with `slack` to spare on each side of its way."""
    return min(MARGIN, max(slack, LEAST_SLACK) / 3)


class SafetyFilter:
    """One for a robot's life, since a command outlasts the move that it was for."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._sent = deque([Velocity()] * _UNSEEN, maxlen=_UNSEEN)

    def limit(
        self,
        wanted: Velocity,
        pose: Pose,
        walls: Iterable[Segment],
        teammates: Iterable[Teammate],
        margin: float,
        now: float,
        rate: float,
    ) -> tuple[Velocity, Teammate | None]:
        """The command to send, and the teammate that has slowed it down most, if any."""
        held = hold(rate)
        interval = max(period(rate) * rate, held / _UNSEEN)
        unseen = interval * sum(command.linear.real for command in self._sent)
        turns = [wanted.angular * held, *(command.angular * interval for command in self._sent)]
        left = sum(max(turn, 0) for turn in turns)
        right = sum(min(turn, 0) for turn in turns)
        heading = pose.heading + (left + right) / 2
        spread = (left - right) / 2
        speed = wanted.linear.real
        cause = None
        for offset, room, teammate in self._bounds(pose, walls, teammates, margin, now, held):
            angle = abs(math.remainder(cmath.phase(offset) - heading, math.tau)) - spread
            if angle < math.pi / 2:
                reach = room / math.cos(max(angle, 0.0))
                # The first term alone would have it stop and go.
                most = max(0.0, min((reach - unseen) / held, reach / (held + _UNSEEN * interval)))
                if most < speed:
                    speed = most
                    cause = teammate
        self._sent.append(Velocity(complex(speed), wanted.angular))
        return self._sent[-1], cause

    def _bounds(
        self,
        pose: Pose,
        walls: Iterable[Segment],
        teammates: Iterable[Teammate],
        margin: float,
        now: float,
        held: float,
    ) -> Iterator[tuple[complex, float, Teammate | None]]:
        for wall in walls:
            offset = nearest_on(pose.position, *wall) - pose.position
            yield offset, abs(offset) - self._radius - margin, None
        for teammate in teammates:
            offset = teammate.position - pose.position
            gap = abs(offset) - self._radius - teammate.radius - margin
            if not teammate.lost and (age := now - teammate.taken) > 0:
                # It has come no nearer than its speed allows, and than its own share does.
                gap = max(gap - teammate.speed * age, gap * 0.5 ** (age / held))
            yield offset, _SHARE * gap, teammate
