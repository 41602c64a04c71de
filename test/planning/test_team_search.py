"""Which trace and which team the search finds, and what it says when it finds none."""

import pytest

from ltlpsi_ros import plan, simulate
from ltlpsi_ros.planning import budgets
from support.inspection import inspect
from support.sketches import sketch


def stages(scenario):
    return plan(scenario).to_dict()['trace']['stages']


def test_warehouse_has_an_intermediate_stage():
    assert [(stage['keep'], stage['reach']) for stage in stages('warehouse')] == [
        ('!(dock_c^1)', '(beep & storage_c)^3'),
        ('!(dock_c^1)', '(roomB_c & camera)^2'),
        ('(roomB_c & camera)^2', 'dock_c^1'),
        ('(roomB_c & camera)^2', 'true'),
    ]


def test_the_cheaper_order_of_goals_is_chosen():
    found = stages(sketch('F d_c^1 & F b_c^1 & F c_c^1', ant='a'))
    assert [stage['reach'] for stage in found[:3]] == ['b_c^1', 'c_c^1', 'd_c^1']


def test_a_redundant_team_takes_all_it_can_and_the_cheapest_leaves_spares():
    robots = {'far': 'a camera', 'near': 'c camera', 'blind': 'd'}
    formula = 'F (d_c & camera)^1 & F a_c^2'
    assert plan(sketch(formula, **robots)).assignment == {
        'far': {'1', '2'},
        'near': {'1', '2'},
        'blind': {'2'},
    }
    assert plan(sketch(formula, task={'team': 'cheapest'}, **robots)).assignment == {
        'far': {'2'},
        'near': {'1'},
        'blind': set(),
    }


def test_prefer_chooses_the_trace_that_allows_it():
    formula = '(F (a_c & camera)^1 | F (d_c & beep)^1) & F a_c^2'
    found = plan(sketch(formula, ant='a beep 1', bee='a camera 2'))
    assert found.assignment == {'ant': {'1'}, 'bee': {'2'}}


@pytest.mark.parametrize(
    ('formula', 'robots', 'task', 'leap'),
    [
        ('a_c^1 U b_c^1', {'ant': 'a'}, {}, 'ant'),
        ('F push^1 & G (push^1 -> camera^2)', {'ant': 'a push', 'bee': 'a camera'}, {}, 'ant'),
        ('F (b_c^1 & (b_c^1 U c_c^1)) & F G d_c^1', {'ant': 'a'}, {}, 'ant'),
        ('F b_c^1 & G (a_c^1 | b_c^1)', {'ant': 'a', 'bee': 'a'}, {}, 'ant'),
        ('(a_c U b_c)^(1 & 2)', {'ant': 'a'}, {}, 'ant'),
        ('a_c^1 U b_c^1 & G (a_c^2 | b_c^2)', {'ant': 'a'}, {}, 'ant'),
        ('F camera^1 & G (camera^1 <-> beep^2)', {'ant': 'a camera', 'bee': 'a beep'}, {}, '*'),
    ],
)
def test_a_leap_passes_what_no_stage_can(formula, robots, task, leap):
    scenario = sketch(formula, task=task, **robots)
    assert [stage['leap'] for stage in stages(scenario) if stage['leap']] == [leap]
    run = simulate(scenario, jitter=1)
    assert run.status == 'satisfied'
    inspect(scenario, run.log)


def test_one_witness_answers_for_a_negated_atom():
    scenario = sketch('!(a_c^1) U c_c^2', task={'min_robots': {1: 2}}, ant='a', bee='b')
    assert plan(scenario).to_dict()['trace']['witnesses'] == {'1': 'bee'}
    inspect(scenario, simulate(scenario).log)


def test_a_cycle_closes_behind_a_one_way_door():
    found = plan(sketch('G F (a_c | c_c)^1 & G F (b_c | d_c)^1', doors='a>b b>c c-d', ant='a'))
    cycle = found.to_dict()['behaviours']['ant']['cycle']
    assert {move['states'][-1] for move in cycle} == {'c', 'd'}


def test_many_goals_and_robots_need_no_joint_search():
    places = [f'p{i}' for i in range(8)]
    scenario = sketch(
        ' & '.join(f'F {place}_c^{i}' for i, place in enumerate(places)),
        doors=' '.join(f'hub-{place}' for place in places),
        task={'distinct': [[i, j] for i in range(8) for j in range(i)]},
        **{f'r{i}': 'hub' for i in range(10)},
    )
    assert simulate(scenario).status == 'satisfied'


@pytest.mark.parametrize(
    ('formula', 'task', 'reason'),
    [
        ('F a_c^1 & G !(a_c^1)', {}, 'the task contradicts itself'),
        ('F camera^1 & G (!camera)^1', {}, 'the task contradicts itself'),
        (
            'F a_c^1',
            {'min_robots': {1: 3}},
            '2 robots cannot meet the constraints: binding 1 needs 3',
        ),
        (
            'F a_c^1 & F a_c^2',
            {'min_robots': {1: 2}, 'distinct': [[1, 2]]},
            'no robot may hold all of {1, 2}',
        ),
        (
            'F (a_c & camera)^1 & F beep^2',
            {},
            'binding 2 needs `beep`: ant has no beep, bee has no beep',
        ),
        (
            'F (d_c & camera)^1',
            {},
            'binding 1 needs `d_c & camera`: ant has no route to d, bee has no camera',
        ),
        ('F (b_c^1 & F a_c^1) & G F camera^1', {}, 'the search found no team'),
    ],
)
def test_infeasible_says_why(formula, task, reason):
    found = plan(sketch(formula, doors='a>b c-d c>a', task=task, ant='a camera', bee='c'))
    assert not found.feasible
    assert reason in found.reason


def test_a_failure_is_named_in_the_reason():
    run = simulate(
        sketch(
            'F (d_c & camera)^2', events=[(1, 'ant', {'fail': ['camera']})], ant='a camera', bee='a'
        )
    )
    assert run.status == 'infeasible'
    assert run.log[-1]['reason'] == (
        "binding 2 needs `d_c & camera`: ant's camera has failed, bee has no camera"
    )


# Four goals add 16 traces to the budget, which leaves 2.
@pytest.mark.parametrize(('budget', 'size'), [('TRACES', 2 - 16), ('DRAFTS_IN_PASS', 2)])
def test_a_search_that_runs_out_of_budget_says_so(monkeypatch, budget, size):
    monkeypatch.setattr(budgets, budget, size)
    found = plan(sketch('F (b_c^1 & F (c_c^1 & F (d_c^1 & F a_c^1)))', ant='a'))
    assert 'ran out of its budget' in found.reason
