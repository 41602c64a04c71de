"""The simulator's solid bodies: what stops one, and which of that is a contact."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from ltlpsi_ros.model.geometry import Segment, distance_to
from ltlpsi_ros.sim.collisions import LANE, SimulatedFloor

WALL = ''
_APART = 0.05  # metres between a body that is put down and the others
# Metres that a body drives before it can touch the same thing anew. A base is stopped up to one
# stride short of it, and may then creep the rest.
_ANEW = LANE / 2


class Contact(NamedTuple):
    robot: str
    other: str  # a robot, or WALL
    region: str
    position: complex

    def __str__(self) -> str:
        where = f'{self.region} at ({self.position.real:.2f}, {self.position.imag:.2f})'
        return f'{self.robot} has touched {self.other or "a wall"} in {where}'


class Bodies:
    """Calls `on_contact` once for each contact, however long the robot goes on pushing."""

    def __init__(self, floor: SimulatedFloor, on_contact: Callable[[Contact], None]) -> None:
        self._floor = floor
        self._on_contact = on_contact
        self.positions = dict(floor.starts)
        self._touched: dict[frozenset[str], dict[str, complex]] = {}  # where those involved were

    def place(self, robot: str, region: str) -> complex:
        """Put a body on the first free spot of a region, or else where it has the most room."""
        layout = self._floor.parking(region)
        spots = list(self._floor.spots(region))
        if layout:
            spots += map(complex, layout.standing_room)

        def room(spot: complex) -> float:
            return min([_APART, *(gap for _, gap in self._gaps(robot, spot))])

        self.positions[robot] = max(spots, key=room)
        return self.positions[robot]

    def place_all(self, regions: Mapping[str, str]) -> None:
        """On an empty floor, in this order."""
        self.positions = {}
        for robot, region in regions.items():
            if robot in self._floor.bodies:
                self.place(robot, region)

    def move(self, robot: str, regions: frozenset[str], point: complex) -> bool:
        """Take a short step, unless it is into something. One away from it is always allowed."""
        here = self.positions[robot]
        radius = self._floor.bodies[robot].radius
        before = dict(self._gaps(robot, here))
        hit = [other for other, gap in self._gaps(robot, point) if gap < min(0.0, before[other])]
        walls, doors = self._floor.obstacles(robot, regions)

        def runs_into(segment: Segment) -> bool:
            return distance_to(point, *segment) < min(radius, distance_to(here, *segment))

        if any(map(runs_into, walls)):
            hit.append(WALL)
        for other in hit:
            self._touch(robot, other, regions)
        # Pushing is how a robot finds out that a door is shut, so that is no contact.
        if hit or any(map(runs_into, doors)):
            return False
        self.positions[robot] = point
        return True

    def _gaps(self, robot: str, point: complex) -> Iterator[tuple[str, float]]:
        specs = self._floor.bodies
        for other, position in self.positions.items():
            if other != robot:
                yield other, abs(point - position) - specs[robot].radius - specs[other].radius

    def _touch(self, robot: str, other: str, regions: frozenset[str]) -> None:
        involved = frozenset({robot, other} - {WALL})
        here = self.positions[robot]
        last = self._touched.get(involved)
        if last and all(abs(self.positions[name] - at) < _ANEW for name, at in last.items()):
            return
        self._touched[involved] = {name: self.positions[name] for name in involved}
        self._on_contact(
            Contact(robot, other, self._floor.locate(robot, here, sorted(regions)), here)
        )
