"""What is linked by shared robots, or by a region in which one could shut another out."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from scipy.cluster.hierarchy import DisjointSet

from ltlpsi_ros.planning.space_needs import contested
from ltlpsi_ros.planning.team.situation import Situation, Team

_Item = TypeVar('_Item')


def linked(items: Sequence[_Item], robots: Callable[[_Item], Iterable[str]]) -> list[list[_Item]]:
    """The items in sets that share no robot, each in the order given."""
    sets = DisjointSet(range(len(items)))
    first = dict[str, int]()
    for i, item in enumerate(items):
        for robot in robots(item):
            sets.merge(i, first.setdefault(robot, i))
    return [[items[i] for i in each] for each in sorted(map(sorted, sets.subsets()))]


def linked_teams(situation: Situation, teams: Sequence[Team]) -> list[list[Team]]:
    """In sets that can run side by side. Within one, only a common trace keeps the order."""
    shared = [team.robots for team in teams]
    if situation.room.literals:
        regions = contested(situation.room, [*situation.occupancies(teams), *situation.beside])
        shared = [[*robots, *(f'in {r}' for r in own)] for robots, own in zip(shared, regions)]
    return [[teams[i] for i in each] for each in linked(range(len(teams)), shared.__getitem__)]


def fit_side_by_side(situation: Situation, teams: Sequence[Team]) -> bool:
    """Whether no region is overfull, at whatever pace each team goes."""
    return not situation.room.literals or not any(
        contested(situation.room, [*situation.occupancies(teams), *situation.beside])[: len(teams)]
    )
