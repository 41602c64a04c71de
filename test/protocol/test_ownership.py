"""Each piece of the protocol's state has one owner: no code writes another object's fields."""

import ast
from pathlib import Path

import pytest

import ltlpsi_ros.protocol

SOURCES = sorted(Path(ltlpsi_ros.protocol.__file__).parent.rglob('*.py'))
MUTATORS = {
    name
    for kind, frozen in ((list, tuple), (set, frozenset), (dict, frozenset))
    for name in set(dir(kind)) - set(dir(frozen))
    if not name.startswith('_')
} - {'get', 'keys', 'values', 'items', 'fromkeys', 'copy'}


def foreign_writes(source):
    """Each line that assigns to a field that is not of `self`, or changes a container in one.

    A command with a container's name, such as `add`, counts too. This cannot see through a local
    variable.
    """
    for node in ast.walk(ast.parse(source)):
        if isinstance(getattr(node, 'ctx', None), (ast.Store, ast.Del)):
            written = node
        elif isinstance(node, ast.Call) and getattr(node.func, 'attr', None) in MUTATORS:
            written = node.func.value
        else:
            continue
        while isinstance(written, ast.Subscript):
            written = written.value
        if isinstance(written, ast.Attribute) and ast.unparse(written.value) != 'self':
            yield f'{node.lineno}: {ast.unparse(node)}'


@pytest.mark.parametrize(
    'line',
    [
        'self._owner.paused = True',
        'other.count += 1',
        'del other.calls[robot]',
        'self._owner.effects.append(effect)',
        'other.by_job[name].add(robot)',
    ],
)
def test_a_foreign_write_is_found(line):
    assert len(list(foreign_writes(line))) == 1


def test_no_class_writes_the_fields_of_another():
    assert len(SOURCES) > 1
    found = [f'{path}:{line}' for path in SOURCES for line in foreign_writes(path.read_text())]
    assert found == []
