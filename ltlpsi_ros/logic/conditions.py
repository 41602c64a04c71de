"""Conditions: literals joined by `&` and `|`, kept as trees and never written out as cubes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.task import Cube, Task


class Junction(NamedTuple):
    every: bool  # `&`, or else `|`
    members: tuple['Condition', ...]


Condition = int | Junction


def condition(task: Task, formula: Formula) -> Condition:
    """Read a lowered formula without time. The order of operands makes no difference."""
    if formula.op in ('^', '!'):
        return task.literal(formula)
    every = formula.op in ('&', 'true')
    members = list[Condition]()
    for operand in formula.operands:
        member = condition(task, operand)
        if isinstance(member, Junction) and member.every == every:
            members += member.members
        else:
            members.append(member)
    ordered = sorted(dict.fromkeys(members), key=lambda own: sorted(map(abs, literals([own]))))
    return ordered[0] if len(ordered) == 1 else Junction(every, tuple(ordered))


def negation(of: Condition) -> Condition:
    return -of if isinstance(of, int) else Junction(not of.every, tuple(map(negation, of.members)))


def literals(conditions: Iterable[Condition]) -> Iterator[int]:
    for member in conditions:
        if isinstance(member, int):
            yield member
        else:
            yield from literals(member.members)


def value(of: Condition, cube: Cube) -> bool | None:
    """Its truth on the letters that fit `cube`, or None if the cube leaves that open."""
    if isinstance(of, int):
        if of in cube:
            return True
        return False if -of in cube else None
    values = {value(member, cube) for member in of.members}
    decisive = not of.every  # one false member decides an `&`, and one true member an `|`
    if decisive in values:
        return decisive
    return None if None in values else of.every


def spell(task: Task, of: Condition) -> str:
    if isinstance(of, int):
        return task.describe(frozenset([of]))
    inner = (' & ' if of.every else ' | ').join(spell(task, member) for member in of.members)
    return f'({inner})' if inner else str(of.every).lower()
