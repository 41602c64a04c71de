"""What a round has found, as subteams with their checkpoints and as responses to the changes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.logic.automata import restart
from ltlpsi_ros.model.job_states import WAITING
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.interleaving import in_turn
from ltlpsi_ros.planning.subteams.linking import linked
from ltlpsi_ros.planning.subteams.organisation import Organisation
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.situation import Situation
from ltlpsi_ros.protocol.allocator.assessment import Assessment
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.paused_team import PausedTeam
from ltlpsi_ros.protocol.allocator.state_estimate import stamped
from ltlpsi_ros.protocol.messages import (
    Checkpoint,
    Decision,
    Hold,
    Response,
    Subteam,
    Ticket,
    describe_holds,
)


class Proposal(NamedTuple):
    """The job's end, or its plan. Both, for one that is violated and carries on."""

    state: str = ''  # as in Amendment
    reason: str = ''
    organisation: Organisation | None = None
    assessment: Assessment | None = None  # from which that was found


def amendment_for(team: PausedTeam, proposal: Proposal, round_: int, founding: bool) -> Amendment:
    robots = team.scope.robots
    lost = robots - team.heard
    amendment = Amendment(round_, robots, lost, team.job, proposal.state, proposal.reason, founding)
    found = proposal.organisation
    assessment = proposal.assessment
    if found is None or assessment is None:
        return amendment
    situation = team.situation(assessment)
    vacant = NO_BINDINGS.union(*(subteam.vacant for subteam in team.subteams))
    still_vacant = vacant & NO_BINDINGS.union(*found.holding)
    subteams = tuple(
        replace(subteam, job=team.job.name, vacant=still_vacant & subteam.bindings)
        for subteam in _subteams(situation, found, round_)
    )
    checkpoints = _first_checkpoints(team, situation, found, assessment, subteams)
    return amendment._replace(subteams=subteams, checkpoints=checkpoints)


def _first_checkpoints(
    team: PausedTeam,
    situation: Situation,
    found: Organisation,
    assessment: Assessment,
    subteams: Sequence[Subteam],
) -> tuple[Checkpoint, ...]:
    automata = situation.automata
    task = situation.task
    earlier = [progress.checkpoint for progress in assessment.values()]
    sure = frozenset[int]().union(*(checkpoint.sure for checkpoint in earlier))
    possible = frozenset[int]().union(*(checkpoint.possible for checkpoint in earlier))
    gaining = NO_BINDINGS.union(*(situation.gains(subteam.assignment) for subteam in subteams))
    handed_over = automata.restarting(sure, situation.letter, gaining)
    afresh = list(handed_over)
    # A group is read from when it first has robots.
    for running in found.teams:
        for group in automata.groups_in(running.trace.bindings):
            if sure.isdisjoint(automata.states(group.bindings)):
                afresh += automata.within(group.bindings)
    sure = restart(sure, afresh)
    possible = restart(possible, afresh)
    letter = situation.letter.difference(*(part.literals for part in handed_over))
    versions: dict[str, int] = {}
    for checkpoint in earlier:
        versions.update(checkpoint.versions)
    versions.update({robot: reply.report.version for robot, reply in team.paused.items()})
    checkpoints = (
        Checkpoint(
            round=subteam.round,
            serial=0,
            passed=subteam.start,
            sure=sure & automata.states(subteam.bindings),
            possible=possible & automata.states(subteam.bindings),
            versions={robot: versions[robot] for robot in subteam.assignment if robot in versions},
            letter=letter & task.literals_for(subteam.bindings),
        )
        for subteam in subteams
    )
    return tuple(stamped(task, checkpoint) for checkpoint in checkpoints)


def _subteams(situation: Situation, found: Organisation, round_: int) -> tuple[Subteam, ...]:
    """A group that holds keeps its robots, and so belongs with the team that any of those is in."""
    held = situation.preferred if situation.started else {}
    pieces: list[Subteam] = []
    for team in found.teams:
        assignment = {r: team.assignment[r] for r in team.robots}
        bindings = team.trace.bindings
        pieces.append(
            Subteam(round_, 0, bindings, assignment, team.trace, team.start, (), team.step)
        )
    for group, reason in found.holding.items():
        assignment = {robot: own & group for robot, own in held.items() if own & group}
        hold = Hold(group, reasons.of_group(situation, group, reason), situation.guarded_in(group))
        pieces.append(Subteam(round_, 0, group, assignment, holding=(hold,)))
    return tuple(map(_joined, linked(pieces, lambda piece: piece.assignment)))


def _joined(pieces: list[Subteam]) -> Subteam:
    if len(pieces) == 1:
        return pieces[0]
    running = [piece for piece in pieces if piece.trace]
    trace = None
    start = 0
    if len(running) == 1:
        trace = running[0].trace
        start = running[0].start
    elif running:
        trace = in_turn([piece.trace.remaining(piece.start) for piece in running if piece.trace])
    assignment: dict[str, frozenset[str]] = {}
    for piece in pieces:
        for robot, held in piece.assignment.items():
            assignment[robot] = held | assignment.get(robot, NO_BINDINGS)
    return Subteam(
        pieces[0].round,
        0,
        NO_BINDINGS.union(*(piece.bindings for piece in pieces)),
        assignment,
        trace,
        start,
        tuple(hold for piece in pieces for hold in piece.holding),
        max(piece.step for piece in pieces),
    )


def respond(
    before: Decision,
    after: Decision,
    amendment: Amendment,
    tickets: Iterable[Ticket],
    replanned: tuple[str, ...],
) -> tuple[Response, ...]:
    """One for each ticket, and for each robot that has fallen silent or is heard again."""
    job = amendment.job
    silences = sorted(amendment.lost ^ (before.lost & amendment.robots))
    tickets = (*tickets, *(Ticket(robot, 0) for robot in silences))
    if amendment.releases and amendment.state in ('violated', *WAITING):
        reason = f'{job.name} is {amendment.state}: {amendment.reason}'
        return tuple(Response(ticket, 'infeasible', reason) for ticket in tickets)
    only_begins = job.policy.submitted and not before.started(job.name)
    if amendment.releases or only_begins:  # the change had no part in that
        return tuple(Response(ticket, 'stored') for ticket in tickets)
    was = before.assignment
    now = after.assignment
    reassigned = tuple(robot for robot, bindings in now.items() if bindings != was[robot])
    if any(subteam.step == 4 for subteam in amendment.subteams):
        outcome = 'resynthesized'
    elif any(now[robot] - was[robot] for robot in reassigned):
        outcome = 'reallocated'
    elif reassigned or replanned:
        outcome = 'replanned'
    else:
        outcome = 'stored'
    holds = [hold for subteam in amendment.subteams for hold in subteam.holding]
    responses = []
    for ticket in tickets:
        reason = _why_infeasible(now[ticket.robot], holds, before.holding(job.name))
        told = 'infeasible' if reason else outcome
        responses.append(Response(ticket, told, reason, reassigned, replanned))
    return tuple(responses)


def _why_infeasible(own: frozenset[str], holds: Sequence[Hold], earlier: Sequence[Hold]) -> str:
    """A robot that is at work is not told `infeasible` for a group that held before its change."""
    holding = NO_BINDINGS.union(*(hold.bindings for hold in holds))
    held_before = NO_BINDINGS.union(*(hold.bindings for hold in earlier))
    if new := [hold for hold in holds if not hold.bindings <= held_before]:
        return describe_holds(hold.reason for hold in new)
    is_at_work = own and own.isdisjoint(holding)
    if holding >= held_before and not is_at_work:
        return describe_holds(hold.reason for hold in holds)
    return ''
