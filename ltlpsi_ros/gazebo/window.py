"""Gazebo's window for a world: its view of the whole floor, and its tools.

A world that sets the view has to name every other part of the window too.
"""

import math
from xml.etree.ElementTree import Element

from ltlpsi_ros.control.floorplan import Box
from ltlpsi_ros.gazebo.sdf import element

_PITCH = 1.0  # radians below the horizon
_UNSEEN = (
    'GzSceneManager',
    'InteractiveViewControl',
    'CameraTracking',
    'EntityContextMenuPlugin',
    'SelectEntities',
    'Spawn',
    'VisualizationCapabilities',
)
_VIEW = '3D View'


def overview(bounds: Box) -> tuple[float, ...]:
    """The pose of a camera to the south that sees the whole floor, with 90 degrees of view."""
    left, bottom, right, top = bounds
    distance = 0.62 * max(right - left, 1.15 * (top - bottom)) + 4
    x = (left + right) / 2
    y = 0.55 * bottom + 0.45 * top - distance * math.cos(_PITCH)
    return x, y, distance * math.sin(_PITCH), 0, _PITCH, math.pi / 2


def window(bounds: Box) -> Element:
    view = {'engine': 'ogre2', 'scene': 'scene', 'camera_pose': overview(bounds)}
    buttons = {'play_pause': True, 'step': True, 'start_paused': False, 'use_event': True}
    figures = {'sim_time': True, 'real_time': True, 'real_time_factor': True}
    return element(
        'gui',
        _plugin('MinimalScene', _card(element('title', _VIEW), state='docked'), view),
        *(_plugin(name, _card(width=5, height=5)) for name in _UNSEEN),
        _plugin('WorldControl', _card(_corner('left'), height=72, z=1), buttons),
        _plugin('WorldStats', _card(_corner('right'), width=290, height=110, z=1), figures),
        _plugin('TransformControl', _card(x=0, y=50, width=250, height=50)),
        _plugin('Shapes', _card(x=0, y=0, width=300, height=50)),
    )


def _plugin(name: str, *settings: object) -> Element:
    return element('plugin', *settings, filename=name, name=name)


def _card(*contents: Element, state: str = 'floating', **numbers: int) -> Element:
    properties = [
        element('property', state, key='state', type='string'),
        element('property', False, key='showTitleBar', type='bool'),
        element('property', False, key='resizable', type='bool'),
        *(element('property', value, key=key, type='double') for key, value in numbers.items()),
    ]
    return element('gz-gui', *properties, *contents)


def _corner(side: str) -> Element:
    lines = (element('line', own=edge, target=edge) for edge in (side, 'bottom'))
    return element('anchors', *lines, target=_VIEW)
