"""A layered layout for a small graph with labelled edges, after Sugiyama, top to bottom.

States take the even rows. An edge has a cell in each row that it crosses, and its label is one
of them, so no label can cover another.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

Size = tuple[float, float]
Link = tuple[int, int]

_GAP_ACROSS, _GAP_DOWN = 22, 30
_SWEEPS = 6


@dataclass(eq=False)
class Cell:
    """A box that reaches `left` and `right` from `x`, and is centred on `y`."""

    left: float
    right: float
    height: float
    x: float = 0.0
    y: float = 0.0
    row_height: float = 0.0
    neighbours: list['Cell'] = field(default_factory=list)


@dataclass(frozen=True)
class Layers:
    chains: Mapping[Link, list[Cell]]  # from source to target, both included
    labels: Mapping[Link, Cell]
    width: float
    height: float


def arrange(states: Mapping[int, Cell], labels: Mapping[Link, Size]) -> Layers:
    """Place the cells of `states`. Edges run down from earlier states to later ones, or back up."""
    rank = dict.fromkeys(states, 0)
    order = {state: i for i, state in enumerate(states)}
    downward = {link: sorted(link, key=order.__getitem__) for link in labels}
    for upper, lower in sorted(downward.values(), key=lambda pair: order[pair[0]]):
        rank[lower] = max(rank[lower], rank[upper] + 2)
    rows: list[list[Cell]] = [[] for _ in range(max(rank.values(), default=0) + 1)]
    for state, cell in states.items():
        rows[rank[state]].append(cell)

    chains, label_cells = {}, {}
    for link, (width, height) in labels.items():
        upper, lower = downward[link]
        between = [Cell(0, 0, 0) for _ in range(rank[upper] + 1, rank[lower])]
        label_cells[link] = between[len(between) // 4 * 2] = Cell(4, width + 8, height)
        for depth, cell in enumerate(between, rank[upper] + 1):
            rows[depth].append(cell)
        chain = [states[upper], *between, states[lower]]
        for a, b in pairwise(chain):
            a.neighbours.append(b)
            b.neighbours.append(a)
        chains[link] = chain if upper == link[0] else chain[::-1]

    for row in rows * _SWEEPS + rows[::-1]:
        _spread(row)
    for link, chain in chains.items():
        for row in rows:
            _straighten(row, chain[1:-1], label_cells[link].x)
    cells = [cell for row in rows for cell in row]
    left = min((cell.x - cell.left for cell in cells), default=0)
    y = 0.0
    for row in rows:
        height = max((cell.height for cell in row), default=0)
        for cell in row:
            cell.x, cell.y, cell.row_height = cell.x - left, y + height / 2, height
        y += height + _GAP_DOWN
    width = max((cell.x + cell.right for cell in cells), default=0)
    return Layers(chains, label_cells, width, y - _GAP_DOWN)


def _straighten(row: list[Cell], chain: list[Cell], x: float) -> None:
    """Move an edge's cell in this row as near to `x` as its neighbours in the row allow."""
    for i, cell in enumerate(row):
        if cell in chain:
            least = [each.x + each.right + _GAP_ACROSS + cell.left for each in row[:i]]
            most = [each.x - each.left - _GAP_ACROSS - cell.right for each in row[i + 1 :]]
            cell.x = min([max([x, *least]), *most])


def _spread(row: list[Cell]) -> None:
    """Put each cell as near to its neighbours as the others in its row allow."""
    wish = {cell: fmean([each.x for each in cell.neighbours] or [cell.x]) for cell in row}
    row.sort(key=wish.__getitem__)
    for i, cell in enumerate(row):
        cell.x = wish[cell]
        if i:
            cell.x = max(cell.x, row[i - 1].x + row[i - 1].right + _GAP_ACROSS + cell.left)
    drift = fmean([cell.x - wish[cell] for cell in row] or [0])
    for cell in row:
        cell.x -= drift
