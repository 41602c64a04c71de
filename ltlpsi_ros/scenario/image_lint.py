"""Where the regions of a map do not agree with its occupancy image."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from numpy.typing import NDArray

from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.occupancy import OCCUPIED, Occupancy
from ltlpsi_ros.scenario.maps.free_space import (
    clearance_for,
    clearances,
    connected_parts,
    pixels_within,
)

_ALONG_THE_WALL = 0.1  # metres by which a wall may reach into an outline, and be no obstacle


def about_image(site: Map, image: Occupancy, radius: float, used: set[str]) -> Iterator[str]:
    """`used` are the regions that robots start in or that have a label."""
    if site.cell_size:
        yield from _about_cells(site, image, radius, used)
        return
    centres = {name: complex(*at) for name, region in site.regions.items() if (at := region.centre)}
    free = clearances(image)
    if tight := [name for name, at in centres.items() if (_at(free, image, at) or 0) <= radius]:
        yield f'the image has no room for a robot at the centre of {some_of(tight)}'
    blocked = []
    for door in site.doors:
        if site.regions[door.a].at and site.regions[door.b].at:
            via = [complex(*door.at)] if door.at else []
            line = [centres[door.a], *via, centres[door.b]]
            if not all(image.is_clear(*leg) for leg in pairwise(line)):
                blocked.append(f'{door.a} and {door.b}')
    if blocked:
        yield f'the lane between {some_of(blocked)} crosses what is not free on the image'
    rooms = [name for name, region in site.regions.items() if region.corners]
    joined = {end for door in site.doors for end in (door.a, door.b)}
    if len(site.regions) > 1 and (shut := [name for name in rooms if name not in joined]):
        yield f'no door leads to {some_of(shut)}; outline the space next to it, or list its doors'
    if radius and (furnished := [name for name in rooms if _has_obstacles(site, image, name)]):
        yield (
            f'the image has obstacles within {some_of(furnished)}; the built-in motion driver '
            'knows only the outlines, and may run into them'
        )


def _about_cells(site: Map, image: Occupancy, radius: float, used: set[str]) -> Iterator[str]:
    """Cells miss a gap that a robot gets through, if their centres are not in line with it."""
    import networkx as nx

    graph = nx.Graph((door.a, door.b) for door in site.doors)
    graph.add_nodes_from(site.regions)
    firsts = sorted(min(part & used) for part in nx.connected_components(graph) if part & used)
    if len(firsts) < 2:
        return
    parts = connected_parts(clearances(image) >= clearance_for(radius) - image.resolution)
    seen: dict[int, str] = {}
    for name in firsts:
        part = _at(parts, image, complex(*site.regions[name].centre or ()))
        if part and (other := seen.setdefault(part, name)) != name:
            yield (
                f'no cells join {other} and {name}, though the image has a narrow way between '
                'them; try another cell_size, or outline rooms'
            )


def _at(values: NDArray[Any], image: Occupancy, point: complex) -> Any:
    """The value for the pixel at a point, or None off the image."""
    pixel = image.to_pixel(point)
    return values[int(pixel.imag), int(pixel.real)] if image.mark_at(point) else None


def _has_obstacles(site: Map, image: Occupancy, room: str) -> bool:
    from scipy import ndimage

    window, inside = pixels_within(image, site.regions[room].corners)
    depth = max(1, round(_ALONG_THE_WALL / image.resolution))
    core = ndimage.binary_erosion(inside, iterations=depth) if inside.any() else inside
    return bool((image.pixels[window][core] == OCCUPIED).any())
