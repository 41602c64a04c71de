"""Time for a team on real nodes to start and form, beside as many bare rclpy nodes.

The bare nodes are done when each has heard of all the others. The team, which also has a
simulator, an allocator and a monitor, is done when its first assignment is in the log.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / 'test'))

from workloads import write_patrol

from support.live import Team

BARE = """
import sys, time, rclpy
rclpy.init()
node = rclpy.create_node(sys.argv[1])
while len(node.get_node_names()) < int(sys.argv[2]):
    time.sleep(0.05)
print('found', flush=True)
time.sleep(3600)
"""
DEADLINE = 600.0


def bare_nodes(folder: Path, count: int) -> float:
    with Team(folder) as team:
        began = time.monotonic()
        for i in range(count):
            team.spawn(f'bare{i}', sys.executable, '-c', BARE, f'bare{i}', count)
        for name in team.processes:
            team.wait(lambda name=name: 'found' in team.output(name), name, DEADLINE)
        took = time.monotonic() - began
        for name in team.processes:
            team.kill(name)
    return took


def team_of(folder: Path, count: int) -> float:
    write_patrol(folder / 'patrol.yaml', count, with_task=True)
    # Or a team might form without the robots that are slow.
    with Team(folder, folder / 'patrol.yaml', muster=DEADLINE) as team:
        began = time.monotonic()
        team.start()
        team.wait(lambda: team.lines('step'), 'the first team', DEADLINE)
        return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--robots', type=int, default=30, help='default: 30')
    count = parser.parse_args().robots
    with tempfile.TemporaryDirectory() as folder:
        floor = bare_nodes(Path(folder), count)
        took = team_of(Path(folder), count)
    print(
        f'{count} robots form a team in {took:.1f} s; {count} bare nodes find each other in '
        f'{floor:.1f} s: {took / floor:.1f} x, target 2 x'
    )


if __name__ == '__main__':
    main()
