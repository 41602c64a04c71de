"""Tell the format of a map file from its content, and import it."""

from collections.abc import Mapping
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.scenario.document import MOST_FILE_MIB, parse_yaml
from ltlpsi_ros.scenario.maps.movingai import is_grid, read_grid
from ltlpsi_ros.scenario.maps.rmf_building import read_building
from ltlpsi_ros.scenario.maps.rmf_graph import is_navigation_graph, read_navigation_graph
from ltlpsi_ros.scenario.text import read_text


def import_map(path: Path, graph: int | None = None) -> Map:
    """Read an Open-RMF building map or navigation graph, or a MovingAI grid."""
    text = read_text(path, MOST_FILE_MIB)
    if not text.strip():
        raise InputError(f'{path}: the file is empty')
    if is_grid(text):
        _refuse_graph(path, graph, 'a grid')
        return read_grid(text, path)
    document = parse_yaml(text, path)
    if not is_rmf_map(document.data):
        raise InputError(
            f"{path}: neither an Open-RMF map, which has 'levels', nor a MovingAI grid, which "
            "has a line 'map' after its header"
        )
    with document.locating():
        if is_navigation_graph(document.data):
            _refuse_graph(path, graph, 'a navigation graph')
            return read_navigation_graph(document.data)
        return read_building(document.data, graph)


def is_rmf_map(data: object) -> bool:
    return isinstance(data, Mapping) and 'levels' in data and 'robots' not in data


def _refuse_graph(path: Path, graph: int | None, kind: str) -> None:
    if graph:
        raise InputError(f'{path}: {kind} has no graph {graph}; leave out map.graph')
