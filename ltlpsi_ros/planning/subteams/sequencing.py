"""Handing out groups, each with a trace of its own, to robots that may serve several in turn.

All robots take their groups in the one order in which those were handed out, so no two can wait
for each other in a circle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.matching import match_soonest
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Allocation, Bindings
from ltlpsi_ros.planning.interleaving import in_turn, left_behind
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
    rota = _Rota(situation, teams, step)
    hand_out = rota.least_cost if situation.task.team == 'cheapest' else rota.soonest
    if not (yield from hand_out(list(traces))):
        return None
    kept = []
    changed = []
    for entries in linked_teams(situation, rota.entries):
        if len(entries) == 1 and entries[0] in teams:
            kept += entries
            continue
        robots = {robot: rota.held(robot) for entry in entries for robot in entry.robots}
        trace = in_turn([entry.rest for entry in entries])
        worst = max(e.step for e in entries)
        changed.append(name_leaps(situation, Team(trace, robots, 0, worst)))
    if not fit_side_by_side(situation, kept + changed):
        return None
    if not (yield from can_follow(situation, changed)):
        return None
    for team in changed:
        kept.append((yield from reorder(situation, team)))
    return kept


class _Rota:
    """Who has been given what, in order. A robot's cost for all of it is when it will finish."""

    def __init__(self, situation: Situation, teams: Sequence[Team], step: int) -> None:
        # Every kind of team is handed out by cost here, and nobody's bindings are up for change.
        kind = 'cheapest' if situation.task.team == 'cheapest' else 'fastest'
        self._situation = situation
        self._kind = kind
        self._step = step
        self.entries = list(teams)
        self._own = {r: [team for team in teams if r in team.robots] for r in situation.robots}
        self._finish = {robot: [0.0] for robot in situation.robots}  # after each of its entries
        self._offers: dict[str, dict[Trace, Answer]] = {robot: {} for robot in situation.robots}

    def held(self, robot: str) -> Bindings:
        return NO_BINDINGS.union(*(entry.assignment[robot] for entry in self._own[robot]))

    def least_cost(self, traces: list[Trace]) -> Asking[bool]:
        """Again and again, the group that adds least."""
        busy = [robot for robot, own in self._own.items() if own]
        for robot, (answer,) in (yield from self._ask(dict.fromkeys(busy, (HOLDING,)))).items():
            self._finish[robot] = [sum(option.cost for option in answer.options)]
        while traces:
            window = traces[: budgets.OFFERED_GROUPS]
            offers = yield from self._collect(window)
            added = [
                {r: self._less(answer, self._finish[r][-1]) for r, answer in each.items()}
                for each in offers
            ]
            least = [
                min((o.cost for a in each.values() for o in a.options), default=0) for each in added
            ]
            i = least.index(min(least))
            assignment = self._staffing(window[i], added[i]).assignment()
            if assignment is None:
                return False
            self._add(traces.pop(i), assignment)
        return True

    def soonest(self, traces: list[Trace]) -> Asking[bool]:
        """In waves of one binding a robot, the longest groups first."""
        offers = dict(zip(traces, (yield from self._collect(traces))))
        traces.sort(key=lambda t: (left_behind(t), -self._staffing(t, offers[t]).cost()))
        while traces:
            sizes = np.cumsum([sum(self._staffing(t, {}).needed.values()) for t in traces])
            wave = traces[: max(1, int((sizes <= len(self._own)).sum()))]
            staffings = list(map(self._staffing, wave, (yield from self._collect(wave))))
            found = self._match(staffings) if len(wave) > 1 else {}
            if not found and (assignment := staffings[0].assignment()) is not None:
                found = {0: assignment}
            if not found:
                return False
            for i, assignment in found.items():
                traces.remove(wave[i])
                self._add(wave[i], assignment)
            yield from self._relieve({wave[i] for i in found})
        return True

    def _match(self, staffings: list[Staffing]) -> dict[int, Allocation]:
        """Those of the groups whose every place gets a robot of its own, and has room for it."""
        robots = list(self._own)
        places = [
            (i, frozenset([binding]))
            for i, each in enumerate(staffings)
            for binding, count in each.needed.items()
            for _ in range(count)
        ]
        costs = [[staffings[i].costs[r].get(held, np.inf) for r in robots] for i, held in places]
        pairs = dict(match_soonest(np.array(costs).reshape(len(places), len(robots))))
        short = {i for k, (i, _) in enumerate(places) if k not in pairs}
        short |= {i for i, each in enumerate(staffings) if each.pinned}
        found: dict[int, Allocation] = {i: {} for i in range(len(staffings)) if i not in short}
        for k, (i, held) in enumerate(places):
            if i in found:
                found[i][robots[pairs[k]]] = held
        return {i: each for i, each in found.items() if staffings[i].fits(each)}

    def _relieve(self, movable: set[Trace]) -> Asking[None]:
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
            self.entries.remove(entry)
            for robot in entry.robots:
                del self._own[robot][-1], self._finish[robot][-1]
                self._offers[robot].clear()
            (offers,) = yield from self._collect([entry.trace])
            staffing = self._staffing(entry.trace, offers)
            other = staffing.assignment() or {}
            ends = [staffing.cost_of(robot, held) for robot, held in other.items() if held]
            self._add(entry.trace, other if max(ends, default=end) < end else entry.assignment)

    def _add(self, trace: Trace, assignment: Allocation) -> None:
        self.entries.append(entry := Team(trace, assignment, 0, self._step))
        for robot in entry.robots:
            options = self._offers[robot][trace].options
            costs = (each.cost for each in options if each.bindings >= assignment[robot])
            self._finish[robot].append(min(costs, default=FAR))
            self._own[robot].append(entry)
            self._offers[robot].clear()

    def _staffing(self, trace: Trace, answers: Answers) -> Staffing:
        return Staffing(self._situation, trace, answers, self._kind)

    def _collect(self, traces: Sequence[Trace]) -> Asking[list[Answers]]:
        """Each robot's options for each trace after the work that it has."""
        lacking = {r: [t for t in traces if t not in own] for r, own in self._offers.items()}
        for robot, answers in (yield from self._ask(lacking)).items():
            self._offers[robot].update(zip(lacking[robot], answers))
        return [{robot: own[trace] for robot, own in self._offers.items()} for trace in traces]

    def _ask(self, traces: Mapping[str, Sequence[Trace]]) -> Asking[Mapping[str, Sequence[Answer]]]:
        questions = {}
        for robot, own in traces.items():
            work = [in_turn([e.rest for e in self._own[robot]])] if self._own[robot] else []
            asked = [replace(in_turn([*work, t]), bindings=t.bindings) if work else t for t in own]
            if asked:
                question = self._situation.question(*asked, given=self.held(robot))
                questions[robot] = replace(question, costs=True, subsets=True)
        return (yield questions) if questions else {}

    @staticmethod
    def _less(answer: Answer, cost: float) -> Answer:
        return Answer(tuple(Option(each.bindings, each.cost - cost) for each in answer.options))
