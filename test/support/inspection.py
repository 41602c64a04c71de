"""Judges a run log by the meaning of the formula, with no automaton and no planner."""

import math
from itertools import pairwise

from ltlpsi_ros.logic.lowering import lower
from ltlpsi_ros.logic.parts import bindings_of, find_groups
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.scenario.canonical import change_from_data, job_from_data
from support.evaluator import satisfies


class Unsound(AssertionError):
    pass


def require(condition, message):
    if not condition:
        raise Unsound(message)


class GroupWord:
    """The word of one group, from when it first has robots."""

    def __init__(self, task, group):
        self.task = task
        self.group = group
        self.word = []
        self.situations = []  # at each moment of the word: its robots' states, and their bindings
        self.earned = []  # the word without the states whose moves did not come to their ends
        self.last_change = 0  # in the word

    def record(self, robots, team):
        own = {
            r: held & self.group.bindings for r, held in team.items() if held & self.group.bindings
        }
        if not self.word:
            if self.group.bindings and not own:
                return
            for binding in self.group.bindings:
                holders = sum(binding in held for held in own.values())
                require(holders >= self.task.minimum(binding), f'too few robots hold {binding}')
        situation = [robots[name].states for name in own], own
        if [situation] != self.situations[-1:]:
            self.word.append(({name: robots[name].labels() for name in own}, own))
            self.earned.append(self.word[-1])
            self.situations.append(situation)

    def void(self, model, name, state):
        """A robot has been in this state with a duration until now, and never got to its end."""
        for i in reversed(range(len(self.word))):
            labels, team = self.earned[i]
            states = dict(zip(team, self.situations[i][0])).get(model.name, {})
            if states.get(name) != state:
                break
            own = model.labels({**states, name: model.capabilities[name].origin})
            self.earned[i] = labels | {model.name: own}, team

    def is_met(self, end=None, loop=None):
        """With the word from `loop` on repeated for ever; by default, its last moment."""
        word = self.word[:end]
        if not word:
            return False
        reassigned = any(team != word[0][1] for _, team in word)
        formula = lower(self.group.formula) if reassigned else self.group.formula
        loop = len(word) - 1 if loop is None else loop
        goals = (part for part in self.group.parts if part.op == 'F')
        earned = self.earned[:end]
        return (
            satisfies(formula, word, loop)
            and (earned == word or all(satisfies(lower(goal), earned, loop) for goal in goals))
            and all(
                self._in_one_stretch(lower(part), binding, word, loop)
                for part in self.group.parts
                for binding in bindings_of(part) & self.task.no_handover
            )
        )

    @staticmethod
    def _in_one_stretch(part, binding, word, loop):
        holders = [{r for r, held in team.items() if binding in held} for _, team in word]
        cuts = [0, *(i for i in range(1, len(word)) if holders[i] - holders[i - 1])]
        earlier = any(satisfies(part, word[a:b], b - a - 1) for a, b in pairwise(cuts))
        return earlier or (loop >= cuts[-1] and satisfies(part, word[cuts[-1] :], loop - cuts[-1]))

    def was_met(self):
        return any(self.is_met(end) for end in range(len(self.word), 0, -1))

    def cycles(self):
        """Whether some stretch since the last change ends where it began, and may be repeated."""
        since = max(self.last_change - 1, 0)
        return self.is_met() or any(
            self.is_met(end, loop)
            for end in range(len(self.word) - 1, since, -1)
            for loop in range(since, end)
            if self.situations[loop] == self.situations[end]
        )


class TaskWords:
    """The words of the task's groups, or of a job's since it began."""

    def __init__(self, task, robots):
        self.task = task
        self.robots = robots
        self.team = {}
        self._had = {}
        self.groups = [GroupWord(task, group) for group in find_groups(task.formula)]

    def assign(self, line, forgetful):
        had = self._had if forgetful else {}
        team = {robot: frozenset(held) for robot, held in line['assignment'].items() if held}
        for robot, held in team.items():
            require(not any(group <= held for group in self.task.distinct), f'{robot} holds {held}')
            require(
                self.robots[robot].present or held <= self.team.get(robot, had.get(robot, set())),
                f'{line["t"]} s: {robot} gets a binding while it is away',
            )
        self.team = team
        self._had |= team

    def record(self):
        for group in self.groups:
            group.record(self.robots, self.team)

    def end(self, line):
        require(not self.task.standing, f'{line["t"]} s: done, though it stands: {line}')
        require(all(g.was_met() for g in self.groups), f'{line["t"]} s: done, but not met: {line}')


class Playback:
    """Follows a log move by move, and builds each group's word."""

    def __init__(self, scenario, forgetful=False):
        self._forgetful = forgetful
        self.robots = {name: RobotModel(scenario, name) for name in scenario.robots}
        self.task = TaskWords(scenario.task, self.robots)
        self.site = scenario.map
        self.specs = scenario.capabilities
        self.formed = False
        self.placed = {name for name, spec in scenario.robots.items() if spec.present}
        self.runs = {None: self.task} if scenario.has_task else {}  # of those that have robots
        self.jobs = {}
        self.states = {}
        self.faults = []  # the times at which a change altered a robot's labels

    def read(self, line):
        if line['type'] == 'change':
            model = self.robots[line['robot']]
            before = model.labels()
            busy = _busy(model)
            model.apply(model.applicable(change_from_data(line)), line.get('detected', False))
            for name, state in busy.items() - _busy(model).items():
                self._void(model, name, state)
            if model.present:
                self.placed.add(model.name)
            if model.labels() != before:
                self.faults.append(line['t'])
            for group in (group for run in self.runs.values() for group in run.groups):
                group.last_change = len(group.word)
        elif line['type'] == 'step':
            self._step(line)
        elif line['type'] == 'job':
            self._job(line)
        else:
            return
        held = [robot for run in self.runs.values() for robot in run.team]
        require(len(held) == len(set(held)), f'{line["t"]} s: a robot has two jobs')
        if self.formed:
            for run in self.runs.values():
                run.record()

    def _step(self, line):
        for robot, states in line.get('states', {}).items():
            for name, state in states.items():
                self._move(line, self.robots[robot], name, state)
        if 'assignment' in line:
            self.formed = True
            self.task.assign(line, self._forgetful)
        if line.get('released'):
            self.runs.pop(None).end(line)

    def _job(self, line):
        name = line['job']
        state = line['state']
        require(self.states.get(name) not in FINAL, f'{name} is {state} after it has ended')
        require(
            name in self.runs or state in ('queued', 'running', 'cancelled'), f'{line}: no team'
        )
        if name not in self.jobs:
            self.jobs[name] = job_from_data(name, line['task'])
        self.states[name] = state
        if state == 'running':
            before = self.runs[name].team if name in self.runs else {}
            for robot in line['assignment'].keys() - before:
                self._require_wound_down(line, self.robots[robot], self.jobs[name].task)
            run = self.runs.setdefault(name, TaskWords(self.jobs[name].task, self.robots))
            run.assign(line, self._forgetful)
        elif state != 'blocked' and (run := self.runs.pop(name, None)) and state == 'done':
            run.end(line)

    def _move(self, line, model, name, state):
        capability = model.capabilities[name]
        if state != capability.state:
            where = f'{line["t"]} s: {model.name} goes from {capability.state} to {state}'
            require(self.formed and model.present and not capability.failed, where)
            allowed = (
                [capability.origin] if line.get('abort') else capability.exits(capability.state)
            )
            require(state in allowed, where)
            if name == 'motion' and '->' in state:
                self._require_room(where, model.name, *state.split('->'))
                self._require_no_result(where, model)
            if line.get('abort'):
                self._void(model, name, capability.state)
            capability.enter(state)

    def _void(self, model, name, state):
        for group in (group for run in self.runs.values() for group in run.groups):
            group.void(model, name, state)

    def _require_no_result(self, where, model):
        for name, state in model.states.items():
            spec = self.specs.get(name)
            if spec and spec.kind == 'action' and not spec.lasting:
                require(state == 'idle', f'{where} while its {name} is {state}')

    def _require_wound_down(self, line, model, task):
        for name, capability in model.capabilities.items():
            spec = self.specs.get(name)
            if not spec or spec.lasting:
                continue
            is_needed = spec.kind == 'switch' and name in task.propositions
            if not is_needed:
                where = f'{line["t"]} s: {model.name} joins {line["job"]}'
                require(capability.state == capability.initial, f'{where} with its {name} on')

    def is_hemmed_in(self, robot):
        """Whether it is at rest but for its motion, each move of which meets a full region."""
        others = dict(self.robots[robot].capabilities)
        motion = others.pop('motion', None)
        resting = all(capability.at_rest for capability in others.values())
        standing = resting and motion and motion.state in self.site.regions
        return standing and all(
            any(self._is_full(state, robot) for state in move.path[1:])
            for move in motion.moves(motion.state)
        )

    def _taken_regions(self, but):
        motions = (self.robots[name].capabilities.get('motion') for name in self.placed - {but})
        return [set(motion.state.split('->')) for motion in motions if motion]

    def _is_full(self, region, robot):
        inside = sum(region in taken for taken in self._taken_regions(but=robot))
        return inside >= self.site.capacities.get(region, math.inf)

    def _require_room(self, where, robot, source, target):
        taken = self._taken_regions(but=robot)
        require(not self._is_full(target, robot), f'{where}: it is full')
        for door in self.site.doors:
            if door.capacity and {door.a, door.b} == {source, target}:
                require(taken.count({source, target}) < door.capacity, f'{where}: the door is full')


def _busy(model):
    own = model.capabilities.values()
    return {c.name: c.state for c in own if c.duration(c.state) is not None}


def inspect(scenario, log, reaction=0.25, outages=(), forgetful=False):
    """Raise `Unsound` unless the log's status, and each job's state, is earned.

    A violation is excused within `reaction` seconds of a fault that changed a robot's labels, or
    later if robots could not reach each other at that time. A `forgetful` team may go back to an
    earlier assignment, as a power cut has cost it the last.
    """
    run = Playback(scenario, forgetful)
    status = log[-1]['status']
    for line in log:
        run.read(line)
    kinds = [line['type'] for line in log]
    require(kinds.count('change') == kinds.count('response'), 'a change has no response')
    require((status == 'violated') == ('violation' in kinds), 'the status hides a violation')

    def known_by(fault):
        for start, end in sorted(outages):
            if start <= fault + reaction:
                fault = max(fault, end)
        return fault + reaction

    broken = {line.get('job'): line for line in reversed(log) if line['type'] == 'violation'}
    for first in broken.values():
        require(
            any(fault <= first['t'] <= known_by(fault) for fault in run.faults),
            f'{first["t"]} s: no fault forced this: {first["reason"]}',
        )
    left = {name for name, state in run.states.items() if state not in FINAL}
    violated = {name for name, state in run.states.items() if state == 'violated'}
    require(violated == broken.keys() - {None}, 'the jobs and the violations disagree')
    for name in (name for name in left if run.states[name] == 'running'):
        require(all(g.cycles() for g in run.runs[name].groups), f'{name} runs, but gets nowhere')
    groups = run.task.groups if None in run.runs else []
    if status == 'satisfied':
        team = run.task.team if groups else {}
        for name, model in run.robots.items():
            hemmed_in = name not in team and run.is_hemmed_in(name)
            require(model.at_rest or hemmed_in, 'a robot is on the move')
        require(all(group.is_met() for group in groups), 'the task is not met')
        require(not left, 'a job has not ended')
    elif status == 'running':
        require(all(g.cycles() for g in groups), 'a group is on no cycle that meets the task')
    elif status == 'infeasible':
        require(log[-1]['reason'], 'infeasible for no reason')
        for group in groups:
            own = (p for p in reversed(log) if p['type'] == 'plan' and _is_about(p, group.group))
            require(not next(own)['stages'] or group.cycles(), 'a group with a team did not go on')


def _is_about(line, group):
    return 'job' not in line and group.bindings <= set(line.get('bindings', group.bindings))
