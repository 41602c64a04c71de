"""A planner: it owns the robot's product automata for one job, and keeps them up to date."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.arrays import ints
from ltlpsi_ros.model.capability import INSTANT_COST
from ltlpsi_ros.model.robot import Edit, RobotModel, States
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.behaviour import Behaviour, least_cost
from ltlpsi_ros.planning.product.moves import Labels
from ltlpsi_ros.planning.product.table import MoveTable
from ltlpsi_ros.planning.product.walk import Frontier
from ltlpsi_ros.planning.projection import Projection

_TIE = 1e-3


class Start(NamedTuple):
    """Where a behaviour may begin: where the robot is, or will be after its move or an abort."""

    states: States
    passing: tuple[Labels, ...]  # its labels from now until it is there
    abort: bool = False
    way: tuple[str, ...] = ()  # of motion, if it has yet to set off: an obstacle can rule it out
    may_switch: bool = False  # it stands for those with some switches on, as a job may need
    switches: tuple[str, ...] = ()  # that the robot has first to switch on


class Planner:
    def __init__(
        self,
        model: RobotModel,
        task: Task,
        obstacles: tuple[Obstacle, ...] = (),
        anchored: bool = True,
    ) -> None:
        """Unless `anchored`, it plans as if every action were `lasting`. That is for reasons."""
        self.model = model
        self.task = task
        self.obstacles = obstacles
        self._anchored = anchored
        self.truth = self.task.truth
        self._tables: dict[str, MoveTable] = {}
        self._products: dict[tuple[str, ...], Product] = {}
        self._stored: dict[str, set[str]] = {name: set() for name in model.capabilities}

    def at_rest(self, switching: bool = False) -> list[Start]:
        start = Start(self.model.states, (self.model.labels(),))
        return [start, start._replace(may_switch=True)] if switching else [start]

    def store(self, edit: Edit) -> None:
        """Step 1: note what a change touched. The automata follow when they are next needed."""
        for name in self.model.capabilities:  # their order decides among equal costs
            if name in edit.states or name in edit.toggled:
                self._stored.setdefault(name, set()).update(edit.states.get(name, ()))

    def providers(self, propositions: Labels) -> tuple[str, ...]:
        """The capabilities that can make one of these propositions true."""
        self._update()
        return tuple(
            name for name, table in self._tables.items() if table.moves.offers & propositions
        )

    def product(self, literals: Cube, *also: str) -> Product | None:
        """The product of the capabilities that these literals depend on, unless it is too large."""
        mentioned = frozenset[str]().union(*(self.task.atom(n).propositions for n in literals))
        needed = {*self.providers(mentioned), *also}
        if MOTION in needed:
            needed.update(action.name for action in self.model.anchoring)
        names = tuple(name for name in self._tables if name in needed)
        tables = {name: self._tables[name] for name in names}
        if known := self._products.pop(names, None):
            product = known.updated(tables)
        elif math.prod(len(t.moves.label_set) for t in tables.values()) > budgets.PRODUCT_STATES:
            return None
        else:
            product = Product.of(tables, self.truth, self._anchored)
        if len(self._products) >= budgets.CACHED_PRODUCTS:
            del self._products[next(iter(self._products))]
        self._products[names] = product
        return product

    def origins(self, product: Product, entry: Cube, starts: Sequence[Start]) -> dict[int, Start]:
        """The starts that satisfy `entry` all the way, by node. In one node the first wins."""
        usable = [start for start in starts if not start.may_switch and self._meets(start, entry)]
        if not usable:
            switched = (one for start in starts for one in self._switched(start, entry))
            usable = [start for start in switched if self._meets(start, entry)]
        return {product.node(start.states): start for start in reversed(usable)}

    def behaviour(
        self, route: Projection, starts: Sequence[Start], via: str = ''
    ) -> Behaviour | None:
        """The least-cost behaviour that follows a projection, ending its first leg in `via`."""
        product = self.product(route.literals, MOTION) if via else self.product(route.literals)
        if product is None:
            return None
        origins = self.origins(product, route.entry, starts)
        there = None
        if via:
            there = product.states(MOTION) == product.table(MOTION).moves.states.numbers[via]
        found = least_cost(product, route, frontier(origins), there)
        if found is None:
            return None
        node, behaviour = found
        start = origins[node]
        return replace(behaviour, abort=start.abort, switches=start.switches)

    def _meets(self, start: Start, entry: Cube) -> bool:
        shut = any(obstacle.shuts(start.way) for obstacle in self.obstacles)
        return not shut and all(entry <= self.truth(labels) for labels in start.passing)

    def _switched(self, start: Start, entry: Cube) -> Iterator[Start]:
        """With some of the switches on that `entry` mentions: the fewest first, and then all."""
        if not start.may_switch:
            return
        model = self.model
        mentioned = frozenset[str]().union(*(self.task.atom(n).propositions for n in entry))
        names = [name for name in model.switches if name in mentioned & self.task.wanted_at_once]
        if not names:
            return
        sizes = range(1, len(names))
        some = islice((c for k in sizes for c in combinations(names, k)), budgets.SWITCH_SETS)
        for switches in [*some, tuple(names)]:
            states = {**start.states, **dict.fromkeys(switches, 'active')}
            yield Start(states, (model.labels(states),), switches=switches)

    def _update(self) -> None:
        stored = self._stored
        self._stored = {}
        for name, edited in stored.items():
            capability = self.model.capabilities[name]
            table = self._tables.get(name)
            obstacles = self.obstacles if name == MOTION else ()
            if table is None:
                self._tables[name] = MoveTable.of(capability, self.task.propositions, obstacles)
            else:
                self._tables[name] = table.updated(capability, edited, obstacles)


def frontier(origins: dict[int, Start]) -> Frontier:
    nodes = sorted(origins)
    return Frontier(ints(nodes), np.array([_cost(origins[node]) for node in nodes]))


def _cost(start: Start) -> float:
    """Among equal costs, go on rather than abort, and switch on no sooner than is needed."""
    if start.abort:
        return _TIE
    return len(start.switches) * (INSTANT_COST + _TIE)
