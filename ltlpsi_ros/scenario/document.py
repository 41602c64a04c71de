"""YAML as plain data that remembers its lines, read within limits.

Scalars stay text, so that `no` and `12` can be names. Only a key's empty value becomes None.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.blanks import trim
from ltlpsi_ros.scenario.shapes import DataError, Key, brief
from ltlpsi_ros.scenario.yaml_errors import syntax_message

MOST_FILE_MIB = 16
MOST_NESTING = 32
MOST_VALUES = 2_000_000  # with every alias written out
MOST_ALIASED_VALUES = 200_000

_Parser = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)
_Dumper = getattr(yaml, 'CSafeDumper', yaml.SafeDumper)
_NULLS = frozenset({'', '~', 'null', 'Null', 'NULL'})
_MERGE = '<<'
_TAGS = frozenset(
    f'tag:yaml.org,2002:{name}'
    for name in ('str', 'int', 'float', 'bool', 'null', 'seq', 'map', 'python/tuple')
)


class _Mapping(dict[str, Any]):
    __slots__ = ('lines',)
    lines: dict[str, int]


class _List(list[Any]):
    __slots__ = ('lines',)
    lines: list[int]


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give the file and the line to a DataError about `data`."""
        try:
            yield
        except DataError as error:
            raise InputError(f'{self.path}:{self._line(error.keys)}: {error}') from None

    def _line(self, keys: tuple[Key, ...]) -> int:
        line = 0
        node = self.data
        for key in keys:
            try:
                line = node.lines[key]
                node = node[key]
            except (AttributeError, LookupError, TypeError):
                break  # the value was left out or written in a short form
        return line + 1


def parse_yaml(text: str, path: Path) -> Document:
    text = trim(text)
    try:
        return Document(path, _Composer(text, path).document())
    except yaml.MarkedYAMLError as error:
        raise InputError(syntax_message(error, text, path)) from None
    except yaml.reader.ReaderError as error:
        line = text.count('\n', 0, max(text.find(chr(error.character)), 0)) + 1
        raise InputError(
            f'{path}:{line}: not a text file: it has the character U+{error.character:04X}; '
            'delete that, or save the file as UTF-8'
        ) from None


def dump_yaml(data: object, encoding: str | None) -> str:
    """YAML that any reader takes for `data`, with escapes unless `encoding` is UTF-8."""
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        width=100,
        allow_unicode=(encoding or '').lower() == 'utf-8',
    )


class _Composer:
    """Builds the data from the parser's events, which lets it stop as soon as a limit is passed."""

    def __init__(self, text: str, path: Path) -> None:
        self._next: Any = _Parser(text).get_event
        self._path = path
        self._anchors: dict[str, tuple[Any, int]] = {}  # to the value and its size
        self._values = 0
        self._aliased = 0

    def document(self) -> Any:
        data = None
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) != '':
                if data is not None:
                    raise self._error(event, 'a second YAML document begins here; keep only one')
                data = value
        return data

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f'{self._path}:{event.start_mark.line + 1}: {problem}')

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        kind = type(event)
        self._values += 1
        if before >= MOST_VALUES:
            raise self._error(event, f'the file is over the limit of {MOST_VALUES:,} values')
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag and event.tag not in _TAGS:
            tag = brief(event.tag.replace('tag:yaml.org,2002:', '!!'))
            raise self._error(
                event, f"YAML reads '{tag}' as a tag; put text that begins with ! in quotes"
            )
        if kind is yaml.ScalarEvent:
            value = event.value
        elif depth >= MOST_NESTING:
            raise self._error(event, f'nesting is over the limit of {MOST_NESTING} levels')
        elif kind is yaml.MappingStartEvent:
            value = self._mapping(depth + 1)
        else:
            value = self._list(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f'the alias *{brief(event.anchor)} has no anchor before it')
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MOST_ALIASED_VALUES:
            raise self._error(
                event, f'aliases repeat more than the limit of {MOST_ALIASED_VALUES:,} values'
            )
        return value

    def _list(self, depth: int) -> _List:
        items = _List()
        items.lines = []
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            items.lines.append(event.start_mark.line)
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> _Mapping:
        mapping = _Mapping()
        mapping.lines = {}
        while type(event := self._next()) is not yaml.MappingEndEvent:
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, 'a key must be a name, not a list or a mapping')
            if key in mapping:
                problem = f"the key '{brief(key)}' is given twice"
                raise self._error(event, f'{problem}, first on line {mapping.lines[key] + 1}')
            mapping.lines[key] = event.start_mark.line
            event = self._next()
            value = self._value(event, depth)
            is_null = type(event) is yaml.ScalarEvent and value in _NULLS and not event.style
            mapping[key] = None if is_null else value
        if _MERGE in mapping:
            self._merge(mapping)
        return mapping

    def _merge(self, mapping: _Mapping) -> None:
        merged = mapping.pop(_MERGE)
        sources = merged if isinstance(merged, list) else [merged]
        for source in sources:
            if not isinstance(source, _Mapping):
                line = mapping.lines[_MERGE] + 1
                raise InputError(f'{self._path}:{line}: {_MERGE} takes mappings, as in <<: *base')
            for key, value in source.items():
                if key not in mapping:
                    mapping[key] = value
                    mapping.lines[key] = source.lines[key]
