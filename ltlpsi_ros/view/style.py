"""How robots and regions are told apart, the same in every picture: colours, tags and titles."""

import colorsys
import re
from collections.abc import Sequence

from ltlpsi_ros.model.scenario import Scenario

INK = '#1c2430'
WALL = '#4a5668'
LANE = '#b9c2cf'
SHUT = '#b81f2a'

# All dark enough to carry white text. A robot that is named after one of them gets it.
_PALETTE = {
    'blue': '#1f6fd0',
    'orange': '#c85a00',
    'green': '#1d8640',
    'pink': '#d03a8b',
    'purple': '#7a4bd0',
    'teal': '#0b7f86',
    'red': '#c92f2f',
    'brown': '#85562f',
    'yellow': '#8f7400',
    'grey': '#5f6b7a',
    'navy': '#27357e',
    'black': '#22262d',
}
_MOST_NAMED = 8  # robots, and letters in a name, up to which names fit on the map
_NUMBERED = re.compile(r'x\d+_y\d+|.*_v\d+')  # the names that importers make up


def colours(robots: Sequence[str]) -> dict[str, str]:
    """Each robot's colour as `#rrggbb`."""
    free = [colour for name, colour in _PALETTE.items() if name not in robots]
    chosen = {}
    for i, robot in enumerate(robots):
        if robot in _PALETTE:
            chosen[robot] = _PALETTE[robot]
        elif free:
            chosen[robot] = free.pop(0)
        else:
            chosen[robot] = nth_colour(i, 0.32, 0.65)
    return chosen


def nth_colour(index: int, lightness: float, saturation: float) -> str:
    """Of an endless row in which neighbours differ in hue."""
    channels = colorsys.hls_to_rgb(index * 0.382 % 1, lightness, saturation)
    return '#' + ''.join(f'{round(255 * channel):02x}' for channel in channels)


def tags(robots: Sequence[str]) -> dict[str, str]:
    """Each robot's label on the map: its name where that fits, or else something short."""
    if len(robots) <= _MOST_NAMED and all(len(robot) <= _MOST_NAMED for robot in robots):
        return {robot: robot for robot in robots}
    short = {robot: _shortened(robot) for robot in robots}
    if len(set(short.values())) == len(robots):
        return short
    return {robot: str(i) for i, robot in enumerate(robots, 1)}


def goals(scenario: Scenario) -> dict[str, list[str]]:
    """The regions that the task mentions, each with the names by which it does."""
    wanted = {name.removesuffix('_c') for name in scenario.task.propositions}
    return {
        name: used
        for name, region in scenario.map.regions.items()
        if (used := [word for word in (name, *region.labels) if word in wanted])
    }


def titles(scenario: Scenario) -> dict[str, str]:
    """What to write beside each region that somebody has given a name."""
    used = goals(scenario)
    found = {}
    for name, region in scenario.map.regions.items():
        own = [] if _NUMBERED.fullmatch(name) else [name]
        # Without a task, any label may be where the next job goes.
        labels = used.get(name, ()) if scenario.has_task else region.labels
        if words := dict.fromkeys([*own, *labels]):
            found[name] = ' · '.join(words)
    return found


def _shortened(name: str) -> str:
    numbered = re.fullmatch(r'(.).*?(\d{1,3})', name)
    return numbered[1] + numbered[2] if numbered else name[:3]
