"""Judges a run log by the meaning of the formula, with no automaton and no planner."""

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.scenario.canonical import change_from_data
from support.evaluator import satisfies


class Unsound(AssertionError):
    pass


def require(condition, message):
    if not condition:
        raise Unsound(message)


class Playback:
    """Follows a log move by move, and builds the team's word."""

    def __init__(self, scenario):
        self.task = scenario.task
        self.robots = {name: RobotModel(scenario, name) for name in scenario.robots}
        self.team = None
        self.word, self.places = [], []
        self.faults = []  # the times at which a change altered a robot's labels
        self.last_change = 0  # in the word

    def read(self, line):
        if line['type'] == 'change':
            model = self.robots[line['robot']]
            before = model.labels()
            model.apply(model.applicable(change_from_data(line)))
            self.faults += [line['t']] * (model.labels() != before)
            self.last_change = len(self.word)
        for robot, states in line.get('states', {}).items() if line['type'] == 'step' else ():
            for name, state in states.items():
                self._move(line, self.robots[robot], name, state)
        if 'assignment' in line:
            self._assign(line)
        if self.team is not None and line['type'] in ('step', 'change'):
            self.word.append(({n: model.labels() for n, model in self.robots.items()}, self.team))
            self.places.append(([model.states for model in self.robots.values()], self.team))

    def _move(self, line, model, name, state):
        capability = model.capabilities[name]
        if state != capability.state:
            where = f'{line["t"]} s: {model.name} goes from {capability.state} to {state}'
            require(self.team is not None and model.present and not capability.failed, where)
            allowed = (
                [capability.origin] if line.get('abort') else capability.exits(capability.state)
            )
            require(state in allowed, where)
            capability.enter(state)

    def _assign(self, line):
        team = {robot: frozenset(held) for robot, held in line['assignment'].items()}
        for robot, held in team.items():
            require(not any(group <= held for group in self.task.distinct), f'{robot} holds {held}')
            require(
                self.robots[robot].present or held <= (self.team or {}).get(robot, set()),
                f'{line["t"]} s: {robot} gets a binding while it is away',
            )
        for binding in self.task.bindings if self.team is None else ():
            holders = sum(binding in held for held in team.values())
            require(holders >= self.task.minimum(binding), f'too few robots hold {binding}')
        self.team = team

    def meets_task(self, end, loop):
        reassigned = any(team != self.team for _, team in self.word)
        formula = self.task.lowered if reassigned else self.task.formula
        return satisfies(formula, self.word[:end], loop)

    def cycles(self):
        """Whether some stretch since the last change ends where it began, and may be repeated."""
        last = len(self.word) - 1
        if self.meets_task(last + 1, last):
            return True
        return any(
            self.meets_task(end, loop)
            for end in range(last, self.last_change, -1)
            for loop in range(self.last_change, end)
            if self.places[loop] == self.places[end]
        )


def inspect(scenario, log, reaction=0.25, outages=()):
    """Raise `Unsound` unless the log's status is earned.

    A violation is excused within `reaction` seconds of a fault that changed a robot's labels, or
    later if robots could not reach each other at that time.
    """
    run, status = Playback(scenario), log[-1]['status']
    for line in log:
        run.read(line)
    kinds = [line['type'] for line in log]
    require(kinds.count('change') == kinds.count('response'), 'a change has no response')
    require((status == 'violated') == ('violation' in kinds), 'the status hides a violation')
    if status == 'violated':
        first = log[kinds.index('violation')]

        def known_by(fault):
            for start, end in sorted(outages):
                fault = max(fault, end) if start <= fault + reaction else fault
            return fault + reaction

        require(
            any(fault <= first['t'] <= known_by(fault) for fault in run.faults),
            f'{first["t"]} s: no fault forced this: {first["reason"]}',
        )
    elif status == 'satisfied':
        require(all(model.at_rest for model in run.robots.values()), 'a robot is on the move')
        require(run.meets_task(len(run.word), len(run.word) - 1), 'the task is not met')
    elif status == 'running':
        require(run.cycles(), 'the team is on no cycle that meets the task')
    else:
        require(log[-1]['reason'], 'infeasible for no reason')
