"""What an allocation has to meet, and what mere counting says about it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from math import isfinite

Bindings = frozenset[str]
Allocation = dict[str, Bindings]
Costs = Mapping[str, Mapping[Bindings, float]]

NO_BINDINGS: Bindings = frozenset()

_COST_STEPS = 1000  # Costs are compared in whole thousandths, so that ties are exact.


class Problem:
    """The arguments of `allocation.assign`, in an order that owes nothing to hashing."""

    def __init__(
        self,
        needed: Mapping[str, int],
        options: Mapping[str, Iterable[Bindings]],
        previous: Mapping[str, Bindings],
        pinned: AbstractSet[str] = frozenset(),
        costs: Costs | None = None,
    ) -> None:
        self.needed = {b: needed[b] for b in sorted(needed, key=str) if needed[b] > 0}
        self.previous = {robot: previous[robot] for robot in options if robot in previous}
        self._pinned = pinned
        self._costs = costs
        self.options = {
            robot: sorted(
                {held for held in options[robot] if held and isfinite(self._cost(robot, held))},
                key=lambda held: (-len(held), sorted(map(str, held))),
            )
            for robot in sorted(options, key=str)
        }
        self.offers = {robot: NO_BINDINGS.union(*sets) for robot, sets in self.options.items()}

    @property
    def is_matching(self) -> bool:
        """Whether no robot can hold two bindings."""
        return all(len(sets[0]) == 1 for sets in self.options.values() if sets)

    def choices(self, robot: str) -> list[Bindings]:
        """Return the sets that `robot` may end with, the largest first."""
        if robot in self._pinned:
            return list(self.options[robot])
        return [*self.options[robot], NO_BINDINGS]

    def penalty(self, robot: str, held: Bindings) -> tuple[int, ...]:
        """Return what this choice adds to each aim of the exact allocator, the first aim first."""
        changed = int(self.previous.get(robot, held) != held)
        if self._costs is None:
            return changed, -len(held)
        return changed, self.cost_steps(robot, held), int(bool(held)), len(held)

    def cost_steps(self, robot: str, held: Bindings) -> int:
        return round(self._cost(robot, held) * _COST_STEPS)

    def changes(self, allocation: Allocation) -> int:
        """Count the robots whose set differs from their previous one."""
        return sum(allocation[robot] != held for robot, held in self.previous.items())

    def fewest_changes(self) -> int:
        """Return a lower bound on `changes`.

        Some robots cannot keep their set. If a binding is short of robots even when all those take
        it, each robot that it lacks is one more change.
        """
        kept = {r: held for r, held in self.previous.items() if held in self.choices(r)}
        supply = Counter(b for robot, offer in self.offers.items() for b in kept.get(robot, offer))
        short = max((count - supply[b] for b, count in self.needed.items()), default=0)
        return len(self.previous) - len(kept) + max(short, 0)

    def hopeless(self) -> bool:
        """Whether counting alone proves that there is no allocation."""
        if any(not self.options[robot] for robot in self.options.keys() & self._pinned):
            return True
        supply = Counter(b for offer in self.offers.values() for b in offer)
        if any(supply[b] < count for b, count in self.needed.items()):
            return True
        wanted = frozenset(self.needed)
        most = (max(len(held & wanted) for held in sets) for sets in self.options.values() if sets)
        return sum(most) < sum(self.needed.values())

    def _cost(self, robot: str, held: Bindings) -> float:
        return self._costs.get(robot, {}).get(held, 0.0) if self._costs and held else 0.0
