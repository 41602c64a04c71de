"""A robot's options R_j: the sets of bindings with which it can follow a trace."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Bindings
from ltlpsi_ros.planning.coherence import on_site
from ltlpsi_ros.planning.options import FAR, Answer, Option, Question, largest_sets
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.explain import explain
from ltlpsi_ros.planning.product.planner import Planner, Start, frontier
from ltlpsi_ros.planning.product.walk import Frontier, leap, spread
from ltlpsi_ros.planning.projection import (
    Leg,
    Projection,
    own_literals,
    project,
    projections,
)
from ltlpsi_ros.planning.trace import Trace


@dataclass
class _Point:
    """The frontier after some legs. Traces that begin alike share these."""

    product: Product
    frontier: Frontier
    spreads: dict[Cube, Frontier] = field(default_factory=dict)
    onward: dict[Leg, '_Point'] = field(default_factory=dict)


class OptionFinder:
    """Answers questions while the robot's model and `starts` stay as they are."""

    def __init__(self, planner: Planner, starts: Sequence[Start], held: Bindings) -> None:
        """It has `held` these bindings so far, or at the start prefers them."""
        self._planner = planner
        self._starts = starts
        self._held = held
        self._task = planner.task
        self._robot = planner.model.name
        self._roots: dict[tuple[Product, Cube, bool], _Point] = {}
        self._ends: dict[tuple[Projection, bool], _Point | None] = {}
        self._laps: dict[Projection, float] = {}

    def answer(self, question: Question) -> tuple[Answer, ...]:
        holding = self._held & question.holding
        truth = self._task.truth(self._planner.model.labels())
        # What holds now for its groups without a team, and could still break those.
        protected = question.guarded & truth & self._task.literals_for(holding)
        if question.explain or question.stops:
            bindings = question.given | {question.explain} if question.explain else question.given
            owns = (own_literals(self._task, t, self._robot, bindings) for t in question.traces)
            routes = [project(t, self._robot, own) for t, own in zip(question.traces, owns)]
            return tuple(self._describe(route.keeping(protected), question) for route in routes)
        return tuple(self._answer(trace, question, holding, protected) for trace in question.traces)

    def _describe(self, route: Projection, question: Question) -> Answer:
        if question.explain:
            return Answer((), obstacle=explain(self._planner, route.normalised(), self._starts))
        product = self._planner.product(route.literals)
        if product is None:
            return Answer(())
        before = route.prefix[: -question.stops]
        stops = route.prefix[-question.stops :]
        point = _through(self._root(product, route.entry, True), before, True)
        points = [point, *(_through(point, [stop], True) for stop in stops)]
        gates = [product.gate(stop.gate) for stop in stops]
        distances: list[float] = []
        for origin in points:
            nodes, costs = _spread(origin, stops[0].keep, True)
            since = origin.frontier.costs.min(initial=FAR)
            distances += [
                min(costs[gate[nodes]].min(initial=3 * FAR) - since, FAR) for gate in gates
            ]
        return Answer((), distances=tuple(map(float, distances)))

    def _answer(
        self, trace: Trace, question: Question, holding: Bindings, protected: Cube
    ) -> Answer:
        task = self._task
        view = projections(self._task, trace)
        besides = question.given | holding

        def route(bindings: Bindings) -> Projection:
            return view.of(self._robot, bindings | question.given).keeping(protected)

        def able(bindings: Bindings) -> bool:
            return (not besides or task.allows(bindings | besides)) and (
                self._end(route(bindings), question.costs) is not None
            )

        sets = self._largest_sets(trace, able)
        if question.subsets:
            sets = _with_subsets(sets)
        wanted = self._held & trace.bindings
        if wanted and wanted not in sets and task.allows(wanted) and able(wanted):
            sets.append(wanted)
        required = {witness.binding for witness in trace.witnesses if witness.robot == self._robot}
        options = []
        digest = 0
        for own in sets:
            if not required <= own | question.given:
                continue
            end = self._end(route(own), question.costs)
            if end is None:
                continue  # such as a leap that it can make only by a capability of another binding
            cost = float(end.frontier.costs.min())
            if not question.subsets:
                places = self._places(route(own), end, question.costs)
                digest = zlib.crc32(places.nodes.tobytes(), zlib.crc32(b'|', digest))
            elif route(own).cycle:
                cost = self._cost_with_lap(route(own)) or cost
            options.append(Option(own, round(cost, 3)))
        return Answer(tuple(options), digest)

    def _largest_sets(self, trace: Trace, able: Callable[[Bindings], bool]) -> list[Bindings]:
        task = self._task
        if not trace.bindings:
            return [NO_BINDINGS] if able(NO_BINDINGS) else []
        bindings = sorted(trace.bindings, key=task.rank.__getitem__)
        distinct = task.distinct
        if len(bindings) > budgets.FEW_BINDINGS:
            distinct = projections(task, trace).apart(on_site(task, self._planner.model.scenario))
        return largest_sets(bindings, distinct, able)

    def _cost_with_lap(self, route: Projection) -> float:
        if route not in self._laps:
            behaviour = self._planner.behaviour(route, self._starts)
            self._laps[route] = behaviour.cost if behaviour else 0
        return self._laps[route]

    def _root(self, product: Product, entry: Cube, costs: bool) -> _Point:
        if (key := (product, entry, costs)) not in self._roots:
            self._roots[key] = _Point(
                product, frontier(self._planner.origins(product, entry, self._starts))
            )
        return self._roots[key]

    def _places(self, route: Projection, end: _Point, costs: bool) -> Frontier:
        """Where the robot may be once it has followed the route."""
        sharper = costs and not route.cycle and end.product.size <= budgets.SMALL_PRODUCT
        return _spread(end, route.rest, costs) if sharper else end.frontier

    def _end(self, route: Projection, costs: bool) -> _Point | None:
        """The frontier at the end of the first lap, if the robot can go on for ever."""
        try:
            return self._ends[route, costs]
        except KeyError:
            end = self._follow(route, costs)
            self._ends[route, costs] = end
            return end

    def _follow(self, route: Projection, costs: bool) -> _Point | None:
        product = self._planner.product(route.literals)
        if product is None:
            return None
        legs = route.prefix + route.cycle
        if not all(product.gate(leg.gate).any() for leg in legs if leg.how == 'travel'):
            return None
        point = _through(self._root(product, route.entry, costs), legs, costs)
        if not len(point.frontier.nodes):
            return None
        if route.cycle and not _goes_on_forever(point, lambda p: _through(p, route.cycle, costs)):
            return None
        return point


def _through(point: _Point, legs: Sequence[Leg], costs: bool) -> _Point:
    product = point.product
    for leg in legs:
        if leg not in point.onward and len(point.frontier.nodes) and leg.how != 'skip':
            if leg.how == 'travel':
                end = _spread(point, leg.keep, costs).within(product, leg.gate)
            else:
                end, _ = leap(product, leg, point.frontier)
            point.onward[leg] = _Point(product, end)
        point = point.onward.get(leg, point)
    return point


def _spread(point: _Point, keep: Cube, costs: bool) -> Frontier:
    if keep not in point.spreads:
        point.spreads[keep] = spread(point.product, keep, point.frontier, costs)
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
        for bindings in largest
        for subset in combinations(sorted(bindings), size)
    )
    return list(dict.fromkeys([*largest, *islice(smallest_first, budgets.SUBSETS)]))
