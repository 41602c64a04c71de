"""Traces put into one, and taken out of one, still meet their groups on every run."""

import random

import pytest

from ltlpsi_ros.logic.lowering import lower
from ltlpsi_ros.planning.drafting.guesses import guesses
from ltlpsi_ros.planning.interleaving import in_turn, restricted
from ltlpsi_ros.planning.team.situation import initial_situation
from ltlpsi_ros.scenario.loader import scenario_from_data
from support.evaluator import holds_on_literals
from support.random_scenarios import random_scenario


def meets(task, trace, group):
    """On the least letters that the trace allows. More true literals never break a task."""
    word = [trace.entry | trace.stages[0].keep]
    for i, stage in enumerate(trace.stages):
        word += [stage.keep, trace.gate(i)]
    return holds_on_literals(task, lower(group.formula), word, 1 + 2 * trace.loop)


@pytest.mark.parametrize('first', range(0, 300, 50))
def test_every_group_is_met_alone_in_turn_and_taken_out_again(first):
    checked = 0
    for seed in range(first, first + 50):
        situation = initial_situation(scenario_from_data(random_scenario(seed)))
        task = situation.task
        automata = situation.automata

        def guess(bindings, situation=situation):
            graph = situation.narrow(bindings).graph()
            return next(guesses(graph, bindings), None) if graph.passable else None

        alone = [guess(group.bindings) for group in automata.groups]
        if not all(alone):
            continue
        random.Random(seed).shuffle(alone)
        for whole in filter(None, [in_turn(alone), guess(situation.bindings)]):
            for group in automata.groups:
                own = restricted(automata, whole, group.bindings, ())
                assert task.bindings_of(own.literals()) <= group.bindings, seed
                assert meets(task, whole, group), seed
                assert meets(task, own, group), seed
                if len(automata.groups) > 1:
                    checked += 1
    assert checked > 50
