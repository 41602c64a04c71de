"""Times what a user's node waits for on real nodes, beside the round trip of a bare rclpy service.

    python bench/latency.py [fault] [submit]

fault:   from a published fault to the new assignment, in the warehouse. The camera of the robot
         that holds binding 2 fails, so each fault takes a whole reallocation; then it is repaired.
submit:  from a submitted delivery to the first command that moves a base, with 20 robots on a grid
         whose cells take one robot each. Each delivery is cancelled before the next.
"""

import json
import queue
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / 'test'))

import workloads
from std_srvs.srv import Trigger

from ltlpsi_ros import msg, srv
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.scenario.canonical import to_data
from support.live import Team, bindings

COUNT = 50
ROBOTS = 20
REST = 0.3  # seconds before each sample, so that it does not overlap with the one before
BARE = """
import rclpy, std_srvs.srv
rclpy.init()
node = rclpy.create_node('bare')
node.create_service(std_srvs.srv.Trigger, '/bare', lambda request, response: response)
rclpy.spin(node)
"""


def round_trip(team: Team) -> float:
    """With the same rest as the other samples, as a process that has slept is slower to answer."""
    team.spawn('bare', sys.executable, '-c', BARE)
    team.call(Trigger, '/bare')
    client = team.node.create_client(Trigger, '/bare')
    answers = queue.SimpleQueue()
    times = []
    team.wait(client.service_is_ready, 'the bare service')
    for _ in range(COUNT // 2):
        time.sleep(REST)
        sent = time.monotonic()
        client.call_async(Trigger.Request()).add_done_callback(
            lambda _: answers.put(time.monotonic())
        )
        times.append(answers.get(timeout=10) - sent)
    team.kill('bare')
    return statistics.median(times)


def reallocations(team: Team) -> list[float]:
    arrivals = queue.SimpleQueue()
    topics.TEAM_ASSIGNMENT.subscribe(team.node, lambda team: arrivals.put((time.monotonic(), team)))
    faults = {robot: team.publisher(topics.FAULT, robot) for robot in ('pink', 'green')}
    _, assignment = arrivals.get(timeout=60)
    times = []
    for _ in range(COUNT):
        time.sleep(REST)
        holder = next(robot for robot in faults if '2' in bindings(assignment)[robot])
        published = time.monotonic()
        faults[holder].publish(msg.CapabilityChange(fail=['camera']))
        while '2' in bindings(assignment)[holder]:
            arrived, assignment = arrivals.get(timeout=10)
        times.append(arrived - published)
        faults[holder].publish(msg.CapabilityChange(gain=['camera']))
    return times


def departures(team: Team) -> list[float]:
    moves: list[float] = []

    def on_command(twist: Any) -> None:
        if twist.linear.x or twist.linear.y or twist.angular.z:
            moves.append(time.monotonic())

    for robot in team.robots:
        topics.cmd_vel(stamped=False).subscribe(team.node, on_command, robot)
    client = team.node.create_client(srv.SubmitJob, topics.SUBMIT_JOB)
    team.wait(lambda: team.lines('step') and client.service_is_ready(), 'the team')
    team.jobs.jobs()
    times = []
    for i, (a, b) in enumerate(workloads.shelf_orders(COUNT // 2, seed=0)):
        time.sleep(REST)
        team.wait(lambda: not moves or moves[-1] < time.monotonic() - REST, 'robots at rest')
        moves.clear()
        request = srv.SubmitJob.Request(name=f'job{i}', formula=f'F ({a}_c^1 & F {b}_c^1)')
        submitted = time.monotonic()
        client.call_async(request)
        times.append(team.wait(lambda: moves[:1], 'a robot that moves')[0] - submitted)
        team.jobs.cancel(request.name)
        team.await_job(request.name, 'cancelled')
    return times


def ms(seconds: float) -> str:
    return f'{1000 * seconds:.3g} ms'


def measure(what: str, team: Team, samples: Callable[[Team], list[float]], target: int) -> None:
    with team:
        team.start()
        times = samples(team)
        floor = round_trip(team)
    median = statistics.median(times)
    print(
        f'{what}, {len(times)} times: median {ms(median)}, first {ms(times[0])}, most '
        f'{ms(max(times))}; {median / floor:.0f} x a bare round trip of {ms(floor)}; '
        f'target {target} ms'
    )


def fault(folder: Path) -> None:
    # Slowed so that the robots are still driving, and short of the dock, at the last fault.
    measure('fault to assignment', Team(folder, speedup=40 / COUNT), reallocations, 25)


def submit(folder: Path) -> None:
    path = folder / 'depot.yaml'
    path.write_text(json.dumps(to_data(workloads.depot([], ROBOTS, seed=0, capacity=1))))
    measure('submit to a robot that moves', Team(folder, path, muster=600), departures, 100)


if __name__ == '__main__':
    cases = {case.__name__: case for case in (fault, submit)}
    if unknown := set(sys.argv[1:]) - cases.keys():
        sys.exit(f'unknown case {unknown.pop()}; choose from {", ".join(cases)}')
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as scratch:
            cases[name](Path(scratch))
