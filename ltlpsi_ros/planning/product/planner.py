"""A planner: it owns the robot's product automata for one job, and keeps them up to date."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.robot import Edit, RobotModel, States
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.behaviour import Behaviour, least_cost
from ltlpsi_ros.planning.product.table import Labels, MoveTable, ints
from ltlpsi_ros.planning.product.walk import Frontier
from ltlpsi_ros.planning.projection import Projection


class Start(NamedTuple):
    """Where a behaviour may begin: where the robot is, or will be after its move or an abort."""

    states: States
    passing: tuple[Labels, ...]  # its labels from now until it is there
    abort: bool = False


class Planner:
    def __init__(self, model: RobotModel, task: Task) -> None:
        self.model, self.task = model, task
        self.truth = self.task.truth
        self._tables: dict[str, MoveTable] = {}
        self._products: dict[tuple[str, ...], Product] = {}
        self._stored: dict[str, set[str]] = {name: set() for name in model.capabilities}

    def at_rest(self) -> list[Start]:
        return [Start(self.model.states, (self.model.labels(),))]

    def store(self, edit: Edit) -> None:
        """Step 1: note what a change touched. The automata follow when they are next needed."""
        for name in {*edit.states, *edit.toggled}:
            self._stored.setdefault(name, set()).update(edit.states.get(name, ()))

    def providers(self, propositions: Labels) -> tuple[str, ...]:
        """The capabilities that can make one of these propositions true."""
        self._update()
        return tuple(name for name, table in self._tables.items() if table.offers & propositions)

    def product(self, literals: Cube) -> Product | None:
        """The product of the capabilities that these literals depend on, unless it is too large."""
        mentioned = frozenset[str]().union(*(self.task.atom(n).propositions for n in literals))
        names = self.providers(mentioned)
        product = self._products.pop(names, None)
        if product is None:
            tables = {name: self._tables[name] for name in names}
            size = math.prod(len(table.label_set) for table in tables.values())
            if size > budgets.PRODUCT_STATES:
                return None
            product = Product(tables, self.truth)
        if len(self._products) >= budgets.CACHED_PRODUCTS:
            del self._products[next(iter(self._products))]
        self._products[names] = product
        return product

    def origins(self, product: Product, entry: Cube, starts: Sequence[Start]) -> dict[int, Start]:
        """The starts that satisfy `entry` all the way, by node. In one node the first wins."""
        return {
            product.node(start.states): start
            for start in reversed(starts)
            if all(entry <= self.truth(labels) for labels in start.passing)
        }

    def behaviour(self, route: Projection, starts: Sequence[Start]) -> Behaviour | None:
        """The least-cost behaviour that follows a projection."""
        product = self.product(route.literals)
        if product is None:
            return None
        origins = self.origins(product, route.entry, starts)
        found = least_cost(product, route, frontier(origins))
        return None if found is None else replace(found[1], abort=origins[found[0]].abort)

    def _update(self) -> None:
        stored, self._stored = self._stored, {}
        for name, edited in stored.items():
            capability, table = self.model.capabilities[name], self._tables.get(name)
            if table is None:
                self._tables[name] = MoveTable.of(capability, self.task.propositions)
            else:
                toggled = table.failed != capability.failed
                changed = table.update(capability, edited)
                for product in self._products.values():
                    product.update(name, changed, toggled)


def frontier(origins: dict[int, Start]) -> Frontier:
    nodes = sorted(origins)
    # Among equal costs, go on rather than abort.
    return Frontier(ints(nodes), np.array([1e-3 * origins[node].abort for node in nodes]))
