"""Forming one team for some groups together: at the start, and as the paper's Step 4."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.drafting.drafts import Draft, roots
from ltlpsi_ros.planning.drafting.guesses import guesses
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph
from ltlpsi_ros.planning.options import Question
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.search import Search, SearchMode
from ltlpsi_ros.planning.team.situation import Answers, Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import Staffing, staff
from ltlpsi_ros.planning.team.stops import reorder
from ltlpsi_ros.planning.trace import ANYONE, TOGETHER, Stage, Trace, Witness


def form_team(situation: Situation) -> Asking[Team | str]:
    """Find a trace from the automata's present states and robots for it, or say why not."""
    if reason := reasons.contradiction(situation):
        return reason
    found = reasons.outnumbered(situation) or (yield from _form_team(situation))
    return reasons.with_absentees(situation, found) if isinstance(found, str) else found


def _form_team(situation: Situation) -> Asking[Team | str]:
    graph = situation.graph()
    anywhere = not graph.passable
    if anywhere:  # then the robots can say what is in the way
        graph = situation.graph(anywhere=True)
    laborious = is_laborious(situation, graph)
    team = (yield from _guess(situation, graph)) if laborious else None
    unreachable = {} if team else (yield from _probe(situation, graph))
    if unreachable:
        graph = situation.graph(frozenset(unreachable), anywhere)
        if not graph.passable:
            return (yield from reasons.out_of_reach(situation, unreachable, anywhere))
        team = (yield from _guess(situation, graph)) if laborious else None
    found = team or (yield from _search(situation, graph))
    if isinstance(found, str) and not (laborious or _is_small(graph)):
        found = (yield from _guess(situation, graph)) or found
    if isinstance(found, str):
        return found + reasons.crowded_out(situation, unreachable)
    if _is_small(graph) and situation.task.team != 'fastest':
        return found
    return (yield from reorder(situation, found))


def is_laborious(situation: Situation, graph: TaskGraph) -> bool:
    """Whether asking about each stage would take long."""
    work = len(situation.robots) * len(situation.bindings) * graph.goals**2
    return not _is_small(graph) and (situation.large or work > budgets.LARGE_SEARCH)


def _is_small(graph: TaskGraph) -> bool:
    return graph.size <= budgets.SMALL_AUTOMATON


def _guess(situation: Situation, graph: TaskGraph) -> Asking[Team | None]:
    for trace in islice(guesses(graph, situation.bindings), budgets.GUESSES):
        if team := (yield from staff(situation, trace)):
            return team
    return None


def _search(situation: Situation, graph: TaskGraph) -> Asking[Team | str]:
    search = Search(situation, graph.goals)
    for walked, starts, mode in _passes(situation, graph, search):
        if trace := (yield from search.run(walked, starts, mode)):
            break
    else:
        return (yield from reasons.nothing_found(situation, search))
    if situation.ends and not trace.rests and _is_small(walked):
        trace = (yield from search.run(walked, starts, replace(mode, rests=True))) or trace
    answers = search.answers[trace]
    if situation.weighs(trace):
        (answers,) = yield from situation.ask(situation.question(trace))
    assignment = Staffing(situation, trace, answers).assignment()
    if assignment is None:  # a robot's move has ended between two questions, and taken an option
        return (yield from _search(situation, graph))
    return Team(trace, assignment)


def _probe(situation: Situation, graph: TaskGraph) -> Asking[dict[int, tuple[Trace, Answers]]]:
    """Find the goals that too few robots can reach or fit at on any trace, each with the proof."""
    always: Cube = graph.always if situation.broken_at is None else frozenset()
    goals = sorted(graph.literals(), key=lambda n: (n not in always, abs(n)))
    task = situation.task
    probes = {}
    for goal in goals:
        binding = task.atom(goal).binding
        # A negated atom needs only one robot of several, so it proves nothing about the others.
        one_robot = task.minimum(binding) == 1
        if goal < 0 and not one_robot:
            continue
        keep = frozenset(n for n in always & task.literals_of[binding] if n > 0 or one_robot)
        stages = Stage(keep), Stage(keep, frozenset([goal]), ANYONE), Stage(keep)
        trace = Trace(stages[:1], 0) if goal in keep else Trace(stages, 2)
        probes[goal] = replace(trace, bindings=frozenset([binding]))
    replies = yield from situation.ask(Question(tuple(probes.values())))
    unreachable = {}
    for (goal, trace), answers in zip(probes.items(), replies):
        staffing = Staffing(situation, trace, answers)
        if staffing.short() or staffing.crowd():
            unreachable[goal] = trace, answers
    return unreachable


def _passes(
    situation: Situation, graph: TaskGraph, search: Search
) -> Iterator[tuple[TaskGraph, list[Draft], SearchMode]]:
    """From the most welcome kind of trace to the least."""
    starts = list(roots(graph, situation.bindings, None))
    choices = _witnesses(situation, graph)
    witnessed = [replace(start, witnesses=witnesses) for witnesses in choices for start in starts]
    passes = []
    if any(own & situation.bindings for own in situation.preferred.values()):
        passes.append((starts, SearchMode(only_preferred=True)))
        if not situation.started:
            passes.append((starts, SearchMode(only_preferred=True, leap=ANYONE)))
    passes += [
        (starts, SearchMode()),
        (starts, SearchMode(leap=ANYONE)),
        (witnessed, SearchMode(leap=ANYONE)),
    ]
    shared = len(situation.bindings) > 1 and len(graph.parts) > 1
    if shared:
        passes.append((starts, SearchMode(leap=ANYONE, shared=True)))
    passes.append((starts, SearchMode(leap=TOGETHER, shared=shared)))
    if situation.broken_at is not None:
        recovering = list(roots(graph, situation.bindings, situation.broken_at))
        passes.append((recovering, SearchMode(leap=ANYONE)))
    for drafts, mode in passes:
        if _is_small(graph):
            yield graph, drafts, mode
        if not (_is_small(graph) and search.exhausted):
            yield graph, drafts, replace(mode, greedy=True)
    if search.dead_end is None and not search.cut_short:
        # The site ruled out every way on, so no robot has yet said why.
        graph = situation.graph(anywhere=True)
        yield graph, list(roots(graph, situation.bindings, None)), SearchMode(greedy=True)


def _witnesses(situation: Situation, graph: TaskGraph) -> list[tuple[Witness, ...]]:
    """Choices of one robot to answer for the negated atoms of each binding that has several."""
    task = situation.task
    choices = [
        [Witness(binding, robot) for robot in situation.robots]
        for binding in sorted(task.bindings_of(n for n in graph.literals() if n < 0))
        if task.minimum(binding) > 1
    ]
    return list(islice(product(*choices), budgets.WITNESS_CHOICES)) if choices else []
