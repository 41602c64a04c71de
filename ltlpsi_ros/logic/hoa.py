"""Write a part for Spot, and read Spot's automaton back as guards over its literals.

Each literal gets a proposition of its own, `p1` for atom 1 and `n1` for its negation, so Spot sees
a formula without negation. Making one more of its propositions true can then never break it, and
a negated proposition in a guard only ever means "not yet". Leaving those out gives the relaxed
guard. Reading `n1` as `!p1` gives the exact one.
"""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

from ltlpsi_ros.logic.formula import Formula, join
from ltlpsi_ros.logic.guards import Guard, consistent, simplify
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.logic.translator import TooLargeError

MAX_CUBES = 300_000  # in all the different guards together
MAX_GUARD_CUBES = 5_000

_EDGE = re.compile(r'^\[(.*)\] (\d+)(?: \{(.*)\})?$', re.MULTILINE)


@dataclass(frozen=True)
class Edge:
    """A transition, to be taken on a letter that contains one of the cubes of a guard.

    `guard` is the exact condition. `relaxed` also lets a goal be reached before it is counted.
    The automaton accepts the same runs with either. One of the two may be empty.
    """

    source: int
    target: int
    guard: Guard
    relaxed: Guard
    marks: frozenset[int]


@dataclass(frozen=True)
class Automaton:
    size: int
    start: int
    edges: list[Edge]
    marks: frozenset[int]

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(repr(self).encode()).digest()


def write_ltl(formula: Formula, number: Callable[[Formula], int], whole_runs: bool = False) -> str:
    """Spell a lowered formula in Spot's syntax, with a signed `number` for each literal.

    With `whole_runs`, each largest run of literals without time has one number.
    """
    if formula.op in ('^', '!') or (whole_runs and formula.operands and not formula.temporal):
        literal = number(formula)
        return f'p{literal}' if literal > 0 else f'n{-literal}'
    operands = list(formula.operands)
    if whole_runs and formula.op in ('&', '|'):
        run = [part for part in operands if not part.temporal]
        if run:
            operands = [join(formula.op, run), *(part for part in operands if part.temporal)]
    parts = [write_ltl(part, number, whole_runs) for part in operands]
    if len(parts) > 1:
        return '(' + f' {formula.op} '.join(parts) + ')'
    return f'{formula.op}({parts[0]})' if parts else formula.op


def read_hoa(hoa: str) -> Automaton:
    """Read what Spot wrote for `write_ltl`. Text is much quicker to read than Spot's objects."""
    head, *states = hoa.split('\nState: ')
    header = dict(re.findall(r'^([\w-]+): (.*)$', head, re.MULTILINE))
    rows = [_EDGE.findall(state) for state in states]
    labels = {label for row in rows for label, _, _ in row}
    sizes = [label.count('|') + 1 for label in labels]
    if sum(sizes) > MAX_CUBES or max(sizes, default=0) > MAX_GUARD_CUBES:
        raise TooLargeError(
            f'the guards of its automaton have {sum(sizes)} alternatives, up to {max(sizes)} in '
            f'one; the limits are {MAX_CUBES} and {MAX_GUARD_CUBES}'
        )
    read_label = _label_reader(re.findall(r'"(\w+)"', header['AP']))
    guards = {label: read_label(label) for label in labels}
    count = int(header['Acceptance'].split()[0])
    # With no acceptance sets every run is accepted, as if each edge bore the one mark.
    marks = cache(lambda text: frozenset(map(int, text.split()) if count else [0]))
    edges = [
        Edge(source, int(target), *guards[label], marks(text))
        for source, row in enumerate(rows)
        for label, target, text in row
    ]
    return Automaton(len(rows), int(header['Start']), edges, frozenset(range(count or 1)))


def _label_reader(names: list[str]) -> Callable[[str], tuple[Guard, Guard]]:
    """Return a function from a label, such as `0&!1 | 2`, to its exact and relaxed guards."""
    asserted = {str(i): int(name.lstrip('p').replace('n', '-')) for i, name in enumerate(names)}
    meaning = asserted | {f'!{i}': -literal for i, literal in asserted.items()}
    shared: dict[Cube, Cube] = {}  # Many edges have the same cubes, and a set is large.

    def guard(cubes: list[list[str]], literals: dict[str, int]) -> Guard:
        found = [frozenset(filter(None, map(literals.get, cube))) for cube in cubes]
        return simplify([shared.setdefault(cube, cube) for cube in found if consistent(cube)])

    def read(label: str) -> tuple[Guard, Guard]:
        cubes = [cube.split('&') for cube in label.split(' | ') if cube != 'f']
        return guard(cubes, meaning), guard(cubes, asserted)

    return read
