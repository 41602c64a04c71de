"""Steps 2 to 4 for several subteams: each alone if it can, and then with each other's robots.

A group for which no team is found is *holding*: its robots do nothing for it. It keeps them, and
they may still serve other groups.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Bindings
from ltlpsi_ros.planning.interleaving import in_turn, lasting_demands, restricted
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
    if not (found.holding and situation.needs_switches):
        return found
    switching = replace(situation, switching=True)
    other = yield from _Organiser(switching, needing_repair).run(standings)
    if other.holding.keys() < found.holding.keys():
        return other
    holding = {group: other.holding.get(group, why) for group, why in found.holding.items()}
    return found._replace(holding=holding)


class _Organiser:
    def __init__(self, situation: Situation, needing_repair: Collection[str]) -> None:
        self._situation = situation
        self._needing_repair = needing_repair
        self._teams: list[Team] = []
        self._teamless: dict[Bindings, Standing] = {}  # groups, and where they were
        self._alone: dict[Bindings, Team] = {}  # what each could do if it had all the robots
        self._repairs: dict[object, list[Team] | str] = {}

    def run(self, standings: Sequence[Standing]) -> Asking[Organisation]:
        yield from self._repair_each(standings)
        holding: dict[Bindings, str] = {}
        for group in self._teamless:
            robots = self._situation.robots
            found = yield from self._repair(self._standing([group]), robots, NO_BINDINGS)
            if isinstance(found, str):
                holding[group] = found
            else:
                (self._alone[group],) = found
        # A group that was running comes before one that was not, or that has lost a robot.
        viable = sorted(self._alone, key=lambda group: self._alone[group].step)
        certain = True
        if len(viable) > 1:
            reason = yield from self._place(viable)
            if not reason:  # all have teams, so none has to be placed by itself
                viable = []
        for group in viable:
            if reason := (yield from self._place([group])):
                holding[group] = f'{reason} (the other groups leave it no way)'
                with_others = self._situation.narrow(self._with_teams([group]))
                if not reasons.outnumbered(with_others):
                    certain = False
        teams: list[Team] = []
        for i, team in enumerate(self._teams):
            teams += split(self._situation.alongside([*teams, *self._teams[i + 1 :]]), team)
        return Organisation(teams, {group: holding[group] for group in self._teamless}, certain)

    def _repair_each(self, standings: Sequence[Standing]) -> Asking[None]:
        """Each subteam with its own robots, and the spares that are left."""
        situation = self._situation
        held = situation.preferred if situation.started else {}
        assignment = dict(held)
        running = [Team(own.trace or HOLDING, assignment, own.passed) for own in standings]
        for i, standing in enumerate(standings):
            if standing.trace:
                standing = standing._replace(trace=replace(standing.trace, entry=frozenset()))
            none_holds = standing.trace is not None and standing.trace.bindings == standing.bindings
            found: list[Team] | str = ''
            if none_holds or not situation.started:
                robots = [r for r in self._free() if held.get(r, NO_BINDINGS) <= standing.bindings]
                others = [*self._teams, *running[i + 1 :]]
                found = yield from self._repair(standing, robots, NO_BINDINGS, others)
            if isinstance(found, str):
                groups = situation.automata.groups_in(standing.bindings)
                self._teamless.update((group.bindings, standing) for group in groups)
            else:
                self._accept([*self._teams, *found])

    def _place(self, groups: list[Bindings]) -> Asking[str]:
        """Find teams for these groups while the rest of `_teamless` hold, or say why not."""
        standing = self._standing(groups)
        teams = self._teams
        holding = NO_BINDINGS.union(*self._teamless) - standing.bindings
        found = yield from self._repair(standing, self._free(), holding, teams)
        if not isinstance(found, str):
            found = [*teams, *found]
        elif teams or len(groups) > 1:
            found = (yield from self._in_sequence(groups, holding)) or found
        if isinstance(found, str) and teams:
            found = yield from self._all_together(standing, holding)
        if isinstance(found, str):
            return found
        self._accept(found)
        for group in groups:
            del self._teamless[group]
        return ''

    def _in_sequence(self, groups: list[Bindings], holding: Bindings) -> Asking[list[Team] | None]:
        """Add what each of these groups could do alone to the work of the teams and spares."""
        alone = [self._alone[group] for group in groups]
        situation = replace(self._situation.handing_over(self._gains(alone)), holding=holding)
        traces = [without_names(team.rest) for team in alone]
        step = max(3, *(team.step for team in alone))
        return (yield from sequence_groups(situation, self._teams, traces, step))

    def _all_together(self, standing: Standing, holding: Bindings) -> Asking[list[Team] | str]:
        """Steps 3 and 4 for these groups and all that have teams, so that robots can swap."""
        teams = self._teams
        robots = self._situation.robots
        rest = standing.trace.remaining(standing.passed) if standing.trace else None

        def with_traces(traces: list[Trace]) -> Standing:
            whole = in_turn(sorted([*traces, rest], key=lasting_demands)) if rest else None
            return Standing(self._with_teams([standing.bindings]), whole)

        found = yield from self._repair(with_traces([t.rest for t in teams]), robots, holding)
        if isinstance(found, str):
            return found
        if found[0].step == 4 and rest and any(t.start and lasting_demands(t.trace) for t in teams):
            # A team that has settled for good may have to settle again, after the others.
            again = [t.trace if lasting_demands(t.trace) else t.rest for t in teams]
            other = yield from self._repair(with_traces(again), robots, holding)
            if not isinstance(other, str) and other[0].step != 4:
                found = other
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
        key = standing, situation.robots, holding, situation.beside
        if key not in self._repairs:
            self._repairs[key] = yield from repair(
                situation, standing.trace, standing.passed, self._needing_repair
            )
        return self._repairs[key]

    def _accept(self, teams: list[Team]) -> None:
        self._teams = teams
        if self._situation.task.no_handover:
            self._situation = self._situation.handing_over(self._gains(teams))

    def _gains(self, teams: Sequence[Team]) -> Bindings:
        return NO_BINDINGS.union(*(self._situation.gains(team.assignment) for team in teams))

    def _free(self) -> list[str]:
        busy = {robot for team in self._teams for robot in team.robots}
        return [robot for robot in self._situation.robots if robot not in busy]

    def _with_teams(self, groups: list[Bindings]) -> Bindings:
        return NO_BINDINGS.union(*groups, *(team.trace.bindings for team in self._teams))

    def _standing(self, groups: list[Bindings]) -> Standing:
        """With what is left of the traces that these groups were on, if each was on one."""
        situation = self._situation
        bindings = NO_BINDINGS.union(*groups)
        traces = []
        for before in dict.fromkeys(self._teamless[group] for group in groups):
            own = before.bindings & bindings
            if before.trace is None or not own <= before.trace.bindings:
                return Standing(bindings)
            if own == before.trace.bindings == bindings:
                return before._replace(bindings=bindings)
            robots = [robot for robot, held in situation.preferred.items() if held & own]
            traces.append(
                restricted(situation.automata, before.trace.remaining(before.passed), own, robots)
            )
        return Standing(bindings, in_turn(traces))
