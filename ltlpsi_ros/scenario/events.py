"""The `events` section of a scenario, checked by playing it."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache, partial
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import ALL, Event, Scenario
from ltlpsi_ros.scenario.canonical import change_from_data
from ltlpsi_ros.scenario.names import check_name
from ltlpsi_ros.scenario.schema import MOST_CHANGES
from ltlpsi_ros.scenario.shapes import DataError, under


def read_events(data: Sequence[Mapping[str, Any]], scenario: Scenario) -> tuple[Event, ...]:
    events: list[Event] = []
    model = cache(partial(RobotModel, scenario))
    changes = sum(len(scenario.robots) if entry['robot'] == ALL else 1 for entry in data)
    if changes > MOST_CHANGES:
        raise DataError(
            f'these make {changes:,} changes to single robots, over the limit of {MOST_CHANGES:,}'
        )
    for i, entry in enumerate(data):
        event = Event(entry['at'], entry['robot'], change_from_data(entry))
        with under(i):
            if events and event.at < events[-1].at:
                raise DataError(
                    f'events go in time order, but {event.at:g} follows {events[-1].at:g}', 'at'
                )
            check_name('robot', event.robot, [*scenario.robots, ALL], 'robot')
            names = scenario.robots if event.robot == ALL else [event.robot]
            _play(entry, [model(name) for name in names])
        events.append(event)
    return tuple(events)


def _play(entry: Mapping[str, Any], models: Sequence[RobotModel]) -> None:
    if problem := _apply(entry, models):
        # To name the line, find the first key with which the event goes wrong in this way.
        part = {'robot': entry['robot']}
        for key in entry:
            part[key] = entry[key]
            if _apply(part, [copy(model) for model in models]) == problem:
                raise DataError(problem, key)
        raise DataError(problem)


def _apply(entry: Mapping[str, Any], models: Sequence[RobotModel]) -> str:
    """What is wrong with the change, if anything."""
    change = change_from_data(entry)
    try:
        for model in models:
            model.apply(model.applicable(change) if entry['robot'] == ALL else change)
    except InputError as error:
        return str(error)
    return ''
