"""Where some subteams of one job stand, as the planner needs to know it."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.subteams.organisation import Standing
from ltlpsi_ros.planning.team.situation import Situation
from ltlpsi_ros.protocol.allocator.ledger import Ledger
from ltlpsi_ros.protocol.allocator.state_estimate import Progress, advance
from ltlpsi_ros.protocol.messages import Assignment, Report, Subteam

Assessment = Mapping[Standing, Progress]


def assess(
    task: Task,
    ledger: Ledger,
    subteams: Collection[Subteam],
    reports: Mapping[str, Report],
    may_change: Mapping[str, frozenset[int]],
    silent: frozenset[str],
) -> Assessment:
    found = {}
    wanted = {subteam.key for subteam in subteams}
    for subteam, checkpoint in zip(ledger.decision.subteams, ledger.checkpoints):
        if subteam.key in wanted:
            progress = advance(task, subteam, checkpoint, reports, may_change, silent)
            trace = subteam.trace
            passed = progress.checkpoint.passed
            while trace and trace.at(passed).leap:
                passed -= 1
            found[Standing(subteam.bindings, trace, passed)] = progress
    return found


def under_way(beginning: Situation, assessment: Assessment, assignment: Assignment) -> Situation:
    automata = beginning.automata
    known = assessment.values()
    nothing = frozenset[int]()
    sure = nothing.union(*(progress.checkpoint.sure for progress in known))
    possible = nothing.union(*(progress.checkpoint.possible for progress in known))
    bindings = NO_BINDINGS.union(*(standing.bindings for standing in assessment))
    groups = (group.bindings for group in automata.groups_in(bindings))
    unbegun = NO_BINDINGS.union(*(g for g in groups if sure.isdisjoint(automata.states(g))))
    return replace(
        beginning,
        bindings=bindings,
        sure=sure | automata.initial(unbegun) if unbegun else sure,
        needed=automata.mentions(possible) | unbegun,
        preferred=assignment,
        started=True,
        spent=automata.spent(sure),
        likely=beginning.likely & beginning.task.literals_for(unbegun),
        letter=nothing.union(*(progress.letter for progress in known)),
        broken=NO_BINDINGS.union(*(progress.broken for progress in known)),
    )


def is_met(task: Task, assessment: Assessment) -> bool:
    """Whether staying so meets it. It does at the end of a trace, unless a fault undid that."""

    def met(standing: Standing, progress: Progress) -> bool:
        trace = standing.trace
        sure = progress.checkpoint.sure
        whole = trace and trace.bindings == standing.bindings
        if trace and whole and trace.rests and progress.checkpoint.passed >= trace.loop:
            return True
        parts = translate(task).within(standing.bindings)
        return all(part.accepts_forever(sure & part.states, progress.letter) for part in parts)

    return all(met(standing, progress) for standing, progress in assessment.items())


def violation(task: Task, assessment: Assessment) -> str:
    """What is certain to have broken it, if anything."""
    cube = frozenset[int]().union(*(progress.forbidden for progress in assessment.values()))
    if not cube:
        return ''
    return f'`{task.describe(cube)}` came to hold, which the task forbids here'
