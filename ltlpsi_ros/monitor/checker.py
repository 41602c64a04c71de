"""Checking a run against one task, as the robots move and the assignment changes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import Buchi, States
from ltlpsi_ros.logic.guards import opposite
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.robot import RobotModel


@dataclass
class _Attempt:
    """A robot is in a state with a duration, which earns nothing unless it comes to its end."""

    truth: Cube  # the robot's, before it
    states: dict[Buchi, States]  # of the parts that it bears on, had it not begun


class Checker:
    """It reads the team's word into each part's automaton, and takes nothing on trust.

    Whoever owns the `robots` moves them. If that violates the task, a method says how.
    """

    def __init__(self, task: Task, robots: Mapping[str, RobotModel]) -> None:
        self._task = task
        self._automata = translate(task)
        self._robots = robots
        self.team: dict[str, frozenset[str]] = {}  # of the robots that hold bindings
        self._truth: dict[str, Cube] = {}
        self._holders: dict[str, list[str]] = {}
        self._states: dict[Buchi, States] = {}  # of the groups that have had robots
        self._readers: dict[int, list[Buchi]] = {}  # of each literal
        self._letter: Cube = frozenset(-n for n in range(1, len(task.atoms) + 1))
        self._rejected: set[Buchi] = set()
        self._attempts: dict[str, _Attempt] = {}
        self._owed: dict[Buchi, States] = {}  # where parts stand without the failed attempts
        self._is_resumed = False
        self.violated = False

    @property
    def met(self) -> bool:
        """Whether its robots are at rest, and staying so meets the task."""
        return (
            not self._rejected
            # After a resume, a group that has no robots may be through.
            and (self._is_resumed or len(self._states) == len(self._automata.parts))
            and all(self._robots[robot].at_rest for robot in self.team)
            and all(
                part.accepts_forever(own, self._letter)
                for part, own in (*self._states.items(), *self._owed.items())
            )
        )

    def resume(self) -> None:
        """Some of the run is unknown, so each part may be in any state.

        What breaks a part in all of its states is still seen. For its goals, the plan is trusted.
        """
        self._is_resumed = True
        self._states = {part: part.states for part in self._states}
        self._attempts = {}
        self._owed = {}
        self._rejected = {part for part in self._rejected if not part.restarts}

    def assign(self, assignment: Mapping[str, Iterable[str]]) -> str:
        before = self.team
        self.team = {robot: frozenset(held) for robot, held in assignment.items() if held}
        self._holders = {binding: [] for binding in self._task.bindings}
        gaining = set[str]()
        for robot, held in self.team.items():
            gaining |= held - before.get(robot, frozenset())
            for binding in held:
                self._holders[binding].append(robot)
        # Automata begin at a handover, and with a group's first robots.
        alive = (states for part, states in self._states.items() if part not in self._rejected)
        present_states = frozenset[int]().union(*alive)
        parts = self._automata.restarting(present_states, self._letter, frozenset(gaining))
        for part in self._unbegun_parts(gaining):
            for literal in part.literals:
                self._readers.setdefault(literal, []).append(part)
            parts.append(part)
        self._begin(parts, anywhere=self._is_resumed and not before)
        self._look_at(self.team)
        return self._read(self._holders, 'the new assignment', parts)

    def observe(self, robots: Iterable[str], cause: str, abort: bool = False) -> str:
        """These robots may have other labels now. With `abort`, no move has come to its end."""
        own = [robot for robot in robots if robot in self.team]
        changed = self._look_at(own)
        for robot in changed:
            self._begin_attempt(robot)
        bindings = {binding for robot in changed for binding in self.team[robot]}
        reason = self._read(bindings, cause, begun=())
        for robot in own:
            model = self._robots[robot]
            if robot in self._attempts and model.states == model.origins:
                attempt = self._attempts.pop(robot)
                if abort:
                    self._take_back(attempt)
        return reason

    def _unbegun_parts(self, gaining: set[str]) -> Iterator[Buchi]:
        """Those of the groups that gain a robot, or that need none."""
        for group in self._automata.groups:
            if group.bindings & gaining or not group.bindings:
                for part in self._automata.within(group.bindings):
                    if part not in self._states:
                        yield part

    def _begin(self, parts: Sequence[Buchi], anywhere: bool) -> None:
        """Forget what these parts have read, and the attempts of robots that have left."""
        self._attempts = {
            robot: attempt for robot, attempt in self._attempts.items() if robot in self.team
        }
        for part in parts:
            self._states[part] = part.states if anywhere else part.initial
            self._rejected.discard(part)
            self._owed.pop(part, None)
            for attempt in self._attempts.values():
                attempt.states.pop(part, None)

    def _begin_attempt(self, robot: str) -> None:
        model = self._robots[robot]
        if robot in self._attempts or model.states == model.origins:
            return
        before = self._truth_of(model.labels(model.origins))
        differing = before - self._truth[robot]
        parts = {part for literal in differing for part in self._readers.get(literal, ())}
        states = {part: self._owed.get(part, self._states[part]) for part in parts}
        self._attempts[robot] = _Attempt(before, states)

    def _take_back(self, attempt: _Attempt) -> None:
        for part, states in attempt.states.items():
            if owed := part.no_easier(states, self._states[part]):
                self._owed[part] = owed

    def _truth_of(self, labels: frozenset[str]) -> Cube:
        return self._task.truth(labels & self._task.propositions)

    def _look_at(self, robots: Iterable[str]) -> list[str]:
        truth = {robot: self._truth_of(self._robots[robot].labels()) for robot in robots}
        changed = [robot for robot, own in truth.items() if own != self._truth.get(robot)]
        self._truth |= truth
        return changed

    def _literals(self, bindings: Iterable[str], truth: Mapping[str, Cube]) -> Cube:
        """For each atom of these bindings: it holds if it has robots, and holds for them all."""
        literals = []
        for binding in bindings:
            holders = self._holders[binding]
            for atom in self._task.literals_of[binding]:
                if atom > 0:
                    holds = holders and all(atom in truth[robot] for robot in holders)
                    literals.append(atom if holds else -atom)
        return frozenset(literals)

    def _read_without_attempts(self) -> None:
        self._owed = _read_on(self._owed, self._letter)
        for robot, attempt in self._attempts.items():
            own = self._literals(self.team[robot], self._truth | {robot: attempt.truth})
            attempt.states = _read_on(attempt.states, self._letter - opposite(own) | own)

    def _read(self, bindings: Iterable[str], cause: str, begun: Sequence[Buchi]) -> str:
        new = self._literals(bindings, self._truth) - self._letter
        self._letter = self._letter - opposite(new) | new
        self._read_without_attempts()
        broken = set[int]()
        readers = (part for literal in new for part in self._readers.get(literal, ()))
        for part in {*begun, *readers}:
            if states := part.read(self._states[part], self._letter):
                self._states[part] = states
                if not part.restarts:
                    self._rejected.discard(part)
            elif part not in self._rejected:
                self._rejected.add(part)
                if not part.restarts:
                    broken |= (new & part.literals) or (self._letter & part.literals)
                    self.violated = True
        if not broken:
            return ''
        what = self._task.describe(frozenset(broken))
        return f'`{what}` came to hold, which the task forbids here ({cause})'


def _read_on(readings: Mapping[Buchi, States], letter: Cube) -> dict[Buchi, States]:
    """One that dies is dropped: what is to be kept is judged by what really happened."""
    after = {part: part.read(states, letter) for part, states in readings.items()}
    return {part: states for part, states in after.items() if states}
