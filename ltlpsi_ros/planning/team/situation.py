"""What a team has to be found for, and how the allocator's searches put questions to the robots."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from ltlpsi_ros.logic.automata import Automata, restart, translate
from ltlpsi_ros.logic.buchi import States
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.model.system import declared_systems
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings
from ltlpsi_ros.planning.coherence import Coherence, by_logic, on_site
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph
from ltlpsi_ros.planning.options import Answer, Question
from ltlpsi_ros.planning.room import Room, room_for
from ltlpsi_ros.planning.space_needs import SpaceNeeds, space_needs
from ltlpsi_ros.planning.trace import Trace

NOT_IN_TEAM = 'is out of the team'

Answers = Mapping[str, Answer]  # about one trace, by robot
_Result = TypeVar('_Result')
# The robots answer for themselves, so a search yields a question for each and is sent the answers.
Asking = Generator[Mapping[str, Question], Mapping[str, Sequence[Answer]], _Result]


class Team(NamedTuple):
    """Robots for the groups of one trace."""

    trace: Trace
    assignment: Allocation
    start: int = 0  # stages of `trace` that count as passed
    step: int = 4  # the one of the paper's Steps that has found it

    @property
    def robots(self) -> list[str]:
        return [robot for robot, held in self.assignment.items() if held]

    @property
    def rest(self) -> Trace:
        return self.trace.remaining(self.start)


@dataclass(frozen=True)
class Situation:
    """Some groups of a task, how far they have come, and the robots that could take them on."""

    task: Task
    site: Coherence
    room: Room
    robots: tuple[str, ...]  # those that can be given work
    bindings: Bindings  # of the groups to find robots for
    sure: States  # from which the team may go on
    needed: Bindings  # those that the rest of the task mentions
    preferred: Mapping[str, Bindings]  # the assignment in force, or at the start `prefer`
    started: bool = False
    letter: Cube = frozenset()  # what is known to hold now
    likely: Cube = frozenset()  # of groups that have not begun: what some robot met at its start
    broken: Bindings = NO_BINDINGS  # of the parts that this letter violates
    holding: Bindings = NO_BINDINGS  # of the groups that are on hold, as they have no team
    # The `no_handover` bindings whose present robots can no longer meet a part.
    spent: Bindings = NO_BINDINGS
    large: bool = False  # so many robots and regions that each question counts
    ends: bool = False  # a job is done once it can rest, so a dearer trace that does is better
    switching: bool = False  # robots that are new to it may first switch things on
    work: Cube = frozenset()  # the literals that ask for an action, which is not to be repeated
    needs_switches: bool = False  # the task may need some on from its first moment
    away: Mapping[str, str] = field(default_factory=dict)  # robots, each with such as `has left`
    seed: int = 0
    beside: tuple[SpaceNeeds, ...] = ()  # of the subteams that go on meanwhile

    @property
    def automata(self) -> Automata:
        return translate(self.task)

    @property
    def broken_at(self) -> Cube | None:
        return self.letter if self.broken & self.bindings else None

    @cached_property
    def progress_at_stake(self) -> Bindings:
        """The `no_handover` bindings that would lose progress if they gained a robot."""
        unmet = self.automata.unmet(self.sure, self.letter)
        begun = (own for own, parts in unmet if restart(self.sure, parts) != self.sure)
        return NO_BINDINGS.union(*begun) & self.bindings

    @cached_property
    def guarded(self) -> Cube:
        """The literals whose becoming false could still break a group that holds."""
        return self.guarded_in(self.holding) if self.holding else frozenset()

    def guarded_in(self, bindings: Bindings) -> Cube:
        parts = self.automata.within(bindings)
        going = (part for part in parts if all(map(part.mentions, self.sure & part.states)))
        return frozenset[int]().union(*(self.task.guarded_in(part.formula) for part in going))

    def handing_over(self, gaining: Bindings) -> 'Situation':
        """After some bindings have gained a robot: their `no_handover` parts begin again."""
        parts = self.automata.restarting(self.sure, self.letter, gaining)
        again = self.automata.mentions(state for part in parts for state in part.initial)
        return replace(self, sure=restart(self.sure, parts), needed=self.needed | again)

    def gains(self, assignment: Mapping[str, Bindings]) -> Bindings:
        """The bindings to which an assignment gives a new robot."""
        return NO_BINDINGS.union(
            *(held - self.preferred.get(r, NO_BINDINGS) for r, held in assignment.items())
        )

    def narrow(self, bindings: Bindings, robots: Iterable[str] | None = None) -> 'Situation':
        """For these groups alone, and if `robots` are given, with only those."""
        kept = set(self.robots if robots is None else robots)
        return replace(self, bindings=bindings, robots=tuple(r for r in self.robots if r in kept))

    def alongside(self, teams: Iterable[Team]) -> 'Situation':
        """With the places that these teams take."""
        if not self.room.literals:
            return self
        taken = tuple(needs for needs in self.space_needs_of(teams) if needs.gates)
        return replace(self, beside=self.beside + taken)

    def space_needs_of(self, teams: Iterable[Team]) -> list[SpaceNeeds]:
        return [space_needs(self.room, team.rest, team.assignment) for team in teams]

    def weighs(self, *traces: Trace) -> bool:
        """Whether costs decide who gets a binding. In a redundant team, only for want of room."""
        return self.task.team != 'redundant' or any(map(self.room.limits, traces))

    def graph(self, banned: Cube = frozenset(), anywhere: bool = False) -> TaskGraph:
        """With `anywhere`, a guard counts even if it cannot be met on this site."""
        coherence = by_logic(self.task) if anywhere else self.site
        parts = self.automata.within(self.bindings)
        return TaskGraph(parts, coherence, self.sure, self.letter | self.likely, banned)

    def question(self, *traces: Trace, given: Bindings = NO_BINDINGS) -> Question:
        """One whose answers are enough to choose the kind of team that is wanted."""
        weighed = self.weighs(*traces)
        return Question(
            traces,
            weighed,
            weighed,
            given=given,
            holding=self.holding,
            guarded=self.guarded,
            switching=self.switching,
        )

    def ask(self, question: Question, robots: Sequence[str] | None = None) -> Asking[list[Answers]]:
        """Put a question to some robots, or all. Return their answers for each trace."""
        robots = self.robots if robots is None else robots
        question = replace(
            question, holding=self.holding, guarded=self.guarded, switching=self.switching
        )
        replies: Mapping[str, Sequence[Answer]] = {}
        if robots and question.traces:
            replies = yield dict.fromkeys(robots, question)
        return [{robot: replies[robot][i] for robot in robots} for i in range(len(question.traces))]


def initial_situation(scenario: Scenario, seed: int = 0) -> Situation:
    """That of the scenario's task, before any robot has moved."""
    robots = scenario.robots
    situation = beginning(scenario, scenario.task, {r: s.start for r, s in robots.items()}, seed)
    return replace(
        situation,
        robots=tuple(name for name, spec in robots.items() if spec.present),
        preferred={name: spec.prefer for name, spec in robots.items() if spec.prefer},
        away={name: NOT_IN_TEAM for name, spec in robots.items() if not spec.present},
    )


def beginning(scenario: Scenario, task: Task, regions: Mapping[str, str], seed: int) -> Situation:
    """That of a task which has not begun, for robots that are in these regions."""
    bindings = frozenset(task.bindings)
    met_at_start = (task.truth(_labels(scenario, region)) for region in regions.values())
    switches = (name for name, spec in scenario.capabilities.items() if spec.kind == 'switch')
    return Situation(
        task=task,
        site=on_site(task, scenario),
        room=room_for(task, scenario),
        robots=tuple(regions),
        bindings=bindings,
        sure=translate(task).initial(bindings),
        needed=bindings,
        preferred={},
        likely=frozenset[int]().union(*met_at_start),
        large=len(regions) * len(scenario.map.regions) > budgets.LARGE_TEAM,
        work=_work(scenario, task),
        needs_switches=not task.wanted_at_once.isdisjoint(switches),
        seed=seed,
    )


def _work(scenario: Scenario, task: Task) -> Cube:
    """The atoms that name a label of some capability other than motion or a switch."""
    systems = declared_systems(scenario)
    acting = (systems[n] for n, spec in scenario.capabilities.items() if spec.kind != 'switch')
    labels = {label for system in acting for label in system.propositions}
    return frozenset(n for n, atom in enumerate(task.atoms, 1) if atom.propositions & labels)


def _labels(scenario: Scenario, place: str) -> frozenset[str]:
    """The rest of a robot's model is its own."""
    region = scenario.map.regions.get(place)
    return frozenset(f'{name}_c' for name in (place, *(region.labels if region else ())))
