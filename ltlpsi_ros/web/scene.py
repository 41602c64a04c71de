"""What stays the same throughout a run, as plain data for the page."""

import math
from itertools import pairwise
from typing import Any

from ltlpsi_ros.control.floorplan import Floorplan
from ltlpsi_ros.logic.parts import find_groups
from ltlpsi_ros.model.map import Door, Map, Point
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.view.backdrop import backdrop
from ltlpsi_ros.view.style import colours, goals, tags, titles


def scene(scenario: Scenario, floorplan: Floorplan) -> dict[str, Any]:
    task = scenario.task
    workspace = scenario.map
    names = list(scenario.robots)
    tag = tags(names)
    colour = colours(names)
    title = titles(scenario)
    goal = goals(scenario)
    regions = [
        _given(
            name=name,
            at=_rounded(centre),
            title=title.get(name),
            goal=name in goal,
            outline=[_rounded(corner) for corner in floorplan.outlines.get(name, ())],
        )
        for name, centre in floorplan.centres.items()
    ]
    levels = [{'name': name, 'box': box} for name, box in floorplan.levels.items()]
    return {
        'name': scenario.name,
        'formula': str(task.formula),
        'bindings': [{'name': name, 'minimum': task.minimum(name)} for name in task.bindings],
        'groups': [
            {'formula': group.name, 'bindings': sorted(group.bindings)}
            for group in find_groups(task.formula)
        ],
        'expects_jobs': bool(scenario.jobs) or not scenario.has_task,
        'robots': [{'name': name, 'tag': tag[name], 'colour': colour[name]} for name in names],
        'map': {
            'bounds': floorplan.bounds,
            'grid': floorplan.grid,
            'regions': regions,
            'levels': levels if len(levels) > 1 else [],
            'doors': [_door(door, workspace, floorplan) for door in workspace.doors],
            **_given(image=backdrop(workspace.image) if workspace.image else None),
        },
    }


def _door(door: Door, workspace: Map, floorplan: Floorplan) -> dict[str, Any]:
    return {
        'a': door.a,
        'b': door.b,
        'at': _rounded(floorplan.doorway(door.a, door.b)),
        'angle': round(_heading(floorplan, door)),
        **_given(
            closed=door.closed,
            one_way=door.one_way,
            lift=workspace.regions[door.a].level != workspace.regions[door.b].level,
        ),
    }


def _heading(floorplan: Floorplan, door: Door) -> float:
    """In degrees, the way through a door: square to its wall if it is in one."""
    start, end = (complex(*floorplan.centres[name]) for name in (door.a, door.b))
    way = end - start
    doorway = complex(*floorplan.doorway(door.a, door.b))
    corners = [complex(*corner) for corner in floorplan.outlines.get(door.a, ())]
    for a, b in pairwise(corners + corners[:1]):
        if a != b and math.isclose(abs(doorway - a) + abs(b - doorway), abs(b - a), rel_tol=1e-3):
            normal = (b - a) * 1j
            way = normal if (normal * way.conjugate()).real > 0 else -normal
            break
    return math.degrees(math.atan2(way.imag, way.real))


def _given(**values: object) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _rounded(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)
