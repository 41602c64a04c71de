"""Read an LTL-psi formula, or say where and why it cannot be read."""

import re
from collections.abc import Callable, Sequence

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.formula import INFIX, Formula, join
from ltlpsi_ros.logic.lowering import lower
from ltlpsi_ros.logic.next_operator import without_next
from ltlpsi_ros.logic.tokens import Token, tokenize

MAX_LENGTH = 100_000  # characters
MAX_DEPTH = 100  # nested operators, and nested brackets
MAX_WEIGHT = 10_000  # words, once `<->`, `W` and joint bindings are written out
MAX_BINDINGS = 256
MAX_ATOMS = 2048

_EXCERPT = 45  # characters shown on either side of the spot
_CLOSER = {'(': ')', '{': '}'}
_PREFIX = re.compile('!|[FGX]+')
_BOUNDED = re.compile(
    r'(?<!\w)(?:[FG]+|[URW]|<>|\[\]|[◇◊□])_?\{?\s*(?:\[\s*\w|<=|[≤≥]|[<>]=?\s*\d)'
)
_NO_NEXT = 'X (next) is not supported: robots share no clock tick'
_LEVEL = {op: level for level, ops in enumerate(INFIX) for op in ops}
_LEVEL |= {'V': _LEVEL['R'], 'M': _LEVEL['U'], 'xor': _LEVEL['<->']}
_IN_WORDS = {'and': '&', 'or': '|', 'not': '!', 'until': 'U', 'implies': '->'}
_IN_WORDS |= {'eventually': 'F', 'always': 'G'}


class FormulaError(InputError):
    """A formula that cannot be used: `reason` says why, and `offset` where in its text."""

    def __init__(self, reason: str, text: str, offset: int) -> None:
        super().__init__(reason, text, offset)
        self.reason = reason
        self.text = text
        self.offset = offset

    def __str__(self) -> str:
        return f'{self.reason}\n{_point_at(self.text, self.offset)}'


def parse(text: str) -> Formula:
    """Return the formula that `text` spells, or raise `FormulaError`.

    >>> print(parse('<>(beep && storage_c)^{3} && [] !(dock_c^1)'))
    F (beep & storage_c)^3 & G !(dock_c^1)
    """
    return _Parser(text).read()


def locate(text: str, name: str) -> int:
    """Return where proposition `name` first stands in the valid formula `text`, or else 0."""
    parser = _Parser(text)
    parser.read()
    return parser.offsets.get(name, 0)


def _point_at(text: str, offset: int) -> str:
    """Return two indented lines: `text` around `offset`, and a caret under that spot."""
    start = max(0, offset - _EXCERPT)
    end = offset + _EXCERPT
    before = text[start:offset]
    after = text[offset:end]
    if start > 0:
        before = f'...{before}'
    if end < len(text):
        after = f'{after}...'
    line = ''.join(char if char.isprintable() else ' ' for char in before + after)
    return f'    {line.rstrip()}\n    {" " * len(before)}^'


class _Parser:
    """Recursive descent that recurses only into brackets, so that their depth bounds the stack."""

    def __init__(self, text: str) -> None:
        self._text = text
        if len(text) > MAX_LENGTH:
            reason = f'the formula has {len(text)} characters; the limit is {MAX_LENGTH}'
            raise FormulaError(reason, text, MAX_LENGTH)
        if bounded := _BOUNDED.search(text):
            reason = (
                'deadlines are not supported: the guarantee holds however long each move takes, so '
                'an operator has no time bound; for the earliest finish, set `team: fastest`'
            )
            raise FormulaError(reason, text, bounded.start())
        self._tokens = tokenize(text)
        self._first_next: Token | None = None
        self._at = 0
        self._brackets = 0
        self._carets = 0
        self._unbound: list[Token] = []
        self._bindings: set[str] = set()
        self.offsets: dict[str, int] = {}

    def read(self) -> Formula:
        first = self._next
        if not first.text:
            raise self._error('the formula is empty', first)
        formula = self._infix(self._prefixed)
        if self._next.text:
            raise self._expected('an operator or the end of the formula')
        if self._first_next:
            rewritten = without_next(formula)
            advice = f'without it, the task would read `{rewritten}`' if rewritten else 'use F or U'
            raise FormulaError(f'{_NO_NEXT}; {advice}', self._text, self._first_next.offset)
        if self._unbound:
            name = self._unbound[0].text
            reason = f"proposition '{name}' is under no binding; say who does it, as in {name}^1"
            if glued := re.fullmatch(r'([FG]+)([^FG].*)', name):
                reason += f", and if {glued[1]} is an operator, write '{glued[1]} {glued[2]}'"
            raise self._error(reason, self._unbound[0])
        if len(str(formula)) > MAX_LENGTH:  # or a log could not hold it
            reason = 'the formula is too long in canonical spelling'
            raise self._error(f'{reason}; the limit is {MAX_LENGTH} characters', first)
        atoms = {part for part in lower(formula).walk() if part.op == '^'}
        if len(atoms) > MAX_ATOMS:
            reason = f'the formula has {len(atoms)} different parts under bindings'
            raise self._error(f'{reason}; the limit is {MAX_ATOMS}', first)
        return formula

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _infix(self, operand: Callable[[], Formula]) -> Formula:
        operands = [operand()]
        operators = []
        while self._next.text in _LEVEL:
            if operand == self._binding and self._next.text not in ('&', '|'):
                raise self._error('bindings can be joined only with & and |', self._next)
            operators.append(self._take())
            operands.append(operand())
        return self._group(operands, operators)

    def _group(self, operands: list[Formula], operators: list[Token]) -> Formula:
        """Split at the loosest operators, and group what lies between them to the right."""
        if not operators:
            return operands[0]
        loosest = min(_LEVEL[token.text] for token in operators)
        cuts = [i for i, token in enumerate(operators) if _LEVEL[token.text] == loosest]
        spans = zip([0, *(cut + 1 for cut in cuts)], [*cuts, len(operators)], strict=True)
        parts = [self._group(operands[i : j + 1], operators[i:j]) for i, j in spans]
        first = operators[cuts[0]]
        if first.text in ('&', '|'):
            return self._bounded(join(first.text, parts), first)
        formula = parts.pop()
        for cut, left in zip(reversed(cuts), reversed(parts), strict=True):
            formula = self._bounded(_binary(operators[cut].text, left, formula), operators[cut])
        return formula

    def _prefixed(self) -> Formula:
        prefixes = []
        while _PREFIX.fullmatch(self._next.text):
            if 'X' in self._next.text:
                self._first_next = self._first_next or self._next
            prefixes.append(self._take())
        carets = self._carets
        unbound = len(self._unbound)
        formula = self._primary()
        while self._next.text == '^':
            caret = self._take()
            if self._carets > carets:
                reason = 'this puts a second binding on a part that has one; for both, write'
                raise self._error(f'{reason} p^(1 & 2)', caret)
            self._carets += 1
            del self._unbound[unbound:]
            formula = self._bounded(Formula('^', (formula, self._binding())), caret)
            if prefixes and prefixes[-1].text == '!':
                raise self._error(_both_readings(formula), prefixes[-1])
        for token in reversed(prefixes):
            for op in reversed(token.text):
                formula = self._bounded(Formula(op, (formula,)), token)
        return formula

    def _primary(self) -> Formula:
        token = self._next
        if token.text in _CLOSER:
            return self._bracketed(self._prefixed)
        if token.text in ('true', 'false'):
            return Formula(self._take().text)
        if not token.word or token.text in INFIX[-1]:
            raise self._expected("a proposition or '('")
        self._unbound.append(self._take())
        self.offsets.setdefault(token.text, token.offset)
        return Formula('proposition', name=token.text)

    def _binding(self) -> Formula:
        token = self._next
        if token.text in _CLOSER:
            return self._bracketed(self._binding)
        if token.text == '!':
            reason = 'a binding cannot be negated; write (!p)^1 for "no robot of 1 does p"'
            raise self._error(f'{reason}, or !(p^1) for "at least one does not"', token)
        if not token.word or token.text in ('true', 'false'):
            raise self._expected('a binding, such as 1 or picker')
        self._bindings.add(token.text)
        if len(self._bindings) > MAX_BINDINGS:
            raise self._error(f'too many bindings; the limit is {MAX_BINDINGS}', token)
        return Formula('binding', name=self._take().text)

    def _bracketed(self, operand: Callable[[], Formula]) -> Formula:
        opener = self._take()
        self._brackets += 1
        if self._brackets > MAX_DEPTH:
            raise self._error(f'brackets nest too deeply; the limit is {MAX_DEPTH}', opener)
        formula = self._infix(operand)
        if not self._next.text:
            raise self._error(f"this '{opener.text}' is never closed", opener)
        if self._next.text != _CLOSER[opener.text]:
            raise self._expected(f"an operator or '{_CLOSER[opener.text]}'")
        self._take()
        self._brackets -= 1
        return formula

    def _bounded(self, formula: Formula, operator: Token) -> Formula:
        if formula.depth > MAX_DEPTH:
            raise self._error(f'operators nest too deeply; the limit is {MAX_DEPTH}', operator)
        if formula.weight > MAX_WEIGHT:
            reason = 'the formula is too large once <->, W and joint bindings are written out'
            raise self._error(f'{reason}; the limit is {MAX_WEIGHT} propositions', operator)
        return formula

    def _expected(self, wanted: str) -> FormulaError:
        token = self._next
        found = repr(token.text[:_EXCERPT]) if token.text else 'the end of the formula'
        hint = _hint(self._tokens[max(0, self._at - 1) : self._at + 1])
        return self._error(f'expected {wanted}, found {found}{hint}', token)

    def _error(self, reason: str, token: Token) -> FormulaError:
        """An `X` before the spot is the first thing to mend."""
        if self._first_next:
            reason = f'{_NO_NEXT}; use F or U'
            token = self._first_next
        return FormulaError(reason, self._text, token.offset)


def _binary(op: str, left: Formula, right: Formula) -> Formula:
    """Apply an infix operator, writing those of Spot and SPIN with the canonical ones."""
    if op == 'M':
        return Formula('U', (right, join('&', (left, right))))
    if op == 'xor':
        return Formula('!', (Formula('<->', (left, right)),))
    return Formula('R' if op == 'V' else op, (left, right))


def _both_readings(bound: Formula) -> str:
    body, bindings = bound.operands
    nobody = Formula('^', (Formula('!', (body,)), bindings))
    return (
        f'!{bound} could mean two things; write {nobody} for "no robot of {bindings} does it", '
        f'or !({bound}) for "at least one does not"'
    )


def _hint(tokens: Sequence[Token]) -> str:
    """Recognise an operator that is written as a word, or glued to its operand."""
    for token in tokens:
        if op := _IN_WORDS.get(token.text.lower()):
            return f"; write {op} for '{token.text}'"
    if glued := re.fullmatch(r'([URW])(\w+)', tokens[-1].text):
        return f'; if {glued[1]} is an operator, put a space after it'
    return ''
