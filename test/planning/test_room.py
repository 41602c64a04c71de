"""Teams that fit the regions' capacities, and what is said where none does."""

import random
from dataclasses import replace
from itertools import chain, combinations, product

import pytest

from ltlpsi_ros import plan, simulate
from ltlpsi_ros.api.plan import OfflinePlanner
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.options import Answer, Option
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.planning.product.planner import Planner
from ltlpsi_ros.planning.subteams.organisation import Standing, organise
from ltlpsi_ros.planning.team.situation import initial_situation
from ltlpsi_ros.planning.team.staffing import Staffing
from ltlpsi_ros.planning.trace import Stage, Trace
from ltlpsi_ros.scenario.loader import scenario_from_data
from support.random_scenarios import random_scenario
from support.sketches import lines, sketch

DOORS = 'a-b b-c c-d c-e d-e'
THREE = {'ant': 'a', 'bee': 'b', 'cat': 'c'}
APART = {'distinct': [[1, 2]]}
KINDS = pytest.mark.parametrize('team', ['redundant', 'cheapest', 'fastest'])


def site(formula, task=None, robots=THREE, room=None, **more):
    """Unless `room` says otherwise, d and e take one robot each. Both bear the label `dock`."""
    scenario = sketch(formula, DOORS, task=task, **more, **robots)
    room = {'d': 1, 'e': 1, **(room or {})}
    regions = {n: replace(r, capacity=room.get(n)) for n, r in scenario.map.regions.items()}
    return replace(scenario, map=replace(scenario.map, regions=regions))


def holders(assignment, binding):
    return {robot for robot, held in assignment.items() if binding in held}


def teams(run):
    return [line['assignment'] for line in lines(run.log, 'step') if 'assignment' in line]


@pytest.fixture(params=['one trace', 'a trace for each group'])
def grouping(request, monkeypatch):
    if request.param != 'one trace':
        monkeypatch.setattr(budgets, 'JOINT_STATES', 0)


@pytest.mark.parametrize(
    ('formula', 'room', 'robots', 'chosen'),
    [
        ('F e_c^1', {}, THREE, {'cat'}),
        ('F e_c^1', {'e': 2}, THREE, {'bee', 'cat'}),
        ('F (d_c | e_c)^1', {}, THREE, {'bee', 'cat'}),
        ('F (c_c | e_c)^1', {}, THREE, {'ant', 'bee', 'cat'}),
        ('F (e_c | camera)^1 & G (!e_c)^1', {}, dict.fromkeys(THREE, 'a camera'), set(THREE)),
        ('F (d_c | e_c)^1 & G (!d_c)^1', {}, THREE, {'cat'}),
        ('F !((!e_c)^1)', {}, THREE, {'cat'}),
        ('F e_c^1', {}, THREE | {'ant': 'a 1'}, {'ant'}),
        ('F e_c^1', {}, THREE | {'ant': 'a 1', 'bee': 'b 1'}, {'bee'}),
    ],
)
def test_a_redundant_binding_gets_as_many_robots_as_fit(formula, room, robots, chosen):
    assert holders(plan(site(formula, None, robots, room)).assignment, '1') == chosen


def test_a_robot_with_no_room_in_one_binding_still_takes_the_others():
    found = plan(site('F e_c^1 & F a_c^2')).assignment
    assert found == {'ant': {'2'}, 'bee': {'2'}, 'cat': {'1', '2'}}


def test_a_label_has_the_room_of_all_its_regions():
    def scenario(count):
        docks = {name: {'labels': ['dock'], 'capacity': 1} for name in 'de'}
        return {
            'version': 1,
            'task': {'formula': 'F dock_c^1', 'min_robots': {1: count}},
            'map': {'regions': {'a': {}, **docks}, 'doors': [{'between': ['a', n]} for n in 'de']},
            'robots': {name: {'start': 'a', 'capabilities': ['motion']} for name in THREE},
        }

    assert len(holders(plan(scenario_from_data(scenario(2))).assignment, '1')) == 2
    assert plan(scenario_from_data(scenario(3))).reason == (
        'd and e take 2 robots, but `dock_c^1` needs 3 there at once'
    )


@KINDS
@pytest.mark.parametrize(
    ('formula', 'task', 'reason'),
    [
        ('F e_c^1', {'min_robots': {1: 2}}, 'e takes 1 robot, but `e_c^1` needs 2 there at once'),
        ('F (e_c^1 & e_c^2)', APART, 'e takes 1 robot, but `e_c^1 & e_c^2` needs 2 there at once'),
        ('F ((e_c & camera)^1 & (e_c & beep)^2)', {}, 'too few robots can hold {1, 2} together'),
        ('F G e_c^1 & F G e_c^2', APART, 'e takes 1 robot'),
        ('G e_c^1 & F e_c^2', APART, 'e takes 1 robot'),
        ('F e_c^1 & G e_c^2', APART, 'e takes 1 robot'),
        ('e_c^1 U (e_c & camera)^2', APART, 'e takes 1 robot'),
        ('F e_c^1 | camera^1', {'min_robots': {1: 2}}, 'e takes 1 robot'),
        ('F (d_c^1 & (d_c | e_c)^2)', {**APART, 'min_robots': {2: 2}}, 'd and e take 2 robots'),
    ],
)
def test_too_little_room_is_infeasible_and_names_the_place(grouping, team, formula, task, reason):
    robots = {'ant': 'a camera', 'bee': 'b beep', 'eel': 'e'}
    scenario = site(formula, {**task, 'team': team}, robots)
    assert reason in plan(scenario).reason
    assert plan(site(formula, {**task, 'team': team}, robots, {'e': 2})).feasible


@KINDS
@pytest.mark.parametrize(
    'formula', ['F (e_c^1 & e_c^2)', 'F G e_c^1 & F G e_c^2', 'G e_c^1 & F (e_c & camera)^2']
)
def test_bindings_share_a_robot_where_two_do_not_fit(grouping, team, formula):
    robots = {'ant': 'a camera 1', 'bee': 'c camera 2', 'eel': 'e camera'}
    found = plan(site(formula, {'team': team}, robots)).assignment
    assert len(holders(found, '1')) == 1
    assert holders(found, '1') == holders(found, '2')


def test_the_robot_that_can_hold_both_is_chosen_over_cheaper_ones():
    robots = {'ant': 'a camera beep', 'bee': 'c camera', 'cat': 'c beep'}
    found = plan(site('F ((e_c & camera)^1 & (e_c & beep)^2)', None, robots))
    assert found.assignment == {'ant': {'1', '2'}, 'bee': set(), 'cat': set()}


@KINDS
@pytest.mark.parametrize(
    ('formula', 'subteams'),
    [
        ('F e_c^1 & F e_c^2', 2),
        ('F G e_c^1 & F G d_c^2', 2),
        ('F G e_c^1 & F e_c^2', 1),
        ('F e_c^1 & F G e_c^2', 1),
        ('G F e_c^1 & G F e_c^2', 1),
        ('F G e_c^1 & (F G e_c^2 | F G (a_c & push_c)^2)', 2),
        ('F (e_c^1 & e_c^2) | F (a_c^1 & F (d_c^1 & a_c^2))', 1),
    ],
)
def test_robots_take_turns_or_go_elsewhere(grouping, team, formula, subteams):
    scenario = site(formula, {**APART, 'team': team}, dict.fromkeys(THREE, 'c push'))
    planner = OfflinePlanner(scenario)
    assert planner.plan().feasible
    assert len(planner.teams) == subteams
    assert fits(scenario, planner.teams)


def test_only_the_witness_takes_a_place_for_a_negated_atom():
    found = plan(site('F !((!e_c)^1)', {'min_robots': {1: 3}}))
    assert holders(found.assignment, '1') == set(THREE)
    assert found.to_dict()['trace']['witnesses'].keys() == {'1'}


def test_the_leaper_keeps_its_binding():
    robots = dict.fromkeys(THREE, 'a push')
    found = plan(site('F (e_c & push)^1 & F d_c^2', None, robots))
    (leaper,) = {stage['leap'] for stage in found.to_dict()['trace']['stages']} - {''}
    assert holders(found.assignment, '1') == {leaper}


def test_a_spare_that_takes_over_gets_only_what_there_is_room_for():
    robots = {'ant': 'a camera 1', 'bee': 'a camera 2', 'cat': 'a camera'}
    events = [(1, 'ant', {'fail': ['camera']})]
    run = simulate(
        site('F ((d_c & camera)^1 & (e_c | beep)^2) & F e_c^2', None, robots, events=events)
    )
    assert run.status == 'satisfied'
    assert [line['outcome'] for line in lines(run.log, 'response')] == ['reallocated']
    assert (holders(teams(run)[-1], '1'), holders(teams(run)[-1], '2')) == ({'cat'}, {'bee'})


@pytest.mark.parametrize('spare', ['a camera', 'a'])
def test_a_repair_parts_two_bindings_only_if_both_robots_fit(spare):
    def run(room):
        robots = {'ant': 'a camera beep 1 2', 'bee': 'a camera', 'cat': f'{spare} beep'}
        formula = 'F ((e_c & camera)^1 & (e_c & beep)^2)'
        events = [(1, 'ant', {'fail': ['camera']})]
        return simulate(site(formula, {'team': 'cheapest'}, robots, room, events=events))

    assert run({'e': 2}).status == 'satisfied'
    tight = run({})
    if 'camera' in spare:
        assert tight.status == 'satisfied'
        assert holders(teams(tight)[-1], '1') == holders(teams(tight)[-1], '2') == {'cat'}
    else:
        assert tight.status == 'infeasible'
        assert 'e takes 1 robot' in tight.log[-1]['reason']


@pytest.mark.parametrize(
    'formula', ['F G e_c^1 & (F e_c^2 | F d_c^2)', 'F e_c^1 & (F G e_c^2 | F G d_c^2)']
)
def test_a_search_leaves_room_for_the_subteams_that_go_on(formula):
    scenario = site(formula, APART, {'ant': 'a 1', 'eel': 'e'})
    planners = {
        name: Planner(RobotModel(scenario, name), scenario.task) for name in scenario.robots
    }
    finders = {
        name: OptionFinder(planner, planner.at_rest(), NO_BINDINGS)
        for name, planner in planners.items()
    }

    def team_for(binding, robot, others):
        situation = initial_situation(scenario).narrow(frozenset(binding), [robot])
        asking = organise(situation.alongside(others), [Standing(situation.bindings)])
        replies = None
        try:
            while True:
                replies = {r: finders[r].answer(q) for r, q in asking.send(replies).items()}
        except StopIteration as stop:
            return stop.value.teams[0]

    alone = team_for('2', 'eel', [])
    beside = team_for('2', 'eel', [team_for('1', 'ant', [])])
    assert scenario.task.describe(alone.trace.literals()) == 'e_c^2'
    assert scenario.task.describe(beside.trace.literals()) == 'd_c^2'


def test_a_job_that_needs_more_room_says_so():
    jobs = [
        {'name': 'pair', 'formula': 'F e_c^1', 'min_robots': {1: 2}},
        {'name': 'all', 'formula': 'F d_c^1', 'team': 'redundant'},
    ]
    run = simulate(site(None, jobs=jobs))
    last = {line['job']: line for line in lines(run.log, 'job')}
    assert 'e takes 1 robot, but `e_c^1` needs 2 there at once' in last['pair']['reason']
    assert last['all']['state'] == 'done'
    assert [line['assignment'] for line in lines(run.log, 'job') if line.get('assignment')] == [
        {'cat': ['1']}
    ]


def subsets(items):
    sizes = range(len(items) + 1)
    return list(map(frozenset, chain.from_iterable(combinations(sorted(items), n) for n in sizes)))


def has_places(scenario, demands):
    """Whether robots can stand so that each meets its literals, by trying every way.

    One that need not be in any region that the task names may stand aside.
    """
    task = scenario.task
    floor = scenario.map
    tools = subsets(task.propositions - {f'{name}_c' for name in floor.regions})

    def regions(cube):
        if any(cube <= task.truth(on) for on in tools):
            return ['aside']
        return [
            name
            for name in floor.regions
            if any(cube <= task.truth(on | {f'{name}_c'}) for on in tools)
        ]

    return any(
        all(where.count(name) <= room for name, room in floor.capacities.items())
        for where in product(*map(regions, demands))
    )


def fits(scenario, subteams):
    """At each gate of each subteam, while the others have come to what they keep for ever."""

    def demands(team, cube):
        for robot in team.robots:
            excused = {w.binding for w in team.trace.witnesses if w.robot != robot}
            own = cube & scenario.task.literals_for(team.assignment[robot])
            yield frozenset(n for n in own if n > 0 or scenario.task.atom(n).binding not in excused)

    def lasting(team):
        keeps = (stage.keep for stage in team.trace.stages[team.trace.loop :])
        return demands(team, frozenset.intersection(*keeps))

    return all(
        has_places(
            scenario,
            [
                *demands(team, team.trace.gate(i)),
                *(cube for other in subteams if other is not team for cube in lasting(other)),
            ],
        )
        for team in subteams
        for i in range(len(team.trace.stages))
    )


def with_room(scenario, capacity):
    return replace(scenario, map=replace(scenario.map, capacity=capacity))


@pytest.mark.parametrize('seed', range(60))
def test_random_plans_fit_and_ample_room_changes_nothing(seed):
    scenario = scenario_from_data(random_scenario(seed))
    free = OfflinePlanner(scenario)
    assert plan(with_room(scenario, len(scenario.robots))) == free.plan()
    tight = with_room(scenario, 2 if seed % 4 == 0 else 1)
    planner = OfflinePlanner(tight)
    assert fits(tight, planner.teams)
    if free.plan().feasible and fits(tight, free.teams):
        assert planner.plan().feasible


@pytest.mark.parametrize('seed', range(60))
def test_staffing_finds_the_fewest_changes_of_any_assignment_that_fits(seed):
    rng = random.Random(seed)
    places = ['d_c', 'e_c', 'e_c', '(d_c | e_c)', '(b_c | d_c)', '(!d_c)']
    formula = ' & '.join(f'F {rng.choice(places)}^{binding}' for binding in '123')
    task = {
        'min_robots': {1: rng.choice([1, 1, 2])},
        'team': rng.choice(['redundant', 'fastest', 'cheapest']),
    }
    scenario = site(formula, task, room={'b': 1, 'e': rng.choice([1, 2])})
    task = scenario.task
    sets = subsets('123')
    reached = [frozenset(rng.sample([1, 2, 3], 2)), frozenset([1, 2, 3] if seed % 2 else [3, 1])]
    trace = Trace((*(Stage(reach=cube) for cube in reached), Stage()), 2, bindings=sets[-1])

    def has_room(team):
        owns = [task.literals_for(held) for held in team]
        return all(has_places(scenario, [gate & own for own in owns]) for gate in reached)

    followed = [held for held in sets[1:] if has_room([held])]
    largest = {robot: rng.sample(followed, 2) for robot in THREE}
    able = {r: [s for s in sets if any(s <= held for held in own)] for r, own in largest.items()}
    answers = {r: Answer(tuple(Option(s, rng.randint(1, 9)) for s in able[r][1:])) for r in able}
    before = {robot: rng.choice(sets) for robot in THREE}
    situation = replace(initial_situation(scenario), started=True, preferred=before)
    valid = [
        team
        for team in product(*able.values())
        if all(sum(b in held for held in team) >= task.minimum(b) for b in '123') and has_room(team)
    ]
    staffing = Staffing(situation, trace, answers)
    found = staffing.assignment()
    assert staffing.possible() == bool(valid) == (found is not None)
    if valid:
        assert tuple(found.values()) in valid
        fewest = min(staffing.changes(dict(zip(THREE, team))) for team in valid)
        assert staffing.changes(found) == fewest
        assert bool(staffing.disturbance()) == bool(fewest)
