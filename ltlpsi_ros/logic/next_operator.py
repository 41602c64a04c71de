"""What to write in place of `X`, for the idioms in which published tasks use it."""

from dataclasses import replace

from ltlpsi_ros.logic.formula import Formula, join, negate


def without_next(formula: Formula) -> Formula | None:
    """The formula with each `X` rewritten, or None if one of them is no known idiom."""
    rewritten = _rewrite(formula)
    return None if any(part.op == 'X' for part in rewritten.walk()) else rewritten


def _rewrite(formula: Formula) -> Formula:
    op = formula.op
    operands = tuple(map(_rewrite, formula.operands))
    if op == 'X' and operands[0].op == 'F':
        return operands[0]
    if op == '->' and operands[1].op == 'X' and operands[1].operands[0].op in ('U', 'W', 'G'):
        # The next tick becomes the moment at which the trigger has ended.
        trigger = operands[0]
        after = operands[1].operands[0]
        ended = join('&', (negate(trigger), after))
        return Formula(op, (trigger, Formula('U' if after.op == 'U' else 'W', (trigger, ended))))
    if op == '&':
        return join(op, (e.operands[0] if _is_next_until(e) else e for e in operands))
    return replace(formula, operands=operands)


def _is_next_until(formula: Formula) -> bool:
    return formula.op == 'X' and formula.operands[0].op == 'U'
