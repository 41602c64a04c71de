"""The `templates` section of a scenario, and the formulas that are made from it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ltlpsi_ros.errors import unknown
from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.parser import FormulaError, locate, parse
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.model.template import (
    BUILT_IN,
    PLACEHOLDER,
    Template,
    fill_name,
    parameter_of,
    parse_template,
)
from ltlpsi_ros.scenario.shapes import DataError, under
from ltlpsi_ros.scenario.task import proposition_names, read_job_task


class TemplateError(DataError):
    """An unknown template, or values that do not fit it."""


def read_templates(data: Mapping[str, Any], scenario: Scenario) -> dict[str, Template]:
    """The built-in templates and the declared ones."""
    templates = dict(BUILT_IN)
    for name, entry in data.items():
        with under(name):
            try:
                templates[name] = _template(entry, scenario)
            except FormulaError as error:
                raise DataError(str(error), 'formula') from None
    return templates


def _template(data: Mapping[str, Any], scenario: Scenario) -> Template:
    text = data['formula']
    known = known_propositions(scenario)
    tree = parse_template(text)
    task = read_job_task(tree, text, data)
    for name in proposition_names(tree):
        if '$' not in name and name not in known:
            word = re.search(rf'(?<![\w$]){name}(?![\w$])', text)
            offset = word.start() if word else 0
            raise FormulaError(unknown('proposition', name, known), text, offset)
    minima = {binding: k for binding, k in task.min_robots.items() if k != 1}
    description = data.get('description', '')
    return Template(str(tree), minima, task.distinct, task.team, task.no_handover, description)


def fill_template(name: str, values: Mapping[str, str], scenario: Scenario) -> Formula:
    """Raises TemplateError, or FormulaError for a value that names nothing in the scenario."""
    if name not in scenario.templates:
        raise TemplateError(unknown('template', name, scenario.templates), 'template')
    template = scenario.templates[name]
    for key in values:
        if key not in template.parameters:
            raise TemplateError(unknown('parameter', key, template.parameters), 'values', key)
    if missing := [key for key in template.parameters if key not in values]:
        problem = f"the template '{name}' needs a value for {', '.join(missing)}"
        raise TemplateError(problem, 'values')
    formula = template.fill(values)
    _check_spelling(template, values, formula)
    known = known_propositions(scenario)
    for pattern in proposition_names(template.tree):
        if (word := fill_name(pattern, values)) not in known:
            text = str(formula)
            raise FormulaError(_unknown(pattern, values, known), text, locate(text, word))
    return formula


def _check_spelling(template: Template, values: Mapping[str, str], formula: Formula) -> None:
    """A job is sent and stored as text, in which a name such as `true` or `F` means more."""
    with suppress(FormulaError):
        if parse(str(formula)) == formula:
            return
    for pattern in proposition_names(template.tree):
        word = fill_name(pattern, values)
        placeholder = PLACEHOLDER.search(pattern)
        if placeholder and not _is_proposition(word):
            problem = f"in a formula, '{word}' is not a name, but a constant or an operator"
            raise TemplateError(problem, 'values', parameter_of(placeholder[0]))
    raise TemplateError('with these values the formula is over a limit of its size', 'values')


def _is_proposition(word: str) -> bool:
    try:
        return parse(f'{word}^1').operands[:1] == (Formula('proposition', name=word),)
    except FormulaError:
        return False


def _unknown(pattern: str, values: Mapping[str, str], known: frozenset[str]) -> str:
    """Offer the nearest value, where there is just one to blame."""
    word = fill_name(pattern, values)
    placeholders = PLACEHOLDER.findall(pattern)
    if len(placeholders) != 1:
        return unknown('proposition', word, known)
    key = parameter_of(placeholders[0])
    before, after = PLACEHOLDER.split(pattern)
    matches = (re.fullmatch(f'{before}(.+){after}', name) for name in known)
    fitting = [match[1] for match in matches if match]
    _, _, advice = unknown('value', values[key], fitting).partition('; ')
    return f"unknown proposition '{word}', from {key}={values[key]}; {advice}"
