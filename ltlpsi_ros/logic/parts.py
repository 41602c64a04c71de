"""A task in parts, which its outermost `&` joins, and in groups of parts that share bindings."""

from collections.abc import Iterator
from dataclasses import dataclass

from ltlpsi_ros.logic.formula import Formula, join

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


def find_groups(formula: Formula) -> tuple[Group, ...]:
    """In the order of their first parts. A part without a binding goes with the first group."""
    parts = list(dict.fromkeys(conjuncts(formula)))
    found: list[tuple[list[int], frozenset[str]]] = []
    for i, part in enumerate(parts):
        members, bindings = [i], bindings_of(part)
        for linked in [each for each in found if each[1] & bindings]:
            found.remove(linked)
            members, bindings = sorted(members + linked[0]), bindings | linked[1]
        found.append((members, bindings))
    bound = sorted(each for each in found if each[1]) or [([], frozenset())]
    bound[0][0].extend(members[0] for members, bindings in found if not bindings)
    return tuple(Group(tuple(parts[i] for i in sorted(own)), names) for own, names in bound)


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
        yield from (Formula('^', (operands[0], each)) for each in conjuncts(operands[1]))
    else:
        yield formula


def smallest_parts(lowered: Formula) -> Iterator[Formula]:
    """Split further. For ever, order is no demand: `G F (a & F b)` means `G F a & G F b`."""
    for part in conjuncts(lowered):
        recurs = part.op == 'G' and part.operands[0].op == 'F'
        goal = list(conjuncts(part.operands[0].operands[0])) if recurs else []
        later = [each for each in goal if each.op == 'F']
        if not later:
            yield part
            continue
        if now := [each for each in goal if each.op != 'F']:
            later.insert(0, Formula('F', (join('&', now),)))
        for each in later:
            yield from smallest_parts(Formula('G', (each,)))
