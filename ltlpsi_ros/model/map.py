"""The workspace: regions and the doors between them, in metres."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ltlpsi_ros.model.occupancy import Occupancy

Point = tuple[float, float]


@dataclass(frozen=True)
class Region:
    """A place. It has at most one of `rect`, `polygon` and `at`."""

    rect: tuple[float, float, float, float] | None = None
    polygon: tuple[Point, ...] | None = None
    at: Point | None = None
    labels: tuple[str, ...] = ()
    level: str = ''  # the floor that it is drawn on
    capacity: int | None = None  # None: that of the map

    @property
    def centre(self) -> Point | None:
        if self.rect:
            return (self.rect[0] + self.rect[2]) / 2, (self.rect[1] + self.rect[3]) / 2
        if self.polygon:
            xs, ys = zip(*self.polygon, strict=True)
            return sum(xs) / len(xs), sum(ys) / len(ys)
        return self.at

    @property
    def corners(self) -> tuple[Point, ...]:
        """Empty for a region without an area."""
        if self.rect:
            x0, y0, x1, y1 = self.rect
            return (x0, y0), (x1, y0), (x1, y1), (x0, y1)
        return self.polygon or ()


@dataclass(frozen=True)
class Door:
    """A way from `a` to `b`, and back unless it is `one_way`."""

    a: str
    b: str
    length: float
    at: Point | None = None
    one_way: bool = False
    closed: bool = False
    capacity: int | None = None  # robots that may cross at once, either way
    width: float | None = None


@dataclass(frozen=True, eq=False)
class Map:
    regions: Mapping[str, Region]
    doors: tuple[Door, ...]
    capacity: int | None = None  # of each region that has none of its own; None: any number
    cell_size: float | None = None  # metres, if the regions are declared to be the cells of a grid
    image: Occupancy | None = None  # of what is beneath the regions
    notes: tuple[str, ...] = ()  # what its importer found doubtful

    def named(self, place: str) -> Sequence[str]:
        """The regions that a name or a label stands for."""
        if labelled := self._labelled.get(place):
            return labelled
        return [place] if place in self.regions else []

    def labels_in(self, region: str) -> tuple[str, ...]:
        """The propositions that hold for a robot that is in a region."""
        return tuple(f'{label}_c' for label in (region, *self.regions[region].labels))

    def where(self, proposition: str) -> Sequence[str]:
        """The regions in which it holds."""
        return self.named(proposition[:-2]) if proposition.endswith('_c') else ()

    @cached_property
    def capacities(self) -> Mapping[str, int]:
        """Of the regions that have one."""
        rooms = ((name, region.capacity or self.capacity) for name, region in self.regions.items())
        return {name: room for name, room in rooms if room}

    @cached_property
    def has_one_way(self) -> bool:
        return any(door.one_way for door in self.doors)

    @cached_property
    def is_limited(self) -> bool:
        """Whether robots have to ask for their places."""
        return bool(self.capacities) or any(door.capacity for door in self.doors)

    @cached_property
    def _labelled(self) -> Mapping[str, Sequence[str]]:
        found: dict[str, list[str]] = {
            label: [] for region in self.regions.values() for label in region.labels
        }
        for name, region in self.regions.items():
            for label in (name, *region.labels):
                if label in found:
                    found[label].append(name)
        return found


def default_length(a: Region, b: Region, at: Point | None = None) -> float:
    """Centre to door to centre, or 1 without geometry."""
    start = a.centre
    end = b.centre
    if start is None or end is None:
        return 1.0
    return math.dist(start, at or start) + math.dist(at or start, end)
