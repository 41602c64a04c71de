"""Validate a scenario, or print it in canonical spelling."""

import argparse
import json
import sys

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.team.situation import initial_situation
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.document import dump_yaml
from ltlpsi_ros.scenario.lint import find_warnings
from ltlpsi_ros.scenario.loader import find_scenario, load_scenario
from ltlpsi_ros.scenario.schema import json_schema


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
        groups = translate(scenario.task).groups
    except InputError as error:
        raise InputError(f'{path}: task.formula: {error}') from None
    if args.print:
        print(dump_yaml(to_data(scenario), sys.stdout.encoding), end='')
    for warning in find_warnings(scenario):
        print(f'{path}: note: {warning}', file=sys.stderr)
    situation = initial_situation(scenario)
    for group in groups:
        if situation.narrow(group.bindings).graph(anywhere=True).contradicts_itself():
            what = 'it' if len(groups) == 1 else f'`{group.name}`'
            print(
                f'{path}: the task contradicts itself: no run of any team meets {what}',
                file=sys.stderr,
            )
            return 1
    if not args.print:
        print(_summary(scenario, len(groups)))
    return 0


def _summary(scenario: Scenario, groups: int) -> str:
    doors = scenario.map.doors
    one_way, closed = sum(door.one_way for door in doors), sum(door.closed for door in doors)
    levels = {region.level for region in scenario.map.regions.values()}
    site = [_count(len(scenario.map.regions), 'region'), _count(len(doors), 'door')]
    site += [f'{one_way:,} one-way'] * (one_way > 0) + [f'{closed:,} closed'] * (closed > 0)
    site += [_count(len(levels), 'level')] * (len(levels) > 1)
    team = [_count(len(scenario.robots), 'robot'), _count(len(scenario.task.bindings), 'binding')]
    return '\n'.join(
        [
            f'{scenario.name} is valid',
            f'  task    {scenario.task.formula}',
            *[f'  groups  {groups}, which share no binding'] * (groups > 1),
            f'  map     {", ".join(site)}',
            f'  team    {", ".join(team)}: {", ".join(scenario.task.bindings)}',
            f'  script  {_count(len(scenario.events), "event")}',
        ]
    )


def _count(number: int, noun: str) -> str:
    return f'{number:,} {noun}{"s" * (number != 1)}'
