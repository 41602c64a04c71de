"""Whether, and how, the robots' options can staff a trace."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.assign import assign, staffable
from ltlpsi_ros.planning.allocation.problem import IDLE, Allocation, Bindings
from ltlpsi_ros.planning.options import Answer, Question
from ltlpsi_ros.planning.trace import Trace

Answers = Mapping[str, Answer]  # about one trace, by robot
_Result = TypeVar('_Result')


class Ask(NamedTuple):
    question: Question
    robots: tuple[str, ...]


# The robots answer for themselves, so a search yields its questions and is sent the answers.
Asking = Generator[Ask, Mapping[str, Sequence[Answer]], _Result]


@dataclass(frozen=True)
class Situation:
    """What a team has to be found for."""

    task: Task
    robots: tuple[str, ...]  # those that can be given work
    sure: frozenset[int]  # Büchi states from which the team may go on
    needed: Bindings  # those that the rest of the task mentions
    preferred: Mapping[str, Bindings]  # the assignment in force, or at the start `prefer`
    started: bool = False
    broken_at: Cube | None = None  # the present letter, if it violates the task
    large: bool = False  # so many robots and regions that each question counts
    seed: int = 0


def initial_situation(scenario: Scenario, seed: int = 0) -> Situation:
    """The situation before any robot has moved."""
    task, robots = scenario.task, scenario.robots
    return Situation(
        task,
        tuple(name for name, spec in robots.items() if spec.present),
        translate(task).initial,
        frozenset(task.bindings),
        {name: spec.prefer for name, spec in robots.items() if spec.prefer},
        large=len(robots) * len(scenario.map.regions) > budgets.LARGE_TEAM,
        seed=seed,
    )


def ask(question: Question, robots: Sequence[str]) -> Asking[list[Answers]]:
    """Put a question to some robots. Return their answers for each trace."""
    replies = (yield Ask(question, tuple(robots))) if robots else {}
    return [{robot: replies[robot][i] for robot in robots} for i in range(len(question.traces))]


class Staffing:
    def __init__(self, situation: Situation, trace: Trace, answers: Answers) -> None:
        task = situation.task
        self._situation = situation
        self._mentioned = frozenset(task.atom(n).binding for n in trace.literals())
        self._pinned = {witness.robot for witness in trace.witnesses}
        wanted = situation.needed | self._mentioned | {w.binding for w in trace.witnesses}
        self.needed = {b: task.minimum(b) for b in task.bindings if b in wanted}
        # Nobody takes up a binding whose part of the task is over, and nobody has to drop one.
        self.costs: dict[str, dict[Bindings, float]] = {}
        for robot, answer in answers.items():
            allowed = wanted | situation.preferred.get(robot, IDLE)
            dearest_first = sorted(answer.options, key=lambda option: -option.cost)
            self.costs[robot] = {each.bindings & allowed: each.cost for each in dearest_first}
            self.costs[robot].pop(IDLE, None)
        self.options = {robot: list(costs) for robot, costs in self.costs.items()}

    def possible(self) -> bool:
        return self._staffable(self.options)

    def disturbance(self) -> int:
        """0 if each robot can have its preferred set; else about how many would have to change."""
        preferred = {r: w for r, w in self._situation.preferred.items() if r in self.options}
        denied = sum(bool(own) and own not in self.costs[r] for r, own in preferred.items())
        granted = {**self.options, **{r: [own] if own else [] for r, own in preferred.items()}}
        return denied or int(not self._staffable(granted))

    def cost(self) -> float:
        """An estimate: the preferred sets, and the cheapest robots for what they leave open."""
        preferred, mentioned = self._situation.preferred.items(), self._mentioned
        granted = {r: own for r, own in preferred if own in self.costs.get(r, ())}
        total = sum(self.costs[robot][own] for robot, own in granted.items())
        for binding in sorted(mentioned):
            short = self.needed[binding] - sum(binding in own for own in granted.values())
            offers = (
                [cost / len(held & mentioned) for held, cost in own.items() if binding in held]
                for own in self.costs.values()
            )
            total += sum(sorted(min(each) for each in offers if each)[: max(short, 0)])
        return total

    def able(self, binding: str) -> list[str]:
        return [r for r, sets in self.options.items() if any(binding in held for held in sets)]

    def short(self) -> list[str]:
        """The bindings that too few robots could hold even if they held nothing else."""
        return [b for b, count in self.needed.items() if len(self.able(b)) < count]

    def assignment(self) -> Allocation | None:
        situation = self._situation
        if not self._pinned <= self.options.keys():
            return None
        return assign(
            self.needed,
            self.options,
            situation.preferred,
            pinned=self._pinned,
            seed=situation.seed,
            costs=self.costs if situation.task.team == 'cheapest' else None,
        )

    def _staffable(self, options: Mapping[str, Sequence[Bindings]]) -> bool:
        return self._pinned <= options.keys() and staffable(self.needed, options, self._pinned)
