"""A way through a jam, run as an order of passing. That needs no clock: any speeds will do.

The idea is that of Hönig et al. (2019).
"""

from collections.abc import Collection
from dataclasses import dataclass

from ltlpsi_ros.traffic.joint_search import Hop


@dataclass(eq=False)
class Passing:
    leader: str  # the robot that is to get through
    hops: list[Hop]  # that are still to be made
    evicted: Collection[str] = ()  # robots that give up a goal for it

    @property
    def robots(self) -> list[str]:
        return list(dict.fromkeys(hop.robot for hop in self.hops))

    def hops_of(self, robot: str) -> list[Hop]:
        return [hop for hop in self.hops if hop.robot == robot]

    def note_arrival(self, robot: str, region: str) -> bool:
        """Strike out the hops that have led there. Say whether the rest begin there."""
        for hop in self.hops_of(robot):
            if hop.source == region:
                return True
            self.hops.remove(hop)
            if hop.target == region:
                return True
        return False

    def before(self, hop: Hop) -> tuple[str, ...]:
        """The robots that have to pass its target first."""
        earlier = self.hops[: self.hops.index(hop)]
        first = (other.robot for other in earlier if hop.target in (other.source, other.target))
        return tuple(robot for robot in dict.fromkeys(first) if robot != hop.robot)

    def entering(self, region: str) -> set[str]:
        return {hop.robot for hop in self.hops if hop.target == region}
