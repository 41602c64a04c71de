"""How far a task has come, in its own terms: with formulas, and no automaton's state numbers.

Each part has some words, such as "`shelf_c^1` held, and then `bench_c^1`". A word leaves the same
of the part to be done as what really happened, or more. That is a fact about the formula, so any
automaton for it can read the word, whichever version of Spot has made it.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import Buchi, States, closure
from ltlpsi_ros.logic.conditions import Condition
from ltlpsi_ros.logic.guards import consistent
from ltlpsi_ros.logic.task import Cube, Task, cached_by_task

_AND = ', '  # between the literals of a letter; no formula has a comma
_MOST_WORDS = 5_000  # that are tried for one state; after them, one more way to each state

_Word = tuple[Cube, ...]


@dataclass(frozen=True)
class PartProgress:
    """One word of one part. A part that has not begun, or can no longer be met, has none."""

    formula: str
    restarts: bool  # it is read since the last handover, and not over the whole run
    word: tuple[str, ...]
    needed: frozenset[str]  # the bindings on which the rest of the part may depend


@dataclass(frozen=True)
class TaskProgress:
    parts: tuple[PartProgress, ...] = ()
    since: tuple[str, ...] = ()  # what has held after those words, each letter for any time
    off_plan: str = ''  # the atoms that have gone against the plan at the end of `since`


@cached_by_task(1024)
def spell_letter(task: Task, cube: Cube) -> str:
    return _AND.join(task.describe(frozenset([n])) for n in sorted(cube, key=abs))


def read_letter(task: Task, letter: str) -> Cube:
    literals = _literals(task)
    return frozenset(literals[text] for text in letter.split(_AND) if text in literals)


def to_words(task: Task, sure: States, possible: States) -> TaskProgress:
    """The team may go on from the `sure` states, and the run is in one of the `possible` ones."""
    automata = translate(task)
    parts = sorted({automata.part(state) for state in sure}, key=lambda part: min(part.states))
    found: list[PartProgress] = []
    for part in parts:
        found += _part_to_words(task, part, sure & part.states, possible & part.states)
    return TaskProgress(tuple(found))


def to_states(task: Task, progress: TaskProgress) -> tuple[States, States]:
    """The sure and the possible states after the words of the parts, without `since`."""
    words = defaultdict(list)
    for stored in progress.parts:
        words[stored.formula, stored.restarts].append(stored)
    sure: set[int] = set()
    possible: set[int] = set()
    for part in translate(task).parts:
        for stored in words[str(part.formula), part.restarts]:
            states = _after(part, tuple(read_letter(task, letter) for letter in stored.word))
            sure |= states
            possible |= {z for z in part.states if part.mentions(z) <= stored.needed} or states
    return frozenset(sure), frozenset(possible)


@cached_by_task(1)
def _literals(task: Task) -> dict[str, int]:
    numbers = (sign * n for n in range(1, len(task.atoms) + 1) for sign in (1, -1))
    return {task.describe(frozenset([n])): n for n in numbers}


@cached_by_task(1024)
def _part_to_words(task: Task, part: Buchi, sure: States, possible: States) -> list[PartProgress]:
    needed = frozenset(binding for state in possible for binding in part.mentions(state))
    words = []
    left = set(sure)
    while left:
        # States are numbered outwards from the first, so this word covers most.
        state = max(left)
        word = _word_to(part, state, sure)
        left -= _after(part, word) | {state}
        words.append(tuple(spell_letter(task, cube) for cube in word))
    return [PartProgress(str(part.formula), part.restarts, word, needed) for word in words]


def _word_to(part: Buchi, goal: int, sure: States) -> _Word:
    """The shortest that leads to `goal`, and to no state that is easier than all `sure` ones.

    What really happened is such a word. If it is not found in time, the nearest miss stands in.
    """
    todo = deque[tuple[int, States, _Word]]((z, part.initial, ()) for z in part.initial)
    seen: set[tuple[int, States]] = set()
    misses: list[tuple[int, _Word]] = []
    while todo:
        state, states, word = todo.popleft()
        if state == goal:
            others = states - sure
            easier = others - part.no_easier(others, sure)
            if not easier:
                return word
            misses.append((len(easier), word))
        for target, cube in _exits(part, state):
            after = closure(part.read_surely, states, cube)
            key = target, after if len(seen) < _MOST_WORDS else frozenset()
            if key not in seen:
                seen.add(key)
                todo.append((target, after, (*word, cube)))
    return min(misses, key=lambda miss: miss[0])[1] if misses else ()


def _exits(part: Buchi, state: int) -> Iterator[tuple[int, Cube]]:
    for edge in part.edges[state]:
        for guard in edge.relaxed:
            cube = _meeting([part.condition(name) for name in guard], frozenset())
            if cube is not None:
                yield edge.target, cube


def _meeting(conditions: list[Condition], cube: Cube) -> Cube | None:
    """`cube` with the literals of one way to meet all conditions."""
    todo = list(conditions)
    while todo:
        first = todo.pop()
        if isinstance(first, int):
            cube |= {first}
            if not consistent(cube):
                return None
        elif first.every:
            todo += first.members
        else:
            ways = (_meeting([*todo, member], cube) for member in first.members)
            return next((way for way in ways if way is not None), None)
    return cube


def _after(part: Buchi, word: _Word) -> States:
    states = part.initial
    for cube in word:
        states = closure(part.read_surely, states, cube)
    return states
