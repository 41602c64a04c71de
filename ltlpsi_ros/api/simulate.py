"""`simulate`: a whole run on the simulated clock, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.job_reader import read_jobs
from ltlpsi_ros.scenario.loader import Source, load_scenario
from ltlpsi_ros.scenario.schema import JOBS
from ltlpsi_ros.scenario.shapes import under
from ltlpsi_ros.scenario.translation import translate_all
from ltlpsi_ros.sim.run import play


@dataclass(frozen=True)
class Run:
    """A finished run. `log` holds the lines of its run log."""

    log: list[Line]

    @property
    def status(self) -> str:
        """`satisfied`, `running`, `infeasible` or `violated`."""
        return str(self.log[-1]['status'])

    @property
    def outcomes(self) -> list[str]:
        """The outcome of each response to a change, in order."""
        return [line['outcome'] for line in self.log if line['type'] == 'response']

    @property
    def assignment(self) -> dict[str, frozenset[str]]:
        """The task's last assignment, or an empty one if no team was formed."""
        steps = (line for line in self.log if line['type'] == 'step')
        teams = [step['assignment'] for step in steps if 'assignment' in step]
        last = teams[-1] if teams else {}
        return {robot: frozenset(held) for robot, held in last.items()}

    @property
    def jobs(self) -> dict[str, str]:
        """The last state of each job that was submitted, by name."""
        return {line['job']: line['state'] for line in self.log if line['type'] == 'job'}


def simulate(
    scenario: Scenario | Source,
    *,
    until: float | None = None,
    seed: int = 0,
    jitter: float = 0.0,
    delay: float = 0.001,
    loss: float = 0.0,
    events: bool = True,
    jobs: Sequence[Mapping[str, Any]] = (),
) -> Run:
    """Run the robots' and the allocator's own code on a simulated clock.

    It stops when all work is settled and no event remains, or after `until` scenario seconds.
    Without `until`, a task that never ends stops three laps after the last event. `jitter` scales
    each duration by a random factor between 1 / (1 + jitter) and 1 + jitter. Each message takes
    `delay` seconds and is lost with probability `loss`. The same arguments give the same run.
    `jobs` are submitted beside the scenario's own, and have the same keys.

    >>> simulate('warehouse').outcomes
    ['stored', 'replanned', 'reallocated']
    >>> errand = {'name': 'errand', 'template': 'go_to', 'values': {'place': 'hall'}}
    >>> simulate('warehouse', jobs=[errand]).jobs
    {'errand': 'done'}
    """
    if not isinstance(events, bool):
        raise InputError("events must be True or False; a run's events stand in its scenario")
    log: list[Line] = []
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    with under('jobs'):
        if further := read_jobs(JOBS.read(jobs), scenario):
            scenario = replace(scenario, jobs=scenario.jobs + further)
    translate_all(scenario)
    play(scenario, log.append, until, seed, events, jitter=jitter, delay=delay, loss=loss)
    return Run(log)
