"""Roles that look meant for two robots, but that one may hold."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, product

from ltlpsi_ros.logic.formula import TEMPORAL, TRUE, Formula, join
from ltlpsi_ros.logic.parts import bindings_of, conjuncts
from ltlpsi_ros.logic.semantics import may_hold
from ltlpsi_ros.logic.task import Task, natural_order
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.system import TransitionSystem, declared_systems
from ltlpsi_ros.model.template import PLACEHOLDER

_MOST_PAIRS = 6  # of bindings that a note lists; for more, it suggests `distinct: all`
_MOST_WORDS = 200_000  # of formulas read for one task's roles

_Labels = frozenset[str]
_Pair = tuple[str, str]


def kinds_of_robot(scenario: Scenario, robots: Iterable[str], by: Collection[str]) -> list[str]:
    """The first robot with each choice of these capabilities and motion."""
    first: dict[frozenset[str], str] = {}
    telling = frozenset([MOTION, *by])
    for name in robots:
        first.setdefault(telling.intersection(scenario.robots[name].capabilities), name)
    return list(first.values())


def about_roles(task: Task, scenario: Scenario, kinds: Sequence[str]) -> Iterator[str]:
    """Bindings that one part ties to each other, though one robot could hold both."""
    if len(task.bindings) < 2:
        return
    systems = declared_systems(scenario)
    used = [name for name in systems if systems[name].propositions & task.propositions]
    kinds = kinds_of_robot(scenario, kinds, used)
    budget = _Budget()
    shared: dict[_Pair, str] = {}
    for pair in _tied_pairs(task):
        budget.words -= task.lowered.weight
        if budget.is_spent or len(shared) > _MOST_PAIRS:
            break
        share = _share_of(task.lowered, pair)
        for robot in kinds:
            if not budget.is_spent and _LoneRobot(scenario, robot, share, budget).could_meet():
                shared[pair] = robot
                break
    if not shared:
        return
    (a, b), robot = next(iter(shared.items()))
    more = ', and other pairs can be shared too' if len(shared) > 1 else ''
    groups = [*sorted(sorted(group, key=natural_order) for group in task.distinct), *shared]
    lists = '[' + ', '.join(f'[{", ".join(group)}]' for group in groups) + ']'
    if len(shared) > _MOST_PAIRS:
        lists = 'all'
    yield (
        f"one robot, such as {robot}, may hold both '{a}' and '{b}'{more}; "
        f'if they are meant for different robots, write `distinct: {lists}`'
    )


def _tied_pairs(task: Task) -> Iterator[_Pair]:
    """Each once, but for those that are `distinct` already."""
    seen = set()
    for part in conjuncts(task.lowered):
        for pair in _ties(part, kept=False):
            both = frozenset(pair)
            if len(both) == 2 and both not in seen and task.allows(both):
                seen.add(both)
                a, b = sorted(both, key=natural_order)
                yield a, b


def _ties(formula: Formula, kept: bool) -> Iterator[_Pair]:
    """An `|` between goals is a choice, and ties nothing. In what is `kept`, it is a rule."""
    if formula.op == '^':
        return
    if formula.op in TEMPORAL:
        kept = formula.op != 'F'
    if formula.op != '|' or kept:
        sides = dict.fromkeys(tuple(sorted(bindings_of(side))) for side in formula.operands)
        for left, right in combinations(sides, 2):
            yield from product(left, right)
    for operand in formula.operands:
        yield from _ties(operand, kept)


def _share_of(lowered: Formula, pair: _Pair) -> Formula:
    """What is asked of a robot that holds both bindings, if all others are as it needs them."""
    atom = lowered.operands[0] if lowered.op == '!' else lowered
    if atom.op == '^':
        body, binding = atom.operands
        if binding.name not in pair:
            return TRUE
        return body if atom is lowered else Formula('!', (body,))
    operands = tuple(_share_of(operand, pair) for operand in lowered.operands)
    if operands and all(operand is TRUE for operand in operands):
        return TRUE
    return Formula(lowered.op, operands)


class _Budget:
    def __init__(self) -> None:
        self.words = _MOST_WORDS

    @property
    def is_spent(self) -> bool:
        return self.words < 0


class _LoneRobot:
    """Whether a robot has states for each moment that a formula asks for, within its `G` rules.

    It plans nothing, since a scenario may have thousands of jobs and a template has no places. So
    it takes no account of routes or of the order of goals. Once the budget is spent, it says no.
    """

    def __init__(self, scenario: Scenario, robot: str, formula: Formula, budget: _Budget) -> None:
        own = scenario.robots[robot].capabilities
        systems = declared_systems(scenario)
        self._formula = formula
        self._budget = budget
        self._site = scenario.map if MOTION in own else None
        self._systems = [systems[name] for name in own if name != MOTION]

    def could_meet(self) -> bool:
        return self._could_meet([self._formula], [])

    def _could_meet(self, formulas: list[Formula], rules: list[Formula]) -> bool:
        """Whether these can all begin at one moment, from which on the `rules` hold."""
        parts = [part for formula in formulas for part in conjuncts(formula)]
        now = [part for part in parts if not part.temporal]
        later = []
        for part in (part for part in parts if part.temporal):
            if part.op == 'G' and not part.operands[0].temporal:
                rules = [*rules, part.operands[0]]
            else:
                later.append(part)
        if now and not self._has_moment(now, rules):
            return False
        if not later:
            return bool(now) or self._has_moment([], rules)
        for part in later:
            ways = part.operands if part.op in ('|', 'W') else part.operands[-1:]
            if not any(self._could_meet([way], rules) for way in ways):
                return False
        return True

    def _has_moment(self, now: list[Formula], rules: list[Formula]) -> bool:
        rule = join('&', [*rules, TRUE])
        moment = join('&', [*now, rule])
        self._budget.words -= moment.weight
        if self._budget.is_spent:
            return False
        names = frozenset(part.name for part in moment.walk() if part.op == 'proposition')
        regions, unknown = _region_labels(self._site, names)
        systems = [system for system in self._systems if system.propositions & names]
        open_ = unknown.union(*(system.propositions for system in systems))
        for region in regions:
            if not self._may_hold(moment, region, open_):
                continue
            choices = []
            for system in systems:
                on_the_way = [region] if system.anchors else regions
                states = self._within_reach(system, rule, on_the_way, open_)
                choices.append(list(dict.fromkeys(labels & names for labels in states)))
            if self._has_choice(moment, region, choices, unknown):
                return True
        return False

    def _within_reach(
        self, system: TransitionSystem, rule: Formula, regions: list[_Labels], open_: _Labels
    ) -> Iterator[_Labels]:
        """The labels of the states that it can get to in those regions, and keep to the rule."""
        others = open_ - system.propositions
        found = [system.initial]
        seen = {system.initial}
        for state in found:
            labels = frozenset(system.labels[state])
            allowed = any(self._may_hold(rule, labels | region, others) for region in regions)
            if allowed:
                yield labels
            if allowed or state == system.initial:  # a switch can be put on beforehand
                found += [target for target in system.exits[state] if target not in seen]
                seen.update(system.exits[state])

    def _has_choice(
        self, moment: Formula, labels: _Labels, choices: list[list[_Labels]], unknown: _Labels
    ) -> bool:
        """Whether one state of each capability, added to the labels, makes the moment true."""
        open_ = unknown.union(*(state for states in choices for state in states)) - labels
        if not self._may_hold(moment, labels, open_):
            return False
        if not choices:
            return True
        first, *rest = choices
        return any(self._has_choice(moment, labels | state, rest, unknown) for state in first)

    def _may_hold(self, formula: Formula, labels: _Labels, open_: _Labels) -> bool:
        self._budget.words -= formula.weight
        return not self._budget.is_spent and may_hold(formula, labels, open_)


def _region_labels(site: Map | None, names: _Labels) -> tuple[list[_Labels], _Labels]:
    """The sets of these propositions that hold in some region, and those that might anywhere.

    A template's `$x_c` is taken for a place of its own.
    """
    blanks = {name for name in names if PLACEHOLDER.search(name)}
    blank_regions = sorted(name for name in blanks if name.endswith('_c'))
    unknown = blanks.difference(blank_regions)
    if site is None:
        return [frozenset()], frozenset(unknown)
    by_region: dict[str, list[str]] = {}
    for name in sorted(names):
        for region in site.where(name):
            by_region.setdefault(region, []).append(name)
        if site.named(name):  # on the way there
            unknown.add(name)
    regions = [*by_region.values(), *([name] for name in blank_regions)]
    if len(by_region) < len(site.regions):
        regions.append([])
    return list(dict.fromkeys(map(frozenset, regions))), frozenset(unknown)
