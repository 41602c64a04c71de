"""From the longitudes and latitudes, or the map tiles, of an Open-RMF building map to metres."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ltlpsi_ros.model.map import Point
from ltlpsi_ros.scenario.shapes import DataError, brief

_EQUATOR_RADIUS_M = 6_378_137.0  # of WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999014  # likewise
TILE = 256  # the side of the one Web Mercator tile that shows the whole world


class Plane(NamedTuple):
    project: Callable[[float, float], complex]  # a longitude and a latitude, to x + yj
    note: str = ''


def tile_to_degrees(x: float, y: float) -> Point:
    """Rows count down from the north. RMF has read them both as positive and as negative."""
    north = math.pi * (1 - 2 * min(abs(y), TILE) / TILE)
    return 360 * x / TILE - 180, math.degrees(math.atan(math.sinh(north)))


def projected_plane(name: str) -> Plane:
    """The coordinate reference system with this name. As in RMF, x is its second axis."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        crs = CRS.from_user_input(name)
        transformer = Transformer.from_crs('EPSG:4326', crs)
    except ProjError:
        problem = 'is no coordinate reference system that PROJ knows, such as EPSG:3414'
        raise DataError(f"'{brief(name)}' {problem}") from None
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise DataError(f"'{brief(name)}' is not a projection in metres")

    def project(longitude: float, latitude: float) -> complex:
        y, x = transformer.transform(latitude, longitude)
        return complex(x, y)

    if crs.axis_info[0].direction != 'east':
        return Plane(project)
    note = f'{brief(name)} has its easting first, so, as in Open-RMF, x points north and y east'
    return Plane(project, note)


def touching_plane(east: float, north: float) -> Plane:
    """Metres east and north of a place, on the plane that touches Earth there."""
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(north)) ** 2
    parallel = _EQUATOR_RADIUS_M * math.cos(math.radians(north)) / math.sqrt(flattening)
    meridian = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    return Plane(
        lambda x, y: complex(
            parallel * math.radians(math.remainder(x - east, 360)),
            meridian * math.radians(y - north),
        ),
        'the building map has no generate_crs, so its origin is its first vertex',
    )
