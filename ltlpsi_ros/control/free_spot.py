"""A goal in a room for a navigation stack, which refuses one that is in an obstacle."""

import numpy as np

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.model.geometry import are_inside, distances, raster
from ltlpsi_ros.model.occupancy import FREE

_STEP = 0.1  # metres between two points that are tried
_MOST_POINTS = 20_000
_SAMPLES = 31  # across the robot
_SPARE = 0.2  # metres besides the robot's radius


def free_spot(floor: Floor, robot: str, region: str) -> complex:
    """The robot's own spot; or, if the map's image has no room there, the nearest that has."""
    spot = floor.parking_spot(robot, region)
    outline = floor.outline(region)
    image = floor.plan.image
    if not (image and outline) or floor.plan.grid:
        return spot
    radius = _SPARE + (floor.bodies[robot].radius if robot in floor.bodies else 0.0)
    steps = np.linspace(-radius, radius, _SAMPLES)
    square = (steps[:, None] + 1j * steps).ravel()
    disc = square[abs(square) <= radius]

    def has_room(point: complex) -> bool:
        if image.mark_at(point) != FREE:
            return False
        return all(image.mark_at(sample) == FREE for sample in point + disc)

    points = raster(outline, _STEP, _MOST_POINTS)[0].ravel()
    points = points[are_inside(points, outline) & (distances(points, outline) >= radius)]
    nearest_first = [spot, *points[np.argsort(abs(points - spot))]]
    return next(filter(has_room, map(complex, nearest_first)), spot)
