"""Finding robots for a round's job: first among those at hand, and then further and further.

Robots that are not paused may be asked what they could do, but that is only advice until they have
been paused too. So a long search holds up no robot but those of its own round.
"""

from typing import NamedTuple

from ltlpsi_ros.model.job import describe_job, policy_of
from ltlpsi_ros.planning.subteams.organisation import Organisation, Standing, organise
from ltlpsi_ros.planning.team.situation import Asking
from ltlpsi_ros.protocol.allocator.assessment import Assessment
from ltlpsi_ros.protocol.allocator.paused_team import PausedTeam
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots, RoundSpec, Shortfall
from ltlpsi_ros.protocol.messages import Decision, describe_holds


class Recruitment(NamedTuple):
    organisation: Organisation | None  # None if nothing is to be decided now
    shortfall: Shortfall | None = None
    asked: Robots = NO_ROBOTS  # outside the round, but of the same job
    widen_by: Robots = NO_ROBOTS  # those of them with which the round has to be held again


def recruit(team: PausedTeam, spec: RoundSpec, assessment: Assessment) -> Asking[Recruitment]:
    """The paper's Steps 2 to 4, or the search for a first team."""
    found = yield from _organise(team, assessment, spec.candidates)
    asked = NO_ROBOTS
    if found.holding and spec.job.policy.owns_spares:
        wider = yield from _ask_other_subteams(team, assessment, found)
        if wider.organisation is None:
            return wider
        found = wider.organisation
        asked = wider.asked
    if not (found.holding and spec.looks_further):
        return Recruitment(found, asked=asked)
    found, shortfall = yield from _look_further(team, spec, assessment, found)
    if shortfall and _had_better_wait(team, spec, shortfall):
        return Recruitment(None, shortfall)
    return Recruitment(found, shortfall, asked)


def robots_in(organisation: Organisation) -> Robots:
    return frozenset(robot for team in organisation.teams for robot in team.robots)


def describe_wait(decision: Decision, spec: RoundSpec, robots: Robots) -> str:
    """It says so if their work is not going to let them go."""
    reason = f'waiting for {", ".join(sorted(robots))} to come free'
    kept = sorted((robots - spec.availability.coming).intersection(decision.subteam_index))
    if not kept:
        return reason
    job = decision.job_of(kept[0])
    submitted = policy_of(job).submitted
    if decision.is_violated(job):
        why = ', which is violated'
    elif decision.holding(job):
        why = ', which is blocked' if submitted else ', which has no team'
    else:
        why = ' until that is cancelled' if submitted else ', which never ends'
    return f'{reason}; {kept[0]} is kept by {describe_job(job)}{why}'


def _organise(team: PausedTeam, assessment: Assessment, others: Robots) -> Asking[Organisation]:
    situation = team.situation(assessment, others)
    standings = list(assessment) if situation.started else [Standing(situation.bindings)]
    needing_repair = {robot for robot, reply in team.paused.items() if reply.needs_repair}
    return organise(team.beside_others(situation), standings, needing_repair)


def _ask_other_subteams(
    team: PausedTeam, assessment: Assessment, found: Organisation
) -> Asking[Recruitment]:
    """Some group has no team. Could the job's robots outside this round help it?"""
    usable = []
    unusable = set(team.decision.lost)
    for subteam in team.decision.subteams:
        same_job = subteam.job == team.job.name
        if same_job and subteam.bindings <= team.scope.groups:
            continue
        if same_job and not subteam.holding and team.hears_all_of(subteam):
            usable.append(subteam)
        else:
            unusable.update(subteam.assignment)
    outsiders = team.heard - team.scope.robots - unusable
    helpers = frozenset(robot for robot in outsiders if team.statuses[robot].present)
    if not helpers:
        return Recruitment(found, asked=outsiders)
    advice = yield from _organise(team, {**assessment, **team.assess_unpaused(usable)}, helpers)
    if not advice.holding.keys() >= found.holding.keys():
        reassigned = (other.robots for other in advice.teams if other.step > 2)
        needed = outsiders & NO_ROBOTS.union(*reassigned)
        return Recruitment(None, widen_by=needed or outsiders)
    if not advice.certain:
        return Recruitment(None, widen_by=outsiders)
    reasons = {group: advice.holding[group] for group in found.holding}
    return Recruitment(found._replace(holding=reasons), asked=outsiders)


def _look_further(
    team: PausedTeam, spec: RoundSpec, assessment: Assessment, found: Organisation
) -> Asking[tuple[Organisation, Shortfall | None]]:
    """Find out with whom the job would do better, and who of those is free soonest."""
    all_or_nothing = _needs_whole_team(team)

    def is_better(other: Organisation) -> bool:
        if all_or_nothing:
            return not other.holding
        return other.holding.keys() < found.holding.keys()

    own = team.scope.robots.union(team.decision.team(team.job.name))
    circles = [robots - own for robots in (spec.candidates, *spec.availability)]
    _, *wider = dict.fromkeys(circles)
    # The widest first: if all the robots will not do, no fewer will.
    advice = (yield from _organise(team, assessment, wider[-1])) if wider else found
    if not is_better(advice):
        reasons = {group: advice.holding.get(group, why) for group, why in found.holding.items()}
        told = advice.holding if all_or_nothing else reasons
        return found._replace(holding=reasons), Shortfall(describe_holds(told.values()))
    for robots in wider[:-1]:
        if robots_in(advice) - team.scope.robots <= robots:
            break
        nearer = yield from _organise(team, assessment, robots)
        if is_better(nearer):
            advice = nearer
            break
    wanted = robots_in(advice) - team.scope.robots
    busy = wanted - spec.availability.spare
    if spec.may_enlist and not busy:
        return advice, None
    shortfall = Shortfall(describe_wait(team.decision, spec, busy), wanted)
    helped = found.holding.keys() - advice.holding.keys()
    reasons = {group: f'{found.holding[group]}; {shortfall.reason}' for group in helped}
    return found._replace(holding=found.holding | reasons), shortfall


def _needs_whole_team(team: PausedTeam) -> bool:
    """A job that has begun goes on as far as it can."""
    return team.job.policy.begins_whole and not team.has_started


def _had_better_wait(team: PausedTeam, spec: RoundSpec, shortfall: Shortfall) -> bool:
    """Whether to decide nothing, rather than let some of the job's groups hold."""
    if _needs_whole_team(team):
        return True
    if spec.job.policy.owns_spares:  # the spares are paused, and cannot be kept waiting
        return False
    return bool(shortfall.wanted) and shortfall.wanted <= spec.availability.available
