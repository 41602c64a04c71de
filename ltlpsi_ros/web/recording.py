"""A finished run, ready for the page to play."""

from collections.abc import Sequence
from typing import Any

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.view.run_view import Frame, Story
from ltlpsi_ros.web.scene import scene


def record(scenario: Scenario, lines: Sequence[Line]) -> dict[str, Any]:
    """Raises InputError for a line that does not fit the scenario."""
    story = Story(scenario)
    frames = [story.summary()]
    departures: dict[str, Frame] = {}
    for line in lines:
        try:
            frame = story.read(line)
        except InputError as error:
            raise InputError(f'the {line["type"]} line at {story.t:g} s: {error}') from None
        for name, news in frame.get('robots', {}).items():
            # Hindsight: a crossing is drawn at the speed that it turned out to have.
            if 'at' in news and (departure := departures.pop(name, None)):
                departure['takes'] = frame['t'] - departure['since']
            if 'to' in news:
                departures.pop(name, None)
            if news.get('to'):
                own = story.robots[name].view()
                departures[name] = news
                news.update(since=own['since'], takes=own['takes'])
        if len(frame) > 1:
            frames.append(frame)
    status = next((line['status'] for line in reversed(lines) if line['type'] == 'end'), None)
    return {
        'scene': scene(scenario, lay_out(scenario.map)),
        'frames': frames,
        'end': story.t,
        'verdict': {None: 'Cut off', 'running': 'Stops on course'}.get(status, f'Ends {status}'),
        'remark': '' if status else f'The log has no end. It plays up to {story.t:.1f} s.',
    }
