"""What a formula means on a run, evaluated directly, with no automaton."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet

from ltlpsi_ros.logic.formula import TEMPORAL, Formula
from ltlpsi_ros.logic.semantics import connect

ByRobot = Mapping[str, AbstractSet[str]]
Moment = tuple[ByRobot, ByRobot]  # each robot's labels, and each robot's bindings


def satisfies(formula: Formula, word: Sequence[Moment], loop: int) -> bool:
    """Whether the run `word[:loop]`, then `word[loop:]` for ever, satisfies `formula`.

    A temporal operator under a binding is about the own run of each robot that holds the binding
    at the moment at which the bound part is read.
    """
    if not 0 <= loop < len(word):
        raise ValueError(f'the loop must start within the {len(word)} moments, not at {loop}')
    return _truth(formula, word, loop, '')[0]


def holds_on_literals(task, lowered: Formula, word, loop: int) -> bool:
    """The same for a lowered formula, where each moment is the set of literals known to hold."""

    def truth(formula: Formula) -> list[bool]:
        if formula.op in ('^', '!'):
            return [task.literal(formula) in letter for letter in word]
        parts = list(map(truth, formula.operands))
        if formula.op in TEMPORAL:
            return _unfold(formula.op, parts, loop)
        return [connect(formula.op, [part[i] for part in parts]) for i in range(len(word))]

    return truth(lowered)[0]


def _truth(formula: Formula, word: Sequence[Moment], loop: int, robot: str) -> list[bool]:
    """Return the truth of `formula` at each moment; propositions are read on `robot`."""
    if formula.op == 'proposition':
        return [formula.name in labels.get(robot, ()) for labels, _ in word]
    if formula.op == '^':
        body, bindings = formula.operands
        robots = {name for _, assignment in word for name in assignment}
        own = {name: _truth(body, word, loop, name) for name in robots}
        return [
            _met(bindings, assignment, {name for name in robots if own[name][i]})
            for i, (_, assignment) in enumerate(word)
        ]
    parts = [_truth(part, word, loop, robot) for part in formula.operands]
    if formula.op in TEMPORAL:
        return _unfold(formula.op, parts, loop)
    return [connect(formula.op, [part[i] for part in parts]) for i in range(len(word))]


def _met(bindings: Formula, assignment: ByRobot, complying: AbstractSet[str]) -> bool:
    if bindings.operands:
        values = [_met(part, assignment, complying) for part in bindings.operands]
        return connect(bindings.op, values)
    holders = {robot for robot, held in assignment.items() if bindings.name in held}
    return bool(holders) and holders <= complying


def _unfold(op: str, parts: Sequence[list[bool]], loop: int) -> list[bool]:
    """Solve a temporal operator backwards; a first lap settles its value where the loop starts."""
    right = parts[-1]
    left = parts[0] if len(parts) == 2 else [op == 'F'] * len(right)
    truth = [False] * len(right)
    later = op not in ('F', 'U')  # what holds if nothing ever decides the matter
    for start in (loop, 0):
        for i in reversed(range(start, len(right))):
            if op in ('G', 'R'):
                truth[i] = right[i] and (left[i] or later)
            else:
                truth[i] = right[i] or (left[i] and later)
            later = truth[i]
    return truth
