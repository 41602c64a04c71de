"""Handing out groups, each with a trace of its own, to robots that may serve several in turn.

All robots take their groups in the one order in which those were handed out, so no two can wait
for each other in a circle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.matching import match_soonest
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings
from ltlpsi_ros.planning.interleaving import in_turn, lasting_demands
from ltlpsi_ros.planning.options import FAR, Answer, Option
from ltlpsi_ros.planning.subteams.linking import fit_side_by_side, linked_teams
from ltlpsi_ros.planning.team.situation import Answers, Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import Staffing, can_follow, name_leaps
from ltlpsi_ros.planning.team.stops import reorder
from ltlpsi_ros.planning.trace import HOLDING, Trace


def sequence_groups(
    situation: Situation, teams: Sequence[Team], traces: Sequence[Trace], step: int = 4
) -> Asking[list[Team] | None]:
    """Add the traces to the work of the teams and spares. A team that gets none stays as it is."""
    timetable = _Timetable(situation, teams, step)
    if situation.task.team == 'cheapest':
        handed_out = yield from timetable.hand_out_cheapest(list(traces))
    else:
        handed_out = yield from timetable.hand_out_soonest(list(traces))
    if not handed_out:
        return None
    kept = []
    changed = []
    for entries in linked_teams(situation, timetable.entries):
        if len(entries) == 1 and entries[0] in teams:
            kept += entries
            continue
        assignment = {robot: timetable.held(robot) for entry in entries for robot in entry.robots}
        trace = in_turn([entry.rest for entry in entries])
        last_step = max(entry.step for entry in entries)
        changed.append(name_leaps(situation, Team(trace, assignment, step=last_step)))
    if not fit_side_by_side(situation, kept + changed):
        return None
    if not (yield from can_follow(situation, changed)):
        return None
    for team in changed:
        kept.append((yield from reorder(situation, team)))
    return kept


class _Timetable:
    """Which robots take which traces, in order. A robot's cost for all of its own is its finish."""

    def __init__(self, situation: Situation, teams: Sequence[Team], step: int) -> None:
        self._situation = situation
        # Every kind of team is handed out by cost here, and nobody's bindings are up for change.
        self._kind = 'cheapest' if situation.task.team == 'cheapest' else 'fastest'
        self._step = step
        self.entries = list(teams)  # each is a trace with its robots
        # By robot: its entries, its finish after each, and its options for a trace after those.
        self._own = {r: [team for team in teams if r in team.robots] for r in situation.robots}
        self._finish = {robot: [0.0] for robot in situation.robots}
        self._offers: dict[str, dict[Trace, Answer]] = {robot: {} for robot in situation.robots}

    def held(self, robot: str) -> Bindings:
        return NO_BINDINGS.union(*(entry.assignment[robot] for entry in self._own[robot]))

    def hand_out_cheapest(self, traces: list[Trace]) -> Asking[bool]:
        """Again and again, the group that adds least. Say whether all have found robots."""
        busy = [robot for robot, own in self._own.items() if own]
        replies = yield from self._ask(dict.fromkeys(busy, (HOLDING,)))  # about no further work
        for robot, (answer,) in replies.items():
            self._finish[robot] = [sum(option.cost for option in answer.options)]
        while traces:
            offers = yield from self._collect(traces[: budgets.OFFERED_GROUPS])
            added = [self._as_added_costs(answers) for answers in offers]
            least_costs = [_least_cost(answers) for answers in added]
            best = least_costs.index(min(least_costs))
            assignment = self._staffing(traces[best], added[best]).assignment()
            if assignment is None:
                return False
            self._add(traces.pop(best), assignment)
        return True

    def hand_out_soonest(self, traces: list[Trace]) -> Asking[bool]:
        """In waves of one binding a robot, the longest groups first. Say whether that worked."""
        offers = dict(zip(traces, (yield from self._collect(traces))))
        traces.sort(key=lambda t: (lasting_demands(t), -self._staffing(t, offers[t]).cost()))
        while traces:
            wave = self._next_wave(traces)
            wave_offers = yield from self._collect(wave)
            staffings = list(map(self._staffing, wave, wave_offers))
            found = self._match(staffings) if len(wave) > 1 else {}
            if not found and (assignment := staffings[0].assignment()) is not None:
                found = {0: assignment}
            if not found:
                return False
            for i, assignment in found.items():
                traces.remove(wave[i])
                self._add(wave[i], assignment)
            yield from self._rebalance({wave[i] for i in found})
        return True

    def _next_wave(self, traces: list[Trace]) -> list[Trace]:
        """As many of the first as there are robots for, and at least one."""
        totals = accumulate(sum(self._staffing(trace, {}).needed.values()) for trace in traces)
        count = sum(1 for total in totals if total <= len(self._own))
        return traces[: max(1, count)]

    def _match(self, staffings: list[Staffing]) -> dict[int, Allocation]:
        """By index, the groups that get a robot of their own for each slot, and have room."""
        robots = list(self._own)
        slots = [  # one for each robot that a binding needs
            (i, frozenset([binding]))
            for i, staffing in enumerate(staffings)
            for binding, count in staffing.needed.items()
            for _ in range(count)
        ]
        costs = [[staffings[i].costs[r].get(held, np.inf) for r in robots] for i, held in slots]
        robot_of = dict(match_soonest(np.array(costs).reshape(len(slots), len(robots))))
        left_out = {i for slot, (i, _) in enumerate(slots) if slot not in robot_of}
        left_out |= {i for i, staffing in enumerate(staffings) if staffing.pinned}
        found: dict[int, Allocation] = {i: {} for i in range(len(staffings)) if i not in left_out}
        for slot, (i, held) in enumerate(slots):
            if i in found:
                found[i][robots[robot_of[slot]]] = held
        return {i: assignment for i, assignment in found.items() if staffings[i].fits(assignment)}

    def _rebalance(self, movable: set[Trace]) -> Asking[None]:
        """While it helps, give the group that ends last to robots that would end it sooner."""
        while True:
            last = max(self._own, key=lambda robot: self._finish[robot][-1], default='')
            entry = self._own[last][-1] if self._own.get(last) else None
            if not entry or entry.trace not in movable:
                return
            if any(self._own[robot][-1] is not entry for robot in entry.robots):
                return
            movable.remove(entry.trace)
            end = self._finish[last][-1]
            self._take_back(entry)
            (offers,) = yield from self._collect([entry.trace])
            staffing = self._staffing(entry.trace, offers)
            other = staffing.assignment() or {}
            ends = [staffing.cost_of(robot, held) for robot, held in other.items() if held]
            self._add(entry.trace, other if max(ends, default=end) < end else entry.assignment)

    def _add(self, trace: Trace, assignment: Allocation) -> None:
        entry = Team(trace, assignment, step=self._step)
        self.entries.append(entry)
        for robot in entry.robots:
            options = self._offers[robot][trace].options
            costs = (option.cost for option in options if option.bindings >= assignment[robot])
            self._finish[robot].append(min(costs, default=FAR))
            self._own[robot].append(entry)
            self._offers[robot].clear()

    def _take_back(self, entry: Team) -> None:
        """It has to be the last of each of its robots."""
        self.entries.remove(entry)
        for robot in entry.robots:
            self._own[robot].pop()
            self._finish[robot].pop()
            self._offers[robot].clear()

    def _staffing(self, trace: Trace, answers: Answers) -> Staffing:
        return Staffing(self._situation, trace, answers, self._kind)

    def _collect(self, traces: Sequence[Trace]) -> Asking[list[Answers]]:
        """Each robot's options for each trace after the work that it has."""
        lacking = {r: [t for t in traces if t not in own] for r, own in self._offers.items()}
        replies = yield from self._ask(lacking)
        for robot, answers in replies.items():
            self._offers[robot].update(zip(lacking[robot], answers))
        return [{robot: own[trace] for robot, own in self._offers.items()} for trace in traces]

    def _ask(self, traces: Mapping[str, Sequence[Trace]]) -> Asking[Mapping[str, Sequence[Answer]]]:
        """Ask each robot about some traces, each of which would follow the work that it has."""
        questions = {}
        for robot, asked in traces.items():
            if not asked:
                continue
            if self._own[robot]:
                work = in_turn([entry.rest for entry in self._own[robot]])
                asked = [replace(in_turn([work, t]), bindings=t.bindings) for t in asked]
            question = self._situation.question(*asked, given=self.held(robot))
            questions[robot] = replace(question, costs=True, subsets=True)
        return (yield questions) if questions else {}

    def _as_added_costs(self, answers: Answers) -> Answers:
        """Less what each robot's work costs already."""
        added = {}
        for robot, answer in answers.items():
            so_far = self._finish[robot][-1]
            options = (Option(option.bindings, option.cost - so_far) for option in answer.options)
            added[robot] = Answer(tuple(options))
        return added


def _least_cost(answers: Answers) -> float:
    return min((option.cost for answer in answers.values() for option in answer.options), default=0)
