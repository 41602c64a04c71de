"""A short order of stops: nearest next, and then 2-opt and Or-opt until neither helps."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

Matrix = Sequence[Sequence[float]]

_LONGEST_SHIFT = 3  # stops that Or-opt moves at once
_GAIN = 1e-6


def short_tour(distance: Matrix, before: Sequence[set[int]]) -> list[int]:
    """Order the stops from 1 up, on a round from stop 0 and back. `before[i]` have to precede i.

    >>> short_tour([[0, 9, 1, 4], [0, 0, 8, 5], [0, 8, 0, 3], [0, 5, 3, 0]], [set()] * 4)
    [2, 3, 1]
    """
    nearest = [0]
    left = set(range(1, len(distance)))
    while left:
        free = (stop for stop in sorted(left) if left.isdisjoint(before[stop]))
        nearest.append(min(free, key=distance[nearest[-1]].__getitem__))
        left.remove(nearest[-1])

    def length(tour: list[int]) -> float:
        return sum(distance[a][b] for a, b in pairwise(tour))

    def allowed(tour: list[int]) -> bool:
        place = {stop: i for i, stop in enumerate(tour)}
        return all(place[first] < place[stop] for stop in tour for first in before[stop])

    def improved(tour: list[int]) -> list[int]:
        first = 1  # the place in the tour at which a change is tried
        in_vain = 0  # places in a row at which none has helped
        while len(tour) > 3 and in_vain < len(tour) - 1:
            if better := next(filter(allowed, _shorter(distance, tour, first)), None):
                tour = better
                in_vain = 0
            else:
                in_vain += 1
                first = first % (len(tour) - 2) + 1
        return tour

    starts = [*range(len(distance)), 0], [*nearest, 0]
    return min(map(improved, starts), key=length)[1:-1]


def _shorter(d: Matrix, tour: list[int], i: int) -> Iterator[list[int]]:
    """The tours that gain by turning round, or moving, a stretch that begins at `i`."""
    # What it adds to go the tour's first so many legs the other way.
    turning = [0, *accumulate(d[b][a] - d[a][b] for a, b in pairwise(tour))]
    a = tour[i - 1]
    first = tour[i]
    for j in range(i, len(tour) - 1):
        last = tour[j]
        b = tour[j + 1]
        turn = turning[j] - turning[i]
        cut = d[a][first] + d[last][b]
        if d[a][last] + d[first][b] + turn < cut - _GAIN:
            yield tour[:i] + tour[j : i - 1 : -1] + tour[j + 1 :]
        if j - i < _LONGEST_SHIFT:
            stretch = tour[i : j + 1]
            rest = tour[:i] + tour[j + 1 :]
            for k, (p, q) in enumerate(pairwise(rest), 1):
                gain = cut - d[a][b] + d[p][q] - _GAIN
                if d[p][first] + d[last][q] < gain:
                    yield rest[:k] + stretch + rest[k:]
                if d[p][last] + d[first][q] + turn < gain:
                    yield rest[:k] + stretch[::-1] + rest[k:]
