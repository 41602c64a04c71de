"""What a new allocator tells people of the things that it has found in its store."""

from collections.abc import Iterator, Mapping

from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.queue import JobQueue
from ltlpsi_ros.traffic.messages import StoredPlaces
from ltlpsi_ros.traffic.reservations import Reservations, carried_over


def notes_on_jobs(jobs: JobQueue, misfits: Mapping[str, str]) -> Iterator[str]:
    if total := len(list(jobs)):
        yield f'kept the jobs: {len(jobs.open)} open, {total - len(jobs.open)} ended'
    for reason in dict.fromkeys(misfits.values()):
        names = some_of([name for name in misfits if misfits[name] == reason])
        yield f'{reason}, so the jobs for that stay queued: {names}'


def notes_on_team(scenario: Scenario, last_team: frozenset[str]) -> Iterator[str]:
    if gone := sorted(last_team - scenario.robots.keys()):
        yield f'the scenario no longer has {some_of(gone)}, nor their places and changes'
    added = [robot for robot in scenario.robots if robot not in last_team]
    if last_team and added:
        yield f'new to the team: {some_of(added)}'


def notes_on_places(scenario: Scenario, stored: StoredPlaces | None) -> Iterator[str]:
    if not stored:
        return
    reservations = Reservations(scenario, carried_over(stored, scenario))
    for place in filter(reservations.is_overfull, reservations.capacity):
        names = some_of(reservations.holders(place))
        yield f'{place} is held by {names}, which is more than its capacity'
