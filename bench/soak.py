"""Run a patrol on real nodes with a fault every few seconds: does it stall, does memory grow?

With `--interval 0` there are no faults, which shows what a team of that size costs. With `--jobs N`
the team has no task, but is given jobs instead, N a second as far as it keeps up.
"""

import argparse
import itertools
import os
import random
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / 'test'))

from workloads import write_patrol

from ltlpsi_ros import msg, srv
from ltlpsi_ros.protocol.allocator.queue import REMEMBERED
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_requests import Submission
from ltlpsi_ros.scenario.loader import load_scenario
from support.live import Team

ROUNDABOUT = [('roomD', 'hall'), ('hall', 'roomB'), ('storage', 'roomH'), ('roomD', 'roomC')]
MOST_GROWTH_MIB = 2.0  # over the second half of the run
MOST_KIB_A_JOB = 5.0  # besides, in the allocator, until its history and its journal are full
BACKLOG = 20  # open jobs
LONGEST_STALL = 60.0  # real seconds in which the team passes no stage
IDLE = 10.0  # real seconds of a paused simulator, in which idle CPU is measured


class Orders:
    """A flow of jobs. Most are met in any room, so that thousands pass in minutes."""

    def __init__(self, team: Team, rng: random.Random) -> None:
        self.submitted = 0
        self._team = team
        self._rng = rng
        self._open = 0
        self._rooms = list(load_scenario('warehouse').map.regions)
        topics.JOBS.subscribe(team.node, self._on_jobs)

    def _on_jobs(self, board: msg.TeamJobs) -> None:
        self._open = board.queued + board.running + board.blocked

    def submit(self) -> None:
        if self._open < BACKLOG:
            a, b = self._rng.sample(self._rooms, 2)
            near = f'F (({a}_c | camera)^1 & F ({b}_c | !camera)^1)'
            formula = f'F {a}_c^1' if self._rng.random() < 0.02 else near
            self._team.jobs.submit(Submission(formula=formula))
            self.submitted += 1


def faults_and_repairs(robots: list[str], rng: random.Random):
    """Faults without end, each followed by its repair, so that a team can always be found."""
    while True:
        robot = rng.choice(robots)
        tool = [rng.choice(['beep', 'camera'])]
        a, b = rng.choice(ROUNDABOUT)
        door = [msg.Door(a=a, b=b)]
        robot, *changes = rng.choice(
            [
                (robot, {'fail': tool}, {'gain': tool}),
                (robot, {'close': door}, {'open': door}),
                (robot, {'leave': True}, {'join': True}),
                ('all', {'close': door}, {'open': door}),
            ]
        )
        yield from ((robot, msg.CapabilityChange(**change)) for change in changes)


def usage(team: Team) -> dict[str, tuple[float, float]]:
    """Each node's resident MiB, less what it shares with others through DDS, and CPU seconds."""
    found = {}
    for name, process in team.processes.items():
        folder = Path(f'/proc/{process.pid}')
        status = dict(row.split(':', 1) for row in (folder / 'status').read_text().splitlines())
        kib = sum(int(status[key].split()[0]) for key in ('RssAnon', 'RssFile'))
        ticks = (folder / 'stat').read_text().rpartition(')')[2].split()[11:13]
        found[name] = kib / 1024, sum(map(int, ticks)) / os.sysconf('SC_CLK_TCK')
    return found


def soak(team: Team, args: argparse.Namespace) -> list[str]:
    """Print the figures, and give what is wrong."""
    launched = time.monotonic()
    team.start()
    team.wait(lambda: team.lines('step'), 'the first team', 600)
    took = time.monotonic() - launched
    print(f'{len(team.robots)} robots formed a team in {took:.0f} s', flush=True)
    publishers = {robot: team.publisher(topics.FAULT, robot) for robot in team.robots}
    publishers['all'] = team.publisher(topics.TEAM_FAULT)
    faults = faults_and_repairs(team.robots, random.Random(args.seed))
    seconds = 60 * args.minutes
    orders = Orders(team, random.Random(args.seed))
    began = time.monotonic()
    samples = [usage(team)]
    counts = []
    for half in (0.5, 1.0):
        while time.monotonic() < began + half * seconds:
            until = time.monotonic() + (args.interval or 1.0)
            while (left := until - time.monotonic()) > 0:
                time.sleep(min(left, 1 / args.jobs) if args.jobs else left)
                if args.jobs:
                    orders.submit()
            if args.interval:
                robot, change = next(faults)
                publishers[robot].publish(change)
        samples.append(usage(team))
        counts.append(orders.submitted)
    ended = time.time()
    team.call(srv.SetPace, topics.SET_PACE, paused=True)
    time.sleep(3)
    samples.append(usage(team))
    time.sleep(IDLE)
    samples.append(usage(team))
    team.stop('monitor')

    wrong = []
    remembered = min(counts[1], REMEMBERED) - min(counts[0], REMEMBERED)
    print(f'{"node":10} MiB at start  halfway  at end   % of a core busy   idle')
    for name in team.processes:
        mib, cpu = zip(*(sample[name] for sample in samples))
        print(
            f'{name:10} {mib[0]:12.1f} {mib[1]:8.1f} {mib[2]:7.1f} '
            f'{100 * (cpu[2] - cpu[0]) / seconds:18.1f} {100 * (cpu[4] - cpu[3]) / IDLE:6.1f}'
        )
        history = remembered * MOST_KIB_A_JOB / 1024 if name == 'allocator' else 0
        if mib[2] - mib[1] > MOST_GROWTH_MIB + history:
            wrong.append(f'the memory of {name} grows')
    stages = [line['wall'] for line in team.lines('job', state='done') or team.lines('stage')]
    stall = max(b - a for a, b in itertools.pairwise([ended - seconds, *stages, ended]))
    changes = len(team.lines('change'))
    responses = len(team.lines('response'))
    detected = len(team.lines('change', detected=True))
    status = team.lines('end')[-1]['status']
    print(
        f'{changes} changes ({detected} detected), {responses} responses, '
        f'{len(stages)} {f"of {counts[1]} jobs done" if args.jobs else "stages"}, '
        f'at most {stall:.1f} s between two; the run ends {status}'
    )
    checks = {
        'the team stalls': stall > LONGEST_STALL,
        f'the task is {status}': status not in ('running', 'satisfied'),
        'a change has no response': changes != responses,
    }
    return wrong + [what for what, failed in checks.items() if failed]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--minutes', type=float, default=30.0, help='default: 30')
    parser.add_argument('--robots', type=int, default=4, help='default: 4')
    parser.add_argument('--interval', type=float, default=3.0, help='seconds between faults (3)')
    parser.add_argument('--jobs', type=float, default=0.0, help='jobs a second (none)')
    parser.add_argument('--speedup', type=float, default=5.0, help='default: 5')
    parser.add_argument('--seed', type=int, default=0)
    args = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix='ltlpsi-soak-'))
    print(f'The scenario, the log and the output of each node go to {folder}', flush=True)
    write_patrol(folder / 'patrol.yaml', args.robots, with_task=not args.jobs)
    with Team(folder, folder / 'patrol.yaml', speedup=args.speedup) as team:
        wrong = soak(team, args)
    print('; '.join(wrong) or 'no stall, and memory is flat')
    return 1 if wrong else 0


if __name__ == '__main__':
    sys.exit(main())
