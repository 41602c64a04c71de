"""The `monitor` executable: it checks the run against the task, logs it and prints it.

Subscribes  /team/status, and what `LogFeed` does
Publishes   /team/violations, /diagnostics
"""

import contextlib
import json
import math
import time
from pathlib import Path
from typing import Any, NoReturn

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.monitor.log import FATAL, Line, LogWriter, keep_as_old, parts, read_log
from ltlpsi_ros.ros.parameters import declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.runtime.node import Health, Runtime, Severe, run
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.log_feed import LogFeed
from ltlpsi_ros.scenario.canonical import fingerprint, to_data
from ltlpsi_ros.view.timeline import format_line

_PERIOD = 0.25  # real seconds between checks of whether the run has begun or is done
_DISCOVERY_WAIT = 3.0  # real seconds for the other robots and the simulator, once a robot is heard
_EVENT_DELAY = 0.5  # real seconds in which a published event reaches the log
_NEXT_JOB_WAIT = 1.0  # real seconds in which an allocator that can begin another job says so


class Monitor:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        node = runtime.node
        self._scenario = declare_scenario(node)
        name = read(node, 'log')
        self._path = Path(name).expanduser() if name else None
        self._exit_when_done = read(node, 'exit_when_done')
        self._writer = LogWriter(self._path, append=True) if self._path else None
        self._feed = LogFeed(node, self._scenario, self._on_line)
        self._fingerprint = fingerprint(self._scenario)
        self._team: Any = None
        self._first_heard = math.inf  # steady time
        self._stuck_since = math.inf  # steady time from which no job has run or been about to
        self._begun = False
        self._resting = False
        self._trouble = ''
        self._violations = topics.VIOLATIONS.publisher(node)
        self._reported = dict[str, str]()
        topics.TEAM_STATUS.subscribe(node, self._on_team)
        steady_timer(node, _PERIOD, self._poll)
        runtime.diagnose(self._health)
        runtime.closing.callback(self._end)

    def _on_team(self, status: Any) -> None:
        self._team = status
        if status.phase != 'running':
            self._stuck_since = math.inf

    @property
    def _may_go_on(self) -> bool:
        """Between two jobs the log looks as it does when no team can do those that are left.

        Only an allocator that stays idle, and alive, tells the two apart.
        """
        if self._team and self._team.phase == 'holding':
            return False
        return self._feed.last_beat < self._stuck_since + _NEXT_JOB_WAIT

    def _note_standstill(self) -> None:
        feed = self._feed
        idle = self._team and self._team.phase == 'running' and not feed.winding_down
        if idle and feed.recorder.status == 'infeasible':
            self._stuck_since = min(self._stuck_since, time.monotonic())
        else:
            self._stuck_since = math.inf

    def _poll(self) -> None:
        feed = self._feed
        if self._begun:
            self._report_violations()
            self._note_standstill()
            done = self._is_done()
            rested = self._resting
            self._resting = feed.recorder.status == 'satisfied' and (done or rested)
            if done and self._exit_when_done:
                self._runtime.stop()
            elif self._resting and not rested:
                met = 'The task is satisfied' if self._scenario.has_task else 'No job is left'
                _print(f'{met}; the team rests until a job, a change or Ctrl-C.')
        elif feed.heard:
            self._first_heard = min(self._first_heard, time.monotonic())
            complete = feed.paces and len(feed.heard) == len(self._scenario.robots)
            if complete or time.monotonic() - self._first_heard > _DISCOVERY_WAIT:
                self._begin()

    def _report_violations(self) -> None:
        """The topic is latched, so a new allocator gets them too."""
        if self._feed.violations != self._reported:
            self._reported = self._feed.violations
            violations = [
                msg.Violation(fingerprint=self._fingerprint, job=job, reason=reason)
                for job, reason in self._reported.items()
            ]
            self._violations.publish(msg.Violations(violations=violations))

    def _begin(self) -> None:
        self._begun = True
        kept: list[Line] = []
        self._runtime.guarded(lambda: kept.extend(self._take_over_log()))
        feed = self._feed
        events = bool(feed.paces and feed.paces[0].playing)
        if kept and self._can_go_on_with(parts(kept)[-1]):
            feed.go_on(parts(kept)[-1])
        else:
            feed.begin(events, after=kept)

    def _take_over_log(self) -> list[Line]:
        """The lines so far, unless the team has begun anew. Then it gets a new log."""
        path = self._path
        feed = self._feed
        if not (path and self._writer and path.is_file() and path.stat().st_size):
            return []
        lines: list[Line] = []
        with contextlib.suppress(InputError):
            lines = read_log(path)
        if lines and (feed.stored_epoch or feed.oldest_start < lines[-1].get('wall', 0)):
            return lines
        # A robot that is not heard yet may turn out to go on with that run.
        is_over = (
            lines and lines[-1]['type'] == 'end' and feed.heard >= self._scenario.robots.keys()
        )
        if not is_over:
            self._runtime.node.get_logger().warning(f'the earlier log is now {keep_as_old(path)}')
        self._writer.close()
        self._writer = None
        self._writer = LogWriter(path)
        return []

    def _can_go_on_with(self, lines: list[Line]) -> bool:
        """Whether they are of this scenario, and the team knows of all their decisions."""
        start = lines[0]
        feed = self._feed
        scenario = json.loads(json.dumps(to_data(self._scenario)))
        if (start.get('scenario'), start.get('clock')) != (scenario, 'ros'):
            return False
        epoch: int = max(line.get('epoch', 0) for line in lines)
        wall: float = lines[-1].get('wall', 0)
        return feed.oldest_start < wall or feed.stored_epoch >= epoch

    def _is_done(self) -> bool:
        feed = self._feed
        phase = self._team.phase if self._team else ''
        pace = feed.paces[-1] if feed.paces else None
        if pace and pace.playing and (pace.events_left or feed.horizon < pace.wall + _EVENT_DELAY):
            return False
        if feed.recorder.status == 'infeasible' and (feed.retrying or self._may_go_on):
            return False
        return feed.recorder.settled and phase in ('running', 'holding') and not feed.pending

    def _on_line(self, line: Line) -> None:
        if self._writer:
            try:
                self._writer.write(line)
            except (InputError, BrokenPipeError) as error:
                self._writer = None
                self._trouble = f'the log ends here: {error}'
                self._runtime.node.get_logger().error(self._trouble)
        if line['type'] == 'violation':
            self._report_violations()
        elif line['type'] == 'job':
            self._stuck_since = math.inf
        elif line['type'] == 'end':
            self._runtime.set_exit_status(1 if line['status'] in FATAL else 0)
        if sentence := format_line(line):
            _print(sentence)

    def _end(self) -> None:
        """A monitor that has heard nobody leaves the log as it found it."""
        if self._feed.heard and not self._begun:
            self._begin()
        if self._begun:
            self._feed.catch_up()
            self._feed.end(planning=self._may_go_on)

    def _health(self) -> Health:
        status = self._feed.recorder.status if self._begun else 'waiting for a robot'
        if status == 'infeasible' and self._may_go_on and not self._feed.recorder.tracker.holding:
            status = 'running'
        fine = status in ('running', 'satisfied')
        trouble = '; '.join(filter(None, ('' if fine else status, self._trouble)))
        return Severe(trouble) if status in FATAL else trouble, {'status': status}


def _print(sentence: str) -> None:
    with contextlib.suppress(BrokenPipeError):
        print(sentence, flush=True)


def main() -> NoReturn:
    run('monitor', Monitor)
