"""Making an assignment fit the regions: by trimming it, or else by having bindings share robots."""

from collections.abc import Mapping
from typing import NamedTuple

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings, Problem
from ltlpsi_ros.planning.allocation.sharing import Limit, solve_within
from ltlpsi_ros.planning.space_needs import Gates


class Fitting(NamedTuple):
    """Each method starts from an assignment that was `found` without regard to the capacities."""

    problem: Problem
    gates: Gates
    fixed: Mapping[str, Bindings]  # what a witness or a leaper does not give up

    def any_fit(self, found: Allocation) -> Allocation | None:
        if self.gates.fit(found):
            return found
        return self._trimmed(found) or self._shared(found, best=False)

    def best_fit(self, found: Allocation, redundant: bool) -> Allocation | None:
        """That which changes the fewest robots. A `redundant` one uses all the room."""
        if self.gates.fit(found):
            return found
        least = self._trimmed(found)
        changes = self.problem.changes
        if least is None or changes(least) > changes(found):
            least = self._shared(found, best=True) or least
        if least is None:
            return None
        least = {robot: least[robot] for robot in found}
        return self._filled(least) if redundant else least

    def _trimmed(self, found: Allocation) -> Allocation | None:
        """Those who have a binding keep it, and the cheapest make up its minimum."""
        problem = self.problem
        held = {robot: own & self.fixed.get(robot, NO_BINDINGS) for robot, own in found.items()}
        if not self.gates.fit(held):
            return None
        for robot, own in problem.previous.items():
            for binding in sorted(own & found[robot]):
                self._add(held, robot, binding)
        for binding, count in problem.needed.items():
            lacking = count - sum(binding in own for own in held.values())
            if lacking <= 0:
                continue
            for robot in self._cheapest(held, binding, found):
                if self._add(held, robot, binding):
                    lacking -= 1
                if lacking == 0:
                    break
            else:
                return None
        return held

    def _shared(self, found: Allocation, best: bool) -> Allocation | None:
        """Most limits never bind, so each is stated only once an assignment has exceeded it."""
        limits: list[Limit] = []
        held: Allocation | None = found
        while held is not None and (exceeded := list(self.gates.exceeded(held))):
            limits += exceeded
            held = solve_within(self.problem, limits, self.fixed, best)
        return held

    def _filled(self, least: Allocation) -> Allocation:
        """A robot that can go on as it was gets no more."""
        problem = self.problem
        held = dict(least)
        offers = {r: problem.offers[r] for r in held if problem.previous.get(r) != held[r]}
        for binding in sorted(NO_BINDINGS.union(*offers.values())):
            for robot in self._cheapest(held, binding, offers):
                self._add(held, robot, binding)
        return held

    def _cheapest(self, held: Allocation, binding: str, offers: Allocation) -> list[str]:
        """The robots that could add a binding, by their cost with it and then by their load."""
        ranks = {}
        for robot, offered in offers.items():
            if binding not in offered or binding in held[robot]:
                continue
            wanted = held[robot] | {binding}
            fixed = self.fixed.get(robot, NO_BINDINGS)
            having = (own for own in self.problem.options[robot] if own & fixed <= wanted <= own)
            if costs := [self.problem.cost_steps(robot, own) for own in having]:
                ranks[robot] = min(costs), len(wanted)
        return sorted(ranks, key=ranks.__getitem__)

    def _add(self, held: Allocation, robot: str, binding: str) -> bool:
        """Give a robot one more binding if there is room, and say whether there is."""
        before = held[robot]
        held[robot] = before | {binding}
        fits = self.gates.fit(held, binding)
        if not fits:
            held[robot] = before
        return fits
