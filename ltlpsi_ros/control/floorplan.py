"""Any map, laid out in one plane to be drawn: levels side by side, missing geometry made up."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

from ltlpsi_ros.model.map import Map, Point, Region
from ltlpsi_ros.model.occupancy import Occupancy

Box = tuple[float, float, float, float]  # left, bottom, right, top

_MOST_RELAXED = 150  # regions; relaxing a layout takes seconds beyond that
_MOST_ROOMS = 30
_NEAR = 3.0  # metres
_ROOM_ASPECT = 1.6
_SPACING = 4.0  # metres between neighbours that have no geometry
_SCREEN_ASPECT = 1.7


@dataclass(frozen=True, eq=False)
class Floorplan:
    centres: Mapping[str, Point]
    outlines: Mapping[str, tuple[Point, ...]]  # of the regions that have an area
    doorways: Mapping[frozenset[str], Point]  # where each door is
    levels: Mapping[str, Box]
    shifts: Mapping[str, Point]  # by level: from its own coordinates to this plane
    bounds: Box
    surveyed: bool  # every region is where the map says, and none was made up
    cell_size: float  # metres; 0 unless it is a grid
    image: Occupancy | None  # beneath a map of one level, which is not shifted

    @property
    def grid(self) -> bool:
        """Of cells, whose borders are no walls."""
        return self.cell_size > 0

    def doorway(self, a: str, b: str) -> Point:
        """Where a robot passes from `a` to `b`, also if the map has no door there."""
        return self.doorways.get(frozenset((a, b))) or _midway(self.centres[a], self.centres[b])

    def path(self, route: Iterable[str]) -> list[Point]:
        """The line along a route, from centre to door to centre."""
        regions = list(route)
        points = [self.centres[name] for name in regions[:1]]
        for a, b in pairwise(regions):
            points += [self.doorway(a, b), self.centres[b]]
        return points

    def is_near(self, point: Point, regions: Iterable[str]) -> bool:
        left, bottom, right, top = _box(
            corner for name in regions for corner in self.outlines.get(name, [self.centres[name]])
        )
        x, y = point
        return left - _NEAR < x < right + _NEAR and bottom - _NEAR < y < top + _NEAR

    def on_the_way(self, a: str, b: str, share: float) -> Point:
        """The point at that share of the way from `a` through the door to `b`."""
        start, doorway, end = (complex(*point) for point in self.path((a, b)))
        first = abs(doorway - start)
        second = abs(end - doorway)
        gone = min(max(share, 0), 1) * (first + second)
        point = (
            start + (doorway - start) * gone / first
            if gone < first
            else doorway + (end - doorway) * (gone - first) / (second or 1)
        )
        return point.real, point.imag


def lay_out(workspace: Map) -> Floorplan:
    regions = workspace.regions
    known = {name: centre for name, region in regions.items() if (centre := region.centre)}
    invented = _auto_layout(workspace, known) if len(known) < len(regions) else {}
    centres = known | invented
    outlines = _rooms_around(invented) | {
        name: corners for name, region in regions.items() if (corners := region.corners)
    }

    points: dict[str, list[Point]] = {}
    for name, region in regions.items():
        points.setdefault(region.level, []).extend(outlines.get(name, [centres[name]]))
    shifts = _pack_levels({level: _box(members) for level, members in sorted(points.items())})

    def moved(name: str, *own: Point) -> tuple[Point, ...]:
        dx, dy = shifts[regions[name].level]
        return tuple((x + dx, y + dy) for x, y in own)

    centres = {name: moved(name, centres[name])[0] for name in regions}
    outlines = {name: moved(name, *corners) for name, corners in outlines.items()}
    doorways = {
        frozenset((door.a, door.b)): moved(door.a, door.at)[0]
        if door.at
        else _midway(centres[door.a], centres[door.b])
        for door in workspace.doors
    }
    levels = {
        level: _box((x + dx, y + dy) for x, y in points[level])
        for level, (dx, dy) in shifts.items()
    }
    image = workspace.image
    beneath = [(corner.real, corner.imag) for corner in image.extent] if image else []
    bounds = _box([*beneath, *(corner for box in levels.values() for corner in (box[:2], box[2:]))])
    # Equal squares of another size are rooms, unless the map says that they are cells.
    are_unit_cells = bool(regions) and all(map(_is_cell, regions.values()))
    size = workspace.cell_size or (1.0 if are_unit_cells else 0.0)
    return Floorplan(centres, outlines, doorways, levels, shifts, bounds, not invented, size, image)


def _midway(a: Point, b: Point) -> Point:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2


def _rectangle(box: Box) -> tuple[Point, ...]:
    x0, y0, x1, y1 = box
    return (x0, y0), (x1, y0), (x1, y1), (x0, y1)


def _is_cell(region: Region) -> bool:
    box = region.rect
    return box is not None and box[2] - box[0] == box[3] - box[1] == 1


def _rooms_around(points: Mapping[str, Point]) -> dict[str, tuple[Point, ...]]:
    """Equal rooms with corridors between them, where there are few enough to read."""
    if len(points) > _MOST_ROOMS:
        return {}
    gaps = (
        max(abs(a[0] - b[0]) / _ROOM_ASPECT, abs(a[1] - b[1]))
        for a, b in combinations(points.values(), 2)
    )
    dy = 0.36 * min(gaps, default=_SPACING)
    dx = _ROOM_ASPECT * dy
    return {name: _rectangle((x - dx, y - dy, x + dx, y + dy)) for name, (x, y) in points.items()}


def _box(points: Iterable[Point]) -> Box:
    xs, ys = zip(*(list(points) or [(0.0, 0.0)]), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _pack_levels(boxes: Mapping[str, Box]) -> dict[str, Point]:
    """Shifts that put the levels in the rows and columns that fill a screen best."""
    if len(boxes) < 2:
        return dict.fromkeys(boxes, (0.0, 0.0))
    width = max(box[2] - box[0] for box in boxes.values())
    height = max(box[3] - box[1] for box in boxes.values())
    gap = 0.25 * max(width, height) or _SPACING
    width += gap
    height += gap
    columns = min(
        range(1, len(boxes) + 1),
        key=lambda n: max(n * width / _SCREEN_ASPECT, math.ceil(len(boxes) / n) * height),
    )
    return {
        level: (i % columns * width - box[0], -(i // columns) * height - box[3])
        for i, (level, box) in enumerate(boxes.items())
    }


def _auto_layout(workspace: Map, known: Mapping[str, Point]) -> dict[str, Point]:
    """Centres for the regions without geometry, to the right of those that have it."""
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(name for name in workspace.regions if name not in known)
    graph.add_edges_from(
        (door.a, door.b) for door in workspace.doors if door.a in graph and door.b in graph
    )
    # Both layouts need one piece, so islands are tied together for the purpose.
    order = {name: i for i, name in enumerate(graph)}
    firsts = [min(part, key=order.__getitem__) for part in nx.connected_components(graph)]
    graph.add_edges_from(pairwise(firsts))

    points = {
        name: (float(depth), len(layer) / 2 - row)
        for depth, layer in enumerate(nx.bfs_layers(graph, firsts[:1]))
        for row, name in enumerate(layer)
    }
    if 2 < len(graph) <= _MOST_RELAXED:
        relaxed = nx.kamada_kawai_layout(graph, pos=points)
        points = _lay_flat({name: complex(*point) for name, point in relaxed.items()})
    hops = [math.dist(points[a], points[b]) for a, b in graph.edges]
    scale = _SPACING * len(hops) / sum(hops) if hops else 1.0
    left, bottom, _, _ = _box(points.values())
    _, known_bottom, known_right, _ = _box(known.values())
    start = known_right + 2 * _SPACING
    return {
        name: (start + (x - left) * scale, known_bottom + (y - bottom) * scale)
        for name, (x, y) in points.items()
    }


def _lay_flat(points: Mapping[str, complex]) -> dict[str, Point]:
    """Turn points so that their long axis runs along the screen's, and stretch them to fill it."""
    axis = sum(point * point for point in points.values()) ** 0.5
    turn = axis.conjugate() / abs(axis) if abs(axis) > 0.1 else 1
    turned = {name: ((point * turn).real, (point * turn).imag) for name, point in points.items()}
    left, bottom, right, top = _box(turned.values())
    stretch = max(1, 1.2 * _SCREEN_ASPECT * (top - bottom) / (right - left))
    return {name: (x * stretch, y) for name, (x, y) in turned.items()}
