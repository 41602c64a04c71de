"""What has to be known of an SDF file that the user has written or edited."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ltlpsi_ros.errors import InputError


class WorldFile(NamedTuple):
    path: Path
    name: str  # of the world, which its services begin with
    models: frozenset[str]


def read_world(file: str) -> WorldFile:
    path = Path(file).expanduser().absolute()
    try:
        # Gazebo's own attributes have a prefix that files do not declare, and this parser minds.
        root = ElementTree.fromstring(path.read_bytes().replace(b'gz:', b'gz-'))
    except OSError as error:
        raise InputError(f'{file}: cannot read the world: {error.strerror}') from None
    except ElementTree.ParseError as error:
        raise InputError(f'{file}: this is not SDF: {error}') from None
    world = root.find('world')
    if root.tag != 'sdf' or world is None or not world.get('name'):
        raise InputError(f'{file}: this is not a world: it has no <world name="..."> in <sdf>')
    models = frozenset(model.get('name', '') for model in world.findall('model'))
    return WorldFile(path, world.attrib['name'], models)
