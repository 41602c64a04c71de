"""A whole run on the simulated clock."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.job import script
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.sim.team import SimulatedTeam

_LAPS = 3  # that a task without end is given after the last event, if no time is set
_LONGEST = 86_400.0  # seconds after the last event, likewise
_LIMITS = {'until': 1e9, 'jitter': 100, 'delay': 60, 'loss': 0.9}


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
    clock = team.clock
    recorder = team.recorder
    team.write(
        recorder.start('simulated', events, seed=seed, jitter=jitter, delay=delay, loss=loss)
    )
    changes = scenario.events if events else ()
    cues = script(scenario.jobs)
    times = [event.at for event in changes] + [scripted.at for scripted in scenario.jobs]
    last = max(times, default=-math.inf)
    cancellations = [cue for cue in cues if cue.cancel]
    team.start_all()
    for event in changes:
        clock.at(event.at, partial(team.change, event.robot, event.change))
    for cue in cues:
        clock.at(cue.at, partial(team.cue, cue))

    def done() -> bool:
        if clock.now <= last or recorder.jobs.to_come:
            return False
        while cancellations and cancellations[-1].job.name not in recorder.jobs.open:
            cancellations.pop()  # it has ended, so its cancellation is not waited for
        return (
            not cancellations
            and (recorder.settled or (until is None and recorder.laps >= _LAPS))
            and team.quiet
        )

    horizon = max(0, last, *(cue.at for cue in cancellations[-1:])) + _LONGEST
    try:
        clock.run(done, horizon if until is None else until)
    except KeyboardInterrupt:
        team.write(recorder.end(clock.now, planning=True))
        raise
    lines = recorder.end(clock.now, planning=not team.quiet)
    team.write(lines)
    return str(lines[-1]['status'])
