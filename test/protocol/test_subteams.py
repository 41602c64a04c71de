"""Groups that run side by side, that hold, and that start again after a handover."""

import pytest

from ltlpsi_ros import load_scenario, plan, simulate
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.sim.team import ALLOCATOR
from support import SCENARIOS
from support.inspection import Unsound, inspect
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun

PATROLS = 'G F a_c^1 & G F b_c^1 & G F c_c^2 & G F d_c^2'
PARCEL = 'F ((a_c & camera)^1 & F (c_c & beep)^1)'
CARRIED = {'team': 'cheapest', 'no_handover': [1]}
MOTION_FAILS = {'fail': ['motion']}


def run_of(scenario, status, **settings):
    run = simulate(scenario, **settings)
    assert run.status == status
    inspect(scenario, run.log)
    return run


def since_start(log, robot):
    start = lines(log, 'step')[0]['t']
    return [(round(t - start, 3), state) for t, state in moves(log, robot)]


def test_the_short_patrol_does_not_wait_for_the_long_one():
    log = run_of(load_scenario(SCENARIOS / 'two_patrols.yaml'), 'running', until=300).log
    assert [state for _, state in moves(log, 'ant')].count('a') >= 0.9 * 300 / 4


@pytest.mark.parametrize('change', [MOTION_FAILS, {'leave': True}, {'close': [['a', 'b']]}])
def test_a_group_without_a_team_holds_up_no_other_even_on_a_slow_network(change):
    def run(events, status):
        scenario = sketch(PATROLS, doors='a-b c-d', events=events, ant='a', bee='c')
        return run_of(scenario, status, until=100, delay=0.4)

    struck = run([(20, 'ant', change)], 'infeasible')
    calm = run([], 'running')
    assert since_start(struck.log, 'bee') == since_start(calm.log, 'bee')
    assert struck.assignment == {'ant': {'1'}, 'bee': {'2'}}
    reason = struck.log[-1]['reason']
    assert reason.startswith('binding 1 needs')
    assert reason.endswith('so `G F a_c^1 & G F b_c^1` cannot go on')


def test_a_reallocation_in_one_group_pauses_no_robot_of_another():
    def run(events):
        scenario = sketch(
            PATROLS, events=events, task={'team': 'fastest'}, ant='a', bee='d', cy='b'
        )
        return run_of(scenario, 'running', until=100, delay=0.4)

    calm = run([])
    (holder,) = (robot for robot, held in calm.assignment.items() if '1' in held)
    struck = run([(20, holder, MOTION_FAILS)])
    assert struck.outcomes == ['reallocated']
    assert since_start(struck.log, 'bee') == since_start(calm.log, 'bee')


def test_only_the_robot_that_takes_over_is_taken_from_its_group():
    robots = {'ant': 'a camera 1', 'bee': 'a camera 2', 'cy': 'a 3'}
    events = [(5, 'ant', {'fail': ['camera']})]
    formula = 'F (d_c & camera)^1 & F c_c^2 & G F a_c^3 & G F b_c^3'
    run = run_of(sketch(formula, events=events, **robots), 'running')
    assert run.assignment == {'ant': set(), 'bee': {'1', '2'}, 'cy': {'3'}}
    assert [line['bindings'] for line in lines(run.log, 'plan') if line['t'] > 5] == [['1', '2']]


def test_a_robot_serves_its_other_group_without_breaking_the_one_that_holds():
    formula = 'F (a_c & camera)^1 & G (!c_c)^1 & F d_c^2'
    events = [(1, 'ant', {'fail': ['camera']})]
    scenario = sketch(formula, doors='a-b b-c c-d b-e e-f f-d', events=events, ant='b camera')
    run = run_of(scenario, 'infeasible')
    assert run.assignment == {'ant': {'1', '2'}}
    assert [state for _, state in moves(run.log, 'ant')][-4:] == ['e->f', 'f', 'f->d', 'd']


def test_a_group_that_cannot_begin_waits_for_a_change_while_the_others_work():
    formula = 'F d_c^1 & F (b_c & camera)^2'
    robots = {'ant': 'a'}
    found = plan(sketch(formula, **robots))
    assert (found.feasible, found.assignment) == (False, {'ant': {'1'}})
    assert [group['subteam'] for group in found.to_dict()['groups']] == [0, None]
    assert moves(run_of(sketch(formula, **robots), 'infeasible').log, 'ant')[-1][1] == 'd'
    events = [(20, 'ant', {'gain': ['camera']})]
    assert run_of(sketch(formula, events=events, **robots), 'satisfied').outcomes == [
        'resynthesized'
    ]


@pytest.mark.parametrize('until', range(40, 48))
def test_a_run_with_a_group_that_holds_ends_infeasible_whenever_it_is_stopped(until):
    scenario = sketch('G F a_c^1 & G F b_c^1 & F camera^2', ant='a')
    assert simulate(scenario, until=until, delay=0.9).status == 'infeasible'


def test_one_robot_does_not_do_in_turn_what_distinct_gives_to_two():
    run_of(sketch('F b_c^1 & F c_c^2', task={'distinct': 'all'}, ant='a'), 'infeasible')


def test_a_group_without_a_team_at_the_start_gets_one_once_another_has_moved_the_robot():
    run = run_of(sketch('F b_c^1 & (G !a_c & F d_c)^2', ant='a'), 'satisfied')
    assert [state for _, state in moves(run.log, 'ant')][-1] == 'd'


def test_a_group_that_holds_goes_on_once_another_has_no_more_need_of_its_robot():
    task = {'distinct': 'all'}
    events = [(1, 'ant', MOTION_FAILS)]
    scenario = sketch('F d_c^1 & F c_c^2', task=task, events=events, ant='a 1', bee='a 2')
    run = run_of(scenario, 'satisfied')
    assert (run.outcomes, run.assignment['bee']) == (['infeasible'], {'1'})


def test_a_change_to_a_robot_at_work_is_not_called_infeasible_for_another_group():
    events = [(3, 'ant', MOTION_FAILS), (9, 'bee', {'gain': ['beep']})]
    scenario = sketch(PATROLS, doors='a-b c-d', events=events, ant='a', bee='c')
    assert run_of(scenario, 'infeasible').outcomes == ['infeasible', 'stored']


def test_rounds_of_two_groups_overlap_and_each_decision_has_a_later_epoch():
    robots = {'ant': 'a 1', 'bee': 'a 1', 'cy': 'd 2', 'dot': 'd 2'}
    events = [(20, 'ant', MOTION_FAILS), (20.1, 'cy', MOTION_FAILS)]
    log = run_of(sketch(PATROLS, events=events, **robots), 'running', delay=0.2).log
    first, second = (line for line in lines(log, 'plan') if line['t'] > 20)
    assert second['epoch'] == first['epoch'] + 1
    assert second['t'] - first['t'] == pytest.approx(0.1)


def test_a_new_allocator_learns_of_a_group_whose_robots_are_all_silent():
    formula = 'F (b_c^1 & F d_c^1) & G F a_c^2 & G F b_c^2'
    run = SteppedRun(sketch(formula, task={'team': 'fastest'}, ant='b 1', bee='a 2', cy='c'))
    run.until(1)
    run.change('ant', Change(fail=('motion',)))
    run.until(2)
    assert run.robots['cy'].executive.plan.bindings == {'1'}
    run.kill('cy')
    run.kill(ALLOCATOR)
    run.start(ALLOCATOR)
    assert run.finish() == 'running'
    assert lines(run.log, 'response')[-1]['reassigned'] == ['bee', 'cy']


def test_a_silent_spare_pauses_nobody_and_a_new_monitor_knows_of_it():
    run = SteppedRun(sketch(PATROLS, task={'team': 'fastest'}, ant='a', bee='d', cy='b'))
    run.until(1)
    (spare,) = (name for name, robot in run.robots.items() if not robot.executive.plan.bindings)
    run.kill(spare)
    run.until(10)
    assert len(lines(run.log, 'plan')) == 2
    assert Recorder(run.scenario, run.log).tracker.lost == {spare}


def test_a_new_carrier_picks_up_again_and_without_no_handover_does_not():
    def visits(task):
        events = [(5, 'ant', MOTION_FAILS)]
        scenario = sketch(
            PARCEL, events=events, task=task, ant='a camera beep', bee='d camera beep'
        )
        return {state for _, state in moves(run_of(scenario, 'satisfied').log, 'bee')}

    assert 'a' in visits(CARRIED)
    assert 'a' not in visits({'team': 'cheapest'})


def test_neither_the_monitor_nor_the_inspection_accepts_a_parcel_that_changed_hands():
    robots = {'events': [(5, 'ant', MOTION_FAILS)], 'ant': 'a camera beep', 'bee': 'd camera beep'}
    log = simulate(sketch(PARCEL, task={'team': 'cheapest'}, **robots)).log
    carried = sketch(PARCEL, task=CARRIED, **robots)
    assert log[-1]['status'] == 'satisfied'
    assert Recorder(carried, log[:-1]).status == 'running'
    with pytest.raises(Unsound, match='not met'):
        inspect(carried, log)


def test_a_carrier_that_can_go_on_keeps_its_parcel_though_another_is_nearer():
    events = [(1, 'ant', {'close': [['b', 'c']]})]
    robots = {'ant': 'a camera beep', 'bee': 'b camera beep'}
    scenario = sketch(PARCEL, 'a-b b-c b-e e-f f-c', events, CARRIED, **robots)
    assert run_of(scenario, 'satisfied').assignment == {'ant': {'1'}, 'bee': set()}


def test_a_part_that_was_met_is_not_done_again_by_the_next_holder():
    formula = 'F a_c^1 & F (d_c & camera)^1'
    events = [(5, 'ant', {'fail': ['camera']})]
    scenario = sketch(formula, events=events, task=CARRIED, ant='a camera', bee='d camera')
    assert 'a' not in {state for _, state in moves(run_of(scenario, 'satisfied').log, 'bee')}


def test_a_part_that_is_no_eventuality_holds_over_the_run_and_from_the_handover():
    formula = '(!c_c U b_c)^1 & (F (b_c & F (d_c & camera)))^1'
    events = [(9, 'ant', {'fail': ['camera']})]
    scenario = sketch(formula, events=events, task=CARRIED, ant='a camera 1', bee='c camera')
    assert 'b' in {state for _, state in moves(run_of(scenario, 'satisfied').log, 'bee')}


def test_a_witness_holds_its_binding_even_if_that_is_a_handover():
    formula = 'F (b_c^1 & F d_c^1) & G (push_c^2 -> !(d_c^1)) & F (d_c^1 & F push_c^2)'
    no_way_back = {'remove': [{'capability': 'motion', 'source': 'd', 'target': 'd->c'}]}
    events = [(5, robot, no_way_back) for robot in ('ant', 'bee')]
    task = {'min_robots': {1: 2}, 'no_handover': [1]}
    scenario = sketch(formula, events=events, task=task, ant='a 1', bee='a 1', cat='a push 2')
    assert run_of(scenario, 'satisfied').assignment['cat'] == {'1', '2'}


@pytest.mark.parametrize(
    ('formula', 'mishap'),
    [
        ('(camera^1 | a_c^1) U (c_c^1 & F d_c^1)', (14, 'bee', {'fail': ['camera']})),
        ('(!d_c)^1 U (c_c^1 & F d_c^1)', (10, 'bee', {'join': True, 'position': {'motion': 'd'}})),
    ],
)
def test_a_part_that_the_second_carrier_can_no_longer_meet_goes_to_a_third(formula, mishap):
    events = [(9, 'ant', {'leave': True}), mishap]
    robots = {'ant': 'a camera 1', 'bee': 'a camera', 'cat': 'a camera'}
    run = run_of(sketch(formula, events=events, task=CARRIED, **robots), 'satisfied')
    holders = [
        [r for r, held in s['assignment'].items() if held] for s in run.log if 'assignment' in s
    ]
    assert holders == [['ant'], ['bee'], ['cat']]


def test_a_group_that_holds_ties_no_robot_to_a_part_that_is_over():
    formula = 'a_c^1 U camera^1 & F (b_c^1 & F (a_c^1 & F push_c^1)) & F d_c^2'
    scenario = sketch(formula, events=[(8.5, 'ant', {'fail': ['push']})], ant='a camera push')
    assert moves(run_of(scenario, 'infeasible').log, 'ant')[-1][1] == 'd'


def test_a_round_that_waits_for_a_move_to_end_leaves_the_spares_to_other_groups():
    formula = '(!push)^1 U (push^1 U push_c^1) & F (push_c^1 & d_c^3) & F c_c^2'
    events = [(0.5, 'cy', {'leave': True}), (1, 'bee', {'leave': True})]
    robots = {'ant': 'a push 1', 'bee': 'a 2', 'cy': 'a 3', 'dot': 'a', 'eel': 'a'}
    log = run_of(
        sketch(formula, events=events, task={'team': 'cheapest'}, **robots), 'satisfied'
    ).log
    assert [line['robot'] for line in lines(log, 'response')] == ['bee', 'cy']
