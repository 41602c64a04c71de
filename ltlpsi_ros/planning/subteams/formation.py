"""Forming teams for several groups, and parting those that turn out to share no robot."""

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Bindings
from ltlpsi_ros.planning.drafting.guesses import guesses
from ltlpsi_ros.planning.interleaving import in_turn, lasting_demands, restricted
from ltlpsi_ros.planning.subteams.linking import fit_side_by_side, linked, linked_teams
from ltlpsi_ros.planning.subteams.sequencing import sequence_groups
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.situation import Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import Staffing, staff, without_names
from ltlpsi_ros.planning.team.stops import reorder
from ltlpsi_ros.planning.team.synthesis import form_team, is_laborious
from ltlpsi_ros.planning.trace import Trace


def form_teams(situation: Situation) -> Asking[list[Team] | str]:
    """A few small groups are searched together. Others each get a trace, to be followed in turn."""
    groups = [group.bindings for group in situation.automata.groups_in(situation.bindings)]
    graph = situation.graph()
    if len(groups) > 1 and graph.passable:
        many = graph.size > budgets.JOINT_STATES or is_laborious(situation, graph)
        if many or situation.task.team == 'fastest':
            traces = reasons.outnumbered(situation) or (yield from _traces(situation, groups, many))
            if isinstance(traces, str):
                return traces
            if teams := (yield from _staff_in_turn(situation, traces)):
                return teams
    found = yield from form_team(situation)
    return found if isinstance(found, str) else [found]


def _staff_in_turn(situation: Situation, traces: list[Trace]) -> Asking[list[Team]]:
    """Hand the groups' traces out one by one, or else staff them all as one, if either works."""
    unassigned = not any(own & situation.bindings for own in situation.preferred.values())
    if unassigned and situation.task.team != 'redundant':
        teams = yield from sequence_groups(situation, [], traces)
        if teams:
            return teams
    whole = yield from staff(situation, in_turn(sorted(traces, key=lasting_demands)))
    if whole is None:
        return []
    teams = []
    for team in split(situation, whole):
        teams.append((yield from reorder(situation, team)))
    return teams


def _traces(situation: Situation, groups: list[Bindings], guess: bool) -> Asking[list[Trace] | str]:
    """For each group, one that could be staffed if there were no other."""
    found = (yield from _guessed_traces(situation, groups)) if guess else {}
    for group in groups:
        if group in found:
            continue
        team = yield from form_team(situation.narrow(group))
        if isinstance(team, str):
            return team
        found[group] = without_names(team.trace)
    return [found[group] for group in groups]


def _guessed_traces(situation: Situation, groups: list[Bindings]) -> Asking[dict[Bindings, Trace]]:
    """The first guess for each group, where that could be staffed."""
    guessed = {}
    for group in groups:
        if trace := next(guesses(situation.narrow(group).graph(), group), None):
            guessed[group] = trace
    replies = yield from situation.ask(situation.question(*guessed.values()))
    return {
        group: trace
        for (group, trace), answers in zip(guessed.items(), replies)
        if Staffing(situation, trace, answers).possible()
    }


def split(situation: Situation, team: Team) -> list[Team]:
    """Into teams that share no robot, and of which none can shut another out of a region."""
    groups = [group.bindings for group in situation.automata.groups_in(team.trace.bindings)]
    sharing = linked(groups, lambda group: [r for r in team.robots if team.assignment[r] & group])
    sets = [NO_BINDINGS.union(*linked_groups) for linked_groups in sharing]
    while len(sets) > 1:
        teams = [_part(situation, team, bindings) for bindings in sets]
        if fit_side_by_side(situation, teams):
            return teams
        rivals = linked_teams(situation, teams)
        if len(rivals) == len(teams):
            break
        sets = [NO_BINDINGS.union(*(part.trace.bindings for part in own)) for own in rivals]
    return [team]


def _part(situation: Situation, team: Team, bindings: Bindings) -> Team:
    assignment = {r: held for r, held in team.assignment.items() if held & bindings}
    trace = restricted(situation.automata, team.rest, bindings, assignment)
    return Team(trace, assignment, 0, team.step)
