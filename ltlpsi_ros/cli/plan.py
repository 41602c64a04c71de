"""Form the team, and show the assignment, the trace and each robot's behaviour."""

import argparse
import json
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from ltlpsi_ros.cli.status_line import StatusLine
from ltlpsi_ros.cli.subject import add_subject, load_subject
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.trace import TOGETHER

_MOST_REGIONS_NAMED = 12


def configure(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument('--json', action='store_true', help='print the plan as JSON')
    parser.add_argument(
        '--automaton', type=Path, metavar='F.svg', help='draw the automata, the trace marked'
    )
    parser.add_argument('--routes', type=Path, metavar='F.svg', help='draw the routes on the map')


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.api.plan import OfflinePlanner

    scenario = load_subject(args)
    for path in filter(None, (args.automaton, args.routes)):
        _draw(path, '', 'a')  # a file that cannot be written is reported before the search
    with StatusLine('forming a team'):
        planner = OfflinePlanner(scenario)
    plan = planner.plan()
    data = plan.to_dict()
    text = [*_text(data), *_advice(scenario.task, plan.assignment)]
    print(json.dumps(data, indent=2) if args.json else '\n'.join(text))
    if args.automaton:
        from ltlpsi_ros.view.drawings.automaton import draw_automata

        _draw(args.automaton, draw_automata(scenario.task, [team.trace for team in planner.teams]))
    if args.routes:
        from ltlpsi_ros.view.drawings.routes import draw_routes

        _draw(args.routes, draw_routes(scenario, planner.routes(), plan.assignment))
    return 0 if plan.feasible else 1


def _draw(path: Path, svg: str, mode: str = 'w') -> None:
    if path.suffix.lower() != '.svg':
        raise InputError(f'{path}: a drawing is written as SVG, so its name must end in .svg')
    try:
        with path.open(mode, encoding='utf-8') as file:
            file.write(svg)
    except OSError as error:
        raise InputError(f'{path}: cannot write the drawing: {error.strerror}') from None


def _text(plan: dict[str, Any]) -> Iterator[str]:
    groups = plan['groups']
    subteams = plan['subteams']
    spares = [robot for robot, held in plan['assignment'].items() if not held]
    for i, subteam in enumerate(subteams):
        if i > 0:
            yield ''
        if len(groups) > 1:
            own = {n: group for n, group in enumerate(groups, 1) if group['subteam'] == i}
            yield from (f'Group {n}: {group["formula"]}' for n, group in own.items())
            if len(own) > 1:
                yield 'These share robots, and so one trace.'
            yield ''
        yield 'Trace'
        yield from _trace(subteam['trace'])
        yield '\nTeam'
        for robot, held in plan['assignment'].items():
            if robot in subteam['behaviours']:
                yield from _behaviour(robot, held, subteam['behaviours'][robot])
            elif not held and len(subteams) == 1:
                yield f'  {robot}: spare'
    if len(subteams) > 1:
        yield f'\nThese {len(subteams)} teams share no robot, and work side by side.'
        if spares:
            yield f'Spare: {", ".join(spares)}'
    if not plan['feasible']:
        if subteams:
            yield ''
        yield f'infeasible: {plan["reason"]}'


def _behaviour(robot: str, held: list[str], behaviour: dict[str, Any]) -> Iterator[str]:
    yield f'  {robot} {{{", ".join(held)}}}, cost {behaviour["cost"]:.1f}'
    if 'switches' in behaviour:
        yield f'    beforehand: switch on {", ".join(behaviour["switches"])}'
    yield from (f'    {line}' for line in _moves(behaviour['prefix']))
    if behaviour['cycle']:
        yield '    then for ever'
        yield from (f'      {line}' for line in _moves(behaviour['cycle']))


def _advice(task: Task, assignment: Mapping[str, frozenset[str]]) -> Iterator[str]:
    everywhere = sum(len(held) == len(task.bindings) for held in assignment.values())
    needed = max(map(task.minimum, task.bindings), default=everywhere)
    if task.team == 'redundant' and everywhere > needed:
        yield (
            f'\nNote: {everywhere} robots each take every binding, as `team: redundant` has them. '
            'To share the work out, set `team: fastest`.'
        )


def _trace(trace: dict[str, Any]) -> Iterator[str]:
    stages = trace['stages']
    loop = trace['loop']
    rests = loop == len(stages) - 1
    width = max(len(stage['keep']) for stage in stages)
    for number, stage in enumerate(stages[:-1] if rests else stages, 1):
        following = stages[number % len(stages)]
        only_prepares = stage['reach'] == 'true' and following['leap']
        goal = 'get ready' if only_prepares else f'reach {stage["reach"]}'
        how = _describe_leap(stage['leap'])
        yield f'  {number:2}  keep {stage["keep"]:{width}}  {goal}{how}'
    yield f'  then rest, keeping {stages[-1]["keep"]}' if rests else f'  then again from {loop + 1}'
    for binding, robot in trace['witnesses'].items():
        yield f'  {robot} alone answers for the negated atoms of binding {binding}'
    if any(stage['leap'] == TOGETHER for stage in stages):
        yield (
            '  Warning: no order of single moves will do. This plan relies on instant moves of '
            'several robots being simultaneous.'
        )


def _describe_leap(leap: str) -> str:
    if leap == TOGETHER:
        return ', all in one instant'
    return f', by one move of {leap}' if leap else ''


def _moves(moves: list[dict[str, Any]]) -> Iterator[str]:
    for stage, in_stage in groupby(moves, lambda move: move['stage']):
        parts = []
        for name, run in groupby(in_stage, lambda move: move['capability']):
            own = [move['states'] for move in run]
            if name == MOTION:
                parts.append(_route([own[0][0], *(states[-1] for states in own)]))
            else:
                parts.append(f'{name} {", ".join(s for states in own for s in states[1:])}')
        yield f'stage {stage}: {"; ".join(parts)}'


def _route(regions: list[str]) -> str:
    if (skipped := len(regions) - _MOST_REGIONS_NAMED) > 1:
        half = _MOST_REGIONS_NAMED // 2
        regions = [*regions[:half], f'({skipped} more)', *regions[-half:]]
    return ' -> '.join(regions)
