"""What a formula without time means for one robot."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from itertools import product

from ltlpsi_ros.logic.formula import Formula

ByRobot = Mapping[str, AbstractSet[str]]


def holds(body: Formula, labels: AbstractSet[str]) -> bool:
    """Whether one robot with these labels satisfies a formula with no binding and no time."""
    if body.op == 'proposition':
        return body.name in labels
    return connect(body.op, [holds(part, labels) for part in body.operands])


def may_hold(body: Formula, labels: AbstractSet[str], open_: AbstractSet[str]) -> bool:
    """Likewise, if the `open_` propositions could be anything. It errs only towards yes."""

    def values(part: Formula) -> set[bool]:
        if part.op == 'proposition':
            return {False, True} if part.name in open_ else {part.name in labels}
        operands = list(map(values, part.operands))
        if part.op in ('&', '|'):
            return {connect(part.op, list(map(end, operands))) for end in (min, max)}
        return {connect(part.op, case) for case in product(*operands)}

    return True in values(body)


def connect(op: str, values: Sequence[bool]) -> bool:
    """Apply a Boolean operator or constant."""
    if op in ('&', 'true'):
        return all(values)
    if op in ('|', 'false'):
        return any(values)
    if op == '!':
        return not values[0]
    return values[0] <= values[1] if op == '->' else values[0] == values[1]
