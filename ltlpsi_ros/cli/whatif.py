"""Try the loss of each capability, door and robot, and show which losses end the task."""

import argparse
import json
from collections.abc import Iterator, Sequence
from typing import Any

from ltlpsi_ros.cli.status_line import StatusLine
from ltlpsi_ros.cli.subject import add_subject, load_subject
from ltlpsi_ros.logic.parts import Group
from ltlpsi_ros.monitor.log import FATAL
from ltlpsi_ros.view.timeline import STEPS

_MOST_HARMLESS_DOORS = 20
_WORDS = {
    'capability': "{robot}'s {name} fails",
    'door': 'door {name} closes',
    'robot': '{name} leaves',
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_subject(parser)
    parser.add_argument('--json', action='store_true', help='print the results as JSON')


def run(args: argparse.Namespace) -> int:
    from ltlpsi_ros.api.whatif import Trials, single_losses

    scenario = load_subject(args)
    rows = []
    with StatusLine('forming a team') as progress:
        trials = Trials(scenario)
        losses = [] if trials.reason else list(single_losses(scenario))
        for number, loss in enumerate(losses, 1):
            progress.what = f'trying loss {number} of {len(losses)}'
            result = trials.try_loss(loss)
            row = {'kind': loss.kind, 'robot': loss.robot, 'name': loss.name, **result._asdict()}
            rows.append({**row, 'ends_task': result.outcome in FATAL})
    if args.json:
        report = {'feasible': not trials.reason, 'reason': trials.reason, 'losses': rows}
        report['groups'] = [str(group.formula) for group in trials.groups]
        print(json.dumps(report, indent=2))
    elif trials.reason:
        print(f'infeasible: {trials.reason}')
    else:
        print('\n'.join(_table(rows, trials.groups)))
    return 1 if trials.reason else 0


def _table(rows: list[dict[str, Any]], groups: Sequence[Group]) -> Iterator[str]:
    if len(groups) > 1:
        yield from (f'Group {n}: {group.name}' for n, group in enumerate(groups, 1))
        yield ''
    harmless = [row for row in rows if _is_harmless_door(row)]
    folded = len(harmless) > _MOST_HARMLESS_DOORS
    cells = [('Loss', 'Answer', 'Reassigned')]
    for row in rows:
        if not (folded and _is_harmless_door(row)):
            cells.append((_loss(row), _answer(row, len(groups)), ', '.join(row['reassigned'])))
    if folded:
        cells.append(
            (f'any of {len(harmless)} other doors closes', _answer(harmless[0], len(groups)), '')
        )
    widths = [max(len(row[i]) for row in cells) for i in range(2)]
    for loss, answer, reassigned in cells:
        yield f'{loss:{widths[0]}}  {answer:{widths[1]}}  {reassigned}'.rstrip()
    fatal = [row for row in rows if row['ends_task']]
    yield f'\nSingle points of failure: {len(fatal) or "none"}'
    yield from (f'  {_loss(row)}: {row["reason"]}' for row in fatal)


def _is_harmless_door(row: dict[str, Any]) -> bool:
    return (row['kind'], row['outcome']) == ('door', 'stored')


def _loss(row: dict[str, Any]) -> str:
    return _WORDS[row['kind']].format_map(row)


def _answer(row: dict[str, Any], groups: int) -> str:
    outcome = row['outcome']
    stops = row['stops']
    if outcome == 'infeasible' and 0 < len(stops) < groups:
        return f'ENDS THE TASK: infeasible in group {", ".join(map(str, stops))}'
    return f'ENDS THE TASK: {outcome}' if row['ends_task'] else f'Step {STEPS[outcome]}: {outcome}'
