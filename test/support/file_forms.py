"""The same text as editors save it, and files damaged at random."""

import codecs
import json
import re

SAVED = {
    'byte-order mark': lambda text: text.encode('utf-8-sig'),
    'UTF-16 LE': lambda text: codecs.BOM_UTF16_LE + text.encode('utf-16-le'),
    'UTF-16 BE': lambda text: codecs.BOM_UTF16_BE + text.encode('utf-16-be'),
    'Windows code page': lambda text: text.encode('cp1252'),
    'CRLF': lambda text: text.replace('\n', '\r\n').encode(),
    'CRLF in UTF-16': lambda text: text.replace('\n', '\r\n').encode('utf-16'),
    'CR': lambda text: text.replace('\n', '\r').encode(),
    'no last line end': lambda text: text.rstrip().encode(),
    'blank lines and trailing spaces': lambda text: ('\n' + text.replace('\n', ' \n\n')).encode(),
}

# What scenarios and maps have to bear, since people type and paste them.
TYPED = {
    **SAVED,
    'decomposed accents': lambda text: text.replace('ü', 'u\u0308').encode(),
    'no-break spaces': lambda text: text.replace(' ', '\xa0').encode(),
}

# What only YAML has to bear. None of them adds a line to a value that has several.
SAVED_YAML = {
    **{name: save for name, save in TYPED.items() if not name.startswith('blank lines')},
    'trailing spaces': lambda text: text.replace('\n', '  \n').encode(),
    'trailing tabs': lambda text: text.replace('\n', '\t\n').encode(),
    'lines of one tab': lambda text: ('\t\n' + text.replace('\n\n', '\n\t\n') + '\t').encode(),
    'narrow spaces': lambda text: text.replace(' ', '\u202f').encode(),
    'wide spaces': lambda text: text.replace(': ', ':\u3000').encode(),
    'zero-width spaces': lambda text: text.replace('\n', '\n\u200b').encode(),
    'marks of direction': lambda text: text.replace(': ', ': \u202a').encode(),
    'typeset minus': lambda text: re.sub(r'-(?=\d)', '\u2212', text).encode(),
}

_PIECE = re.compile(r'[\w.]+|\s+|.')
_VALUES = '0 1 -1 2 7 99 0.5 1e-320 1e308 1e999 .nan null ~ true no [] {} [[]] [{}] {a:} "" x ü'
_STRANGERS = [*_VALUES.split(), *'[]{},:-?#"|@\n\t\0', '', '*a', '&a', '!x', '<<:', '9' * 5000]


def damage(text, rng):
    """Replace a few words, mostly keeping the syntax, or drop, repeat or cut lines."""
    lines = text.split('\n')
    at = rng.randrange(len(lines))
    if rng.random() < 0.2:
        lines[at : at + 1] = rng.choice([[], [lines[at]] * 2, [lines[at].partition(':')[0] + ':']])
        return '\n'.join(lines[: rng.choice([None, None, at])])
    pieces = _PIECE.findall(text)
    words = [i for i, piece in enumerate(pieces) if piece[0].isalnum()]
    for at in rng.sample(words, rng.randint(1, 2)):
        pieces[at] = rng.choice([pieces[rng.choice(words)], rng.choice(_STRANGERS)])
    return ''.join(pieces)


def save_log(folder, lines, tail=''):
    path = folder / 'run.jsonl'
    path.write_text(''.join(json.dumps(line) + '\n' for line in lines) + tail)
    return str(path)
