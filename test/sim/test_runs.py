"""Whole runs on the simulated clock, judged by the meaning of the formula."""

import pytest
import yaml

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.scenario.loader import scenario_from_data
from support import SCENARIOS, chaos
from support.inspection import Unsound, inspect
from support.random_scenarios import random_scenario
from support.sketches import lines, moves, sketch

EXPECTED = yaml.safe_load((SCENARIOS / 'expected.yaml').read_text())
NETWORKS = [{}, {'jitter': 2}, {'jitter': 1, 'loss': 0.2, 'delay': 0.1}]


@pytest.mark.parametrize('name', EXPECTED)
def test_scenario_ends_as_expected(name):
    scenario = load_scenario(name if name == 'warehouse' else SCENARIOS / f'{name}.yaml')
    run = simulate(scenario)
    assert run.status == EXPECTED[name]['status']
    assert run.outcomes == EXPECTED[name].get('outcomes', run.outcomes)
    inspect(scenario, run.log)


def test_warehouse_answers_the_three_modifications_as_the_paper_does():
    run = simulate('warehouse')
    assert run.assignment == {
        'green': {'2'},
        'blue': {'1', '3'},
        'orange': {'1'},
        'pink': {'1', '3'},
    }
    assert [state for _, state in moves(run.log, 'orange') if '->' not in state] == [
        'roomD',
        'roomC',
        'roomB',
        'dock',
    ]
    assert [(line['reassigned'], line['replanned']) for line in lines(run.log, 'response')] == [
        ([], []),
        ([], ['orange']),
        (['green', 'pink'], ['green', 'pink']),
    ]


@pytest.mark.parametrize(
    ('name', 'status'),
    [
        ('patrol', 'running'),
        *((name, 'satisfied') for name in ('delivery', 'dozen', 'couriers', 'orders', 'aisles')),
    ],
)
def test_bundled_scenario_gets_through_its_events(name, status):
    run = simulate(name)
    assert run.status == status
    assert set(run.outcomes) > {'stored'}
    inspect(load_scenario(name), run.log)


@pytest.mark.parametrize('seed', range(150))
def test_random_task_under_random_timing_and_changes_is_never_wrong(seed):
    scenario = scenario_from_data(random_scenario(seed))
    network = NETWORKS[seed % 3]
    log = simulate(scenario, seed=seed, **network).log
    inspect(scenario, log, reaction=3 if 'loss' in network else 0.25)


@pytest.mark.parametrize('seed', [*range(80), 2012])
def test_crashes_and_partitions_leave_the_team_neither_wrong_nor_stuck(seed):
    chaos.trial(seed)


@pytest.mark.parametrize('seed', [*range(40), 923, 1363, 1512])
def test_no_crash_or_partition_loses_or_repeats_a_job(seed):
    chaos.trial(seed, 'jobs')


@pytest.mark.parametrize(
    'seed', [*range(30), 41, 54, 261, 385, 801, 967, 998, 1312, 1707, 2232, 2497, 3697, 4905]
)
def test_no_crash_or_partition_overfills_a_place_or_leaves_a_jam(seed):
    chaos.trial(seed, 'traffic')


@pytest.mark.parametrize('seed', [*range(40), 82, 195, 206, 292])
def test_no_crash_or_failed_action_skips_or_repeats_work(seed):
    chaos.trial(seed, 'actions')


@pytest.mark.parametrize('seed', [*range(40), 64, 78, 202, 336, 440])
def test_no_edit_power_cut_or_full_disk_loses_or_repeats_a_job(seed):
    chaos.trial(seed, 'edits')


def test_a_chaos_seed_replays_exactly():
    first, second, other = (chaos.new_run(seed, 'task') for seed in (7, 7, 8))
    for run in (first, second, other):
        run.play()
    assert first.log == second.log != other.log


def test_the_inspection_notices_a_robot_that_docks_too_early():
    scenario = sketch('F b_c^1 & G (b_c^1 -> (d_c & camera)^2)', ant='a 1', bee='a camera 2')
    log = simulate(scenario).log
    inspect(scenario, log)
    early = [line for line in lines(log, 'step')[1:] if 'ant' in line['states']]
    rest = [line for line in log if line not in early]
    place = rest.index(lines(log, 'step')[0]) + 1
    with pytest.raises(Unsound, match='not met'):
        inspect(scenario, [*rest[:place], *early, *rest[place:]])


def test_step_4_finds_another_trace():
    scenario = sketch(
        'F (b_c & camera)^1 | F (d_c & beep)^1',
        events=[(1, 'ant', {'fail': ['camera']})],
        ant='a camera beep',
    )
    run = simulate(scenario)
    assert (run.status, run.outcomes) == ('satisfied', ['resynthesized'])
    assert [plan['stages'][0]['reach'] for plan in lines(run.log, 'plan')] == [
        '(b_c & camera)^1',
        '(d_c & beep)^1',
    ]


def test_a_goal_reached_before_a_failure_is_not_asked_for_again():
    run = simulate(
        sketch(
            'F ((b_c & camera)^1 & F d_c^1)',
            events=[(6, 'ant', {'fail': ['camera']})],
            ant='a camera',
        )
    )
    assert run.status == 'satisfied'


def test_a_goal_reached_in_passing_counts():
    """The trace goes for the camera, but the way there passes the other alternative."""
    run = simulate(
        sketch(
            'F (d_c & camera)^1 & (F c_c^1 | F (d_c & beep)^1) | F (c_c^1 & G (!beep)^1) & F e_c^1',
            doors='a-b b>c c>d d-f f-e',
            events=[(10, 'ant', {'fail': ['camera']})],
            ant='a camera beep',
        )
    )
    assert (run.status, run.outcomes) == ('satisfied', ['resynthesized'])


def test_a_failure_can_start_an_obligation():
    scenario = sketch(
        'camera^1 | F camera^1 & F b_c^2 & G (camera^1 -> G (!(camera^1) -> F d_c^2))',
        events=[(9, 'ant', {'fail': ['camera']})],
        ant='a camera 1',
        bee='a 2',
    )
    run = simulate(scenario)
    assert run.status == 'satisfied'
    assert moves(run.log, 'bee')[-1][1] == 'd'
    inspect(scenario, run.log)


def test_after_a_forced_violation_the_team_gets_back_on_course():
    run = simulate(
        sketch(
            'F G b_c^1 & G (b_c^1 -> (c_c & camera)^2) & F a_c^1',
            task={'distinct': [[1, 2]]},
            events=[(19, 'cat', {'gain': ['camera']}), (20, 'bee', {'fail': ['camera']})],
            ant='a 1',
            bee='c camera 2',
            cat='d',
        )
    )
    assert run.status == 'violated'
    assert 'bee: camera fails' in lines(run.log, 'violation')[0]['reason']
    assert run.assignment['cat'] == {'2'}
    assert moves(run.log, 'cat')[-1][1] == 'c'
    assert moves(run.log, 'cat', 'camera')[-1][1] == 'active'


def test_a_robot_whose_part_is_unchanged_keeps_going():
    def arrival(events):
        return moves(
            simulate(
                sketch(
                    'F d_c^1 & F (c_c & camera)^2',
                    task={'distinct': [[1, 2]], 'team': 'cheapest'},
                    events=events,
                    ant='a 1',
                    bee='a camera 2',
                    cat='a camera',
                )
            ).log,
            'ant',
        )[-1]

    assert arrival([(1, 'bee', {'fail': ['camera']})]) == arrival([])


def test_a_robot_that_is_ahead_is_rewound_to_take_over_an_earlier_stage():
    run = simulate(
        sketch(
            'F ((d_c & camera)^1 & F b_c^2)',
            events=[(6, 'ant', {'fail': ['camera']})],
            ant='a camera 1',
            bee='a camera 2',
        )
    )
    assert (run.status, run.outcomes) == ('satisfied', ['reallocated'])
    assert [state for _, state in moves(run.log, 'bee') if '->' not in state] == list('bcdcb')


def test_a_new_state_and_its_transitions_are_used_when_the_old_way_goes():
    ramp = {
        'states': [{'capability': 'motion', 'name': 'ramp', 'duration': 3}],
        'add': [
            {'capability': 'motion', 'source': 'b', 'target': 'ramp'},
            {'capability': 'motion', 'source': 'ramp', 'target': 'd'},
        ],
    }
    run = simulate(
        sketch('F d_c^1', events=[(1, 'ant', ramp), (2, 'all', {'close': [['c', 'd']]})], ant='a')
    )
    assert run.outcomes == ['stored', 'replanned']
    assert [state for _, state in moves(run.log, 'ant')][-2:] == ['ramp', 'd']


def test_a_robot_leaves_a_state_in_which_it_may_no_longer_wait():
    stay = {'remove': [{'capability': 'motion', 'source': 'b', 'target': 'b'}]}
    run = simulate(sketch('F G (b_c | d_c)^1', events=[(9, 'ant', stay)], ant='a'))
    assert run.status == 'satisfied'
    assert next(t for t, state in moves(run.log, 'ant') if state.startswith('b->')) == 9
    assert moves(run.log, 'ant')[-1][1] == 'd'


def test_what_a_leap_gives_up_is_kept_until_the_leap():
    scenario = sketch('((!beep)^2 & a_c^1) U (b_c^1 & F beep^2)', ant='a 1', bee='c beep 2')
    run = simulate(scenario)
    assert run.status == 'satisfied'
    assert moves(run.log, 'bee', 'beep')[0][0] >= moves(run.log, 'ant')[-1][0]


def test_a_team_that_holds_finishes_a_move_whose_abort_would_break_the_task():
    run = simulate(
        sketch(
            'F push_c^1 & G (push^1 -> G (push | push_c)^1) & F (d_c & beep)^2',
            events=[(1.5, 'bee', {'fail': ['beep']})],
            ant='a push 1',
            bee='a beep 2',
        )
    )
    assert run.status == 'infeasible'
    assert not any(line.get('abort') and 'ant' in line['states'] for line in run.log)


def test_a_joint_leap_is_one_step():
    log = simulate(SCENARIOS / 'lift_together.yaml', loss=0.2, delay=0.1).log
    assert [line['states'] for line in lines(log, 'step')[1:] if len(line['states']) > 1] == [
        {robot: {'lift': 'active'} for robot in ('ant', 'bee')}
    ]


def test_the_same_seed_gives_the_same_run():
    def timeline(seed):
        return lines(simulate('warehouse', seed=seed, jitter=1, loss=0.1).log, 'step')

    assert timeline(1) == timeline(1) != timeline(2)


def test_a_run_that_is_cut_off_between_the_halves_of_a_joint_leap_is_not_violated():
    scenario = sketch(
        'F camera^1 & G (camera^1 <-> beep^2) & F (b_c^1 & camera^1)', ant='a camera', bee='a beep'
    )
    (leap,) = (
        line['t']
        for line in lines(simulate(scenario, delay=0.2).log, 'step')[1:]
        if len(line['states']) > 1
    )
    assert simulate(scenario, delay=0.2, until=leap - 0.01).status == 'running'


def test_a_robot_that_must_leave_a_state_first_gives_up_its_other_move():
    stay = {'remove': [{'capability': 'motion', 'source': 'a', 'target': 'a'}]}
    run = simulate(sketch('F (push_c | b_c)^1', events=[(1, 'ant', stay)], ant='a push'))
    assert run.status == 'satisfied'
    assert moves(run.log, 'ant', 'push')[1] == (1, 'idle')
    assert moves(run.log, 'ant')[0] == (1, 'a->b')
