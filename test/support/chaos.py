"""Seeded runs in which nodes crash, restart and are cut off, and drivers fail.

    PYTHONPATH=test python -m support.chaos --count 10000 [--kind jobs|traffic|actions|edits|stalls]

A failing seed replays exactly, with --first N --count 1.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.scenario.loader import scenario_from_data
from support.chaos_team import Chaos
from support.inspection import Unsound, inspect, require
from support.random_scenarios import (
    random_actions,
    random_jobs,
    random_scenario,
    random_traffic,
    random_work,
)
from support.site_chaos import SiteChaos
from support.sketches import lines
from support.stall_chaos import StallChaos

_SCENARIOS = {
    'task': random_scenario,
    'jobs': random_jobs,
    'traffic': random_traffic,
    'actions': random_actions,
}
KINDS = [*_SCENARIOS, 'edits', 'stalls']


def new_run(seed, kind):
    if kind == 'edits':
        return SiteChaos(seed)
    run_class = Chaos
    if kind == 'stalls':  # over the scenarios of the other kinds, in turn
        run_class = StallChaos
        kind = list(_SCENARIOS)[seed % len(_SCENARIOS)]
    scenario = scenario_from_data(_SCENARIOS[kind](seed))
    return run_class(seed, scenario, counts_work=kind == 'actions')


def trial(seed, kind='task'):
    """Play one seed and inspect its log. Return the status, or raise."""
    chaos = new_run(seed, kind)
    chaos.play()
    if chaos.stuck:
        raise Unsound(f'the team is stuck at {chaos.clock.now} s')
    inspect(chaos.scenario, chaos.log, reaction=3, outages=chaos.outages, forgetful=kind == 'edits')
    logged = {line['job']: line['state'] for line in lines(chaos.log, 'job')}
    for scripted in chaos.scenario.jobs:
        name = scripted.job.name
        known = chaos.allocator.jobs.get(name)
        require(known and name in logged, f'{name} is lost')
        # A cancellation may cross the news of a violation.
        crossed = (known.state, logged[name]) == ('cancelled', 'violated')
        require(known.state == logged[name] or crossed, f'{name}: {known.state}, {logged[name]}')
        require(known.state not in FINAL or not chaos.is_held(name), f'{name} keeps its robots')
    chaos.check()
    if chaos.counts_work:
        needed = random_work(seed)[1]
        chaos.work.check({name: needed[name] for name in needed if logged[name] == 'done'})
        whole = len(chaos.robots) == len(chaos.nodes) - 1
        require(
            all(logged[name] in FINAL for name in needed)
            or not whole
            or chaos.log[-1]['status'] == 'running',
            'all of it can be done',
        )
    return chaos.log[-1]['status']


def _try(kind, seed):
    try:
        return trial(seed, kind)
    except Exception as error:
        print(f'seed {seed}: {type(error).__name__}: {error}', flush=True)
        return 'failed'


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--kind', choices=KINDS, default='task')
    parser.add_argument('--first', type=int, default=0)
    parser.add_argument('--count', type=int, default=1000)
    parser.add_argument('--jobs', type=int, help='processes (default: one for each core)')
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs) as pool:
        seeds = range(args.first, args.first + args.count)
        counts = Counter(pool.map(partial(_try, args.kind), seeds, chunksize=10))
    print(dict(counts))
    return int('failed' in counts)


if __name__ == '__main__':
    sys.exit(main())
