"""Shapes of data. Each one both reads a value and describes itself as a JSON Schema.

YAML scalars arrive as text, so the shape alone decides whether `12` is a number or a name.
"""

# Not a library: jsonschema, pydantic and voluptuous suggest no nearest name, so most of this would
# stay, and jsonschema is 14 times slower on a large map.

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from ltlpsi_ros.errors import InputError, unknown

Key = str | int
Schema = dict[str, Any]

MOST_MAGNITUDE = 1e9
_NUMBER = re.compile(r'[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?')
_FLAGS = {'true': True, 'yes': True, 'on': True, 'false': False, 'no': False, 'off': False}
_MOST_SHOWN = 60
# A letter and its accents, in short runs: to compose a long run takes quadratic time.
_ACCENTED = re.compile('[\0-\u02ff]?[^\0-\u02ff]{1,100}')


class DataError(InputError):
    """A wrong value, with the keys that lead to it."""

    def __init__(self, problem: str, *keys: Key) -> None:
        super().__init__(problem)
        self.problem = problem
        self.keys = keys

    def __str__(self) -> str:
        place = ''.join(f'[{k}]' if isinstance(k, int) else f'.{brief(k)}' for k in self.keys)
        return f'{place.removeprefix(".")}: {self.problem}' if place else self.problem


@contextmanager
def under(*keys: Key) -> Iterator[None]:
    """Place the errors of a block under `keys`."""
    try:
        yield
    except DataError as error:
        raise DataError(error.problem, *keys, *error.keys) from None
    except InputError as error:
        raise DataError(str(error), *keys) from None


def brief(text: str) -> str:
    """Text from a file, made fit for one line of a message."""
    shown = ''.join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_MOST_SHOWN])
    return f'{shown}...' if len(text) > _MOST_SHOWN else shown


def _expected(wanted: str, value: object) -> DataError:
    if isinstance(value, Mapping):
        found = 'a mapping'
    elif isinstance(value, list | tuple):
        found = f'a list of {len(value)}'
    else:
        found = 'nothing' if value is None else f"'{brief(str(value))}'"
    return DataError(f'expected {wanted}, found {found}')


class Shape(Protocol):
    def read(self, value: object) -> Any:
        """The value in its canonical form. Raises DataError."""

    def schema(self) -> Schema: ...


def _read_at(key: Key, read: Callable[[Any], Any], value: object) -> Any:
    # The same as `under`, at a cost that a map of 10,000 regions can bear for every value.
    try:
        return read(value)
    except DataError as error:
        error.keys = (key, *error.keys)
        raise


def _plainer(text: str) -> list[str]:
    """Names like `text`, with fewer and fewer kinds of character."""
    bare = unicodedata.normalize('NFKD', text).encode('ascii', 'ignore').decode()
    names = ['_'.join(re.findall(r'[^\W_]+', spelling)) for spelling in (text, bare)]
    return [*names, f'robot_{names[-1]}'] if names[-1] else names


def _composed(text: str) -> str:
    """One spelling for each name: ü may also be typed as a u and an accent, and looks the same."""
    if text.isascii():
        return text
    return _ACCENTED.sub(lambda run: unicodedata.normalize('NFC', run[0]), text)


class Text:
    def __init__(self, wanted: str = 'text', pattern: str = '', most: int = 100_000) -> None:
        self._wanted = wanted
        self._pattern = pattern
        self._most = most
        self._matches = re.compile(pattern or '.*', re.DOTALL).fullmatch

    def read(self, value: object) -> str:
        if isinstance(value, str) or type(value) is int:
            text = _composed(str(value))
            if len(text) > self._most:
                raise DataError(f"'{brief(text)}' is over the limit of {self._most:,} characters")
            if self._matches(text):
                return text
            if mended := next(filter(self._matches, _plainer(text)), ''):
                raise DataError(f"{_expected(self._wanted, value)}; '{mended}' would do")
        raise _expected(self._wanted, value)

    def schema(self) -> Schema:
        schema: Schema = {'type': ['string', 'integer', 'boolean'], 'maxLength': self._most}
        if self._pattern:  # in a JSON Schema, \w is ASCII only
            letter = r'[0-9A-Za-z_\u00aa-\uffff]'
            schema['pattern'] = '^' + self._pattern.replace(r'\w', letter) + '$'
        return schema


@dataclass(frozen=True)
class Number:
    least: float = -MOST_MAGNITUDE
    most: float = MOST_MAGNITUDE
    whole: bool = False

    def read(self, value: object) -> float:
        # Typeset text has a minus sign of its own, which looks the same.
        number: Any = value.replace('\u2212', '-') if isinstance(value, str) else value
        if type(number) is str and len(number) < _MOST_SHOWN and _NUMBER.fullmatch(number.strip()):
            number = float(number)
        elif not isinstance(value, int | float) or isinstance(value, bool):
            raise _expected('a whole number' if self.whole else 'a number such as 2.5', value)
        if not self.least <= number <= self.most or (self.whole and number % 1):
            kind = 'a whole number' if self.whole else 'a number'
            raise _expected(f'{kind} from {self.least:,.10g} to {self.most:,.10g}', value)
        return int(number) if self.whole else float(number)

    def schema(self) -> Schema:
        return {
            'type': ['integer' if self.whole else 'number', 'string'],
            'minimum': self.least,
            'maximum': self.most,
            'pattern': f'^{_NUMBER.pattern}$',
        }


class Flag:
    def read(self, value: object) -> bool:
        if isinstance(value, str | bool) and (word := str(value).strip().lower()) in _FLAGS:
            return _FLAGS[word]
        raise _expected('true or false', value)

    def schema(self) -> Schema:
        return {'enum': [True, False, *_FLAGS]}


@dataclass(frozen=True)
class Choice:
    kind: str
    words: tuple[str, ...]

    def read(self, value: object) -> str:
        if not isinstance(value, str):
            raise _expected(' or '.join(self.words), value)
        if value not in self.words:
            raise DataError(unknown(self.kind, brief(value), self.words))
        return value

    def schema(self) -> Schema:
        return {'enum': list(self.words)}


@dataclass(frozen=True)
class Items:
    """A list. Where it may hold one name, that name alone will do."""

    item: Shape
    wanted: str = 'a list'
    least: int = 0
    most: int = 1_000_000

    @property
    def _takes_bare_item(self) -> bool:
        return isinstance(self.item, Text | TextOr) and self.least <= 1

    def read(self, value: object) -> list[Any]:
        if not isinstance(value, list | tuple):
            if not isinstance(value, str | int) or not self._takes_bare_item or ',' in str(value):
                raise _expected(self.wanted, value)
            return [self.item.read(value)]
        if len(value) > self.most > self.least:
            raise DataError(f'{len(value):,} entries are over the limit of {self.most:,}')
        if not self.least <= len(value) <= self.most:
            raise _expected(self.wanted, value)
        return [_read_at(i, self.item.read, item) for i, item in enumerate(value)]

    def schema(self) -> Schema:
        item = self.item.schema()
        schema = {'type': 'array', 'items': item, 'minItems': self.least, 'maxItems': self.most}
        return {'anyOf': [schema, item]} if self._takes_bare_item else schema


@dataclass(frozen=True)
class WordOr:
    word: str
    other: Shape

    def read(self, value: object) -> Any:
        return value if value == self.word else self.other.read(value)

    def schema(self) -> Schema:
        return {'anyOf': [{'enum': [self.word]}, self.other.schema()]}


@dataclass(frozen=True)
class TextOr:
    """Text, or another shape for a list or a mapping."""

    text: Text
    other: Shape

    def read(self, value: object) -> Any:
        return (self.other if isinstance(value, list | tuple | Mapping) else self.text).read(value)

    def schema(self) -> Schema:
        return {'anyOf': [self.text.schema(), self.other.schema()]}


@dataclass(frozen=True)
class Row:
    """A list whose entries differ. Those after the `least` may be absent, and are then None."""

    wanted: str
    entries: tuple[Shape, ...]
    least: int

    def read(self, value: object) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) < self.least:
            raise _expected(self.wanted, value)
        return tuple(
            _read_at(i, entry.read, value[i]) if i < len(value) else None
            for i, entry in enumerate(self.entries)
        )

    def schema(self) -> Schema:
        entries = [entry.schema() for entry in self.entries]
        return {'type': 'array', 'items': entries, 'minItems': self.least}


@dataclass(frozen=True)
class Table:
    """A mapping whose keys are names of the user's choice."""

    key: Text
    value: Shape
    most: int = 1_000_000

    def read(self, value: object) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _expected('a mapping (name: value)', value)
        if len(value) > self.most:
            raise DataError(f'{len(value):,} entries are over the limit of {self.most:,}')
        table = {}
        for key, item in value.items():
            name = _read_at(str(key), self.key.read, key)
            if name in table:
                raise DataError('this name is given twice', name)
            table[name] = _read_at(name, self.value.read, item)
        return table

    def schema(self) -> Schema:
        return {
            'type': 'object',
            'propertyNames': self.key.schema(),
            'additionalProperties': self.value.schema(),
            'maxProperties': self.most,
        }


@dataclass(frozen=True)
class Field:
    shape: Shape
    about: str = ''
    required: bool = False


class Record:
    """A mapping with known keys. A key with no value counts as left out.

    An `extensible` record passes other keys through, where any other refuses them.
    """

    def __init__(self, fields: Mapping[str, Field], extensible: bool = False) -> None:
        self._fields = fields
        self._extensible = extensible
        self._required = [key for key, field in fields.items() if field.required]

    def read(self, value: object) -> dict[str, Any]:
        if value is None:
            value = {}
        if not isinstance(value, dict | Mapping):
            raise _expected(f'a mapping with the keys {", ".join(self._fields)}', value)
        record = {}
        for key, item in value.items():
            if field := self._fields.get(key):
                if item is not None:
                    record[key] = _read_at(key, field.shape.read, item)
            elif self._extensible:
                record[key] = item
            else:
                raise DataError(unknown('key', brief(str(key)), self._fields), str(key))
        for key in self._required:
            if key not in record:
                raise DataError(f"'{key}' is missing. {self._fields[key].about}".rstrip())
        return record

    def schema(self) -> Schema:
        properties = {}
        for key, field in self._fields.items():
            schema = field.shape.schema()
            if not field.required:
                schema = {'anyOf': [*schema.get('anyOf', [schema]), {'type': 'null'}]}
            properties[key] = {'description': field.about, **schema}
        return {
            'type': 'object' if self._required else ['object', 'null'],
            'properties': properties,
            'required': self._required,
            'additionalProperties': self._extensible,
        }


@dataclass(frozen=True)
class ListOrMapping:
    """A short form as a list, and a full form as a mapping."""

    short: Items
    full: Shape

    def read(self, value: object) -> Any:
        return (self.full if isinstance(value, dict | Mapping) else self.short).read(value)

    def schema(self) -> Schema:
        return {'anyOf': [self.short.schema(), self.full.schema()]}


class Kinds:
    """A record whose keys depend on its `kind`."""

    def __init__(self, about: str, kinds: Mapping[str, Mapping[str, Field]]) -> None:
        def kind(*words: str) -> dict[str, Field]:
            return {'kind': Field(Choice('kind', words), about, required=True)}

        self._head = Record(kind(*kinds), extensible=True)
        self._records = {name: Record({**kind(name), **own}) for name, own in kinds.items()}

    def read(self, value: object) -> dict[str, Any]:
        return self._records[self._head.read(value)['kind']].read(value)

    def schema(self) -> Schema:
        return {'anyOf': [record.schema() for record in self._records.values()]}
