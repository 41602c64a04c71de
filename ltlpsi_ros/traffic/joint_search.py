"""The search for a way through a jam: one robot, the leader, gets on, and the others make way.

It moves one robot at a time. First it tries the leader's own steps, forward and back, and from each
place whether the others can clear its path. That settles most jams in a few steps, whatever the
number of robots. If not, it tries every move of the nearest robots.
"""

import heapq
import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.traffic.roadmap import Field, Graph

Positions = Mapping[str, str]  # by robot


class Hop(NamedTuple):
    robot: str
    source: str
    target: str


@dataclass(frozen=True)
class Jam:
    leader: str
    field: Field  # to the leader's goals
    positions: Positions
    graphs: Mapping[str, Graph]  # of each robot
    room: Mapping[str, int]  # for these robots, in each region that has a capacity
    whole_way: bool = True  # or else only until the leader is past those that are in its way


def find_way_and_back(jam: Jam, homes: Mapping[str, Field]) -> list[Hop] | None:
    """A way at the end of which some other robots are at goals of their own too."""
    if jam.positions[jam.leader] not in jam.field:
        return None
    return _by_all(jam, homes)


def find_way(jam: Jam) -> list[Hop] | None:
    """Moves that are possible in this order, or None if none were found."""
    if jam.positions[jam.leader] not in jam.field:
        return None
    found = _by_leader(jam)
    return _by_all(jam, {}) if found is None else found


class _Floor:
    """Where the robots are after some hops."""

    def __init__(self, jam: Jam, hops: list[Hop]) -> None:
        self._jam = jam
        self.hops = list(hops)
        self.at = {**jam.positions, **{hop.robot: hop.target for hop in hops}}
        self._inside: dict[str, list[str]] = {}
        for robot, region in self.at.items():
            self._inside.setdefault(region, []).append(robot)

    def spare(self, region: str) -> float:
        return self._jam.room.get(region, math.inf) - len(self._inside.get(region, ()))

    def walk(self, robot: str, regions: list[str]) -> None:
        for source, target in pairwise([self.at[robot], *regions]):
            self._inside[source].remove(robot)
            self._inside.setdefault(target, []).append(robot)
            self.hops.append(Hop(robot, source, target))
            self.at[robot] = target

    def path(self) -> list[str]:
        """The leader's shortest way to a goal, through free regions where it has the choice."""
        jam = self._jam
        path = [self.at[self._jam.leader]]
        graph = jam.graphs[jam.leader]
        field = jam.field
        while field[path[-1]]:
            exits = graph.exits(path[-1])
            nearer = (r for r in exits if field.get(r, math.inf) < field[path[-1]])
            path.append(min(nearer, key=lambda r: (exits[r] + field[r], self.spare(r) < 1)))
        return path[1:]

    def make_room(self, region: str, path: Mapping[str, int]) -> bool:
        """Shift robots from a region towards the nearest room that the path does not need."""
        jam = self._jam
        came: dict[str, tuple[str, str]] = {region: ('', '')}  # from where, and who
        todo = deque((region, robot) for robot in self._inside.get(region, ()))
        while todo:
            here, robot = todo.popleft()
            for there in jam.graphs[robot].exits(here) if robot != jam.leader else ():
                if there in came:
                    continue
                came[there], spare = (here, robot), self.spare(there)
                if spare > (there in path):
                    self._shift(there, came)
                    return True
                movers = [robot] if spare > 0 else self._inside.get(there, []) * (spare == 0)
                todo.extend((there, each) for each in movers)
        return False

    def _shift(self, end: str, came: Mapping[str, tuple[str, str]]) -> None:
        """The robot at the front goes first."""
        while robot := came[end][1]:
            regions = []
            while end != self.at[robot]:
                regions.append(end)
                end = came[end][0]
            self.walk(robot, regions[::-1])

    def clear_path(self) -> bool:
        """Have the others leave the leader's path, and the leader go along it."""
        jam = self._jam
        path = self.path()
        along = {region: i + 1 for i, region in enumerate(path)}
        start = jam.field[jam.positions[jam.leader]]
        nearer = next((i for r, i in along.items() if jam.field[r] < start), len(path))
        while True:
            used = (along.get(r, 0) + 1 for h in self.hops if h.robot != jam.leader for r in h[1:])
            stretch = path if jam.whole_way else path[: max(nearer, max(used, default=0))]
            full = next((region for region in stretch if self.spare(region) < 1), None)
            if full is None:
                self.walk(jam.leader, stretch)
                return True
            if not self.make_room(full, along):
                return False


def _by_leader(jam: Jam) -> list[Hop] | None:
    order = count()
    todo: list[tuple[int, int, list[Hop]]] = [(0, next(order), [])]
    taken: set[tuple[str, str]] = set()
    while todo and len(taken) < budgets.JAM_STEPS:
        *_, hops = heapq.heappop(todo)
        floor = _Floor(jam, hops)
        here = floor.at[jam.leader]
        if floor.clear_path():
            return floor.hops
        for there in jam.graphs[jam.leader].exits(here):
            if there in jam.field and (here, there) not in taken:
                floor = _Floor(jam, hops)
                if floor.spare(there) > 0 or (
                    floor.make_room(there, {}) and floor.spare(there) > 0
                ):
                    taken.add((here, there))
                    floor.walk(jam.leader, [there])
                    heapq.heappush(todo, (len(floor.hops), next(order), floor.hops))
    return None


def _by_all(jam: Jam, homes: Mapping[str, Field]) -> list[Hop] | None:
    """Robots that have the same graph count as alike, which leaves far fewer states."""
    robots = _nearest(jam)
    graphs = [jam.graphs[robot] for robot in robots]
    fields = {i: homes[r] for i, r in enumerate(robots) if r in homes} | {0: jam.field}
    kinds = [-1 - i if i in fields else graphs.index(graph) for i, graph in enumerate(graphs)]

    def left(state: tuple[str, ...]) -> float:
        return sum(field.get(state[i], math.inf) for i, field in fields.items())

    fixed = Counter(region for robot, region in jam.positions.items() if robot not in robots)
    start = tuple(jam.positions[robot] for robot in robots)
    order = count()
    came: dict[tuple[str, ...], tuple[tuple[str, ...], Hop]] = {}
    seen = {tuple(sorted(zip(kinds, start)))}
    todo = [(0.0, next(order), 0, start)]
    while todo and len(seen) < budgets.JAM_STATES:
        _, _, steps, state = heapq.heappop(todo)
        if not left(state):
            return list(_back(came, state))[::-1]
        for i, here in enumerate(state):
            for there in graphs[i].exits(here):
                if state.count(there) + fixed[there] >= jam.room.get(there, math.inf):
                    continue
                after = (*state[:i], there, *state[i + 1 :])
                key = tuple(sorted(zip(kinds, after)))
                if key not in seen and (distance := left(after)) < math.inf:
                    seen.add(key)
                    came[after] = state, Hop(robots[i], here, there)
                    rank = steps + 2 * distance
                    heapq.heappush(todo, (rank, next(order), steps + 1, after))
    return None


def _back(
    came: Mapping[tuple[str, ...], tuple[tuple[str, ...], Hop]], state: tuple[str, ...]
) -> Iterator[Hop]:
    while state in came:
        state, hop = came[state]
        yield hop


def _nearest(jam: Jam) -> list[str]:
    """The leader, and then those nearest to it that can move."""
    graphs = list(dict.fromkeys(jam.graphs.values()))
    regions = [jam.positions[jam.leader]]
    rank = {regions[0]: 0}
    for here in regions:
        for there in (each for graph in graphs for each in graph.exits(here)):
            if there not in rank:
                rank[there] = len(regions)
                regions.append(there)
    others = (
        robot
        for robot, region in jam.positions.items()
        if robot != jam.leader and region in rank and jam.graphs[robot].exits(region)
    )
    return [jam.leader, *sorted(others, key=lambda r: rank[jam.positions[r]])][: budgets.JAM_ROBOTS]
