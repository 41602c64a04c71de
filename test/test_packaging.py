"""package.xml, pyproject.toml and the pins say the same, and cover what the source imports."""

import ast
import sys
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from support import ROOT

tomllib = pytest.importorskip('tomllib' if sys.version_info >= (3, 11) else 'tomli')

PACKAGE = ElementTree.parse(ROOT / 'package.xml')
PYPROJECT = tomllib.loads((ROOT / 'pyproject.toml').read_text())
ROSDEP_KEYS = {
    name: f'python3-{name}'
    for name in ('bs4', 'networkx', 'numpy', 'pygraphviz', 'pyproj', 'scipy', 'yaml')
} | {'PIL': 'python3-pil', 'tf2_ros': 'tf2_ros_py'}


def imported():
    for path in (ROOT / 'ltlpsi_ros').rglob('*.py'):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition('.')[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition('.')[0]


def test_one_version():
    assert PACKAGE.findtext('version') == PYPROJECT['project']['version']


def test_rosdep_installs_every_import_but_spot():
    declared = {entry.text for tag in ('depend', 'exec_depend') for entry in PACKAGE.iter(tag)}
    outside = set(imported()) - sys.stdlib_module_names - {'ltlpsi_ros'}
    assert {ROSDEP_KEYS.get(name, name) for name in outside} - declared == {'spot'}


def test_the_pins_meet_every_requirement():
    lines = [line for path in ROOT.glob('requirements/*') for line in path.read_text().splitlines()]
    pins = {
        canonicalize_name(pin.name): next(iter(pin.specifier)).version
        for pin in map(Requirement, lines)
        if not pin.marker or pin.marker.evaluate()
    }
    project = PYPROJECT['project']
    wanted = (
        *PYPROJECT['build-system']['requires'],
        *project['dependencies'],
        *project['optional-dependencies']['dev'],
    )
    unmet = [
        str(needed)
        for needed in map(Requirement, wanted)
        if (not needed.marker or needed.marker.evaluate())
        and not needed.specifier.contains(pins[canonicalize_name(needed.name)])
    ]
    assert unmet == []


@pytest.mark.parametrize(
    ('python', 'machine', 'wanted'),
    [
        ('3.10', 'x86_64', True),
        ('3.13', 'x86_64', True),
        ('3.14', 'x86_64', False),
        ('3.12', 'aarch64', False),
    ],
)
def test_the_spot_wheel_is_required_only_where_there_is_one(python, machine, wanted):
    project = PYPROJECT['project']
    requirements = map(Requirement, project['dependencies'])
    [spot] = (requirement for requirement in requirements if requirement.name == 'spottl')
    host = {'python_version': python, 'sys_platform': 'linux', 'platform_machine': machine}
    assert python in SpecifierSet(project['requires-python'])
    assert spot.marker.evaluate(host) == wanted
