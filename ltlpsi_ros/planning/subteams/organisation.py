"""Steps 2 to 4 for several subteams: each alone if it can, and then with each other's robots.

A group for which no team is found holds. It keeps its robots, which may still serve other groups.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Bindings
from ltlpsi_ros.planning.interleaving import in_turn, left_behind, restricted
from ltlpsi_ros.planning.subteams.formation import split
from ltlpsi_ros.planning.subteams.repair import repair
from ltlpsi_ros.planning.subteams.sequencing import sequence_groups
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.situation import Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import without_names
from ltlpsi_ros.planning.trace import HOLDING, Trace


class Standing(NamedTuple):
    """Where a subteam is."""

    bindings: Bindings
    trace: Trace | None = None  # for those of its groups that do not hold
    passed: int = 0


class Organisation(NamedTuple):
    teams: list[Team]  # no two share a robot
    holding: dict[Bindings, str]  # each group without a team, and why
    certain: bool  # no work of other groups is to blame for that


def organise(
    situation: Situation, standings: Sequence[Standing], needing_repair: Collection[str] = ()
) -> Asking[Organisation]:
    """Robots switch things on beforehand only for a group that has no team otherwise."""
    found = yield from _Organiser(situation, needing_repair).run(standings)
    if found.holding and situation.needs_switches:
        other = yield from _Organiser(replace(situation, switching=True), needing_repair).run(
            standings
        )
        if other.holding.keys() < found.holding.keys():
            return other
        return found._replace(
            holding={g: other.holding.get(g, r) for g, r in found.holding.items()}
        )
    return found


class _Organiser:
    def __init__(self, situation: Situation, needing_repair: Collection[str]) -> None:
        self._situation = situation
        self._needing_repair = needing_repair
        self._teams: list[Team] = []
        self._open: dict[Bindings, Standing] = {}  # the groups without a team, and where they were
        self._alone: dict[Bindings, Team] = {}  # what each could do if it had all the robots
        self._repairs: dict[object, list[Team] | str] = {}

    def run(self, standings: Sequence[Standing]) -> Asking[Organisation]:
        yield from self._repair_each(standings)
        holding: dict[Bindings, str] = {}
        for group in self._open:
            robots = self._situation.robots
            found = yield from self._repair(self._standing([group]), robots, NO_BINDINGS)
            if isinstance(found, str):
                holding[group] = found
            else:
                (self._alone[group],) = found
        # A group that was running comes before one that was not, or that has lost a robot.
        viable = sorted(self._alone, key=lambda group: self._alone[group].step)
        certain = True
        if len(viable) > 1 and not (yield from self._place(viable)):
            viable = []
        for group in viable:
            if reason := (yield from self._place([group])):
                holding[group] = f'{reason} (the other groups leave it no way)'
                certain &= bool(reasons.outnumbered(self._situation.narrow(self._with([group]))))
        teams: list[Team] = []
        for i, team in enumerate(self._teams):
            teams += split(self._situation.alongside([*teams, *self._teams[i + 1 :]]), team)
        return Organisation(teams, {group: holding[group] for group in self._open}, certain)

    def _repair_each(self, standings: Sequence[Standing]) -> Asking[None]:
        """Each subteam with its own robots, and the spares that are left."""
        situation = self._situation
        held = situation.preferred if situation.started else {}
        team = dict(held)
        running = [Team(each.trace or HOLDING, team, each.passed) for each in standings]
        for i, each in enumerate(standings):
            each = each._replace(trace=each.trace and replace(each.trace, entry=frozenset()))
            found: list[Team] | str = ''
            if not situation.started or (each.trace and each.trace.bindings == each.bindings):
                robots = [r for r in self._free() if held.get(r, NO_BINDINGS) <= each.bindings]
                others = [*self._teams, *running[i + 1 :]]
                found = yield from self._repair(each, robots, NO_BINDINGS, others)
            if isinstance(found, str):
                groups = situation.automata.groups_in(each.bindings)
                self._open.update((group.bindings, each) for group in groups)
            else:
                self._accept([*self._teams, *found])

    def _place(self, groups: list[Bindings]) -> Asking[str]:
        """Find teams for these groups while the other open ones hold, or say why there are none."""
        standing = self._standing(groups)
        teams = self._teams
        holding = NO_BINDINGS.union(*self._open) - standing.bindings
        found = yield from self._repair(standing, self._free(), holding, teams)
        if not isinstance(found, str):
            found = [*teams, *found]
        elif teams or len(groups) > 1:
            alone = [self._alone[group] for group in groups]
            gaining = NO_BINDINGS.union(*(self._situation.gains(team.assignment) for team in alone))
            situation = replace(self._situation.handing_over(gaining), holding=holding)
            traces = [without_names(t.rest) for t in alone]
            step = max(3, *(t.step for t in alone))
            found = (yield from sequence_groups(situation, teams, traces, step)) or found
        if isinstance(found, str) and teams:
            found = yield from self._all_together(standing, holding)
        if isinstance(found, str):
            return found
        self._accept(found)
        for group in groups:
            del self._open[group]
        return ''

    def _all_together(self, standing: Standing, holding: Bindings) -> Asking[list[Team] | str]:
        """Steps 3 and 4 for these groups and all that have teams, so that robots can swap."""
        teams = self._teams
        robots = self._situation.robots
        rest = standing.trace and standing.trace.remaining(standing.passed)

        def with_traces(traces: list[Trace]) -> Standing:
            whole = rest and in_turn(sorted([*traces, rest], key=left_behind))
            return Standing(self._with([standing.bindings]), whole)

        found = yield from self._repair(with_traces([t.rest for t in teams]), robots, holding)
        if isinstance(found, str):
            return found
        if found[0].step == 4 and rest and any(t.start and left_behind(t.trace) for t in teams):
            # A team that has settled for good may have to settle again, after the others.
            again = [t.trace if left_behind(t.trace) else t.rest for t in teams]
            other = yield from self._repair(with_traces(again), robots, holding)
            found = found if isinstance(other, str) or other[0].step == 4 else other
        least = max(3, *(team.step for team in teams))
        return [team._replace(step=max(team.step, least)) for team in found]

    def _repair(
        self,
        standing: Standing,
        robots: Sequence[str],
        holding: Bindings,
        others: Sequence[Team] = (),
    ) -> Asking[list[Team] | str]:
        situation = replace(self._situation.narrow(standing.bindings, robots), holding=holding)
        situation = situation.alongside(others)
        if (key := (standing, situation.robots, holding, situation.beside)) not in self._repairs:
            trace = standing.trace
            passed = standing.passed
            self._repairs[key] = yield from repair(situation, trace, passed, self._needing_repair)
        return self._repairs[key]

    def _accept(self, teams: list[Team]) -> None:
        self._teams = teams
        if self._situation.task.no_handover:
            gaining = NO_BINDINGS.union(*(self._situation.gains(team.assignment) for team in teams))
            self._situation = self._situation.handing_over(gaining)

    def _free(self) -> list[str]:
        busy = {robot for team in self._teams for robot in team.robots}
        return [robot for robot in self._situation.robots if robot not in busy]

    def _with(self, groups: list[Bindings]) -> Bindings:
        return NO_BINDINGS.union(*groups, *(team.trace.bindings for team in self._teams))

    def _standing(self, groups: list[Bindings]) -> Standing:
        """With what is left of the traces that these groups were on, if each was on one."""
        situation = self._situation
        bindings = NO_BINDINGS.union(*groups)
        traces = []
        for was in dict.fromkeys(self._open[group] for group in groups):
            own = was.bindings & bindings
            if was.trace is None or not own <= was.trace.bindings:
                return Standing(bindings)
            if own == was.trace.bindings == bindings:
                return was._replace(bindings=bindings)
            robots = [robot for robot, held in situation.preferred.items() if held & own]
            traces.append(
                restricted(situation.automata, was.trace.remaining(was.passed), own, robots)
            )
        return Standing(bindings, in_turn(traces))
