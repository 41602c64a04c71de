"""Tell the format of a map file from its content, and import it."""

from collections.abc import Mapping
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.occupancy import Occupancy
from ltlpsi_ros.scenario.blanks import with_any_spaces
from ltlpsi_ros.scenario.document import MOST_FILE_MIB, parse_yaml
from ltlpsi_ros.scenario.fences import blaming_fences
from ltlpsi_ros.scenario.maps.movingai import is_grid, read_grid
from ltlpsi_ros.scenario.maps.nav2_graph import is_route_graph, read_route_graph
from ltlpsi_ros.scenario.maps.nav2_image import is_occupancy_map, read_occupancy
from ltlpsi_ros.scenario.maps.rmf_building import read_building
from ltlpsi_ros.scenario.maps.rmf_graph import is_navigation_graph, read_navigation_graph
from ltlpsi_ros.scenario.text import read_text

_IMAGES = ('.pgm', '.png', '.bmp', '.jpg', '.jpeg', '.tif', '.tiff')


def import_map(path: Path, graph: int | None = None) -> Map | Occupancy:
    """Read a map of Nav2, Open-RMF or MovingAI. An occupancy map has no regions of its own."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(f'{path}: an image alone has no scale; name the YAML file that names it')
    text = read_text(path, MOST_FILE_MIB)
    if not text.strip():
        raise InputError(f'{path}: the file is empty')
    with blaming_fences(text, path):
        return with_any_spaces(lambda spaced: _from_text(spaced, path, graph), text)


def _from_text(text: str, path: Path, graph: int | None) -> Map | Occupancy:
    if is_grid(text):
        _refuse_graph(path, graph, 'a grid')
        return read_grid(text, path)
    if is_route_graph(text):
        _refuse_graph(path, graph, 'a route graph')
        return read_route_graph(text, path)
    document = parse_yaml(text, path)
    if is_occupancy_map(document.data):
        _refuse_graph(path, graph, 'an occupancy map')
        with document.locating():
            return read_occupancy(document.data, path.parent)
    if not _is_rmf_map(document.data):
        raise InputError(
            f"{path}: neither an Open-RMF map, which has 'levels', nor a Nav2 map, which has "
            "'image' or 'features', nor a MovingAI grid, which has a line 'map' after its header"
        )
    with document.locating():
        if is_navigation_graph(document.data):
            _refuse_graph(path, graph, 'a navigation graph')
            return read_navigation_graph(document.data)
        return read_building(document.data, graph)


def is_map(text: str, data: object) -> bool:
    """For a file that was given as a scenario, with its YAML."""
    has_features = isinstance(data, Mapping) and 'features' in data and 'robots' not in data
    return is_grid(text) or has_features or is_occupancy_map(data) or _is_rmf_map(data)


def _is_rmf_map(data: object) -> bool:
    return isinstance(data, Mapping) and 'levels' in data and 'robots' not in data


def _refuse_graph(path: Path, graph: int | None, kind: str) -> None:
    if graph:
        raise InputError(f'{path}: {kind} has no graph {graph}; leave out map.graph')
