"""Import a MovingAI grid: a region for each free cell, and doors to its four neighbours."""

import re
from pathlib import Path

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.scenario.schema import MOST_REGIONS
from ltlpsi_ros.scenario.shapes import Number, brief

_FREE = '.GS'
_BLOCKED = '@OTW'
_FREE_CELL = re.compile(f'[{_FREE}]')
_OTHER_CELL = re.compile(f'[^{_FREE}{_BLOCKED}]')
_HEADER = re.compile(r'\s*(type|height|width|map)(?![^\s])(?![ \t]*:)', re.IGNORECASE)
_MOST_SIDE = 10_000
_SIDE = Number(1, _MOST_SIDE, whole=True)


def is_grid(text: str) -> bool:
    return bool(_HEADER.match(text))


def read_grid(text: str, path: Path) -> Map:
    rows = _rows(text, path)
    free = sum(row.count(mark) for row in rows for mark in _FREE)
    if not 0 < free <= MOST_REGIONS:
        raise InputError(f'{path}: the grid has {free:,} free cells; 1 to {MOST_REGIONS:,} will do')
    names = {
        (cell.start(), y): f'x{cell.start()}_y{y}'
        for y, row in enumerate(rows)
        for cell in _FREE_CELL.finditer(row)
    }
    top = float(len(rows))  # rows count down from the top, and metres up from the bottom
    regions = {
        name: Region(rect=(float(x), top - y - 1, x + 1.0, top - y))
        for (x, y), name in names.items()
    }
    doors = tuple(
        Door(name, names[neighbour], 1.0)
        for (x, y), name in names.items()
        for neighbour in ((x + 1, y), (x, y + 1))
        if neighbour in names
    )
    return Map(regions, doors)


def _rows(text: str, path: Path) -> list[str]:
    lines = ((n, line.strip()) for n, line in enumerate(text.split('\n'), 1) if line.strip())
    header: dict[str, str] = {}
    size: dict[str, float] = {}
    rows: list[str] = []
    number = 1
    try:
        for number, line in lines:  # noqa: B007 (the handler names the line)
            if 'map' in header:
                rows.append(_row(line, len(rows), size))
                continue
            key, *value = line.lower().split(maxsplit=1)
            if key not in ('type', 'height', 'width', 'map'):
                raise InputError(unknown('header', brief(key), ['type', 'height', 'width', 'map']))
            if key in header:
                raise InputError(f"'{key}' is given twice")
            header[key] = ''.join(value)
            if key in ('height', 'width'):
                size[key] = _SIDE.read(header[key])
            elif key == 'map' and (len(size) < 2 or value):
                raise InputError("expected height and width, then 'map' on a line of its own")
        if len(rows) != size.get('height'):
            raise InputError(f'the file ends after {len(rows)} rows, short of its height')
    except InputError as error:
        raise InputError(f'{path}:{number}: {error}') from None
    return rows


def _row(line: str, index: int, size: dict[str, float]) -> str:
    if index == size['height']:
        raise InputError(f'there are more rows than the height, {size["height"]}')
    if cell := _OTHER_CELL.search(line):
        raise InputError(
            f"'{brief(cell[0])}' in column {cell.start()} is neither free ({' '.join(_FREE)}) nor "
            f'blocked ({" ".join(_BLOCKED)})'
        )
    if len(line) != size['width']:
        raise InputError(f'this row has {len(line)} cells, but the width is {size["width"]}')
    return line
