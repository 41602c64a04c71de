"""A finished run, ready for the page to play."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.view.run_view import Frame, RunView
from ltlpsi_ros.web.scene import scene


def record(scenario: Scenario, lines: Sequence[Line]) -> dict[str, Any]:
    """Raises InputError for a line that does not fit the scenario."""
    run_view = RunView(scenario)
    frames = [run_view.summary()]
    departures: dict[str, Frame] = {}
    for line, following in zip_longest(lines, lines[1:]):
        try:
            run_view.take(line)
        except InputError as error:
            raise InputError(f'the {line["type"]} line at {run_view.t:g} s: {error}') from None
        if following and _one_burst(line, following):
            continue
        frame = run_view.frame()
        for name, update in frame.get('robots', {}).items():
            # Hindsight: a crossing is drawn at the speed that it turned out to have.
            if 'at' in update and (departure := departures.pop(name, None)):
                departure['takes'] = frame['t'] - departure['since']
            if 'to' in update:
                departures.pop(name, None)
            if update.get('to'):
                own = run_view.robots[name].view()
                departures[name] = update
                update.update(since=own['since'], takes=own['takes'])
        if len(frame) > 1:
            frames.append(frame)
    status = next((line['status'] for line in reversed(lines) if line['type'] == 'end'), None)
    submitted = {'expects_jobs': True} if any('jobs' in frame for frame in frames[1:]) else {}
    return {
        'scene': scene(scenario, lay_out(scenario.map)) | submitted,
        'frames': frames,
        'end': run_view.t,
        'verdict': {None: 'Cut off', 'running': 'Stops on course'}.get(status, f'Ends {status}'),
        'remark': '' if status else f'The log has no end. It plays up to {run_view.t:.1f} s.',
    }


def _one_burst(line: Line, following: Line) -> bool:
    """Thousands of jobs may be queued at one moment, and need only one frame."""
    return line['type'] == following['type'] == 'job' and line.get('t') == following.get('t')
