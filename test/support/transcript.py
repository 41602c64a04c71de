"""Plays a transcript: commands to a simulated team, each followed by what its nodes then do.

    > start NODE...         a robot's name, or `allocator`
    > kill NODE
    > submit NAME FORMULA
    > change ROBOT YAML     such as {fail: [camera]}
    > run SECONDS
    > skip SECONDS          likewise, but shows nothing

Only `run` and `skip` let time pass. A message takes 1 ms. Heartbeats, beats and stored states are
left out. The scenario is the YAML file of the same name. To write a transcript's output anew:

    PYTHONPATH=test python -m support.transcript test/protocol/transcripts/round.txt
"""

import sys
from pathlib import Path

import yaml

from ltlpsi_ros import load_scenario
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Cue, Job, describe_job
from ltlpsi_ros.protocol.effects import Call, Cancel, Drive
from ltlpsi_ros.protocol.messages import (
    BOOT_IDS,
    Answered,
    Commit,
    Committed,
    Decision,
    JobStatus,
    Pause,
    Paused,
    Propose,
    Query,
    Response,
    Status,
    Vote,
)
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam

_INDENT = '  '


def replay(path):
    """The transcript's comments and commands, with the output that they give."""
    team = _Narrated(load_scenario(path.with_suffix('.yaml')))
    lines = []
    for line in path.read_text().splitlines():
        if line.startswith(_INDENT):
            continue
        lines.append(line)
        if line.startswith('> '):
            lines += team.obey(*line[2:].split(maxsplit=1))
    return '\n'.join(lines) + '\n'


class _Narrated(SimulatedTeam):
    def __init__(self, scenario):
        super().__init__(scenario, write=lambda line: None, stopwatch=lambda: 0.0)
        self._told = []
        self._asking = set()  # the robots whose last status wanted a round

    def obey(self, command, rest):
        self._told = []
        name, _, text = rest.partition(' ')
        match command:
            case 'start':
                for node in rest.split():
                    self.start(_node(node))
            case 'kill':
                self.kill(_node(name))
            case 'submit':
                self.cue(Cue(self.clock.now, Job(name, text), cancel=False))
            case 'change':
                keys = yaml.safe_load(text)
                self.change(name, Change(**{key: tuple(value) for key, value in keys.items()}))
            case 'run' | 'skip':
                self.clock.run(lambda: False, self.clock.now + float(rest))
            case _:
                raise ValueError(f'a transcript has no command {command!r}')
        return [] if command == 'skip' else self._told

    def _from_robot(self, robot, effects):
        for effect in effects:
            if not isinstance(effect, Status):
                self._tell(robot.name, effect)
            elif not effect.wants_round:
                self._asking.discard(robot.name)
            elif robot.name not in self._asking:
                self._asking.add(robot.name)
                self._tell(robot.name, effect)
        super()._from_robot(robot, effects)

    def _from_allocator(self, effects):
        for effect in effects:
            self._tell('allocator', effect)
        super()._from_allocator(effects)

    def _tell(self, node, effect):
        if text := _describe(effect):
            self._told.append(f'{_INDENT}{self.clock.now:6.3f} {node} {text}')


def _node(name):
    return ALLOCATOR if name == 'allocator' else name


def _describe(effect):
    match effect:
        case Call():
            return f'-> {effect.robot}: {_describe_request(effect.request)}'
        case Status() | Paused() | Answered() | Vote() | Committed():
            return f'-> allocator: {_describe_reply(effect)}'
        case Drive():
            return f'drives {effect.capability} from {effect.source} to {effect.target}'
        case Cancel():
            return 'aborts its move'
        case Decision():
            return f'publishes epoch {effect.epoch}: {_assignment(effect)}'
        case Response():
            return f"answers {effect.ticket.robot}'s change: {effect.outcome}"
        case JobStatus():
            state = f'says that {effect.job.name} is {effect.state}'
            stage = f', {effect.passed} of {effect.stages} stages passed' if effect.stages else ''
            return f'{state}{stage}: {effect.reason}'.removesuffix(': ')
    return ''


def _describe_request(request):
    match request:
        case Pause():
            return f'Pause, round {request.round // BOOT_IDS}'
        case Query() if request.bid_on:
            return f'Query, bids for {"; ".join(request.bid_on)}'
        case Query():
            job = request.job.name if request.job else ''
            return f'Query, options for {describe_job(job)}'
        case Propose():
            return f'Propose {_assignment(request.decision)}'
        case Commit():
            return f'Commit epoch {request.decision.epoch}'


def _describe_reply(reply):
    match reply:
        case Status():
            return 'Status, wants a round'
        case Paused():
            facts = {
                'moving': reply.moving,
                'needs repair': reply.needs_repair,
                'has a change to be answered': reply.tickets,
                f'has epoch {reply.decision.epoch if reply.decision else 0}': reply.decision,
            }
            return ', '.join(['Paused', *(fact for fact, holds in facts.items() if holds)])
        case Answered() if reply.bids:
            return f'Answered {" ".join(f"{bid:g}" for bid in reply.bids)}'
        case Answered():
            traces = (' '.join(_set(o.bindings) for o in a.options) for a in reply.answers)
            return f'Answered {"; ".join(options or "none" for options in traces)}'
        case Vote() if reply.preparing:
            return 'Vote, not ready'
        case Vote():
            return 'Vote yes' if reply.agreed else 'Vote no'
        case Committed():
            return f'Committed epoch {reply.epoch}'


def _assignment(decision):
    return ', '.join(f'{robot} {_set(held)}' for robot, held in decision.qualified.items())


def _set(bindings):
    return '{' + ' '.join(sorted(bindings)) + '}'


if __name__ == '__main__':
    for path in map(Path, sys.argv[1:]):
        path.write_text(replay(path))
