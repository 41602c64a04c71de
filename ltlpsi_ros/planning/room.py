"""The regions in which literals confine a robot, and whether so many robots fit in those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from ltlpsi_ros.logic.formula import negate
from ltlpsi_ros.logic.semantics import may_hold
from ltlpsi_ros.logic.task import Cube, Task, cached_by_task
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.coherence import Labels, bearers, capability_labels
from ltlpsi_ros.planning.trace import Trace

Regions = frozenset[str]  # a robot takes a place in one of these
ANYWHERE: Regions = frozenset()


class Room:
    """It errs only towards ANYWHERE. `bearers` has the regions that give each proposition."""

    def __init__(
        self,
        task: Task,
        bearers: Mapping[str, Mapping[str, Labels]],
        capacities: Mapping[str, int],
        robots: int,
    ) -> None:
        self.task = task
        self._bearers = bearers
        self._capacities = capacities
        self._robots = robots
        self._open = task.propositions.difference(bearers)
        placed = (n for n, atom in enumerate(task.atoms, 1) if atom.propositions - self._open)
        self.literals = frozenset(sign * n for n in placed for sign in (1, -1))  # that name a place
        # Any other literal can be met outside the regions that it names, or without motion.
        self._confining = frozenset(n for n in self.literals if not self._may_hold(n, frozenset()))
        self.regions = lru_cache(4096)(self._regions)

    def confines(self, cube: Cube) -> bool:
        """Whether some literal sends a robot to regions of which one has a capacity."""
        return any(self.regions(frozenset([n])) for n in cube & self._confining)

    def limits(self, trace: Trace) -> bool:
        """Whether some capacity bears on it."""
        return bool(self._confining) and self.confines(trace.literals())

    def capacity(self, regions: Iterable[str]) -> int:
        return sum(self._capacities.get(region, self._robots) for region in regions)

    def overfull(self, robots: Sequence[Regions], others: Sequence[Regions] = ()) -> Regions:
        """Some regions in which more are confined than fit, one of `robots` among them, if any.

        This is a matching: each gets a place in turn, for which earlier ones may move on.
        """
        inside: dict[str, list[Regions]] = defaultdict(list)
        for i, own in enumerate((*others, *robots)):
            ways = dict.fromkeys(sorted(own), (own, ''))  # who moves in, and from where
            todo = list(ways)
            for region in todo:
                if len(inside[region]) < self.capacity([region]):
                    _move_in(inside, ways, region)
                    break
                for other in inside[region]:
                    onward = sorted(other.difference(ways))
                    todo += onward
                    ways.update(dict.fromkeys(onward, (other, region)))
            else:
                if i >= len(others):
                    return frozenset(ways)
        return frozenset()

    def _regions(self, cube: Cube) -> Regions:
        """Where one robot can meet all of a cube."""
        if not (confining := cube & self._confining):
            return ANYWHERE
        names = self.task.atom(min(confining)).propositions - self._open
        found = frozenset(
            region
            for name in names
            for region, labels in self._bearers[name].items()
            if all(self._may_hold(n, labels) for n in cube)
        )
        return found if any(region in self._capacities for region in found) else ANYWHERE

    def _may_hold(self, literal: int, labels: Labels) -> bool:
        body = self.task.atom(literal).body
        return may_hold(body if literal > 0 else negate(body), labels, self._open)


def _move_in(
    inside: Mapping[str, list[Regions]], ways: Mapping[str, tuple[Regions, str]], region: str
) -> None:
    """One robot takes a free place in `region`, the next takes that one's old place, and so on."""
    while region:
        robot, source = ways[region]
        inside[region].append(robot)
        if source:
            inside[source].remove(robot)
        region = source


@cached_by_task(1)
def room_for(task: Task, scenario: Scenario) -> Room:
    capacities = _capacities(scenario)
    declared, _ = capability_labels(scenario)
    names = task.propositions - declared if capacities else ()
    own = {name: regions for name in names if (regions := bearers(scenario.map, name))}
    return Room(task, own, capacities, len(scenario.robots))


@lru_cache(maxsize=8)
def _capacities(scenario: Scenario) -> dict[str, int]:
    """Those that the whole fleet would exceed."""
    return {name: n for name, n in scenario.map.capacities.items() if n < len(scenario.robots)}
