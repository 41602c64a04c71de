"""The `task` section of a scenario."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from ltlpsi_ros.errors import unknown
from ltlpsi_ros.logic.parser import FormulaError, locate, parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.capability import propositions
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.schema import EVERY_PAIR
from ltlpsi_ros.scenario.shapes import under


def read_task(data: Mapping[str, Any]) -> Task:
    min_robots, distinct = data.get('min_robots', {}), data.get('distinct', [])
    with under('formula'):
        formula = parse(data['formula'])
    bindings, no_handover = Task(formula).bindings, data.get('no_handover', [])
    if distinct == EVERY_PAIR:
        distinct = list(combinations(bindings, 2))
    for binding in min_robots:
        check_name('binding', binding, bindings, 'min_robots', binding)
    known = frozenset(bindings)
    for i, group in enumerate(distinct):
        check_names('binding', group, known, 'distinct', i)
    check_names('binding', no_handover, known, 'no_handover')
    team = data.get('team', 'redundant')
    return Task(
        formula, min_robots, frozenset(map(frozenset, distinct)), team, frozenset(no_handover)
    )


def check_propositions(text: str, scenario: Scenario) -> None:
    """Each proposition of the formula `text` labels some state, now or after an event."""
    added = (state for event in scenario.events for state in event.change.states)
    known = propositions(scenario).union(*(state.labels for state in added))
    if undeclared := scenario.task.propositions - known:
        name = next(
            part.name
            for part in scenario.task.formula.walk()
            if part.op == 'proposition' and part.name in undeclared
        )
        raise FormulaError(unknown('proposition', name, known), text, locate(text, name))
