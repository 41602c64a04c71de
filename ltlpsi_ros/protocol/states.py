"""States that move only as their table says."""

from collections.abc import Mapping
from typing import Generic, TypeVar

State = TypeVar('State')
Event = TypeVar('Event')


class IllegalStep(Exception):
    """A fault in the code, and never in its input."""


def next_state(
    name: str, table: Mapping[State, Mapping[Event, State]], state: State, event: Event
) -> State:
    """`table` has, for each state, the events that can happen in it and where each leads."""
    steps = table[state]
    if event not in steps:
        allowed = ', '.join(map(str, steps)) or 'nothing'
        raise IllegalStep(f'{name} is {state}, where its table allows {allowed}, and not {event}')
    return steps[event]


class StateMachine(Generic[State, Event]):
    def __init__(
        self, name: str, table: Mapping[State, Mapping[Event, State]], initial: State
    ) -> None:
        self._name = name
        self._table = table
        self._state = initial

    @property
    def state(self) -> State:
        return self._state

    def on(self, event: Event) -> None:
        self._state = next_state(self._name, self._table, self._state, event)
