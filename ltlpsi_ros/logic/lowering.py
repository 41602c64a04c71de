"""Move bindings inside temporal operators, and negations down to the atoms."""

from ltlpsi_ros.logic.formula import Formula, bind, join, negate

_DUAL = {'&': '|', '|': '&', 'F': 'G', 'G': 'F', 'U': 'R', 'R': 'U'}
_DUAL |= {'true': 'false', 'false': 'true'}


def lower(formula: Formula) -> Formula:
    """Return a formula over atoms that implies `formula`, in negation normal form.

    An atom is a largest non-temporal part under one binding. `(F a)^1` becomes `F a^1`: the
    robots must now do `a` at the same moment, which asks for more. So that it never asks for
    less, a negation goes under the binding first: `!((F a)^1)` becomes `G (!a)^1`.
    """
    return _lower(formula, True, None)


def _lower(formula: Formula, positive: bool, binding: str | None) -> Formula:
    if binding is not None and not formula.temporal:
        return bind(formula if positive else negate(formula), binding)
    op = formula.op
    parts = formula.operands
    if op == '^':
        return _distribute(parts[0], parts[1], positive)
    if op == '!':
        return _lower(parts[0], not positive, binding)
    if op == '->':
        op = '|'
        parts = (negate(parts[0]), parts[1])
    elif op == '<->':
        op = '&'
        parts = (Formula('->', parts), Formula('->', parts[::-1]))
    elif op == 'W' and (binding is not None or not positive):
        # Under a binding, each robot may meet either side, so `a | b` is kept as one atom.
        op = 'R'
        parts = (parts[1], join('|', parts))
    elif op in ('&', '|') and binding is not None:
        # These group to the right, so all that follows the last temporal operand is one atom.
        end = max(i for i, part in enumerate(parts) if part.temporal) + 1
        if parts[end:]:
            parts = (*parts[:end], join(op, parts[end:]))
    return _apply(op, [_lower(part, positive, binding) for part in parts], positive)


def _distribute(body: Formula, bindings: Formula, positive: bool) -> Formula:
    if bindings.operands:
        parts = [_distribute(body, part, positive) for part in bindings.operands]
        return _apply(bindings.op, parts, positive)
    if body.temporal:
        return _lower(body, positive, bindings.name)
    atom = bind(body, bindings.name)
    return atom if positive else negate(atom)


def _apply(op: str, parts: list[Formula], positive: bool) -> Formula:
    if not positive:
        op = _DUAL[op]
    return join(op, parts) if op in ('&', '|') else Formula(op, tuple(parts))
