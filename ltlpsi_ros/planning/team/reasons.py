"""Why no team was found, in words."""

from collections.abc import Sequence
from functools import reduce

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.logic.task import Cube, Task, natural_order
from ltlpsi_ros.planning.allocation.assign import staffable
from ltlpsi_ros.planning.options import Question, largest_sets
from ltlpsi_ros.planning.team.buchi_graph import BuchiGraph
from ltlpsi_ros.planning.team.search import Search
from ltlpsi_ros.planning.team.staffing import Answers, Asking, Situation, Staffing, ask
from ltlpsi_ros.planning.trace import Trace

_MOST_ROBOTS_NAMED = 6


def contradiction(situation: Situation) -> str:
    task = situation.task
    if situation.started and BuchiGraph(task, translate(task), translate(task).initial).passable:
        return 'what is left of the task contradicts itself: no run from here can satisfy it'
    return f'the task contradicts itself: no run of any robots can satisfy `{task.formula}`'


def outnumbered(situation: Situation) -> str:
    """Why this many robots cannot meet the constraints whatever they can do, if that is so."""
    task, robots = situation.task, situation.robots
    needed = {b: task.minimum(b) for b in task.bindings if b in situation.needed}
    sets = largest_sets(list(needed), task.distinct, lambda _: True)
    if staffable(needed, dict.fromkeys(robots, sets)):
        return ''
    short = {b: count for b, count in needed.items() if count > len(robots)}
    return (
        f'{_robots(len(robots))} cannot meet the constraints: '
        f'{_constraints(task, short or needed, distinct=not short)}'
    )


def nothing_found(situation: Situation, search: Search) -> Asking[str]:
    tried = f'{len(search.answers)} trace{"s" * (len(search.answers) != 1)}'
    lead = (
        f'the search ran out of its budget after {tried}, so a team may still exist'
        if search.cut_short
        else f'the search found no team on {tried}'
    )
    if search.dead_end is None:
        return f'{lead}: no order of moves, nor one switch of all at once, passes the task'
    trace = search.dead_end
    detail = yield from unstaffable(situation, trace, search.answers[trace])
    return f'{lead}; on the one that went furthest, {detail}'


def unstaffable(situation: Situation, trace: Trace, answers: Answers) -> Asking[str]:
    """Name the binding, its part of the trace's last stage, and what stops each robot."""
    task, staffing = situation.task, Staffing(situation, trace, answers)
    goal = _goal(trace)
    if not (short := staffing.short()):
        offers = ', '.join(
            f'{robot} can hold {" or ".join(map(_spell, sets)) or "none"}'
            for robot, sets in list(staffing.options.items())[:_MOST_ROBOTS_NAMED]
        )
        return (
            f'too few robots are left for `{task.describe(goal)}`: '
            f'{_constraints(task, staffing.needed, distinct=True)}, but {offers}'
        )
    binding = short[0]
    able = staffing.able(binding)
    unable = [robot for robot in situation.robots if robot not in able]
    # Those that held it come first, since their loss is the news.
    unable.sort(key=lambda robot: binding not in situation.preferred.get(robot, ()))
    named = unable[:_MOST_ROBOTS_NAMED]
    (words,) = yield from ask(Question((trace,), explain=binding), named)
    obstacles = [words[robot].obstacle for robot in named if words[robot].obstacle]
    obstacles += [f'{len(unable) - len(named)} more cannot either'] * (named != unable)
    obstacles += [f'only {" and ".join(able)} can'] * bool(able)
    own = [n for n in goal if task.atom(n).binding == binding] or [
        n for n in trace.literals() if task.atom(n).binding == binding
    ]
    parts = [str(task.atom(n).body) if n > 0 else f'!({task.atom(n).body})' for n in sorted(own)]
    count = staffing.needed[binding]
    return (
        f'binding {binding} needs {" and ".join(f"`{part}`" for part in parts) or "a robot"}'
        f'{f" of {count} robots" * (count > 1)}: {", ".join(obstacles)}'
    )


def _goal(trace: Trace) -> Cube:
    """What the last stage adds, or all that it asks if it adds nothing."""
    if len(trace.stages) == 1:
        return trace.entry | trace.stages[0].keep
    last = len(trace.stages) - 1 - trace.rests
    return trace.gate(last) - trace.at(last).keep or trace.gate(last)


def indispensable(situation: Situation, unreachable: Sequence[int]) -> list[int]:
    """A least set of the unreachable literals without which the task cannot be done."""
    task = situation.task

    def spare(banned: list[int], literal: int) -> list[int]:
        fewer = [each for each in banned if each != literal]
        graph = BuchiGraph(task, translate(task), situation.sure, frozenset(fewer))
        return banned if graph.passable else fewer

    return reduce(spare, reversed(unreachable), list(unreachable))


def _constraints(task: Task, needed: dict[str, int], distinct: bool) -> str:
    parts = [f'binding {b} needs {_robots(count)}' for b, count in needed.items()]
    parts += [
        f'no robot may hold all of {_spell(group)}'
        for group in task.distinct
        if distinct and group <= needed.keys()
    ]
    return ', '.join(parts)


def _spell(bindings: frozenset[str]) -> str:
    return '{' + ', '.join(sorted(bindings, key=natural_order)) + '}'


def _robots(count: int) -> str:
    return f'{count} robot{"s" * (count != 1)}'
