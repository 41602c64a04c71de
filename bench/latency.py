"""Time from a fault that a user's node publishes to the new assignment that it receives.

The warehouse runs on real nodes. The camera of the robot that holds binding 2 fails, so each
fault takes a whole reallocation; then it is repaired.
"""

import argparse
import queue
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / 'test'))

from ltlpsi_ros import msg
from ltlpsi_ros.ros.transport import topics
from support.live import Team, bindings

TARGET_MS = 100


def measure(team: Team, count: int) -> list[float]:
    arrivals = queue.SimpleQueue()
    topics.TEAM_ASSIGNMENT.subscribe(team.node, lambda team: arrivals.put((time.monotonic(), team)))
    faults = {robot: team.publisher(topics.FAULT, robot) for robot in ('pink', 'green')}
    _, assignment = arrivals.get(timeout=60)
    times = []
    for _ in range(count):
        time.sleep(0.3)
        holder = next(robot for robot in faults if '2' in bindings(assignment)[robot])
        published = time.monotonic()
        faults[holder].publish(msg.CapabilityChange(fail=['camera']))
        while '2' in bindings(assignment)[holder]:
            arrived, assignment = arrivals.get(timeout=10)
        times.append(1000 * (arrived - published))
        faults[holder].publish(msg.CapabilityChange(gain=['camera']))
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--faults', type=int, default=50, help='how many (default: 50)')
    count = max(2, parser.parse_args().faults)
    # Slowed so that the robots are still driving, and short of the dock, at the last fault.
    speedup = max(0.01, min(1.0, 40 / count))
    with tempfile.TemporaryDirectory() as folder, Team(folder, speedup=speedup) as team:
        team.start()
        times = measure(team, count)
    p95 = statistics.quantiles(times, n=20, method='inclusive')[-1]
    print(
        f'fault to assignment, {count} reallocations: first {times[0]:.0f} ms, median '
        f'{statistics.median(times):.0f} ms, 95th percentile {p95:.0f} ms, most {max(times):.0f} '
        f'ms; target {TARGET_MS} ms'
    )
    return int(p95 > TARGET_MS)


if __name__ == '__main__':
    sys.exit(main())
