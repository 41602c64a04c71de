"""What a round has found, as subteams with their checkpoints and as responses to the changes."""

from collections.abc import Iterable, Mapping

from ltlpsi_ros.logic.automata import restart
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.interleaving import in_turn
from ltlpsi_ros.planning.subteams.linking import linked
from ltlpsi_ros.planning.subteams.organisation import Organisation
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.situation import Situation
from ltlpsi_ros.protocol.allocator.assessment import Assessment
from ltlpsi_ros.protocol.allocator.ledger import Amendment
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


def amend(
    situation: Situation,
    found: Organisation,
    assessment: Assessment,
    versions: Mapping[str, int],
    round_: int,
) -> tuple[tuple[Subteam, ...], tuple[Checkpoint, ...]]:
    automata = situation.automata
    task = situation.task
    nothing = frozenset[int]()
    subteams = _subteams(situation, found, round_)
    progress = assessment.values()
    sure = nothing.union(*(each.checkpoint.sure for each in progress))
    possible = nothing.union(*(each.checkpoint.possible for each in progress))
    gaining = NO_BINDINGS.union(*(situation.gains(each.assignment) for each in subteams))
    again = automata.restarting(sure, situation.letter, gaining)
    # A group is read from when it first has robots.
    running = (g.bindings for team in found.teams for g in automata.groups_in(team.trace.bindings))
    beginning = (group for group in running if sure.isdisjoint(automata.states(group)))
    afresh = again + [part for group in beginning for part in automata.within(group)]
    sure = restart(sure, afresh)
    possible = restart(possible, afresh)
    letter = situation.letter.difference(*(part.literals for part in again))
    known = {r: v for each in progress for r, v in each.checkpoint.versions.items()} | {**versions}
    checkpoints = (
        Checkpoint(
            round_,
            0,
            each.start,
            sure & automata.states(each.bindings),
            possible & automata.states(each.bindings),
            {robot: known[robot] for robot in each.assignment if robot in known},
            letter & task.literals_for(each.bindings),
        )
        for each in subteams
    )
    return subteams, tuple(stamped(task, each) for each in checkpoints)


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
    trace, start = (running[0].trace, running[0].start) if running else (None, 0)
    if len(running) > 1:
        trace = in_turn([p.trace.remaining(p.start) for p in running if p.trace])
        start = 0
    assignment: dict[str, frozenset[str]] = {}
    for piece in pieces:
        assignment |= {
            r: own | assignment.get(r, NO_BINDINGS) for r, own in piece.assignment.items()
        }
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
    """A robot that is at work is not told `infeasible` for a group that held before its change."""
    job = amendment.name
    was = before.assignment
    now = after.assignment
    silences = sorted(amendment.lost ^ before.lost & amendment.robots)
    tickets = (*tickets, *(Ticket(robot, 0) for robot in silences))
    if amendment.releases and amendment.state in ('violated', 'queued'):
        reason = f'{job} is {amendment.state}: {amendment.reason}'
        return tuple(Response(ticket, 'infeasible', reason) for ticket in tickets)
    if amendment.releases or (job and not before.started(job)):  # the change had no part in that
        return tuple(Response(ticket, 'stored') for ticket in tickets)
    reassigned = tuple(robot for robot, held in now.items() if held != was[robot])
    if any(each.step == 4 for each in amendment.subteams):
        outcome = 'resynthesized'
    elif any(now[robot] - was[robot] for robot in reassigned):
        outcome = 'reallocated'
    else:
        outcome = 'replanned' if reassigned or replanned else 'stored'
    holds = [hold for subteam in amendment.subteams for hold in subteam.holding]
    earlier = before.holding(job)
    holding, held = (NO_BINDINGS.union(*(h.bindings for h in each)) for each in (holds, earlier))

    def response(ticket: Ticket) -> Response:
        own = now[ticket.robot]
        new = [hold for hold in holds if not hold.bindings <= held]
        unhelped = holds if holding >= held and (own & holding or not own) else []
        if reason := describe_holds(hold.reason for hold in new or unhelped):
            return Response(ticket, 'infeasible', reason, reassigned, replanned)
        return Response(ticket, outcome, '', reassigned, replanned)

    return tuple(map(response, tickets))
