"""Writing SDF: nested elements, and the upright shapes that a world is made of."""

import cmath
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ltlpsi_ros.model.geometry import Segment

# Two things collide if their masks share a bit. The other bits go to robots without a radius.
BODIES = 0x0001
EVERYTHING = 0xFFFF


class Box(NamedTuple):
    """Along a line on the floor, between two heights."""

    line: Segment
    width: float
    bottom: float
    top: float

    @property
    def fields(self) -> dict[str, object]:
        start, end = self.line
        centre = (start + end) / 2
        length, heading = cmath.polar(end - start)
        return {
            'pose': pose(centre, (self.bottom + self.top) / 2, heading),
            'geometry': {'box': {'size': (length, self.width, self.top - self.bottom)}},
        }


class Cylinder(NamedTuple):
    centre: complex
    radius: float
    bottom: float
    top: float

    @property
    def fields(self) -> dict[str, object]:
        size = {'radius': self.radius, 'length': self.top - self.bottom}
        return {
            'pose': pose(self.centre, (self.bottom + self.top) / 2),
            'geometry': {'cylinder': size},
        }


class Slab(NamedTuple):
    """A polygon that lies on the floor."""

    corners: tuple[complex, ...]
    top: float

    @property
    def fields(self) -> dict[str, object]:
        points = [(corner.real, corner.imag) for corner in (*self.corners, self.corners[0])]
        return {'geometry': {'polyline': {'point': points, 'height': self.top}}}


Shape = Box | Cylinder | Slab
Painted = tuple[Shape, str]  # with its colour, as #rrggbb


def element(tag: str, /, *contents: object, **attributes: str) -> Element:
    """A mapping gives a child for each key, or several for a list. A tuple is a row of numbers."""
    made = Element(tag, attributes)
    for content in contents:
        if isinstance(content, Element):
            made.append(content)
        elif isinstance(content, Mapping):
            for key, value in content.items():
                values = value if isinstance(value, list) else [value]
                made.extend([element(key, item) for item in values])
        else:
            made.text = ' '.join(map(_word, content if isinstance(content, tuple) else [content]))
    return made


def pose(at: complex, height: float = 0.0, heading: float = 0.0) -> tuple[float, ...]:
    return at.real, at.imag, height, 0, 0, heading


def rgba(colour: str) -> tuple[float, ...]:
    return (*(channel / 255 for channel in bytes.fromhex(colour[1:])), 1)


def visual(name: str, fields: Mapping[str, object], colour: str) -> Element:
    material = {'ambient': rgba(colour), 'diffuse': rgba(colour)}
    return element('visual', fields, {'material': material}, name=name)


def visuals(shapes: Iterable[Painted]) -> list[Element]:
    return [visual(f'part-{i}', shape.fields, colour) for i, (shape, colour) in enumerate(shapes)]


def collision(name: str, fields: Mapping[str, object], mask: int, friction: float = 1) -> Element:
    surface = {
        'contact': {'collide_bitmask': mask},
        'friction': {'ode': {'mu': friction, 'mu2': friction}},
    }
    return element('collision', fields, {'surface': surface}, name=name)


def static_model(name: str, shapes: Iterable[Painted], *collisions: Element) -> Element:
    """Give it a name with a hyphen, which no robot's has."""
    link = element('link', *collisions, *visuals(shapes), name='link')
    return element('model', {'static': True}, link, name=name)


def system(file: str, name: str, *settings: object) -> Element:
    names = {'filename': f'gz-sim-{file}-system', 'name': f'gz::sim::systems::{name}'}
    return element('plugin', *settings, **names)


def document(content: Element) -> str:
    root = element('sdf', content, version='1.9')
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _word(value: object) -> str:
    if isinstance(value, float):
        return f'{round(value, 6) + 0.0:.12g}'
    return str(value).lower() if isinstance(value, bool) else str(value)
