"""Questions about traces, and a robot's answers: its options R_j."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.trace import Trace


@dataclass(frozen=True)
class Question:
    traces: tuple[Trace, ...]
    costs: bool = False  # without it, only whether the robot can
    subsets: bool = False  # list the smaller binding sets too
    explain: str = ''  # say what stands in the way of this binding


@dataclass(frozen=True)
class Option:
    bindings: frozenset[str]
    cost: float = 0.0


@dataclass(frozen=True)
class Answer:
    """The largest binding sets with which a robot can follow a trace, and the one that it wants."""

    options: tuple[Option, ...]
    digest: int = 0  # equal when the trace leaves the robot with the same places to go on from
    obstacle: str = ''


def largest_sets(
    bindings: Sequence[str],
    distinct: Sequence[frozenset[str]],
    able: Callable[[frozenset[str]], bool],
) -> list[frozenset[str]]:
    """The largest sets that pass `able`, which must pass their subsets too.

    It works from the top down, branching on one small conflict at a time, and never lists 2^n sets.
    """
    conflicts = list(distinct)
    found: list[frozenset[str]] = []
    todo = [frozenset(binding for binding in bindings if able(frozenset([binding])))]
    seen = set(todo)
    while todo and (len(seen) < budgets.BINDING_SETS or not found):
        trial = todo.pop()
        if not trial or any(trial <= each for each in found):
            continue
        conflict = next((each for each in conflicts if each <= trial), None)
        if conflict is None and able(trial):
            found = [each for each in found if not each <= trial] + [trial]
            continue
        if conflict is None:
            conflict = trial
            for binding in sorted(trial):
                if len(conflict) > 2 and not able(conflict - {binding}):
                    conflict -= {binding}
            conflicts.append(conflict)
        smaller = [trial - {binding} for binding in sorted(conflict)]
        todo += [each for each in smaller if each not in seen]
        seen.update(smaller)
    # Where the trials ran out, no binding is left without an option.
    alone = (frozenset([binding]) for binding in bindings)
    return found + [one for one in alone if not any(one <= s for s in found) and able(one)]
