"""The `events` section of a scenario, checked by playing it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import ALL, Event, Scenario
from ltlpsi_ros.scenario.canonical import change_from_data
from ltlpsi_ros.scenario.names import check_name
from ltlpsi_ros.scenario.schema import MOST_CHANGES
from ltlpsi_ros.scenario.shapes import DataError, under


def read_events(data: Sequence[Mapping[str, Any]], scenario: Scenario) -> tuple[Event, ...]:
    events: list[Event] = []
    models: dict[str, RobotModel] = {}
    changes = sum(len(scenario.robots) if entry['robot'] == ALL else 1 for entry in data)
    if changes > MOST_CHANGES:
        raise DataError(
            f'these make {changes:,} changes to single robots, over the limit of {MOST_CHANGES:,}')
    for i, entry in enumerate(data):
        event = Event(entry['at'], entry['robot'], change_from_data(entry))
        with under(i):
            if events and event.at < events[-1].at:
                raise DataError(
                    f'events go in time order, but {event.at:g} follows {events[-1].at:g}', 'at')
            check_name('robot', event.robot, [*scenario.robots, ALL], 'robot')
            _play(event, scenario, models)
        events.append(event)
    return tuple(events)


def _play(event: Event, scenario: Scenario, models: dict[str, RobotModel]) -> None:
    for name in scenario.robots if event.robot == ALL else [event.robot]:
        if name not in models:
            models[name] = RobotModel(scenario, name)
        model = models[name]
        model.apply(model.applicable(event.change) if event.robot == ALL else event.change)
