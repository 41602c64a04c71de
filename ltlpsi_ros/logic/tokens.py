"""Split a formula into words and operators, in the spellings of the paper, Spot and SPIN."""

import re
import unicodedata
from typing import NamedTuple

_SPELLINGS = {
    '!': r'~ ¬ \neg \lnot',
    'F': r'<> ◇ ◊ ♢ ⋄ \Diamond \diamond \lozenge',
    'G': r'[] □ ◻ ☐ \Box \square',
    'X': r'○ ◯ \bigcirc',
    'U': r'\mathcal{U}',
    'R': r'\mathcal{R}',
    'W': r'\mathcal{W}',
    '&': r'&& /\ ∧ \wedge \land',
    '|': r'|| \/ ∨ \vee \lor',
    '->': r'--> => → ⇒ ⟶ ⟹ \to \rightarrow \Rightarrow \implies',
    '<->': r'<--> <=> ↔ ⇔ ⟷ ⟺ \leftrightarrow \Leftrightarrow \iff',
    'xor': r'⊕ \oplus',
    'true': r'True TRUE ⊤ \top',
    'false': r'False FALSE ⊥ \bot',
}
_CANONICAL = {other: text for text, others in _SPELLINGS.items() for other in others.split()}
_RAISED = '⁰¹²³⁴⁵⁶⁷⁸⁹'
_TOKEN = re.compile(
    rf'(?P<raised>[{_RAISED}]+)|(?P<word>[^\W{_RAISED}]+)|"(?P<quoted>\w+)"'
    r'|<--?>|<=>|--?>|=>|<>|\[\]|&&|\|\||/\\|\\/|\\mathcal\{\w\}|\\[A-Za-z]+'
    r'|[^\s\u200b\ufe0e\ufe0f\ufeff]'  # Pasted text brings invisible characters along.
)


class Token(NamedTuple):
    """A word or operator in canonical spelling, and where it starts. The last one is empty."""

    text: str
    offset: int
    word: bool = False


def tokenize(text: str) -> list[Token]:
    """Return the tokens of `text`. A character with no meaning is left for the parser to refuse."""
    tokens = []
    for match in _TOKEN.finditer(text):
        if match['raised']:
            digits = unicodedata.normalize('NFKC', match['raised'])
            tokens += [Token('^', match.start()), Token(digits, match.start(), word=True)]
        else:
            word = match['word'] or match['quoted']
            spelling = word or match[0]
            tokens.append(Token(_CANONICAL.get(spelling, spelling), match.start(), bool(word)))
    return [*tokens, Token('', len(text.rstrip()))]
