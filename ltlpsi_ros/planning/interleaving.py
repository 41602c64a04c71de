"""Traces of groups that share no binding: put into one, or taken out of one.

Such groups read nothing of each other, so any order of their stages meets them all.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ltlpsi_ros.logic.automata import Automata
from ltlpsi_ros.planning.trace import ANYONE, OFF_TRACE, TOGETHER, Stage, Trace


def in_turn(traces: Sequence[Trace]) -> Trace:
    """The prefixes one after another, and then the cycles. The other groups wait meanwhile."""
    if len(traces) == 1:
        return traces[0]
    nothing = frozenset[int]()
    keep = nothing.union(*(trace.stages[0].keep for trace in traces))
    states = nothing.union(*(trace.stages[0].states for trace in traces))
    stages: list[Stage] = []

    def go_through(trace: Trace, first: int, end: int) -> None:
        nonlocal keep, states
        for i in range(first, end):
            stage = trace.at(i)
            after = trace.at(i + 1)
            stages.append(Stage(keep, stage.reach, stage.leap, states))
            keep = (keep - stage.keep) | after.keep
            states = (states - stage.states) | after.states

    for trace in traces:
        go_through(trace, 0, trace.loop)
    loop = len(stages)
    for trace in traces:
        go_through(trace, trace.loop, trace.loop if trace.rests else len(trace.stages))
    if len(stages) == loop:  # all come to rest
        stages.append(Stage(keep, states=states))
    return Trace(
        tuple(stages),
        loop,
        nothing.union(*(trace.entry for trace in traces)),
        tuple(witness for trace in traces for witness in trace.witnesses),
        frozenset[str]().union(*(trace.bindings for trace in traces)),
    )


def lasting_demands(trace: Trace) -> int:
    """How much it goes on asking once it is through. A trace that asks more should come later."""
    return len(trace.stages[trace.loop].keep - trace.stages[0].keep)


def restricted(
    automata: Automata, trace: Trace, bindings: frozenset[str], robots: Collection[str]
) -> Trace:
    """What a trace asks of some of its groups, which have these robots."""
    if bindings == trace.bindings:
        return trace
    literals = automata.task.literals_for(bindings)
    states = automata.states(bindings) | OFF_TRACE
    own = [
        Stage(s.keep & literals, s.reach & literals, s.leap, s.states & states)
        for s in trace.stages
    ]
    whole = replace(trace, stages=tuple(own))
    for i, stage in enumerate(own):
        if stage.leap and not (
            stage.leap in (*robots, ANYONE, TOGETHER) and whole.gate(i) != stage.keep
        ):
            own[i] = replace(stage, reach=stage.reach - stage.keep, leap='')

    def matters(i: int) -> bool:
        stage = own[i]
        after = own[trace.index(i + 1)]
        waiting = Stage(after.keep, states=after.states)
        return stage != waiting or bool(after.leap)

    prefix = [own[i] for i in range(trace.loop) if matters(i)]
    cycle = [own[i] for i in range(trace.loop, len(own)) if matters(i)]
    if len(cycle) < 2:
        # A lone goal that recurs is met by staying there.
        last = own[trace.loop]
        goal = cycle[0].reach if cycle else frozenset()
        prefix = prefix + cycle
        cycle = [Stage(last.keep | goal, states=last.states)]
    witnesses = tuple(witness for witness in trace.witnesses if witness.binding in bindings)
    return Trace((*prefix, *cycle), len(prefix), trace.entry & literals, witnesses, bindings)
