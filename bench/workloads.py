"""The scenarios that the benchmarks time."""

import itertools
import json
import random
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data

TOOLS = [f'tool{i}' for i in range(6)]
BINDINGS = 8

Order = tuple[str, str]  # from, to

_DEPOT_WIDTH = 31
_DEPOT_HEIGHT = 17
MOST_STARTS = 4 * _DEPOT_HEIGHT
_SIDE = 30
_PATROL = 'GF (storage_c & beep)^1 & GF dock_c^1 & GF (roomE_c & camera)^2 & GF roomG_c^2'
_CELLS = [f'x{x}_y{y}' for y in range(_SIDE) for x in range(_SIDE)]


def grid(side: int, unrelated: int = 0) -> Scenario:
    """One robot with two switches, two corner goals and a cell to avoid."""
    far = side - 1
    middle = side // 2
    switches = ['camera', 'beep', *(f'extra{i}' for i in range(unrelated))]
    formula = (
        f'F (x{far}_y0_c & camera)^1 & F (x{far}_y{far}_c & beep)^1 & G (!x{middle}_y{middle}_c)^1'
    )
    return _on_floor(
        side,
        side,
        lambda x, y: True,
        {
            'task': {'formula': formula},
            'capabilities': {name: {'kind': 'switch'} for name in switches},
            'robots': {'rover': {'start': 'x0_y0', 'capabilities': ['motion', *switches]}},
        },
    )


def fleet(robots: int, lone_holder: bool = False) -> Scenario:
    """Robots with two of six tools, and eight bindings, each with a place and a tool.

    With `lone_holder`, each robot prefers one binding and only the first prefers binding 0. Its
    loss then needs a reallocation, where in a redundant team dozens would cover for it.
    """
    rng = random.Random(0)
    cells = [f'x{x}_y{y}' for y in range(63) for x in range(161) if _aisle(x, y)]
    goals = [f'F ({rng.choice(cells)}_c & {TOOLS[b % 6]})^b{b}' for b in range(BINDINGS)]
    team = {}
    for i in range(robots):
        binding = 1 + (i - 1) % (BINDINGS - 1) if i else 0
        first = TOOLS[binding % 6]
        tools = [first, rng.choice([tool for tool in TOOLS if tool != first])]
        team[f'r{i}'] = {
            'start': rng.choice(cells),
            'capabilities': ['motion', *tools],
            'prefer': [f'b{binding}'] if lone_holder else [],
        }
    return _on_floor(
        161,
        63,
        _aisle,
        {
            'task': {'formula': ' & '.join(goals)},
            'capabilities': {tool: {'kind': 'switch'} for tool in TOOLS},
            'robots': team,
        },
    )


def orders(count: int) -> list[Order]:
    rng = random.Random(count)
    return [(rng.choice(_CELLS), rng.choice(_CELLS)) for _ in range(count)]


def deliveries(count: int, robots: int) -> Scenario:
    """Deliveries of two stops in one formula, on an open grid, for the fastest team."""
    rng = random.Random(robots + 1000)
    parts = [f'F ({a}_c^{i} & F {b}_c^{i})' for i, (a, b) in enumerate(orders(count), 1)]
    team = {
        f'r{i}': {'start': rng.choice(_CELLS), 'capabilities': ['motion']} for i in range(robots)
    }
    task = {'formula': ' & '.join(parts), 'team': 'fastest'}
    return _on_floor(_SIDE, _SIDE, lambda x, y: True, {'task': task, 'robots': team})


def shelf_orders(count: int, seed: int) -> list[Order]:
    """Between two cells that face a shelf of the depot."""
    rng = random.Random(seed)
    faces = [
        f'x{x}_y{y}'
        for y in range(_DEPOT_HEIGHT)
        for x in range(_DEPOT_WIDTH)
        if _shelf(x, y - 1) or _shelf(x, y + 1)
    ]
    return [(a, b) for a, b in (rng.sample(faces, 2) for _ in range(count))]


def depot(flow: list[Order], robots: int, seed: int, capacity: int = 0) -> Scenario:
    """A grid warehouse with one job a second. Job `order7` is `flow[7]`, and comes at 7 s."""
    rng = random.Random(seed)
    sides = (0, 1, _DEPOT_WIDTH - 2, _DEPOT_WIDTH - 1)
    cells = [f'x{x}_y{y}' for y in range(_DEPOT_HEIGHT) for x in sides]
    starts = rng.sample(cells, robots) if capacity else rng.choices(cells, k=robots)
    team = {f'r{i}': {'start': at, 'capabilities': ['motion']} for i, at in enumerate(starts)}
    jobs = [
        {'name': f'order{i}', 'at': i, 'template': 'deliver', 'values': {'from': a, 'to': b}}
        for i, (a, b) in enumerate(flow)
    ]
    return _on_floor(
        _DEPOT_WIDTH,
        _DEPOT_HEIGHT,
        lambda x, y: not _shelf(x, y),
        {'robots': team, 'jobs': jobs},
        capacity,
    )


def write_patrol(path: Path, count: int, with_task: bool) -> None:
    data = to_data(load_scenario('warehouse'))
    rooms = itertools.cycle(data['map']['regions'])
    robots = {
        f'r{i}': {
            'start': next(rooms),
            'capabilities': ['motion', 'beep', 'camera'],
            'prefer': [str(1 + i % 2)],
        }
        for i in range(count)
    }
    task = {'formula': _PATROL, 'distinct': [['1', '2']]}
    data |= {'task': task, 'robots': robots, 'events': []}
    if not with_task:
        del data['task']
        data['jobs'] = []
        for robot in robots.values():
            del robot['prefer']
    path.write_text(json.dumps(data))


def _shelf(x: int, y: int) -> bool:
    """3 by 4 shelves of 7 by 1 cells, with aisles of 2 and 3 cells between them."""
    return 3 <= x < 28 and (x - 3) % 9 < 7 and 2 <= y < 15 and (y - 2) % 4 == 0


def _aisle(x: int, y: int) -> bool:
    """A walled hall with 10 by 20 shelves of 10 by 2 cells, one cell apart: 5,699 free cells."""
    shelf = 26 <= x < 135 and (x - 26) % 11 < 10 and y >= 2 and (y - 2) % 3 < 2
    return 0 < x < 160 and 0 < y < 62 and not shelf


def _on_floor(
    width: int,
    height: int,
    free: Callable[[int, int], bool],
    data: dict[str, Any],
    capacity: int = 0,
) -> Scenario:
    rows = [''.join('.' if free(x, y) else '@' for x in range(width)) for y in range(height)]
    with TemporaryDirectory() as folder:
        path = Path(folder, 'floor.map')
        path.write_text('\n'.join([f'height {height}', f'width {width}', 'map', *rows]))
        site = {'file': str(path), **({'capacity': capacity} if capacity else {})}
        return scenario_from_data({'version': 1, 'map': site, **data})
