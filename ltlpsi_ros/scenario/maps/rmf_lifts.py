"""The cabins of the lifts in an Open-RMF building map."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ltlpsi_ros.scenario.maps.waypoints import LEVEL_NAME, VERTEX_NAME
from ltlpsi_ros.scenario.names import check_name
from ltlpsi_ros.scenario.shapes import Field, Number, Record, Table

_SHAFT_GAP = 0.05  # metres on each side of a cabin, which RMF counts as inside
_LEVEL_KEYS = ('reference_floor_name', 'lowest_floor', 'highest_floor')

LIFTS = Table(
    VERTEX_NAME,
    Record(
        {
            **dict.fromkeys(['x', 'y', 'yaw'], Field(Number())),
            **dict.fromkeys(['width', 'depth'], Field(Number(least=0))),
            **dict.fromkeys(_LEVEL_KEYS, Field(LEVEL_NAME)),
            'level_doors': Field(Record({}, extensible=True)),
        },
        extensible=True,
    ),
)


@dataclass(frozen=True)
class Cabin:
    lift: str
    centre: complex  # metres
    yaw: float
    width: float  # along x, at a yaw of 0
    depth: float
    lowest: float  # elevations
    highest: float

    def holds(self, point: complex, elevation: float) -> bool:
        offset = (point - self.centre) * cmath.rect(1, -self.yaw)
        return (
            self.lowest <= elevation <= self.highest
            and abs(offset.real) <= self.width / 2 + _SHAFT_GAP
            and abs(offset.imag) <= self.depth / 2 + _SHAFT_GAP
        )


def read_cabins(
    building: Mapping[str, Any], locate: Callable[[str, float, float], complex | None]
) -> list[Cabin]:
    """Of the lifts with a rectangle and a door. `locate` gives a point of a level in metres."""
    levels = building['levels']
    cabins = []
    for name, lift in building.get('lifts', {}).items():
        if not (lift.get('level_doors') and {'x', 'y', 'width', 'depth'} <= lift.keys()):
            continue
        for key in filter(lift.get, _LEVEL_KEYS):
            check_name('level', lift[key], levels, 'lifts', name, key)
        lowest = _elevation(levels, lift.get('lowest_floor'), default=-math.inf)
        highest = _elevation(levels, lift.get('highest_floor'), default=math.inf)
        drawn_on = lift.get('reference_floor_name') or reference_level(building)
        if (centre := locate(drawn_on, lift['x'], lift['y'])) is not None:
            shape = lift.get('yaw', 0.0), lift['width'], lift['depth']
            cabins.append(Cabin(name, centre, *shape, lowest, highest))
    return cabins


def _elevation(levels: Mapping[str, Any], name: str | None, default: float) -> float:
    return float(levels[name].get('elevation', 0.0)) if name else default


def reference_level(building: Mapping[str, Any]) -> str:
    name: str = building.get('reference_level_name') or next(iter(building['levels']))
    check_name('level', name, building['levels'], 'reference_level_name')
    return name
