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


class _Layout:
    """Where the robots are after some hops."""

    def __init__(self, jam: Jam, hops: list[Hop]) -> None:
        self._jam = jam
        self.hops = list(hops)
        self.at = {**jam.positions, **{hop.robot: hop.target for hop in hops}}
        self._inside: dict[str, list[str]] = {}
        for robot, region in self.at.items():
            self._inside.setdefault(region, []).append(robot)

    def room_left(self, region: str) -> float:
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
            path.append(min(nearer, key=lambda r: (exits[r] + field[r], self.room_left(r) < 1)))
        return path[1:]

    def make_room(self, region: str, path: Mapping[str, int]) -> bool:
        """Shift robots from a region towards the nearest room that the path does not need."""
        jam = self._jam
        came: dict[str, tuple[str, str]] = {region: ('', '')}  # from where, and who
        todo = deque((region, robot) for robot in self._inside.get(region, ()))
        while todo:
            here, robot = todo.popleft()
            if robot == jam.leader:
                continue
            for there in jam.graphs[robot].exits(here):
                if there in came:
                    continue
                came[there] = (here, robot)
                room = self.room_left(there)
                kept_for_leader = 1 if there in path else 0
                if room > kept_for_leader:
                    self._shift(there, came)
                    return True
                if room > 0:  # it can pass through
                    todo.append((there, robot))
                elif room == 0:  # one of those inside has to make way in turn
                    todo.extend((there, other) for other in self._inside.get(there, ()))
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
        to_gain = next((i for region, i in along.items() if jam.field[region] < start), len(path))
        while True:
            stretch = path if jam.whole_way else path[: max(to_gain, self._past_others(along))]
            full = next((region for region in stretch if self.room_left(region) < 1), None)
            if full is None:
                self.walk(jam.leader, stretch)
                return True
            if not self.make_room(full, along):
                return False

    def _past_others(self, along: Mapping[str, int]) -> int:
        """The steps along its path after which the leader is past where the others have moved."""
        hops = (hop for hop in self.hops if hop.robot != self._jam.leader)
        regions = (region for hop in hops for region in (hop.source, hop.target))
        return max((along.get(region, 0) + 1 for region in regions), default=0)


def _by_leader(jam: Jam) -> list[Hop] | None:
    """Try the leader's own steps, and after each whether the others can clear its path."""
    order = count()
    todo: list[tuple[int, int, list[Hop]]] = [(0, next(order), [])]
    taken: set[tuple[str, str]] = set()
    while todo and len(taken) < budgets.JAM_STEPS:
        *_, hops = heapq.heappop(todo)
        layout = _Layout(jam, hops)
        here = layout.at[jam.leader]
        if layout.clear_path():
            return layout.hops
        for there in jam.graphs[jam.leader].exits(here):
            if there not in jam.field or (here, there) in taken:
                continue
            layout = _Layout(jam, hops)
            if layout.room_left(there) <= 0:
                layout.make_room(there, {})
            if layout.room_left(there) > 0:
                taken.add((here, there))
                layout.walk(jam.leader, [there])
                heapq.heappush(todo, (len(layout.hops), next(order), layout.hops))
    return None


def _by_all(jam: Jam, homes: Mapping[str, Field]) -> list[Hop] | None:
    """Try every move of the nearest robots. A state is the region of each, the leader first."""
    robots = _nearest(jam)
    graphs = [jam.graphs[robot] for robot in robots]
    fields = {i: homes[robot] for i, robot in enumerate(robots) if robot in homes}
    fields[0] = jam.field
    # Robots that have the same graph and no goal count as alike, which leaves far fewer states.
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
        for graph in graphs:
            for there in graph.exits(here):
                if there not in rank:
                    rank[there] = len(regions)
                    regions.append(there)
    others = (
        robot
        for robot, region in jam.positions.items()
        if robot != jam.leader and region in rank and jam.graphs[robot].exits(region)
    )
    nearest_first = sorted(others, key=lambda robot: rank[jam.positions[robot]])
    return [jam.leader, *nearest_first][: budgets.JAM_ROBOTS]
