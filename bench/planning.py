"""Times planning and repair, beside a floor and a baseline in the same run.

    python bench/planning.py [grid] [fleet] [paper] [scaling] [deliveries]

The floor is compiled Dijkstra over the same graph. Each case has a process of its own, so that it
starts with cold caches and its peak memory is its own. Imports and reading the file are not timed.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import Any, TypeVar

import baseline
import numpy as np
import spot  # noqa: F401 (start-up, which is not timed)
import workloads
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, maximum_bipartite_matching

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.api.plan import OfflinePlanner
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.planning.allocation.exact import preload
from ltlpsi_ros.sim.team import SimulatedTeam

_Result = TypeVar('_Result')


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_subprocess(work: Callable[..., _Result], *arguments: Any) -> _Result:
    with ProcessPoolExecutor(1, get_context('spawn')) as pool:
        return pool.submit(work, *arguments).result()


def one_pass(scenario: Scenario, switches: int) -> float:
    """Dijkstra over the map, multiplied out with some switches."""
    number = {name: i for i, name in enumerate(scenario.map.regions)}
    ends = np.array([(number[door.a], number[door.b]) for door in scenario.map.doors], np.int32).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (len(number), len(number)))
    graph = graph + graph.T
    for _ in range(switches):
        graph = sparse.kronsum(sparse.csr_array([[0, 0.1], [0.1, 0]]), graph, format='csr')
    return median(seconds(lambda: dijkstra(graph, indices=0)) for _ in range(21))


def first_plan(build: Callable[..., Scenario], *arguments: Any) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MiB."""
    scenario = build(*arguments)
    took = seconds(lambda: OfflinePlanner(scenario).behaviours.popitem())
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


class Running:
    """A team that has just set off."""

    def __init__(self, scenario: Scenario) -> None:
        self._log: list[Line] = []
        self.team = SimulatedTeam(scenario, self._log.append)
        self.team.start_all()
        self.team.clock.run(lambda: False, until=0.3)

    def response(self, robot: str, change: Change, outcome: str) -> float:
        """The planning time that the robots and the allocator report for one change."""
        self.team.change(robot, change)
        self.team.clock.run(lambda: not self.team.recorder.tracker.open and self.team.quiet)
        line = next(line for line in reversed(self._log) if line['type'] == 'response')
        assert line['outcome'] == outcome, line
        return float(line['compute_ms']) / 1000


def grid_changes(side: int) -> tuple[float, float]:
    """Step 1 and Step 2: a door closes off the route, and on it."""
    run = Running(workloads.grid(side))
    stored = []
    replanned = []
    for i in range(9):
        away = (f'x0_y{side - 1 - i}', f'x1_y{side - 1 - i}')
        stored.append(run.response('rover', Change(close=(away,)), 'stored'))
        ahead = run.team.robots['rover'].executive.plan.regions()[side // 2 + i :]
        replanned.append(run.response('rover', Change(close=((ahead[0], ahead[1]),)), 'replanned'))
    return median(stored), median(replanned)


def reallocation(robots: int) -> float:
    run = Running(workloads.fleet(robots, lone_holder=True))
    return run.response('r0', Change(fail=(workloads.TOOLS[0],)), 'reallocated')


def row(work: str, took: float, unit: float, target: str, memory: float = 0) -> None:
    peak = f'{memory:.0f} MiB' if memory else ''
    ratio = f'{took / unit:7.2f} x {1000 * unit:8.2f} ms'
    print(f'{work:44}{1000 * took:9.2f} ms {peak:>9} {ratio}  {target}')


def grid() -> None:
    floor = 3 * one_pass(workloads.grid(100), switches=2)
    took, memory = in_subprocess(first_plan, workloads.grid, 100)
    row('100 x 100 grid: first plan', took, floor, 'floor; target 15 x, 200 MiB', memory)
    row('100 x 100 grid: replan', in_subprocess(grid_changes, 100)[1], floor, 'floor; target 1.5 x')


def fleet() -> None:
    floor = 100 * workloads.BINDINGS * one_pass(workloads.fleet(8), switches=0)
    took, memory = in_subprocess(first_plan, workloads.fleet, 100)
    row('100 robots: first plan', took, floor, 'floor; target 6 x, 400 MiB', memory)
    row('100 robots: reallocation', in_subprocess(reallocation, 100), floor, 'floor; target 4 x')


def paper() -> None:
    scenario = load_scenario('warehouse')
    planner = OfflinePlanner(load_scenario('warehouse'))
    (trace,) = (team.trace for team in planner.teams)
    preload()
    ours = []
    theirs = []
    for _ in range(15):
        log = simulate(scenario, until=8).log
        ours.append([line['compute_ms'] / 1000 for line in log if line['type'] == 'response'])
        robots = {r: baseline.ExplicitRobot(scenario, r, trace) for r in scenario.robots}
        team = planner.plan().assignment
        theirs.append(
            [
                seconds(lambda: baseline.respond(robots, team, event.robot, event.change))  # noqa: B023
                for event in scenario.events
            ]
        )
    for mod in (2, 3):
        took = median(run[mod - 1] for run in ours)
        unit = median(run[mod - 1] for run in theirs)
        row(f"The paper's Mod {mod}", took, unit, 'baseline; target 0.2 x')


def soonest_matching(scenario: Scenario, orders: list[workloads.Order]) -> float:
    """When the last delivery ends, under the best one-to-one matching of robots to deliveries."""

    def way(a: str, b: str) -> float:
        start, end = (np.array(scenario.map.regions[name].centre) for name in (a, b))
        return float(np.abs(start - end).sum())

    starts = [spec.start for spec in scenario.robots.values()]
    ends = np.array([[way(start, a) + way(a, b) for start in starts] for a, b in orders])
    matched = (
        limit
        for limit in np.unique(ends)
        if maximum_bipartite_matching(sparse.csr_array(ends <= limit), 'column').min() >= 0
    )
    return float(next(matched))


def deliveries() -> None:
    for count, robots in [(5, 5), (50, 50), (50, 10)]:
        scenario = workloads.deliveries(count, robots)
        name = f'{count} deliveries, {robots} robots'
        floor = (count + 1) * robots * one_pass(scenario, switches=0)
        took, memory = in_subprocess(first_plan, workloads.deliveries, count, robots)
        row(f'{name}: first plan', took, floor, 'floor', memory)
        end = simulate(scenario).log[-1]
        best = soonest_matching(scenario, workloads.orders(count)) if robots >= count else 0
        against = f', {end["t"] / best:.2f} x the best matching ({best:.0f} s)' if best else ''
        print(f'{name}: {end["status"]} after {end["t"]:.1f} s{against}')


def scaling() -> None:
    small, large = (in_subprocess(first_plan, workloads.grid, side) for side in (100, 316))
    row(
        '10 x the regions: first plan',
        large[0],
        small[0],
        f'target 15 x; memory {large[1] / small[1]:.1f} x',
        large[1],
    )
    stored, replanned = in_subprocess(grid_changes, 100)
    stored_large, replanned_large = in_subprocess(grid_changes, 316)
    row('10 x the regions: replan', replanned_large, replanned, 'target 15 x')
    row('10 x the regions: Step 1', stored_large, stored, 'target 1 x')
    few, many = (in_subprocess(first_plan, workloads.fleet, robots) for robots in (10, 100))
    row(
        '10 x the robots: first plan',
        many[0],
        few[0],
        f'target 15 x; memory {many[1] / few[1]:.1f} x',
        many[1],
    )
    row(
        '10 x the robots: reallocation',
        in_subprocess(reallocation, 100),
        in_subprocess(reallocation, 10),
        'target 15 x',
    )
    took, memory = in_subprocess(first_plan, workloads.grid, 100, 10)
    row('10 switches that the task does not mention', took, small[0], 'target 1 x', memory)


if __name__ == '__main__':
    cases = {case.__name__: case for case in (grid, fleet, paper, scaling, deliveries)}
    if unknown := set(sys.argv[1:]) - cases.keys():
        sys.exit(f'unknown case {unknown.pop()}; choose from {", ".join(cases)}')
    for name in sys.argv[1:] or cases:
        cases[name]()
