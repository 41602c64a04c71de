"""Progress in a task's own terms means the same to any automaton for it."""

import random

import pytest

from ltlpsi_ros.logic import automata, translator
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import closure
from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.progress import read_letter, spell_letter, to_states, to_words
from ltlpsi_ros.logic.task import Task
from support.other_spot import other_spot
from support.random_formulas import random_formula


@pytest.fixture(autouse=True)
def _in_process(monkeypatch):
    monkeypatch.setattr(automata, 'to_hoa_in_child', translator.to_hoa)


def letters(rng, task, count):
    atoms = range(1, len(task.atoms) + 1)
    return [frozenset(rng.choice([n, -n]) for n in atoms) for _ in range(count)]


def after(task, states, word):
    """Each part's states, or None if the word breaks one."""
    found = []
    for part in translate(task).parts:
        own = part.initial if states is None else states & part.states
        for letter in word:
            own = closure(part.read_surely, own, letter)
        found.append(own)
    return frozenset().union(*found) if all(found) else None


def is_met(task, states, word):
    reached = after(task, states, word)
    parts = translate(task).parts
    return bool(reached) and all(p.accepts_forever(reached & p.states, word[-1]) for p in parts)


@pytest.mark.parametrize('seed', range(150))
def test_the_same_is_left_to_do_whichever_automata_read_it(seed):
    rng = random.Random(seed)
    task = Task(random_formula(rng, 3))
    pasts = (letters(rng, task, rng.randint(1, 4)) for _ in range(50))
    past = next((word for word in pasts if after(task, None, word)), [])
    sure = after(task, None, past) or frozenset()
    futures = [letters(rng, task, rng.randint(1, 3)) for _ in range(30)]
    expected = [is_met(task, sure, future) for future in futures]
    progress = to_words(task, sure, sure)
    assert to_states(task, progress)[0] >= sure
    with other_spot():
        task = Task(task.formula)
        recalled, _ = to_states(task, progress)
        assert [is_met(task, recalled, future) for future in futures] == expected


def test_it_reads_as_the_goals_that_were_reached():
    task = Task(parse('F (a^1 & F ((b & c)^2 & F d^1))'))
    word = [read_letter(task, letter) for letter in ('a^1', '(b & c)^2')]
    sure = after(task, None, word)
    [part] = to_words(task, sure, frozenset([max(sure)])).parts
    assert ', '.join(part.word) == 'a^1, (b & c)^2'
    assert 'F d^1' in part.formula
    assert to_states(task, to_words(task, sure, sure))[0] == sure


@pytest.mark.parametrize('seed', range(30))
def test_a_letter_is_read_as_it_was_spelt(seed):
    rng = random.Random(seed)
    task = Task(random_formula(rng, 4))
    [letter] = letters(rng, task, 1)
    assert read_letter(task, spell_letter(task, letter)) == letter


def test_other_automata_have_another_digest():
    formula = parse('F (a^1 & F b^1)')
    ours = translate(Task(formula)).digest
    with other_spot():
        assert translate(Task(formula)).digest != ours
    assert translate(Task(formula)).digest == ours
