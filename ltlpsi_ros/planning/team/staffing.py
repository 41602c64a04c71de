"""Whether, and how, the robots' options can staff a trace."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ltlpsi_ros.planning.allocation.assign import assign, staffable
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings, Problem
from ltlpsi_ros.planning.space_needs import Crowd, Gates, Moment, gates
from ltlpsi_ros.planning.team.fitting import Fitting
from ltlpsi_ros.planning.team.situation import Answers, Asking, Situation, Team
from ltlpsi_ros.planning.trace import ANYONE, Trace


class Staffing:
    """Finding robots for every binding of one trace, among the options that they have answered."""

    def __init__(
        self,
        situation: Situation,
        trace: Trace,
        answers: Answers,
        kind: str = '',
        complete: bool = True,
    ) -> None:
        """Given a `kind` of team, it does not matter who holds what now.

        A trace that is not `complete` only seems to come to rest.
        """
        task = situation.task
        scope = trace.bindings
        self._situation = situation
        self._kind = kind or task.team
        self._trace = trace
        self._gates = gates(situation.room, trace, situation.beside, complete)
        self._mentioned = task.bindings_of(trace.literals()) & scope
        # The robots that cannot be left out.
        self.pinned = {witness.robot for witness in trace.witnesses if witness.binding in scope}
        self._preferred = {
            robot: own & scope
            for robot, own in situation.preferred.items()
            if robot in answers and (own & scope or situation.started)
        }
        witnessed = {witness.binding for witness in trace.witnesses}
        wanted = ((situation.needed | witnessed) & scope) | self._mentioned
        self.needed = {b: task.minimum(b) for b in sorted(wanted, key=task.rank.__getitem__)}
        # Nobody takes up a binding whose part of the task is over, and nobody has to drop one.
        self.costs: dict[str, dict[Bindings, float]] = {}
        for robot, answer in answers.items():
            held = self._preferred.get(robot, NO_BINDINGS)
            allowed = (wanted - situation.progress_at_stake - held) | (held - situation.spent)
            required = {w.binding for w in trace.witnesses if w.robot == robot} & scope
            dearest_first = sorted(answer.options, key=lambda option: -option.cost)
            cut = ((option.bindings & allowed, option.cost) for option in dearest_first)
            self.costs[robot] = {own: cost for own, cost in cut if own and required <= own}
        if kind:
            self._preferred = {}
        self.options = {robot: list(costs) for robot, costs in self.costs.items()}

    def possible(self) -> bool:
        return self._staffable(self.options)

    def disturbance(self) -> int:
        """0 if each robot can have its preferred set; else about how many would have to change."""
        preferred = self._preferred
        denied = sum(1 for robot, own in preferred.items() if own and own not in self.costs[robot])
        if denied or not preferred:
            return denied
        as_preferred = {robot: [own] if own else [] for robot, own in preferred.items()}
        options = {**self.options, **as_preferred}
        if self._gates is None:
            return 0 if self._staffable(options) else 1
        found = self._assign(options) if self._gates.fit(preferred) else None
        return 0 if found is not None and not self.changes(found) else 1

    def fits(self, assignment: Allocation) -> bool:
        return self._gates is None or self._gates.fit(assignment)

    def meetings(self) -> frozenset[Moment]:
        """Where several bindings may have to share robots, which bears on all later stages."""
        if self._gates is None:
            return frozenset()
        return frozenset(filter(self._gates.is_shared, self._gates.moments))

    def crowd(self) -> Crowd | None:
        """The first place that is too small, if nothing else stops the robots."""
        all_gates = self._gates
        if all_gates is None:
            return None
        found = self._assign_regardless(self.options)
        if not found or self._fitting(self.options, all_gates).any_fit(found):
            return None

        def fitted(count: int) -> Allocation | None:
            return self._fitting(self.options, all_gates.first(count)).any_fit(found)

        count = bisect_left(range(len(all_gates.moments)), True, key=lambda n: fitted(n) is None)
        return all_gates.crowd(fitted(count - 1) or found)

    def cost(self) -> float:
        """An estimate: the preferred sets, and the cheapest robots for what they leave open."""
        granted = {r: own for r, own in self._preferred.items() if own in self.costs[r]}
        total = sum(self.costs[robot][own] for robot, own in granted.items())
        covered = Counter(binding for own in granted.values() for binding in own)
        offers: dict[str, dict[str, float]] = defaultdict(dict)
        for robot, own in self.costs.items():
            for held, cost in own.items():
                shared = held & self._mentioned
                for binding in shared:
                    share = cost / len(shared)
                    offers[binding][robot] = min(share, offers[binding].get(robot, share))
        for binding in sorted(offers):
            short = self.needed[binding] - covered[binding]
            total += sum(sorted(offers[binding].values())[: max(short, 0)])
        return total

    def cost_of(self, robot: str, held: Bindings) -> float:
        """A set that was trimmed to fit costs no more than an option that has it."""
        own = self.costs[robot]
        return own[held] if held in own else min(own[option] for option in own if held <= option)

    def able(self, binding: str) -> list[str]:
        return [r for r, sets in self.options.items() if any(binding in held for held in sets)]

    def short(self) -> list[str]:
        """The bindings that too few robots could hold even if they held nothing else."""
        supply = Counter(b for sets in self.options.values() for b in NO_BINDINGS.union(*sets))
        return [binding for binding, count in self.needed.items() if supply[binding] < count]

    def assignment(self) -> Allocation | None:
        """A fastest team changes no more robots than it must, and then has the least dearest."""
        found = self._assign(self.options)
        if found is None or self._kind != 'fastest':
            return found
        dearest = max((self.cost_of(r, own) for r, own in found.items() if own), default=0)
        limits = sorted({c for own in self.costs.values() for c in own.values() if c < dearest})

        def within(limit: float) -> dict[str, list[Bindings]]:
            return {r: [s for s in own if own[s] <= limit] for r, own in self.costs.items()}

        def suffices(limit: float) -> bool:
            if not self._preferred:
                return self._staffable(within(limit))
            other = self._assign(within(limit))
            return other is not None and self.changes(other) <= self.changes(found)

        least = bisect_left(limits, True, key=suffices)
        if least == len(limits):
            return found
        return self._assign(within(limits[least])) or found

    def changes(self, assignment: Allocation) -> int:
        return sum(assignment[robot] != own for robot, own in self._preferred.items())

    def _assign(self, options: Mapping[str, Sequence[Bindings]]) -> Allocation | None:
        if not self.pinned <= options.keys():
            return None
        situation = self._situation
        costs = None if self._kind == 'redundant' else self.costs
        found = assign(
            self.needed,
            options,
            self._preferred,
            pinned=self.pinned,
            seed=situation.seed,
            costs=costs,
        )
        if found is None or self._gates is None:
            return found
        return self._fitting(options, self._gates).best_fit(found, redundant=costs is None)

    def _staffable(self, options: Mapping[str, Sequence[Bindings]]) -> bool:
        if self._gates is None:
            return self.pinned <= options.keys() and staffable(self.needed, options, self.pinned)
        found = self._assign_regardless(options)
        return found is not None and self._fitting(options, self._gates).any_fit(found) is not None

    def _assign_regardless(self, options: Mapping[str, Sequence[Bindings]]) -> Allocation | None:
        """Any assignment, whether or not it fits."""
        if not self.pinned <= options.keys():
            return None
        return assign(self.needed, options, {}, pinned=self.pinned)

    def _fitting(self, options: Mapping[str, Sequence[Bindings]], within: Gates) -> Fitting:
        trace = self._trace
        fixed = defaultdict[str, Bindings](frozenset)
        for witness in trace.witnesses:
            fixed[witness.robot] |= {witness.binding}
        for i, stage in enumerate(trace.stages):
            if stage.leap in options:
                fixed[stage.leap] |= _leaping(self._situation, trace, i)
        problem = Problem(self.needed, options, self._preferred, self.pinned, self.costs)
        return Fitting(problem, within, fixed)


def staff(situation: Situation, trace: Trace) -> Asking[Team | None]:
    """Find robots for a whole trace, and name its leaps after them."""
    (answers,) = yield from situation.ask(situation.question(trace))
    assignment = Staffing(situation, trace, answers).assignment()
    if assignment is None:
        return None
    team = name_leaps(situation, Team(trace, assignment))
    if team.trace == trace or (yield from can_follow(situation, [team])):
        return team
    return (yield from staff(situation, team.trace))


def name_leaps(situation: Situation, team: Team) -> Team:
    """Give each unnamed leap to a robot of the binding that has to make it."""
    trace = team.trace
    stages = list(team.trace.stages)
    for i, stage in enumerate(stages):
        if stage.leap == ANYONE and trace.ends_move(i):
            stages[i] = replace(stage, leap=stages[i - 1].leap)
        elif stage.leap == ANYONE:
            wanted = _leaping(situation, trace, i)
            leaper = max(team.robots, key=lambda robot: len(team.assignment[robot] & wanted))
            stages[i] = replace(stage, leap=leaper)
    return team._replace(trace=replace(trace, stages=tuple(stages)))


def _leaping(situation: Situation, trace: Trace, stage: int) -> Bindings:
    """The bindings for which a leap is made."""
    keep = trace.at(stage).keep
    gate = trace.gate(stage)
    movers = situation.site.movers(keep, gate)
    return situation.task.bindings_of(gate ^ keep).intersection(movers or trace.bindings)


def without_names(trace: Trace) -> Trace:
    """So that other robots can be asked about it."""
    stages = (replace(s, leap=ANYONE) if s.leap.isidentifier() else s for s in trace.stages)
    return replace(trace, stages=tuple(stages))


def can_follow(situation: Situation, teams: Sequence[Team]) -> Asking[bool]:
    """Whether each robot can follow its team's trace with just its bindings."""
    questions = {}
    for team in teams:
        trace = replace(team.rest, bindings=NO_BINDINGS)
        for robot in team.robots:
            question = situation.question(trace, given=team.assignment[robot])
            questions[robot] = replace(question, costs=False, subsets=False)
    if not questions:
        return True
    replies = yield questions
    return all(answer.options for (answer,) in replies.values())
