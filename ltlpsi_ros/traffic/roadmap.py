"""The map as a graph for each area, and the distances to a goal in it."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ltlpsi_ros.model.map import Map
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Area
from ltlpsi_ros.planning.options import FAR

Ways = Mapping[str, Mapping[str, float]]  # from, to, metres
Field = Mapping[str, float]  # metres to a goal, from each region that has a way there
Shut = frozenset[str | tuple[str, str]]  # regions, and ways, that cannot be entered
ANYWHERE = Area()
_NOWHERE: Mapping[str, float] = {}


class Graph:
    def __init__(self, ways: Ways) -> None:
        self.ways = ways

    def exits(self, region: str) -> Mapping[str, float]:
        return self.ways.get(region, _NOWHERE)

    @cached_property
    def numbers(self) -> Mapping[str, int]:
        return {region: i for i, region in enumerate(self.ways)}

    @cached_property
    def backwards(self) -> csr_array:
        """Every way turned round, so that a search from a goal finds the distances to it."""
        number = self.numbers
        size = len(self.ways)
        ways = [
            (number[target], number[source], length)
            for source, exits in self.ways.items()
            for target, length in exits.items()
        ]
        targets, sources, lengths = zip(*ways, strict=True) if ways else ((), (), ())
        ends = np.array([targets, sources], np.int32)  # older SciPy searches with no other type
        return csr_array((lengths, tuple(ends)), (size, size), float)

    def next_towards(self, field: Field, region: str) -> str:
        """The neighbour by which the field's goal is nearest."""
        exits = self.exits(region)
        return min(exits, key=lambda there: exits[there] + field.get(there, math.inf))


class Roadmap:
    def __init__(self, site: Map) -> None:
        self._ways: dict[str, dict[str, float]] = {region: {} for region in site.regions}
        for door in site.doors:
            if door.closed:
                continue
            self._ways[door.a][door.b] = door.length
            if not door.one_way:
                self._ways[door.b][door.a] = door.length
        self.shut: Shut = frozenset()  # for every robot
        self.without = lru_cache(budgets.CACHED_AREAS)(self._without)
        self.cached_fields = max(8, budgets.FIELD_ENTRIES // (len(site.regions) + 1))
        self.field = lru_cache(self.cached_fields)(_field)

    def set_shut(self, shut: Shut) -> None:
        self.shut = shut

    def graph(self, area: Area) -> Graph:
        return self.without(area, self.shut)

    def _without(self, area: Area, shut: Shut) -> Graph:
        inside = dict.fromkeys(r for r in area.within or self._ways if r in self._ways)
        for region in area.outside:
            inside.pop(region, None)
        ways = {region: dict(self._ways[region]) for region in inside}
        for way in area.ways:
            if way.source in inside:
                ways[way.source][way.target] = way.length
        return Graph(
            {
                a: {
                    b: length
                    for b, length in exits.items()
                    if b in inside and 0 < length < FAR and b not in shut and (a, b) not in shut
                }
                for a, exits in ways.items()
            }
        )


def _field(graph: Graph, goals: tuple[str, ...]) -> Field:
    ends = [graph.numbers[goal] for goal in goals if goal in graph.numbers]
    if not ends:
        return {}
    distances = dijkstra(graph.backwards, indices=ends, min_only=True).tolist()
    return {region: metres for region, metres in zip(graph.ways, distances) if metres < math.inf}
