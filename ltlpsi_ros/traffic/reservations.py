"""Who holds which place. All of traffic's safety is here and in the robot's `GrantedPlaces`.

A robot sets off only for a place that has been granted to it. A place is granted only while it has
room beside all that others hold. And a robot holds a place until it has said that it will not use
it, in answer to its latest grant. So no message that is lost or late, and no silence, frees one.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.system import crossing
from ltlpsi_ros.traffic.messages import Claim, StoredPlaces


def door(a: str, b: str) -> str:
    """As a place: the same from either side."""
    return crossing(a, b) if a < b else crossing(b, a)


def at_start(scenario: Scenario) -> StoredPlaces:
    robots = scenario.robots.items()
    placed = {
        r: (spec.start,) for r, spec in robots if spec.present and MOTION in spec.capabilities
    }
    return StoredPlaces(0, placed)


def carried_over(stored: StoredPlaces, scenario: Scenario) -> StoredPlaces:
    """By name. A robot that is new to the scenario, or whose places are gone, is at its start."""
    regions = scenario.map.regions
    held = dict(at_start(scenario).held)
    for robot in scenario.robots:
        places = stored.held.get(robot, ())
        if kept := tuple(p for p in places if all(end in regions for end in p.split('->'))):
            held[robot] = kept
    unknown = tuple(robot for robot in stored.unknown if robot in scenario.robots)
    return StoredPlaces(stored.number, held, unknown)


class Reservations:
    def __init__(self, scenario: Scenario, stored: StoredPlaces) -> None:
        doors = {door(d.a, d.b): d.capacity for d in scenario.map.doors if d.capacity}
        self.capacity = {**scenario.map.capacities, **doors}
        self.unknown = set(stored.unknown)  # while there are any, nothing can be granted
        self._held: dict[str, tuple[str, ...]] = {}
        self._holders: dict[str, list[str]] = {}
        for robot, places in stored.held.items():
            self.hold(robot, places)

    def holders(self, place: str) -> Sequence[str]:
        return self._holders.get(place, ())

    def held(self, robot: str) -> tuple[str, ...]:
        return self._held.get(robot, ())

    def is_full(self, place: str, robots: int) -> bool:
        return place in self.capacity and robots >= self.capacity[place]

    def is_overfull(self, place: str) -> bool:
        """Only a robot that appears, or is put down, can make it so."""
        return self.is_full(place, len(self.holders(place)) - 1)

    def in_the_way(self, robot: str, source: str, target: str) -> tuple[str, ...]:
        """The robots because of which this one may not set off."""
        for place in (target, door(source, target)):
            others = tuple(holder for holder in self.holders(place) if holder != robot)
            if self.is_full(place, len(others)):
                return others
        return tuple(sorted(self.unknown))

    def along(self, route: Sequence[str]) -> list[str]:
        """The places that a route takes."""
        doors = (door(a, b) for a, b in pairwise(route))
        return [*route, *(place for place in doors if place in self.capacity)]

    def claimed(self, claim: Claim) -> list[str]:
        places = self.along(claim.route)
        for region in claim.besides:
            places += self.along([*claim.route[:1], region])
        if claim.joining:
            places.append(claim.joining)
        return places

    def hold(self, robot: str, places: Iterable[str]) -> None:
        """Besides those that it has."""
        for place in places:
            if place not in self.held(robot):
                self._held[robot] = (*self.held(robot), place)
                self._holders.setdefault(place, []).append(robot)

    def release(self, robot: str, but: Sequence[str]) -> None:
        for place in self.held(robot):
            if place not in but:
                self._holders[place].remove(robot)
        self._held[robot] = tuple(place for place in self.held(robot) if place in but)

    def mark_unknown(self, robots: Iterable[str]) -> None:
        """These may be anywhere."""
        self.unknown.update(robots)

    def mark_known(self, robot: str) -> None:
        self.unknown.discard(robot)

    def stored(self, number: int) -> StoredPlaces:
        return StoredPlaces(number, dict(self._held), tuple(sorted(self.unknown)))
