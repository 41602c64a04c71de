"""Which cubes can hold: by logic alone, or on one site, where nobody is in two regions at once."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import combinations

from ltlpsi_ros.logic.task import Cube, Task, cached_by_task
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.model.system import declared_systems
from ltlpsi_ros.planning import budgets

Labels = frozenset[str]
_NOTHING: Cube = frozenset()


class Coherence:
    """It errs only towards yes. `places` lists the sets of labels that one region can give a robot.

    With `places`, one robot has to meet all of a binding's literals, as it does on a trace.
    """

    def __init__(
        self, task: Task, places: Collection[Labels] | None = None, fleeting: Labels = frozenset()
    ) -> None:
        self.task = task
        self._alone = places is not None
        self._places = {frozenset[str](), *(places or ())}
        self._fleeting = fleeting
        self._placed = frozenset[str]().union(*self._places)
        self._fits = lru_cache(16384)(self._satisfiable)
        self._masks = lru_cache(4096)(self._mask)
        self._worlds = lru_cache(1024)(self._find_worlds)

    def allows(self, cube: Cube, given: Cube = _NOTHING, resting: bool = False) -> bool:
        """Whether `cube` can hold beside `given`, which can. If `resting`, between moves."""
        own = self.task.literals_of
        whole = cube | given
        return all(self._fits(whole & own[b], resting) for b in self.task.bindings_of(cube))

    def movers(self, keep: Cube, gate: Cube) -> list[str]:
        """The bindings that cannot wait in `keep` and `gate` at once, so that one has to leap."""
        own = self.task.literals_of
        whole = keep | gate
        changing = sorted(self.task.bindings_of(gate ^ keep))
        return [b for b in changing if not self._fits(whole & own[b], True)]

    def apart(self, cube: Cube) -> Iterator[frozenset[str]]:
        """Pairs of bindings that no one robot can hold where the cube is to be met."""
        own = [(b, cube & self.task.literals_of[b]) for b in sorted(self.task.bindings_of(cube))]
        for (a, first), (b, second) in combinations(own, 2):
            if not self._fits(first | second, False):
                yield frozenset((a, b))

    def clashes(self, keep: Cube, new: Cube) -> bool:
        """Whether one robot could not meet some binding's share of each."""
        own = self.task.literals_of
        bindings = self.task.bindings_of
        shares = ((keep & own[a]) | (new & own[b]) for a in bindings(keep) for b in bindings(new))
        return not all(self._fits(cube, False) for cube in shares)

    def _satisfiable(self, cube: Cube, resting: bool) -> bool:
        names = frozenset(name for n in cube for name in self.task.atom(n).propositions)
        if len(names - self._placed) > budgets.PROPOSITIONS:
            return not any(-n in cube for n in cube)
        if resting:
            names -= self._fleeting
        fitting = (1 << len(self._worlds(names))) - 1
        for n in cube:
            if n > 0 or self._alone:
                fitting &= self._masks(n, names)
        return bool(fitting) and all(fitting & self._masks(n, names) for n in cube)

    def _find_worlds(self, names: Labels) -> list[Labels]:
        free = sorted(names - self._placed)
        subsets = [frozenset(s) for k in range(len(free) + 1) for s in combinations(free, k)]
        places = {place & names for place in self._places}
        return [place | some for place in places for some in subsets]

    def _mask(self, literal: int, names: Labels) -> int:
        """A bit for each world in which one robot meets the literal."""
        holds = self.task.atom(literal).holds
        worlds = self._worlds(names)
        return sum(1 << i for i, world in enumerate(worlds) if holds(world) == (literal > 0))


by_logic = cached_by_task(1)(Coherence)


@cached_by_task(1)
def on_site(task: Task, scenario: Scenario) -> Coherence:
    """By the states that the scenario declares. A change at run time can add others."""
    wanted = task.propositions
    declared, lasting = capability_labels(scenario)
    places = {wanted & own for name in wanted for own in bearers(scenario.map, name).values()}
    fleeting = (wanted - lasting).difference(*places)
    return Coherence(task, {place - declared for place in places}, fleeting)


def bearers(floor: Map, proposition: str) -> dict[str, Labels]:
    """The regions in which it holds, with all that holds there."""
    return {region: frozenset(floor.labels_in(region)) for region in floor.where(proposition)}


@lru_cache(maxsize=8)
def capability_labels(scenario: Scenario) -> tuple[Labels, Labels]:
    """All that the capabilities can give, and those that last."""
    states = [(s.labels, s.duration) for event in scenario.events for s in event.change.states]
    for system in declared_systems(scenario).values():
        states += [(labels, system.durations[s]) for s, labels in system.labels.items()]
    declared = frozenset(label for labels, _ in states for label in labels)
    lasting = frozenset(label for labels, time in states if time is None for label in labels)
    return declared, lasting
