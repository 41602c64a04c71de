"""The dashboard's timeline: each change together with the step that answered it."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.view.timeline import STEPS

Note = dict[str, Any]

MOST_NOTES = 200

_TOGETHER = 1.0  # seconds within which the same change to several robots is one note
_WAITS_APART = 10.0  # seconds between two notes of one robot's waiting
_MOST_NAMED = 6


@dataclass
class _Group:
    """One change, to one robot or to several at once."""

    t: float
    what: str
    tickets: dict[str, object] = field(default_factory=dict)  # by robot
    responses: dict[str, Line] = field(default_factory=dict)


class Notes:
    """Keeps the latest `MOST_NOTES`. A note that is written again keeps its `id`."""

    def __init__(self) -> None:
        self._notes: dict[int, Note] = {}
        self._groups: dict[int, _Group] = {}
        self._waits: dict[str, int] = {}  # each robot's latest note of one
        self._numbers = itertools.count()
        self._fresh: dict[int, Note] = {}

    def all(self) -> list[Note]:
        return list(self._notes.values())

    def take_fresh(self) -> list[Note]:
        """Those written since the last call."""
        fresh = self._fresh
        self._fresh = {}
        return list(fresh.values())

    def add(self, t: float, kind: str, text: str) -> int:
        number = next(self._numbers)
        self._put({'id': number, 't': t, 'kind': kind, 'text': text})
        self._notes.pop(number - MOST_NOTES, None)
        self._groups.pop(number - MOST_NOTES, None)
        return number

    def wait(self, t: float, robot: str, text: str) -> None:
        """A robot's waits are frequent and short, so a new one takes the place of a recent one."""
        note = self._notes.get(self._waits.get(robot, -1))
        if note and t - note['t'] < _WAITS_APART:
            self._put({**note, 'text': text})
        else:
            self._waits[robot] = self.add(t, 'traffic', text)

    def change(self, t: float, robot: str, what: str, ticket: object) -> int:
        number = max(self._groups, default=-1)
        last = self._groups.get(number)
        if not last or last.what != what or t - last.t >= _TOGETHER or robot in last.tickets:
            number = self.add(t, 'change', '')
            self._groups[number] = _Group(t, what)
        self._groups[number].tickets[robot] = ticket
        self._write(number)
        return number

    def respond(self, response: Line) -> None:
        robot = response['robot']
        ticket = response.get('ticket')
        unanswered = (
            number
            for number, group in self._groups.items()
            if (robot, ticket) in group.tickets.items() and robot not in group.responses
        )
        if (number := next(unanswered, None)) is None:
            number = self.change(response['t'], robot, 'an earlier change', ticket)
        self._groups[number].responses[robot] = response
        self._write(number)

    def _write(self, number: int) -> None:
        group = self._groups[number]
        outcomes: dict[str, list[Line]] = {}
        for response in group.responses.values():
            outcomes.setdefault(response['outcome'], []).append(response)
        note = {
            **self._notes[number],
            'text': f'{_listed(group.tickets)}: {group.what}',
            'answers': [_answer(group, responses) for responses in outcomes.values()],
            'open': len(group.responses) < len(group.tickets),
        }
        self._put(note)

    def _put(self, note: Note) -> None:
        self._notes[note['id']] = note
        self._fresh[note['id']] = note


def _answer(group: _Group, responses: Sequence[Line]) -> Note:
    """For responses with the same outcome."""

    def named(key: str) -> str:
        return _listed(name for response in responses for name in response.get(key, ()))

    last = responses[-1]
    outcome = last['outcome']
    parts = [last['reason'].rstrip('.')] if last.get('reason') else []
    if named('reassigned'):
        parts.append(f'reassigned {named("reassigned")}')
    elif named('replanned') and outcome in STEPS:
        parts.append(f'new plan for {named("replanned")}')
    elif outcome == 'stored' and len(group.tickets) > 1:
        parts.append(f'the plan stands for {_listed(response["robot"] for response in responses)}')
    elif outcome == 'stored':
        parts.append('the plan stands')
    longest = max(response.get('compute_ms', 0) for response in responses)
    parts.append(f'took\xa0{longest:.1f}\xa0ms')
    if last['t'] - group.t >= _TOGETHER:
        parts.append(f'answered after {last["t"] - group.t:.1f} s')
    step = f'Step {STEPS[outcome]}: {outcome}' if outcome in STEPS else outcome.capitalize()
    return {'step': step, 'solved': outcome in STEPS, 'text': ' · '.join(parts)}


def _listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    if len(unique) <= _MOST_NAMED:
        return ', '.join(unique)
    return f'{", ".join(unique[:2])} and {len(unique) - 2} more'
