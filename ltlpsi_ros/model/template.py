"""A template: a job's task with placeholders in its propositions, such as `$from_c`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice

from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.parser import FormulaError, parse

_PARAMETER = r'[^\W_⁰¹²³⁴-⁹]+'  # a raised digit is a binding
PLACEHOLDER = re.compile(rf'\$(?:{_PARAMETER}|\{{{_PARAMETER}\}})')
_SIGNS = '${}'
_FIRST_STAND_IN = 0x4E00


@dataclass(frozen=True)
class Template:
    formula: str
    min_robots: Mapping[str, int] = field(default_factory=dict)
    distinct: frozenset[frozenset[str]] = frozenset()
    team: str = 'fastest'
    no_handover: frozenset[str] = frozenset()
    description: str = ''

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The placeholders' names, in order of appearance."""
        return tuple(dict.fromkeys(map(parameter_of, PLACEHOLDER.findall(self.formula))))

    @cached_property
    def tree(self) -> Formula:
        """The formula, with the placeholders standing in its propositions' names."""
        return parse_template(self.formula)

    def fill(self, values: Mapping[str, str]) -> Formula:
        """Put in a value for each parameter. Only names change, so the shape cannot."""

        def visit(part: Formula) -> Formula:
            if part.operands:
                return Formula(part.op, tuple(map(visit, part.operands)))
            return Formula(part.op, name=fill_name(part.name, values))

        return visit(self.tree)


def parameter_of(placeholder: str) -> str:
    return placeholder.strip(_SIGNS)


def fill_name(name: str, values: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda match: values[parameter_of(match[0])], name)


def parse_template(text: str) -> Formula:
    """Like `parse`, but a proposition may hold placeholders. Raises FormulaError."""
    # The parser reads a placeholder as part of a word, once unused letters stand in for its signs.
    used = set(text)
    unused = (c for c in map(chr, count(_FIRST_STAND_IN)) if c.isalpha() and c not in used)
    letters = ''.join(islice(unused, len(_SIGNS)))
    hide = str.maketrans(_SIGNS, letters)
    show = str.maketrans(letters, _SIGNS)
    hidden = PLACEHOLDER.sub(lambda match: match[0].translate(hide), text)
    if '$' in hidden:
        reason = 'a placeholder is $ and a name of letters and digits, as in $from_c or ${from}_c'
        raise FormulaError(reason, text, hidden.index('$'))
    try:
        formula = parse(hidden)
    except FormulaError as error:
        raise FormulaError(error.reason.translate(show), text, error.offset) from None

    def visit(part: Formula) -> Formula:
        if part.op == 'binding' and letters[0] in part.name:
            word = re.search(rf'(?<!\w){part.name}(?!\w)', hidden)
            reason = 'a placeholder can stand in a proposition, but not in a binding'
            raise FormulaError(reason, text, word.start() if word else 0)
        operands = tuple(map(visit, part.operands))
        return replace(part, operands=operands, name=part.name.translate(show))

    return visit(formula)


BUILT_IN: Mapping[str, Template] = {
    'go_to': Template('F $place_c^1', description='Send a robot to a place.'),
    'deliver': Template(
        'F ($from_c^carrier & F $to_c^carrier)',
        no_handover=frozenset({'carrier'}),
        description='One robot goes to one place, and then to another.',
    ),
    'patrol': Template(
        'G F $from_c^1 & G F $to_c^1',
        description='Go back and forth between two places, until cancelled.',
    ),
}
