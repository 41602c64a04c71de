"""Few rectangles in place of many cells or pixels."""

from collections.abc import Callable, Iterator
from itertools import product

Block = tuple[int, int, int, int]  # column, row, width and height


def partition(cells: set[tuple[int, int]]) -> Iterator[Block]:
    """Rectangles that cover these cells, each once."""
    left = set(cells)
    for x, y in sorted(cells, key=lambda cell: cell[::-1]):
        if (x, y) not in left:
            continue
        columns = 1
        rows = 1
        while (x + columns, y) in left:
            columns += 1
        while all((x + i, y + rows) in left for i in range(columns)):
            rows += 1
        left -= set(product(range(x, x + columns), range(y, y + rows)))
        yield x, y, columns, rows


def cover(cells: set[tuple[int, int]]) -> Iterator[Block]:
    """Rectangles that may overlap, of which a ragged wall takes far fewer."""

    def grown(x: int, y: int, upwards: bool) -> tuple[range, range]:
        def has(along: int, across: int) -> bool:
            return ((across, along) if upwards else (along, across)) in cells

        along, across = (y, x) if upwards else (x, y)
        length = _stretch(along, lambda i: has(i, across))
        breadth = _stretch(across, lambda j: all(has(i, j) for i in length))
        return (breadth, length) if upwards else (length, breadth)

    left = set(cells)
    for x, y in sorted(cells):
        if (x, y) in left:
            options = (grown(x, y, upwards) for upwards in (False, True))
            xs, ys = max(options, key=lambda spans: len(left.intersection(product(*spans))))
            left.difference_update(product(xs, ys))
            yield xs.start, ys.start, len(xs), len(ys)


def _stretch(start: int, holds: Callable[[int], bool]) -> range:
    """The numbers on either side of `start`, as far as something holds for them."""
    low = start
    high = start + 1
    while holds(low - 1):
        low -= 1
    while holds(high):
        high += 1
    return range(low, high)
