"""Why no team was found, in words."""

from collections.abc import Mapping
from dataclasses import replace

from ltlpsi_ros.errors import plural
from ltlpsi_ros.logic.formula import join
from ltlpsi_ros.logic.task import Cube, Task, natural_order
from ltlpsi_ros.planning.allocation.assign import staffable
from ltlpsi_ros.planning.area import is_blamed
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
    if len(situation.automata.groups) == 1:
        return reason
    return f'{reason}; so `{group.name}` cannot go on'


def with_absentees(situation: Situation, reason: str) -> str:
    """Name the robots that were not asked, those that had a binding first."""
    robots = [robot for robot in situation.away if not is_blamed(robot, reason)]
    robots.sort(key=lambda robot: situation.bindings.isdisjoint(situation.preferred.get(robot, ())))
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
        f'{_counted(len(robots), "robot")} cannot meet the constraints: '
        f'{_constraints(task, short or needed, distinct=not short)}'
    )


def nothing_found(situation: Situation, search: Search) -> Asking[str]:
    tried = _counted(len(search.answers), 'trace')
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
    staffing = Staffing(situation, trace, answers)
    if crowd := staffing.crowd():
        return _too_small(situation, crowd)
    short = staffing.short()
    if not short:
        return _too_few_left(situation.task, trace, staffing)
    binding = short[0]
    cause = yield from _why_unable(situation, trace, binding, staffing.able(binding))
    needs = _needs(situation.task, trace, binding)
    if staffing.needed[binding] > 1:
        needs += f' of {staffing.needed[binding]} robots'
    return f'binding {binding} needs {needs}: {cause}'


def _too_few_left(task: Task, trace: Trace, staffing: Staffing) -> str:
    """There are robots for each binding, but not for all at once."""
    offers = ', '.join(
        f'{robot} can hold {" or ".join(map(_spell, sets[:_MOST_NAMED])) or "none"}'
        for robot, sets in list(staffing.options.items())[:_MOST_NAMED]
    )
    return (
        f'too few robots are left for `{task.describe(_goal(trace))}`: '
        f'{_constraints(task, staffing.needed, distinct=True)}, but {offers}'
    )


def _needs(task: Task, trace: Trace, binding: str) -> str:
    """What the trace's goal asks of a binding, or else all that the trace does."""
    own = [n for n in _goal(trace) if task.atom(n).binding == binding]
    if not own:
        own = [n for n in trace.literals() if task.atom(n).binding == binding]
    parts = [str(task.atom(n).body) if n > 0 else f'!({task.atom(n).body})' for n in sorted(own)]
    return ' and '.join(f'`{part}`' for part in parts) or 'a robot'


def _why_unable(situation: Situation, trace: Trace, binding: str, able: list[str]) -> Asking[str]:
    """Ask the first few of the other robots why they cannot hold a binding."""
    unable = [robot for robot in situation.robots if robot not in able]
    # Those that held it come first, since their loss is the news.
    unable.sort(key=lambda robot: binding not in situation.preferred.get(robot, ()))
    asked = unable[:_MOST_NAMED]
    (answers,) = yield from situation.ask(Question((trace,), explain=binding), asked)
    causes = [answers[robot].obstacle for robot in asked if answers[robot].obstacle]
    if len(unable) > len(asked):
        causes.append(f'{len(unable) - len(asked)} more cannot either')
    if able:
        causes.append(f'only {" and ".join(able)} can')
    return ', '.join(causes) or 'no robot can do that beside the rest of its work'


def _too_small(situation: Situation, crowd: Crowd) -> str:
    task = situation.task
    room = situation.room.capacity(crowd.regions)
    *names, last = _some(sorted(crowd.regions, key=natural_order))
    before_last = ' ' if len(crowd.regions) > _MOST_NAMED else ' and '
    place = f'{", ".join(names)}{before_last}{last} take' if names else f'{last} takes'
    bindings = task.bindings_of(crowd.cube)
    asserted = task.bindings_of(n for n in crowd.cube if n > 0)
    largest_minimum = max(map(task.minimum, asserted), default=1)
    count = max(largest_minimum, room - crowd.others + 1)
    reason = (
        f'{place} {_counted(room, "robot")}, but `{task.describe(crowd.cube)}` needs {count} there'
    )
    if crowd.others:
        return f'{reason} while other groups need {crowd.others}'
    if count > largest_minimum and len(bindings) > 1:
        return f'{reason} at once, and too few robots can hold {_spell(bindings)} together'
    return f'{reason} at once'


def _goal(trace: Trace) -> Cube:
    """What the last stage adds, or all that it asks if it adds nothing."""
    if len(trace.stages) == 1:
        return trace.entry | trace.stages[0].keep
    last = len(trace.stages) - (2 if trace.rests else 1)  # a stage of rest has no gate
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
    for literal, (trace, answers) in unreachable.items():
        if literal in banned:
            causes.append((yield from unstaffable(situation, trace, answers)))
    return '; or else '.join(causes)


def crowded_out(situation: Situation, unreachable: Mapping[int, tuple[Trace, Answers]]) -> str:
    """To end a reason with: a goal that the search left out for want of room, if there is one."""
    crowds = (Staffing(situation, *proof).crowd() for proof in unreachable.values())
    return next((f'; also, {_too_small(situation, crowd)}' for crowd in crowds if crowd), '')


def _constraints(task: Task, needed: dict[str, int], distinct: bool) -> str:
    apart = [group for group in task.distinct if distinct and group <= needed.keys()]
    counts = [f'binding {b} needs {_counted(count, "robot")}' for b, count in needed.items()]
    spelt = sorted(map(_spell, apart), key=natural_order)
    rules = [f'no robot may hold all of {group}' for group in spelt]
    return ', '.join(_some(counts) + _some(rules))


def _some(parts: list[str]) -> list[str]:
    more = len(parts) - _MOST_NAMED
    return [*parts[:_MOST_NAMED], f'and {more} more like it'] if more > 0 else parts


def _spell(bindings: frozenset[str]) -> str:
    return '{' + ', '.join(sorted(bindings, key=natural_order)) + '}'


def _counted(count: int, noun: str) -> str:
    return f'{count} {plural(noun, count)}'
