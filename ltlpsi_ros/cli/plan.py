"""Form the team, and show the assignment, the trace and each robot's behaviour."""

import argparse
import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from ltlpsi_ros.cli.progress import ProgressLine
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.scenario.loader import load_scenario

_MOST_REGIONS_NAMED = 12


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('scenario', help='a scenario file, or the name of a bundled one')
    parser.add_argument('--json', action='store_true', help='print the plan as JSON')
    parser.add_argument(
        '--automaton', type=Path, metavar='F.svg', help='draw the Büchi automaton, the trace marked'
    )
    parser.add_argument('--routes', type=Path, metavar='F.svg', help='draw the routes on the map')


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.api.plan import OfflinePlanner
    from ltlpsi_ros.logic.buchi import translate

    scenario = load_scenario(args.scenario)
    for path in filter(None, (args.automaton, args.routes)):
        _draw(path, '', 'a')  # a file that cannot be written is reported before the search
    with ProgressLine('forming a team'):
        planner = OfflinePlanner(scenario)
    plan = planner.plan()
    print(json.dumps(plan.to_dict(), indent=2) if args.json else '\n'.join(_text(plan.to_dict())))
    if args.automaton:
        from ltlpsi_ros.view.drawings.automaton import draw_automaton

        svg = draw_automaton(scenario.task, translate(scenario.task), planner.trace)
        _draw(args.automaton, svg)
    if args.routes:
        from ltlpsi_ros.view.drawings.routes import draw_routes

        _draw(args.routes, draw_routes(scenario, planner.routes()))
    return int(not plan.feasible)


def _draw(path: Path, svg: str, mode: str = 'w') -> None:
    if path.suffix.lower() != '.svg':
        raise InputError(f'{path}: a drawing is written as SVG, so its name must end in .svg')
    try:
        with path.open(mode, encoding='utf-8') as file:
            file.write(svg)
    except OSError as error:
        raise InputError(f'{path}: cannot write the drawing: {error.strerror}') from None


def _text(plan: dict[str, Any]) -> Iterator[str]:
    if not plan['feasible']:
        yield f'infeasible: {plan["reason"]}'
        return
    yield 'Trace'
    yield from _trace(plan['trace'])
    yield '\nTeam'
    for robot, held in plan['assignment'].items():
        if not held:
            yield f'  {robot}: spare'
            continue
        behaviour = plan['behaviours'][robot]
        yield f'  {robot} {{{", ".join(held)}}}, cost {behaviour["cost"]:.1f}'
        yield from (f'    {line}' for line in _moves(behaviour['prefix']))
        if behaviour['cycle']:
            yield '    then for ever'
            yield from (f'      {line}' for line in _moves(behaviour['cycle']))


def _trace(trace: dict[str, Any]) -> Iterator[str]:
    stages, loop = trace['stages'], trace['loop']
    rests = loop == len(stages) - 1
    width = max(len(stage['keep']) for stage in stages)
    for number, stage in enumerate(stages[:-1] if rests else stages, 1):
        ready = stage['reach'] == 'true' and stages[number % len(stages)]['leap']
        goal = 'get ready' if ready else f'reach {stage["reach"]}'
        leap = stage['leap']
        how = {'': '', TOGETHER: ', all in one instant'}.get(leap, f', by one move of {leap}')
        yield f'  {number:2}  keep {stage["keep"]:{width}}  {goal}{how}'
    yield f'  then rest, keeping {stages[-1]["keep"]}' if rests else f'  then again from {loop + 1}'
    for binding, robot in trace['witnesses'].items():
        yield f'  {robot} alone answers for the negated atoms of binding {binding}'
    if any(stage['leap'] == TOGETHER for stage in stages):
        yield (
            '  Warning: no order of single moves will do. This plan relies on instant moves of '
            'several robots being simultaneous.'
        )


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
