"""The region that a point in the map names."""

import math
from collections.abc import Sequence

from ltlpsi_ros.model.geometry import edges_of, is_inside
from ltlpsi_ros.model.map import Map, Point, Region
from ltlpsi_ros.model.occupancy import FREE, OCCUPIED, Occupancy
from ltlpsi_ros.scenario.shapes import DataError

_NEAR_A_WAYPOINT = 1.0  # metres
_ON_THE_LINE = 1e-9


def region_at(coordinates: Sequence[float], site: Map) -> str:
    """The one that it is in, or else a waypoint or a cell close by. Never one behind a wall."""
    point = coordinates[0], coordinates[1]
    if site.image:
        _check_free(point, site.image)
    centres = {name: centre for name, region in site.regions.items() if (centre := region.centre)}
    if not centres:
        raise DataError(f'{_shown(point)} names no region, since none has a rect, polygon or at')
    away = {name: math.dist(point, centre) for name, centre in centres.items()}
    named = (name for name in away if _names(point, site.regions[name], away[name], site))
    found = sorted(named, key=away.__getitem__)
    if not found:
        nearest = min(away, key=away.__getitem__)
        if site.image and site.cell_size:
            problem = 'is out of reach of every cell that the robots fit in'
        elif not site.regions[nearest].at:
            problem = 'is in no region'
        elif away[nearest] > _NEAR_A_WAYPOINT:
            problem = f'is over {_NEAR_A_WAYPOINT:g} m from any waypoint'
        else:
            problem = 'has a wall between it and each waypoint nearby'
        raise DataError(
            f'{_shown(point)} {problem}; the nearest is {nearest}, at {_shown(centres[nearest])}'
        )
    levels = {site.regions[name].level: name for name in reversed(found)}
    if len(levels) > 1:
        choices = ', '.join(sorted(levels.values()))
        raise DataError(f'{_shown(point)} is on {len(levels)} levels; name one of {choices}')
    return found[0]


def _check_free(point: Point, image: Occupancy) -> None:
    mark = image.mark_at(complex(*point))
    if mark is None:
        xs, ys = zip(*((corner.real, corner.imag) for corner in image.extent), strict=True)
        raise DataError(
            f'{_shown(point)} is off the map, which lies between {_shown((min(xs), min(ys)))} and '
            f'{_shown((max(xs), max(ys)))}'
        )
    if mark != FREE:
        what = 'a wall' if mark == OCCUPIED else 'space that the map does not know to be free'
        raise DataError(f'{_shown(point)} is in {what}')


def _names(point: Point, region: Region, away: float, site: Map) -> bool:
    if region.at:
        reach = _NEAR_A_WAYPOINT
    elif site.image and site.cell_size:
        # A dock is next to a wall, where its own cell is often too tight to be a region.
        reach = 1.5 * site.cell_size
    else:
        return _is_within(point, region.corners)
    if away > reach or not (site.image and region.centre):
        return away <= reach
    return site.image.is_clear(complex(*point), complex(*region.centre))


def _is_within(point: Point, outline: Sequence[Point]) -> bool:
    """Its edge counts too."""
    at = complex(*point)
    edges = edges_of([complex(*corner) for corner in outline])
    on_edge = any(abs(a - at) + abs(b - at) - abs(b - a) < _ON_THE_LINE for a, b in edges)
    return on_edge or is_inside(at, edges)


def _shown(point: Point) -> str:
    x, y = (round(metres, 2) + 0.0 for metres in point)  # adding 0.0 turns -0.0 into 0.0
    return f'[{x:.10g}, {y:.10g}]'
