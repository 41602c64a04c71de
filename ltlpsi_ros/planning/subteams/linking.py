"""What is linked by shared robots."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from scipy.cluster.hierarchy import DisjointSet

_Item = TypeVar('_Item')


def linked(items: Sequence[_Item], robots: Callable[[_Item], Iterable[str]]) -> list[list[_Item]]:
    """The items in sets that share no robot, each in the order given."""
    sets, first = DisjointSet(range(len(items))), dict[str, int]()
    for i, item in enumerate(items):
        for robot in robots(item):
            sets.merge(i, first.setdefault(robot, i))
    return [[items[i] for i in each] for each in sorted(map(sorted, sets.subsets()))]
