"""Questions about traces, and a robot's answers: its options R_j."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.trace import Trace

FAR = 1e9  # as a distance: there is no way


@dataclass(frozen=True)
class Question:
    traces: tuple[Trace, ...]
    costs: bool = False  # without it, only whether the robot can
    subsets: bool = False  # list the smaller binding sets too
    explain: str = ''  # say what stands in the way of this binding
    given: frozenset[str] = frozenset()  # bindings that the robot has besides those of an option
    holding: frozenset[str] = frozenset()  # of groups without a team; it keeps those that it has
    guarded: Cube = frozenset()  # those literals of such groups that it may not make false
    stops: int = 0  # give the distances between the gates of this many stages before the last
    switching: bool = False  # a robot that is new to the job may first switch things on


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
    distances: tuple[float, ...] = ()  # to each stop: from before the first, then from each stop


def largest_sets(
    bindings: Sequence[str],
    distinct: frozenset[frozenset[str]],
    able: Callable[[frozenset[str]], bool],
) -> list[frozenset[str]]:
    """The largest sets that pass `able`, which must pass their subsets too.

    It works from the top down, branching on one small conflict at a time, and never lists 2^n sets.
    """
    usable = frozenset(binding for binding in bindings if able(frozenset([binding])))
    starts, known_conflicts = _without_pairs(usable, distinct)
    todo = list(starts)
    conflicts = list(known_conflicts)
    found: list[frozenset[str]] = []
    seen = set(todo)
    trials = -len(todo)
    while todo and (trials < budgets.BINDING_SETS or not found):
        trial = todo.pop()
        if not trial or any(trial <= other for other in found):
            continue
        conflict = next((known for known in conflicts if known <= trial), None)
        if conflict is None and able(trial):
            found = [other for other in found if not other <= trial] + [trial]
            continue
        if conflict is None:
            conflict = trial
            trials += len(trial)
            for binding in sorted(trial):
                if len(conflict) > 2 and not able(conflict - {binding}):
                    conflict -= {binding}
            conflicts.append(conflict)
        smaller = [trial - {binding} for binding in sorted(conflict)]
        todo += [subset for subset in smaller if subset not in seen]
        seen.update(smaller)
        trials += 1
    # Where the trials ran out, no binding is left without an option.
    left = usable.difference(*found)
    return found + [frozenset([binding]) for binding in bindings if binding in left]


@lru_cache(maxsize=256)
def _without_pairs(
    bindings: frozenset[str], distinct: frozenset[frozenset[str]]
) -> tuple[list[frozenset[str]], list[frozenset[str]]]:
    """Sets to start from, and the conflicts left in them. Many pairs are settled as cliques."""
    conflicts = sorted((group for group in distinct if group <= bindings), key=sorted)
    if len(conflicts) <= budgets.FEW_CONFLICTS:
        return [bindings], conflicts
    import networkx as nx

    names = sorted(bindings)  # Numbers, unlike strings, hash alike in every process.
    pairs = combinations(range(len(names)), 2)
    graph = nx.empty_graph(len(names))
    graph.add_edges_from(
        (a, b) for a, b in pairs if frozenset((names[a], names[b])) not in distinct
    )
    cliques = islice(nx.find_cliques(graph), budgets.BINDING_SETS)
    sets = [frozenset(names[i] for i in clique) for clique in cliques]
    return sets[::-1], [group for group in conflicts if len(group) > 2]
