"""What a formula without time means for one robot."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet

from ltlpsi_ros.logic.formula import Formula

ByRobot = Mapping[str, AbstractSet[str]]


def holds(body: Formula, labels: AbstractSet[str]) -> bool:
    """Whether one robot with these labels satisfies a formula with no binding and no time."""
    if body.op == 'proposition':
        return body.name in labels
    return connect(body.op, [holds(part, labels) for part in body.operands])


def connect(op: str, values: Sequence[bool]) -> bool:
    """Apply a Boolean operator or constant."""
    if op in ('&', 'true'):
        return all(values)
    if op in ('|', 'false'):
        return any(values)
    if op == '!':
        return not values[0]
    return values[0] <= values[1] if op == '->' else values[0] == values[1]
