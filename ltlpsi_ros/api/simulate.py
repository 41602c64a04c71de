"""`simulate`: a whole run on the simulated clock, and its result."""

from dataclasses import dataclass

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.loader import Source, load_scenario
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
        """The last assignment, or an empty one if no team was formed."""
        teams = [line['assignment'] for line in self.log if 'assignment' in line]
        return {robot: frozenset(held) for team in teams[-1:] for robot, held in team.items()}


def simulate(
    scenario: Scenario | Source,
    *,
    until: float | None = None,
    seed: int = 0,
    jitter: float = 0.0,
    delay: float = 0.001,
    loss: float = 0.0,
    events: bool = True,
) -> Run:
    """Run the robots' and the allocator's own code on a simulated clock.

    It stops when the task is settled and no event remains, or after `until` scenario seconds.
    Without `until`, a task that never ends stops three laps after the last event. `jitter` scales
    each duration by a random factor between 1 / (1 + jitter) and 1 + jitter. Each message takes
    `delay` seconds and is lost with probability `loss`. The same arguments give the same run.

    >>> simulate('warehouse').outcomes
    ['stored', 'replanned', 'reallocated']
    """
    if not isinstance(events, bool):
        raise InputError("events must be True or False; a run's events stand in its scenario")
    log: list[Line] = []
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    play(scenario, log.append, until, seed, events, jitter=jitter, delay=delay, loss=loss)
    return Run(log)
