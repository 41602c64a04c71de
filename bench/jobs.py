"""Simulate a flow of pickup-and-delivery orders, one a second, in a grid warehouse.

The floors count only the loaded legs, each by its shortest route. The same orders are then repeated
several times over, to show how the time to simulate grows. Each run has a process of its own.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import mean
from typing import NamedTuple

import numpy as np
import spot  # noqa: F401 (start-up, which is not timed)
import workloads
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.sim.run import play


class Result(NamedTuple):
    status: str
    done: dict[str, float]  # when, by job
    seconds: float
    memory: float  # the process's peak, in MiB


def simulate(flow: list[workloads.Order], robots: int, seed: int, capacity: int) -> Result:
    """The log is not kept, so that the memory is the team's own."""
    scenario = workloads.depot(flow, robots, seed, capacity)
    done = {}

    def write(line: Line) -> None:
        if line['type'] == 'job' and line['state'] == 'done':
            done[line['job']] = line['t']

    began = time.perf_counter()
    status = play(scenario, write, None, seed, True, jitter=0.0, delay=0.001, loss=0.0)
    took = time.perf_counter() - began
    return Result(status, done, took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def loaded_legs(scenario: Scenario, flow: list[workloads.Order]) -> list[float]:
    """Seconds, as each cell takes one."""
    number = {name: i for i, name in enumerate(scenario.map.regions)}
    ends = np.array([(number[door.a], number[door.b]) for door in scenario.map.doors], np.int32).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (len(number), len(number)))
    distance = dijkstra(graph, directed=False)
    return [float(distance[number[a], number[b]]) for a, b in flow]


def measure(flow: list[workloads.Order], robots: int, seed: int, capacity: int) -> Result:
    with ProcessPoolExecutor(1, get_context('spawn')) as pool:
        result = pool.submit(simulate, flow, robots, seed, capacity).result()
    if result.status != 'satisfied' or len(result.done) != len(flow):
        sys.exit(f'the run ends {result.status}, with {len(result.done)} of {len(flow)} jobs done')
    legs = loaded_legs(workloads.depot([], robots, seed), flow)
    # No order is done before its own leg is, and the robots have all the legs to share.
    floor = max(sum(legs) / robots, *(at + leg for at, leg in enumerate(legs)))
    waits = [result.done[f'order{at}'] - at for at in range(len(flow))]
    print(f'{len(flow):,} orders, {robots} robots, capacity {capacity or "none"}')
    for what, figure, least in [
        ('last done', max(result.done.values()), floor),
        ('mean time to done', mean(waits), mean(legs)),
    ]:
        print(f'  {what:20}{figure:8.1f} s  {figure / least:5.2f} x the floor of {least:.1f} s')
    print(f'  {"time to simulate":20}{result.seconds:8.1f} s  {result.memory:.0f} MiB', flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--orders', type=int, default=500, help='default: 500')
    parser.add_argument('--robots', type=int, default=20, help='default: 20')
    parser.add_argument('--repeat', type=int, default=10, help='1 for no second run (default: 10)')
    parser.add_argument('--seed', type=int, default=0)
    parser.add_argument('--capacity', type=int, default=1, help='of a cell; 0: none (default: 1)')
    args = parser.parse_args()
    if args.capacity < 0 or (args.capacity and args.robots > workloads.MOST_STARTS):
        parser.error(f'--capacity is 0, or more with up to {workloads.MOST_STARTS} robots')
    if min(args.orders, args.robots, args.repeat) < 1:
        parser.error('--orders, --robots and --repeat are at least 1')
    flow = workloads.shelf_orders(args.orders, args.seed)
    once = measure(flow, args.robots, args.seed, args.capacity)
    if args.repeat > 1:
        many = measure(flow * args.repeat, args.robots, args.seed, args.capacity)
        print(
            f'{args.repeat} x the orders: {many.seconds / once.seconds:.1f} x the time '
            f'(target {1.2 * args.repeat:g} x), {many.memory / once.memory:.2f} x the memory'
        )


if __name__ == '__main__':
    main()
