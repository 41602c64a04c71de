"""The keys of a task: in a scenario's `task`, in a job or in a template."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from ltlpsi_ros.errors import unknown
from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.parser import FormulaError, locate, parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.schema import EVERY_PAIR
from ltlpsi_ros.scenario.shapes import under


def read_task(data: Mapping[str, Any]) -> Task:
    with under('formula'):
        formula = parse(data['formula'])
    return _task(formula, Task(formula).bindings, data, 'redundant')


def read_job_task(formula: Formula, text: str, data: Mapping[str, Any]) -> Task:
    """The task of a job or a template, whose `formula` was read from `text`."""
    bindings = Task(formula).bindings
    if not bindings:
        raise FormulaError('a job needs a binding, to say who does it, as in F dock_c^1', text, 0)
    return _task(formula, bindings, data, 'fastest')


def _task(formula: Formula, bindings: tuple[str, ...], data: Mapping[str, Any], team: str) -> Task:
    min_robots = data.get('min_robots', {})
    distinct = data.get('distinct', [])
    no_handover = data.get('no_handover', [])
    if distinct == EVERY_PAIR:
        distinct = list(combinations(bindings, 2))
    for binding in min_robots:
        check_name('binding', binding, bindings, 'min_robots', binding)
    known = frozenset(bindings)
    for i, group in enumerate(distinct):
        check_names('binding', group, known, 'distinct', i)
    check_names('binding', no_handover, known, 'no_handover')
    apart = frozenset(map(frozenset, distinct))
    return Task(formula, min_robots, apart, data.get('team', team), frozenset(no_handover))


def proposition_names(formula: Formula) -> list[str]:
    """In reading order."""
    return [part.name for part in formula.walk() if part.op == 'proposition']


def check_propositions(formula: Formula, text: str, scenario: Scenario) -> None:
    """Each proposition of `formula`, which was read from `text`, is known."""
    known = known_propositions(scenario)
    for name in proposition_names(formula):
        if name not in known:
            raise FormulaError(unknown('proposition', name, known), text, locate(text, name))
