"""LTL-psi formulas as trees, and their canonical spelling."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

TEMPORAL = frozenset('FGURW')
PREFIX = frozenset('!FGX')  # X is read only to be refused
INFIX = (('<->',), ('->',), ('|',), ('&',), ('U', 'R', 'W'))  # loosest first

_LEVEL = {op: level for level, ops in enumerate(INFIX) for op in ops}
_PREFIX_LEVEL, _BOUND_LEVEL, _WORD_LEVEL = range(len(INFIX), len(INFIX) + 3)
_LEVEL |= dict.fromkeys(PREFIX, _PREFIX_LEVEL) | {'^': _BOUND_LEVEL}


@dataclass(frozen=True)
class Formula:
    """An operator and its operands.

    `op` is `true`, `false`, `proposition` or `binding` (those two have a `name`), one of `PREFIX`
    or `INFIX`, or `^`, whose operands are a body and a formula of bindings. `&` and `|` take two
    operands or more and group to the right; the other infix operators take exactly two.
    """

    op: str
    operands: tuple[Formula, ...] = ()
    name: str = ''

    @cached_property
    def temporal(self) -> bool:
        """Whether a temporal operator occurs in the formula."""
        return self.op in TEMPORAL or any(part.temporal for part in self.operands)

    @cached_property
    def depth(self) -> int:
        """How many operators the deepest word stands under."""
        return max((part.depth + 1 for part in self.operands), default=0)

    @cached_property
    def weight(self) -> int:
        """A bound on the number of words once `<->`, `W` and joint bindings are written out."""
        weights = [part.weight for part in self.operands]
        if self.op == '^':
            return weights[0] * weights[1]
        if self.op == 'W':
            return weights[0] + 2 * weights[1]
        return max(1, sum(weights) * (2 if self.op == '<->' else 1))

    def walk(self) -> Iterator[Formula]:
        """Yield the formula and all its parts, in reading order."""
        todo = [self]
        while todo:
            formula = todo.pop()
            yield formula
            todo.extend(reversed(formula.operands))

    def __str__(self) -> str:
        if not self.operands:
            return self.name or self.op
        level = _LEVEL[self.op]
        *first, last = self.operands
        if self.op == '^':
            return f'{_spell(first[0], _WORD_LEVEL)}^{_spell(last, _WORD_LEVEL)}'
        if self.op == '!':
            return '!' + _spell(last, _WORD_LEVEL if last.op == '^' else level)
        if self.op in PREFIX:
            return f'{self.op} {_spell(last, level)}'
        parts = [_spell(part, level + 1) for part in first]
        return f' {self.op} '.join([*parts, _spell(last, level)])


TRUE = Formula('true')


def join(op: str, operands: Iterable[Formula]) -> Formula:
    """Join one operand or more with `&` or `|`, so that `a & (b & c)` is `a & b & c`."""
    *first, last = operands
    if not first:
        return last
    return Formula(op, (*first, *(last.operands if last.op == op else (last,))))


def negate(formula: Formula) -> Formula:
    """Return the negation of `formula`, without doubling a `!`."""
    return formula.operands[0] if formula.op == '!' else Formula('!', (formula,))


def bind(body: Formula, binding: str) -> Formula:
    """Return `body^binding`."""
    return Formula('^', (body, Formula('binding', name=binding)))


def _spell(formula: Formula, level: int) -> str:
    return str(formula) if _LEVEL.get(formula.op, _WORD_LEVEL) >= level else f'({formula})'
