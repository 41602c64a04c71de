"""A whole run on the simulated clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.loader import Source, load_scenario
from ltlpsi_ros.sim.team import SimulatedTeam

_LAPS = 3  # that a task without end is given after the last event, if no time is set
_LONGEST = 86_400.0  # seconds after the last event, likewise
_LIMITS = {'until': 1e9, 'jitter': 100, 'delay': 60, 'loss': 0.9}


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


def check_settings(**settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and not (isinstance(value, Real) and 0 <= value <= _LIMITS[name]):
            raise InputError(f'{name} must be a number from 0 to {_LIMITS[name]:g}, not {value!r}')


def play(
    scenario: Scenario,
    write: Callable[[Line], None],
    until: float | None,
    seed: int,
    events: bool,
    *,
    jitter: float,
    delay: float,
    loss: float,
) -> str:
    """Hand each line of the log to `write` as it comes, and return the status."""
    check_settings(until=until, jitter=jitter, delay=delay, loss=loss)
    team = SimulatedTeam(scenario, write, seed, jitter, delay, loss)
    clock, recorder = team.clock, team.recorder
    team.write(
        recorder.start('simulated', events, seed=seed, jitter=jitter, delay=delay, loss=loss)
    )
    script = scenario.events if events else ()
    last = max((event.at for event in script), default=-math.inf)
    team.start_all()
    for event in script:
        clock.at(event.at, partial(team.change, event.robot, event.change))

    def done() -> bool:
        return (
            clock.now > last
            and (recorder.settled or (until is None and recorder.outlook.laps >= _LAPS))
            and team.quiet
        )

    try:
        clock.run(done, max(last, 0) + _LONGEST if until is None else until)
    except KeyboardInterrupt:
        team.write(recorder.end(clock.now, planning=True))
        raise
    lines = recorder.end(clock.now, planning=not team.quiet)
    team.write(lines)
    return str(lines[-1]['status'])
