"""A state that moves only as its table says."""

from collections.abc import Mapping
from enum import Enum
from typing import Generic, TypeVar

State = TypeVar('State', bound=Enum)
Event = TypeVar('Event', bound=Enum)


class IllegalStep(Exception):
    """A fault in the code, and never in its input."""


class StateMachine(Generic[State, Event]):
    """`table` has, for each state, the events that can happen in it and where each leads."""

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
        steps = self._table[self._state]
        if event not in steps:
            allowed = ', '.join(step.name for step in steps) or 'nothing'
            raise IllegalStep(
                f'{self._name} is {self._state.name}, where {event.name} cannot happen; '
                f'its table allows {allowed}'
            )
        self._state = steps[event]
