"""What the page's form for a new job offers, as plain data."""

import re
from typing import Any

from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.model.template import BUILT_IN, PLACEHOLDER, Template, parameter_of
from ltlpsi_ros.scenario.task import proposition_names


def job_form(scenario: Scenario) -> dict[str, Any]:
    """The scenario's own templates come first. A parameter without `choices` takes a place."""
    regions = scenario.map.regions
    labels = (label for region in regions.values() for label in region.labels)
    places = list(dict.fromkeys([*labels, *regions]))
    about_places = {*places, *(f'{place}_c' for place in places)}
    others = sorted(known_propositions(scenario) - about_places)
    templates = sorted(scenario.templates.items(), key=lambda item: item[0] in BUILT_IN)
    return {
        'places': places,
        'templates': [
            {
                'name': name,
                'formula': template.formula,
                'description': template.description,
                'parameters': [
                    {'name': key, 'choices': _choices(template, key, others)}
                    for key in template.parameters
                ],
            }
            for name, template in templates
        ],
    }


def _choices(template: Template, key: str, others: list[str]) -> list[str]:
    """For a parameter that is not written as a place: the values that give a known proposition."""
    for pattern in proposition_names(template.tree):
        parameters = [parameter_of(placeholder) for placeholder in PLACEHOLDER.findall(pattern)]
        if parameters == [key]:
            before, after = PLACEHOLDER.split(pattern)
            if (before, after) == ('', '_c'):
                break
            matches = (re.fullmatch(f'{before}(.+){after}', name) for name in others)
            return [match[1] for match in matches if match]
    return []
