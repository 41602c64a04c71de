"""The paper's explicit product automaton, written plainly in networkx, for comparison."""

from collections.abc import Iterable, Mapping
from itertools import combinations, product

import networkx as nx

from ltlpsi_ros import allocate
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.trace import Trace

State = tuple[str, ...]
Bindings = frozenset[str]


class ExplicitRobot:
    """G_j = A_j x β. Each edge says with which sets of bindings the robot may take it."""

    def __init__(self, scenario: Scenario, name: str, trace: Trace) -> None:
        self.model = RobotModel(scenario, name)
        self.task = scenario.task
        self.trace = trace
        bindings = self.task.bindings
        self.sets = [
            frozenset(some) for k in range(len(bindings)) for some in combinations(bindings, k + 1)
        ]
        self.graph = self._product(product(*self._transitions()))

    def modify(self, change: Change) -> None:
        """Build A_j^mod x β for lost and for gained transitions; take it out or put it in."""
        before = self._transitions()
        self.model.apply(change)
        after = self._transitions()
        for i, (old, new) in enumerate(zip(before, after)):
            if old - new:
                lost = product(*before[:i], old - new, *before[i + 1 :])
                self.graph.remove_edges_from(self._product(lost).edges)
            if new - old:
                self.graph.update(self._product(product(*after[:i], new - old, *after[i + 1 :])))

    def behaviour(self, held: Bindings) -> list[tuple[State, int]] | None:
        allowed = nx.subgraph_view(
            self.graph, filter_edge=lambda a, b: held in self.graph[a][b]['sets']
        )
        costs, paths = nx.single_source_dijkstra(allowed, (tuple(self.model.states.values()), 0))
        ends = [node for node in costs if node[1] == self.trace.loop]
        return list(paths[min(ends, key=costs.get)]) if ends else None

    def options(self) -> list[Bindings]:
        return [held for held in self.sets if self.behaviour(held)]

    def _transitions(self) -> list[set[tuple[str, str]]]:
        """Of each capability, with the self-loops."""
        transitions = []
        for capability in self.model.capabilities.values():
            hops = set()
            for state in capability.system.labels:
                if not capability.failed:
                    hops.update((state, target) for target in capability.exits(state))
                if capability.duration(state) is None:
                    hops.add((state, state))
            transitions.append(hops)
        return transitions

    def _product(self, transitions: Iterable[tuple[tuple[str, str], ...]]) -> nx.DiGraph:
        graph = nx.DiGraph()
        capabilities = self.model.capabilities
        for hops in transitions:
            source, target = zip(*hops)
            labels = self.model.labels(dict(zip(capabilities, target)))
            cost = sum(
                capability.duration(b) or 0.1
                for capability, (a, b) in zip(capabilities.values(), hops)
                if a != b
            )
            for i, stage in enumerate(self.trace.stages):
                for j, cube in {self.trace.index(i + 1): self.trace.gate(i), i: stage.keep}.items():
                    atoms = [(self.task.atom(n), n > 0) for n in cube]
                    failing = {
                        atom.binding for atom, wanted in atoms if atom.holds(labels) != wanted
                    }
                    sets = {held for held in self.sets if not held & failing}
                    graph.add_edge((source, i), (target, j), weight=cost, sets=sets)
        return graph


def respond(
    robots: Mapping[str, ExplicitRobot],
    team: Mapping[str, Bindings],
    name: str,
    change: Change,
) -> Mapping[str, Bindings]:
    """Steps 2 and 3."""
    robots[name].modify(change)
    if robots[name].behaviour(team[name]):
        return team
    task = robots[name].task
    options = {other: robot.options() for other, robot in robots.items()}
    new = allocate(task.bindings, options, team, task.min_robots, method='greedy')
    assert new is not None
    for other, held in new.items():
        if held != team[other]:
            robots[other].behaviour(held)
    return new
