"""Algorithm 1 against the paper, and the exact allocator against enumeration."""

import itertools
import os
import random
import subprocess
import sys

import pytest
import scipy.optimize

from ltlpsi_ros.api.allocate import allocate
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.assign import assign, staffable
from ltlpsi_ros.planning.allocation.exact import solve_exactly
from ltlpsi_ros.planning.allocation.greedy import solve_greedily
from ltlpsi_ros.planning.allocation.matching import solve_by_matching
from ltlpsi_ros.planning.allocation.problem import Problem
from ltlpsi_ros.planning.allocation.sharing import solve_within

NO_BINDINGS = frozenset()


def sets(text):
    return [frozenset(word) for word in text.split()]


def team(**held):
    return {robot: frozenset(bindings) for robot, bindings in held.items()}


def random_case(seed):
    rng = random.Random(seed)
    names = 'abcde'[: rng.randint(2, 5)]

    def subset():
        return frozenset(rng.sample(names, rng.randint(1, min(3, len(names)))))

    robots = [f'r{i}' for i in range(rng.randint(1, 5))]
    needed = {name: rng.choice([0, 1, 1, 1, 2]) for name in names}
    options = {robot: [subset() for _ in range(rng.randint(0, 4))] for robot in robots}
    previous = {
        r: rng.choice([*options[r], subset(), NO_BINDINGS]) for r in robots if rng.random() < 0.8
    }
    pinned = {robot for robot in robots if rng.random() < 0.15}
    costs = {r: {held: rng.choice([0, 0, 0.5, 2.25]) for held in options[r]} for r in robots}
    return needed, options, previous, pinned, costs


def every_allocation(needed, options, pinned):
    choices = [sets if robot in pinned else [*sets, NO_BINDINGS] for robot, sets in options.items()]
    return [
        dict(zip(options, chosen, strict=True))
        for chosen in itertools.product(*choices)
        if all(sum(b in held for held in chosen) >= count for b, count in needed.items())
    ]


def score(found, previous, costs=None):
    changed = sum(found[robot] != held for robot, held in previous.items())
    size = sum(map(len, found.values()))
    if costs is None:
        return changed, -size
    working = {robot: held for robot, held in found.items() if held}
    return changed, sum(costs[robot][held] for robot, held in working.items()), len(working), size


@pytest.mark.parametrize('method', ['greedy', 'exact', 'auto'])
@pytest.mark.parametrize('blue', ['1', '1 3 13'], ids=['as printed', 'blue keeps 3'])
def test_mod_3_of_the_paper(method, blue):
    options = {'green': sets('1 2'), 'blue': sets(blue), 'orange': sets('1')}
    options['pink'] = sets('1 3 13')
    previous = team(green='1', blue='13', orange='1', pink='23')
    expected = team(green='2', blue=blue.split()[-1], orange='1', pink='13')
    for seed in range(20):
        assert allocate(['1', '2', '3'], options, previous, method=method, seed=seed) == expected


def test_algorithm_1_serves_the_least_flexible_robot_first():
    options = {'flexible': sets('a b ax'), 'narrow': sets('a b')}
    previous = team(flexible='a', narrow='a')
    for seed in range(20):
        found = allocate(['a', 'b'], options, previous, method='greedy', seed=seed)
        assert found == team(flexible='b', narrow='a')


def test_algorithm_1_draws_among_the_largest_sets_by_seed():
    options = {'r': sets('a ab ac')}
    drawn = {allocate(['a'], options, method='greedy', seed=seed)['r'] for seed in range(20)}
    assert drawn == set(sets('ab ac'))


@pytest.mark.parametrize('method', ['greedy', 'exact', 'auto'])
def test_unique_bindings_that_cannot_be_held_together(method):
    options = {'only': sets('ac bc'), 'other': sets('c')}
    assert allocate(['a', 'b', 'c'], options, method=method) is None


def test_auto_finds_what_algorithm_1_misses():
    options = {'r': sets('ab cd'), 's': sets('ab c d')}
    previous = team(r='ab', s='c')
    assert allocate(list('abcd'), options, previous, method='greedy') is None
    assert allocate(list('abcd'), options, previous) == team(r='cd', s='ab')


def test_a_spare_stays_idle_unless_it_is_needed():
    options = {'worker': sets('a'), 'spare': sets('a')}
    previous = team(worker='a', spare='')
    assert allocate(['a'], options, previous) == previous
    assert allocate(['a'], options, previous, {'a': 2}) == team(worker='a', spare='a')


def test_a_robot_with_no_options_ends_idle():
    found = allocate(['a'], {'r': sets('a'), 's': []}, team(r='', s='a', gone='a'))
    assert found == team(r='a', s='', gone='')


def test_an_option_without_a_finite_cost_is_not_taken():
    costs = {'r': {frozenset('a'): float('nan')}, 's': {frozenset('a'): 9.0}}
    assert assign({'a': 1}, {'r': sets('a'), 's': sets('a')}, {}, costs=costs) == team(r='', s='a')


def test_every_method_against_enumeration():
    solvable = 0
    for seed in range(600):
        needed, options, previous, pinned, costs = random_case(seed)
        valid = every_allocation(needed, options, pinned)
        greedy, exact, auto = (
            assign(needed, options, previous, pinned=pinned, method=method, seed=seed)
            for method in ('greedy', 'exact', 'auto')
        )
        cheapest = assign(needed, options, previous, pinned=pinned, costs=costs)
        assert staffable(needed, options, pinned) == bool(valid), seed
        if not valid:
            assert greedy is exact is auto is cheapest is None, seed
            continue
        solvable += 1
        assert exact in valid, seed
        assert cheapest in valid, seed
        assert greedy is None or greedy in valid, seed
        best = min(score(found, previous) for found in valid)
        assert score(exact, previous) == best, seed
        assert score(cheapest, previous, costs) == min(score(f, previous, costs) for f in valid)
        greedy_is_best = greedy is not None and score(greedy, previous)[0] == best[0]
        assert auto == (greedy if greedy_is_best else exact), seed
    assert solvable > 200


@pytest.mark.parametrize('priced', [False, True])
def test_the_solver_against_enumeration(priced):
    for seed in range(100):
        needed, options, previous, pinned, costs = random_case(seed)
        if not priced:
            costs = None
        problem = Problem(needed, options, previous, pinned, costs)
        if problem.hopeless():
            continue
        valid = every_allocation(needed, options, pinned)
        found = solve_exactly(problem, steps=0)
        assert found in (valid or [None]), seed
        if valid:
            assert score(found, previous, costs) == min(score(f, previous, costs) for f in valid)


def test_a_chain_of_moves_in_a_team_of_a_hundred():
    options = {f'r{i}': [{f'b{i}'}, {f'b{i + 1}'}] for i in range(99)} | {'spare': [{'b0'}]}
    previous = {f'r{i}': {f'b{i}'} for i in range(99)} | {'spare': set()}
    found = allocate([f'b{i}' for i in range(100)], options, previous)
    assert found == {f'r{i}': {f'b{i + 1}'} for i in range(99)} | {'spare': {'b0'}}


def test_answers_do_not_depend_on_hashing_and_small_ones_need_no_solver():
    script = """if True:
        import sys
        from ltlpsi_ros.api.allocate import allocate
        from ltlpsi_ros.planning.allocation.exact import preload
        options = {r: {frozenset(s) for s in ('ab', 'bc', 'cd', 'ad', 'a')} for r in set('wxyz')}
        for method in ('greedy', 'exact', 'auto'):
            found = allocate(set('abcd'), options, {'w': {'a'}}, {'a': 3}, method, 7)
            print(sorted((robot, sorted(held)) for robot, held in found.items()))
        assert 'scipy.optimize' not in sys.modules
        if sys.argv[1] == '1':
            preload()
            assert 'scipy.optimize' in sys.modules
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, '-c', script, seed],
            env={**os.environ, 'PYTHONHASHSEED': seed, 'PYTHONPATH': os.pathsep.join(sys.path)},
            timeout=60,
        )
        for seed in '123'
    }
    assert len(outputs) == 1


@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        ({'bindings': 'ab'}, 'bindings must be a set of bindings'),
        ({'options': None}, 'options must map robots'),
        ({'options': {'r': 3}}, r"options\['r'\] must be a list of sets"),
        ({'options': {'r': {'a'}}}, r"each of options\['r'\] must be a set of bindings"),
        ({'previous': [{'a'}]}, 'previous must map robots'),
        ({'previous': {'r': [{'a'}]}}, r"previous\['r'\] must be a set of bindings"),
        ({'min_robots': {'aa': 2}}, "unknown binding 'aa'; did you mean 'a'"),
        ({'min_robots': {'a': 0}}, 'must be 1 or more'),
        ({'min_robots': {'a': 1.5}}, 'must be 1 or more'),
        ({'method': 'gready'}, "did you mean 'greedy'"),
        ({'seed': None}, 'seed must be a whole number'),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        allocate(**{'bindings': ['a'], 'options': {'r': sets('a')}} | arguments)


@pytest.mark.parametrize('seed', range(60))
def test_a_matching_is_as_good_as_the_table_where_no_robot_can_hold_two_bindings(seed):
    rng = random.Random(seed)
    singles = [frozenset([binding]) for binding in 'abcd']
    options = {f'r{i}': rng.sample(singles, rng.randint(1, 3)) for i in range(6)}
    previous = {
        robot: rng.choice([*singles, frozenset()]) for robot in rng.sample(sorted(options), 4)
    }
    costs = {
        robot: {held: rng.randint(0, 40) / 4 for held in sets} for robot, sets in options.items()
    }
    needed = {binding: rng.choice([1, 1, 2]) for binding in 'abcd'}
    problem = Problem(needed, options, previous, {'r0'}, rng.choice([costs, None]))

    def penalty(found):
        if found is None:
            return None
        by_robot = [problem.penalty(robot, held) for robot, held in found.items()]
        return [sum(aim) for aim in zip(*by_robot)]

    assert penalty(solve_by_matching(problem)) == penalty(solve_exactly(problem))


def out_of_time(monkeypatch, answer):
    """Have each call of the solver end at its limit, with `answer(solve, aim)` found by then."""
    milp = scipy.optimize.milp

    def stopped(aim, **rest):
        found = answer(lambda other: milp(other, **rest).x, aim)
        return scipy.optimize.OptimizeResult(x=found, status=1, success=False)

    monkeypatch.setattr(scipy.optimize, 'milp', stopped)


@pytest.mark.parametrize(
    'answer',
    [lambda solve, aim: None, lambda solve, aim: solve(-aim)],
    ids=['nothing found', 'the worst found'],
)
def test_at_its_time_limit_the_solver_is_no_worse_than_algorithm_1(monkeypatch, answer):
    out_of_time(monkeypatch, answer)
    for seed in range(100):
        needed, options, previous, pinned, costs = random_case(seed)
        problem = Problem(needed, options, previous, pinned, costs)
        if not problem.hopeless() and (greedy := solve_greedily(problem, 0)) is not None:
            found = solve_exactly(problem, steps=0)
            assert found in every_allocation(needed, options, pinned), seed
            assert score(found, previous, costs) <= score(greedy, previous, costs), seed


def test_a_cheapest_team_is_formed_though_the_solver_has_no_time(monkeypatch):
    monkeypatch.setattr(budgets, 'SOLVER_SECONDS', 0.0)
    rng = random.Random(0)
    needed = dict.fromkeys('abcdefghijklmnop', 2)
    options = {
        f'r{i}': [frozenset(rng.sample(sorted(needed), 3)) for _ in range(6)] for i in range(40)
    }
    costs = {robot: {held: rng.random() for held in sets} for robot, sets in options.items()}
    found = assign(needed, options, {}, costs=costs)
    assert all(sum(binding in held for held in found.values()) >= 2 for binding in needed)


def test_with_nothing_to_fall_back_on_the_solver_is_asked_for_any_allocation(monkeypatch):
    out_of_time(monkeypatch, lambda solve, aim: None if aim.any() else solve(aim))
    options = {'r': sets('ab cd'), 's': sets('ab c d')}
    previous = team(r='ab', s='c')
    problem = Problem(dict.fromkeys('abcd', 1), options, previous)
    assert solve_greedily(problem, 0) is None
    assert solve_exactly(problem, steps=0) == team(r='cd', s='ab')
    assert solve_within(problem, [], {}, best=True) == team(r='cd', s='ab')
