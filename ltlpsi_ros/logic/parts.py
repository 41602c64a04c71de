"""A task in parts, which its outermost `&` joins, and in groups of parts that share bindings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from ltlpsi_ros.logic.formula import TEMPORAL, Formula, join

_FEW_TEMPORAL_OPERATORS = 6  # up to here, one automaton for a part is the easier to read
_MOST_CLAUSES = 256  # that one `|` is written out as
_MOST_LETTERS = 120  # of a group's name


@dataclass(frozen=True)
class Group:
    parts: tuple[Formula, ...]
    bindings: frozenset[str]

    @property
    def formula(self) -> Formula:
        return join('&', self.parts)

    @property
    def name(self) -> str:
        """Its formula, cut short if that is long."""
        text = str(self.formula)
        return text if len(text) <= _MOST_LETTERS else f'{text[:_MOST_LETTERS]} ...'


class _Linked(NamedTuple):
    members: list[int]  # the numbers of some parts
    bindings: frozenset[str]


def find_groups(formula: Formula) -> tuple[Group, ...]:
    """In the order of their first parts. A part without a binding goes with the first group."""
    parts = list(dict.fromkeys(conjuncts(formula)))
    linked: list[_Linked] = []
    unbound = []
    for i, part in enumerate(parts):
        members = [i]
        bindings = bindings_of(part)
        if not bindings:
            unbound.append(i)
            continue
        for other in [other for other in linked if other.bindings & bindings]:
            linked.remove(other)
            members += other.members
            bindings |= other.bindings
        linked.append(_Linked(sorted(members), bindings))
    linked = sorted(linked) or [_Linked([], frozenset())]
    linked[0].members.extend(unbound)
    return tuple(
        Group(tuple(parts[i] for i in sorted(members)), bindings) for members, bindings in linked
    )


def bindings_of(formula: Formula) -> frozenset[str]:
    return frozenset(part.name for part in formula.walk() if part.op == 'binding')


def conjuncts(formula: Formula) -> Iterator[Formula]:
    """Split at `&`, reading `G (a & b)` as `G a & G b` and `p^(1&2)` as `p^1 & p^2`."""
    operands = formula.operands
    if formula.op == '&':
        for operand in operands:
            yield from conjuncts(operand)
    elif formula.op == 'G':
        yield from (Formula('G', (part,)) for part in conjuncts(operands[0]))
    elif formula.op == '^':
        yield from (Formula('^', (operands[0], bindings)) for bindings in conjuncts(operands[1]))
    else:
        yield formula


def smallest_parts(lowered: Formula) -> Iterator[Formula]:
    """Split further, by laws that keep the meaning."""
    for part in conjuncts(lowered):
        many = sum(inner.op in TEMPORAL for inner in part.walk()) > _FEW_TEMPORAL_OPERATORS
        pieces = _recurring(part) or (_distributed(part) if many else [part])
        if pieces == [part]:
            yield part
        else:
            for piece in pieces:
                yield from smallest_parts(piece)


def _recurring(part: Formula) -> list[Formula]:
    """For ever, order is no demand: `G F (a & F b)` means `G F a & G F b`."""
    if part.op != 'G' or part.operands[0].op != 'F':
        return []
    now, later = _now_and_later(list(conjuncts(part.operands[0].operands[0])))
    goals = [Formula('F', (join('&', now),)), *later] if now and later else later
    return [Formula('G', (goal,)) for goal in goals]


def _distributed(formula: Formula) -> list[Formula]:
    """`F (a & F b & F c)` means `F (a & F b) & F (a & F c)`, and `|` distributes over `&`."""
    if not formula.temporal or formula.op not in ('&', '|', 'F', 'G'):
        return [formula]
    pieces = [_distributed(operand) for operand in formula.operands]
    if formula.op == '&':
        return [conjunct for piece in pieces for conjunct in piece]
    if formula.op == 'G':
        return [Formula('G', (conjunct,)) for conjunct in pieces[0]]
    if formula.op == 'F':
        now, later = _now_and_later(pieces[0])
        split = [Formula('F', (join('&', [*now, goal]),)) for goal in later]
        return split if len(split) > 1 else [formula]
    if 1 < math.prod(map(len, pieces)) <= _MOST_CLAUSES:
        return [join('|', clause) for clause in product(*pieces)]
    return [formula]


def _now_and_later(formulas: list[Formula]) -> tuple[list[Formula], list[Formula]]:
    return [f for f in formulas if f.op != 'F'], [f for f in formulas if f.op == 'F']
