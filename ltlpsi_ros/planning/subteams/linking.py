"""What is linked by shared robots, or by a region in which one could shut another out."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from scipy.cluster.hierarchy import DisjointSet

from ltlpsi_ros.planning.room import Regions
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
    return [[items[i] for i in indices] for indices in sorted(map(sorted, sets.subsets()))]


def linked_teams(situation: Situation, teams: Sequence[Team]) -> list[list[Team]]:
    """In sets that can run side by side. Within one, only a common trace keeps the order."""
    uses = [team.robots for team in teams]
    if situation.room.literals:
        for used, regions in zip(uses, _contested(situation, teams)):
            used += [f'in {region}' for region in regions]  # which no robot is called
    return [[teams[i] for i in indices] for indices in linked(range(len(teams)), uses.__getitem__)]


def fit_side_by_side(situation: Situation, teams: Sequence[Team]) -> bool:
    """Whether no region is overfull, at whatever pace each team goes."""
    return not situation.room.literals or not any(_contested(situation, teams))


def _contested(situation: Situation, teams: Sequence[Team]) -> list[Regions]:
    needs = [*situation.space_needs_of(teams), *situation.beside]
    return contested(situation.room, needs)[: len(teams)]
