"""Why no team was found, in words."""

from collections.abc import Mapping
from dataclasses import replace

from ltlpsi_ros.logic.formula import join
from ltlpsi_ros.logic.task import Cube, Task, natural_order
from ltlpsi_ros.planning.allocation.assign import staffable
from ltlpsi_ros.planning.options import Question, largest_sets
from ltlpsi_ros.planning.space_needs import Crowd
from ltlpsi_ros.planning.team.search import Search
from ltlpsi_ros.planning.team.situation import Answers, Asking, Situation
from ltlpsi_ros.planning.team.staffing import Staffing
from ltlpsi_ros.planning.trace import Trace

_MOST_NAMED = 6


def contradiction(situation: Situation) -> str:
    """Why no robots at all could do it, if that is so."""
    if not situation.graph(anywhere=True).contradicts_itself():
        return ''
    automata = situation.automata
    bindings = situation.bindings
    afresh = replace(situation, sure=automata.initial(bindings))
    if not afresh.graph(anywhere=True).contradicts_itself():
        return 'what is left of the task contradicts itself: no run from here can satisfy it'
    formula = join('&', (group.formula for group in automata.groups_in(bindings)))
    return f'the task contradicts itself: no run of any robots can satisfy `{formula}`'


def of_group(situation: Situation, bindings: frozenset[str], reason: str) -> str:
    """In a task of several groups, the reason says which one it is about."""
    (group,) = situation.automata.groups_in(bindings)
    return (
        reason
        if len(situation.automata.groups) == 1
        else f'{reason}; so `{group.name}` cannot go on'
    )


def with_absentees(situation: Situation, reason: str) -> str:
    """Name the robots that were not asked, those that had a binding first."""
    had = situation.preferred
    unnamed = (r for r in situation.away if f' {r}, which ' not in reason)
    robots = sorted(unnamed, key=lambda r: not had.get(r, set()) & situation.bindings)
    named = _some([f'{robot} {situation.away[robot]}' for robot in robots])
    return f'{reason} ({", ".join(named)})' if named else reason


def outnumbered(situation: Situation) -> str:
    """Why this many robots cannot meet the constraints whatever they can do, if that is so."""
    task = situation.task
    robots = situation.robots
    needed = {
        b: task.minimum(b) for b in task.bindings if b in situation.needed & situation.bindings
    }
    if needed and not robots:
        return 'no robot is at hand'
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
    task = situation.task
    staffing = Staffing(situation, trace, answers)
    if crowd := staffing.crowd():
        return _too_small(situation, crowd)
    goal = _goal(trace)
    if not (short := staffing.short()):
        offers = ', '.join(
            f'{robot} can hold {" or ".join(map(_spell, sets[:_MOST_NAMED])) or "none"}'
            for robot, sets in list(staffing.options.items())[:_MOST_NAMED]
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
    named = unable[:_MOST_NAMED]
    (words,) = yield from situation.ask(Question((trace,), explain=binding), named)
    obstacles = [words[robot].obstacle for robot in named if words[robot].obstacle]
    obstacles += [f'{len(unable) - len(named)} more cannot either'] * (named != unable)
    obstacles += [f'only {" and ".join(able)} can'] * bool(able)
    own = [n for n in goal if task.atom(n).binding == binding] or [
        n for n in trace.literals() if task.atom(n).binding == binding
    ]
    parts = [str(task.atom(n).body) if n > 0 else f'!({task.atom(n).body})' for n in sorted(own)]
    count = staffing.needed[binding]
    cause = ', '.join(obstacles) or 'no robot can do that beside the rest of its work'
    return (
        f'binding {binding} needs {" and ".join(f"`{part}`" for part in parts) or "a robot"}'
        f'{f" of {count} robots" * (count > 1)}: {cause}'
    )


def _too_small(situation: Situation, crowd: Crowd) -> str:
    task = situation.task
    room = situation.room.capacity(crowd.regions)
    *names, last = _some(sorted(crowd.regions, key=natural_order))
    listed = ', '.join(names) + (' ' if len(crowd.regions) > _MOST_NAMED else ' and ') + last
    place = f'{listed} take' if names else f'{last} takes'
    bindings = task.bindings_of(crowd.cube)
    most = max(map(task.minimum, task.bindings_of(n for n in crowd.cube if n > 0)), default=1)
    count = max(most, room - crowd.others + 1)
    reason = f'{place} {_robots(room)}, but `{task.describe(crowd.cube)}` needs {count} there'
    if crowd.others:
        return f'{reason} while other groups need {crowd.others}'
    unshared = f', and too few robots can hold {_spell(bindings)} together'
    return f'{reason} at once{unshared * (count > most and len(bindings) > 1)}'


def _goal(trace: Trace) -> Cube:
    """What the last stage adds, or all that it asks if it adds nothing."""
    if len(trace.stages) == 1:
        return trace.entry | trace.stages[0].keep
    last = len(trace.stages) - 1 - trace.rests
    return trace.gate(last) - trace.at(last).keep or trace.gate(last)


def out_of_reach(
    situation: Situation, unreachable: Mapping[int, tuple[Trace, Answers]], anywhere: bool
) -> Asking[str]:
    """Name a least set of the unreachable literals without which the task cannot be done."""
    banned = frozenset(unreachable)
    for literal in reversed(list(unreachable)):
        if not situation.graph(banned - {literal}, anywhere).passable:
            banned -= {literal}
    causes = []
    for literal in (literal for literal in unreachable if literal in banned):
        causes.append((yield from unstaffable(situation, *unreachable[literal])))
    return '; or else '.join(causes)


def crowded_out(situation: Situation, unreachable: Mapping[int, tuple[Trace, Answers]]) -> str:
    """To end a reason with: a goal that the search left out for want of room, if there is one."""
    crowds = (Staffing(situation, *proof).crowd() for proof in unreachable.values())
    return next((f'; also, {_too_small(situation, crowd)}' for crowd in crowds if crowd), '')


def _constraints(task: Task, needed: dict[str, int], distinct: bool) -> str:
    apart = [group for group in task.distinct if distinct and group <= needed.keys()]
    counts = [f'binding {b} needs {_robots(count)}' for b, count in needed.items()]
    rules = [
        f'no robot may hold all of {each}' for each in sorted(map(_spell, apart), key=natural_order)
    ]
    return ', '.join(_some(counts) + _some(rules))


def _some(parts: list[str]) -> list[str]:
    more = len(parts) - _MOST_NAMED
    return parts[:_MOST_NAMED] + [f'and {more} more like it'] * (more > 0)


def _spell(bindings: frozenset[str]) -> str:
    return '{' + ', '.join(sorted(bindings, key=natural_order)) + '}'


def _robots(count: int) -> str:
    return f'{count} robot{"s" * (count != 1)}'
