"""A robot's options R_j: the sets of bindings with which it can follow a trace."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import Bindings
from ltlpsi_ros.planning.options import Answer, Option, Question, largest_sets
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.explain import explain
from ltlpsi_ros.planning.product.planner import Planner, Start, frontier
from ltlpsi_ros.planning.product.walk import Frontier, leap, spread
from ltlpsi_ros.planning.projection import Leg, Projection, projections
from ltlpsi_ros.planning.trace import Trace


@dataclass
class _Point:
    """The frontier after some legs. Traces that begin alike share these."""

    frontier: Frontier
    spreads: dict[Cube, Frontier] = field(default_factory=dict)
    onward: dict[Leg, '_Point'] = field(default_factory=dict)


class OptionFinder:
    """Answers questions while the robot's model and `starts` stay as they are."""

    def __init__(self, planner: Planner, starts: Sequence[Start], wanted: Bindings) -> None:
        self._planner, self._starts, self._wanted = planner, starts, wanted
        self._task, self._robot = planner.task, planner.model.name
        self._roots: dict[tuple[Product, Cube, bool], _Point] = {}
        self._verdicts: dict[tuple[Projection, bool], tuple[float, int] | None] = {}

    def answer(self, question: Question) -> tuple[Answer, ...]:
        if question.explain:
            alone = frozenset([question.explain])
            routes = (projections(self._task, t).of(self._robot, alone) for t in question.traces)
            return tuple(
                Answer((), obstacle=explain(self._planner, route, self._starts)) for route in routes
            )
        return tuple(self._answer(trace, question) for trace in question.traces)

    def _answer(self, trace: Trace, question: Question) -> Answer:
        view = projections(self._task, trace)

        def route(bindings: Bindings) -> Projection:
            return view.of(self._robot, bindings & view.mentioned)

        def able(bindings: Bindings) -> bool:
            return self._verdict(route(bindings), question.costs) is not None

        sets = largest_sets(self._task.bindings, self._task.distinct, able)
        if question.subsets:
            sets = _with_subsets(sets)
        if self._wanted and self._wanted not in sets and any(self._wanted <= s for s in sets):
            sets.append(self._wanted)
        pinned = {witness.binding for witness in trace.witnesses if witness.robot == self._robot}
        options, digest = [], 0
        for bindings in (each for each in sets if pinned <= each):
            cost, places = self._verdict(route(bindings), question.costs) or (0, 0)
            if question.subsets and not trace.rests:
                behaviour = self._planner.behaviour(route(bindings), self._starts)
                cost = behaviour.cost if behaviour else cost
            options.append(Option(bindings, round(cost, 3)))
            digest = zlib.crc32(places.to_bytes(4, 'little'), digest)
        return Answer(tuple(options), digest)

    def _verdict(self, route: Projection, costs: bool) -> tuple[float, int] | None:
        """The cost up to the end of the first lap, and a digest of where the robot may then be."""
        try:
            return self._verdicts[route, costs]
        except KeyError:
            verdict = self._verdicts[route, costs] = self._follow(route, costs)
            return verdict

    def _follow(self, route: Projection, costs: bool) -> tuple[float, int] | None:
        product = self._planner.product(route.literals)
        if product is None or not all(
            product.gate(leg.gate).any()
            for leg in route.prefix + route.cycle
            if leg.how == 'travel'
        ):
            return None
        key = product, route.entry, costs
        if key not in self._roots:
            origins = self._planner.origins(product, route.entry, self._starts)
            self._roots[key] = _Point(frontier(origins))

        def through(point: _Point, legs: Sequence[Leg]) -> _Point:
            for leg in legs:
                if leg not in point.onward and len(point.frontier.nodes):
                    if leg.how == 'travel':
                        end = _spread(product, point, leg.keep, costs).within(product, leg.gate)
                    else:
                        end, _ = leap(product, leg, point.frontier)
                    point.onward[leg] = _Point(end)
                point = point.onward.get(leg, point)
            return point

        point = through(self._roots[key], route.prefix + route.cycle)
        if not len(point.frontier.nodes) or (
            route.cycle and not _goes_on_forever(point, lambda p: through(p, route.cycle))
        ):
            return None
        places = point.frontier
        if product.size <= budgets.SMALL_PRODUCT and costs and not route.cycle:
            places = _spread(product, point, route.rest, costs)
        return float(point.frontier.costs.min()), zlib.crc32(places.nodes.tobytes())


def _spread(product: Product, point: _Point, keep: Cube, costs: bool) -> Frontier:
    if keep not in point.spreads:
        point.spreads[keep] = spread(product, keep, point.frontier, costs)
    return point.spreads[keep]


def _goes_on_forever(point: _Point, lap: Callable[[_Point], _Point]) -> bool:
    """States are finite, so a robot that can do any number of laps can close a cycle."""
    seen = set()
    while len(point.frontier.nodes) and (places := point.frontier.nodes.tobytes()) not in seen:
        seen.add(places)
        point = lap(point)
    return len(point.frontier.nodes) > 0


def _with_subsets(largest: list[Bindings]) -> list[Bindings]:
    smallest_first = (
        frozenset(subset)
        for size in range(1, max(map(len, largest), default=0))
        for each in largest
        for subset in combinations(sorted(each), size)
    )
    return list(dict.fromkeys([*largest, *islice(smallest_first, budgets.SUBSETS)]))
