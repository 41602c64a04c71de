"""What has to be known of an SDF file that the user has written or edited."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ltlpsi_ros.errors import InputError

_PASSED_OVER = re.compile(r'<!--.*?-->|<\?.*?\?>', re.DOTALL)


class WorldFile(NamedTuple):
    path: Path
    name: str  # of the world, which its services begin with
    models: frozenset[str]


def read_world(file: str) -> WorldFile:
    path = Path(file).expanduser().absolute()
    try:
        root = _parse(path.read_text(encoding='utf-8-sig', errors='replace'))
    except OSError as error:
        raise InputError(f'{file}: cannot read the world: {error.strerror}') from None
    except expat.ExpatError as error:
        raise InputError(f'{file}: this is not SDF: {error}') from None
    world = root.find('world')
    if root.tag != 'sdf' or world is None or not world.get('name'):
        raise InputError(f'{file}: this is not a world: it has no <world name="..."> in <sdf>')
    models = frozenset(model.get('name', '') for model in world.findall('model'))
    return WorldFile(path, world.attrib['name'], models)


def _parse(text: str) -> Element:
    """As leniently as Gazebo, whose own worlds have `--` in comments and undeclared prefixes."""
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.Parse(_PASSED_OVER.sub(lambda found: '\n' * found[0].count('\n'), text), True)
    return builder.close()
