"""Validate a scenario, or print it in canonical spelling."""

import argparse
import json
import sys
from collections.abc import Iterator

from ltlpsi_ros.control.checks import check_bodies
from ltlpsi_ros.errors import InputError, plural
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.team.situation import initial_situation
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.document import dump_yaml
from ltlpsi_ros.scenario.lint import find_warnings
from ltlpsi_ros.scenario.loader import find_scenario, load_scenario
from ltlpsi_ros.scenario.schema import json_schema
from ltlpsi_ros.scenario.translation import translate_all


def configure(parser: argparse.ArgumentParser) -> None:
    subject = parser.add_mutually_exclusive_group(required=True)
    subject.add_argument(
        'scenario', nargs='?', metavar='SCENARIO', help='a path, or the name of a bundled scenario'
    )
    subject.add_argument(
        '--schema', action='store_true', help='print the JSON Schema of scenario files'
    )
    parser.add_argument(
        '--print',
        action='store_true',
        help='print the scenario in canonical spelling, with its map inline',
    )


def run(args: argparse.Namespace) -> int:
    if args.schema:
        print(json.dumps(json_schema(), indent=2))
        return 0
    path = find_scenario(args.scenario)
    scenario = load_scenario(path)
    try:
        tasks = translate_all(scenario)
        warnings = [*find_warnings(scenario), *check_bodies(scenario)]
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    if args.print:
        print(dump_yaml(to_data(scenario), sys.stdout.encoding), end='')
    for warning in warnings:
        print(f'{path}: note: {warning}', file=sys.stderr)
    for written in tasks:
        if what := _contradiction(scenario.with_task(written.task)):
            problem = f'{written.name} contradicts itself: no run of any team meets {what}'
            print(f'{path}: {problem}', file=sys.stderr)
            return 1
    if not args.print:
        print('\n'.join(_summary(scenario)))
    return 0


def _contradiction(scenario: Scenario) -> str:
    """What of the task no run can meet, if anything."""
    situation = initial_situation(scenario)
    groups = translate(scenario.task).groups
    for group in groups:
        if situation.narrow(group.bindings).graph(anywhere=True).contradicts_itself():
            return 'it' if len(groups) == 1 else f'`{group.name}`'
    return ''


def _summary(scenario: Scenario) -> Iterator[str]:
    task = scenario.task
    groups = len(translate(task).groups)
    team = _count(len(scenario.robots), 'robot')
    yield f'{scenario.name} is valid'
    if not scenario.only_jobs:
        yield f'  task    {task.formula}'
        team += f', {_count(len(task.bindings), "binding")}: {", ".join(task.bindings)}'
    if groups > 1:
        yield f'  groups  {groups}, which share no binding'
    yield from _jobs(scenario)
    yield f'  map     {", ".join(_map_facts(scenario.map))}'
    yield f'  team    {team}'
    yield f'  script  {_count(len(scenario.events), "event")}'


def _map_facts(site: Map) -> Iterator[str]:
    yield _count(len(site.regions), 'region')
    yield _count(len(site.doors), 'door')
    if site.cell_size:
        yield f'cells of {site.cell_size:g} m'
    if one_way := sum(door.one_way for door in site.doors):
        yield f'{one_way:,} one-way'
    if closed := sum(door.closed for door in site.doors):
        yield f'{closed:,} closed'
    levels = {region.level for region in site.regions.values()}
    if len(levels) > 1:
        yield _count(len(levels), 'level')


def _jobs(scenario: Scenario) -> Iterator[str]:
    if times := [scripted.at for scripted in scenario.jobs]:
        first = min(times)
        last = max(times)
        when = f'at {first:g} s' if first == last else f'from {first:g} s to {last:g} s'
        cancelled = sum(scripted.cancel_at is not None for scripted in scenario.jobs)
        ends = f', {cancelled:,} with a time to cancel' if cancelled else ''
        yield f'  jobs    {len(times):,}, submitted {when}{ends}'
    elif scenario.only_jobs:
        yield '  jobs    none yet: the team waits for `ltlpsi submit`'
    if times or scenario.only_jobs or scenario.declared_templates:
        forms = (f'{name}({", ".join(t.parameters)})' for name, t in scenario.templates.items())
        yield f'          templates: {", ".join(forms)}'


def _count(number: int, noun: str) -> str:
    return f'{number:,} {plural(noun, number)}'
