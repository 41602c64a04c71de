"""The formula parser: grouping, spellings, refusals, limits and fuzzing."""

import doctest
import random

import pytest

from ltlpsi_ros.logic import parser
from ltlpsi_ros.logic.parser import FormulaError, parse
from ltlpsi_ros.logic.task import Task
from support.random_formulas import random_formula

WAREHOUSE = 'F (beep & storage_c)^3 & F dock_c^1 & G (dock_c^1 -> (roomB_c & camera)^2)'


def refusal(text):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    return caught.value


def test_the_docstring_example():
    assert doctest.testmod(parser) == (0, 1)


def test_parsing_a_printed_formula_gives_it_back():
    for seed in range(1500):
        formula = random_formula(random.Random(seed), depth=4)
        assert parse(str(formula)) == formula, seed


@pytest.mark.parametrize(
    ('text', 'bracketed'),
    [
        ('F a^1 U b^1', '(F (a^1)) U b^1'),
        ('a^1 U b^1 & c^1', '(a^1 U b^1) & c^1'),
        ('a^1 | b^1 & c^1', 'a^1 | (b^1 & c^1)'),
        ('a^1 | b^1 -> c^1', '(a^1 | b^1) -> c^1'),
        ('a^1 -> b^1 <-> c^1', '(a^1 -> b^1) <-> c^1'),
        ('a^1 -> b^1 -> c^1', 'a^1 -> (b^1 -> c^1)'),
        ('a^1 U b^1 R c^1 W d^1', 'a^1 U (b^1 R (c^1 W d^1))'),
        ('GF a^1 & FG b^1', '(G (F a^1)) & (F (G b^1))'),
        ('(!a U b)^1', '((!a) U b)^1'),
        ('a^(1 | 2 & 3)', 'a^(1 | (2 & 3))'),
    ],
)
def test_operators_group_as_documented(text, bracketed):
    assert parse(text) == parse(bracketed)


@pytest.mark.parametrize(
    'text',
    [
        '◇(beep ∧ storage_c)^{3} ∧ ◇dock_c^{1} ∧ □(dock_c^{1} → (roomB_c ∧ camera)^{2})',
        '♢(beep ∧ storage_c)³ ∧ ♢dock_c¹ ∧ □(dock_c¹ ⇒ (roomB_c ∧ camera)²)',
        '<>(beep && storage_c)^3 && <>dock_c^1 && [](dock_c^1 -> (roomB_c && camera)^2)',
        r'F("beep" /\ storage_c)^3 /\ F dock_c^1 /\ G(dock_c^1 => (roomB_c /\ camera)^2)',
        r'\Diamond(beep \wedge storage_c)^{3} \land \Diamond dock_c^{1}'
        r' \wedge \Box(dock_c^{1} \rightarrow (roomB_c \wedge camera)^{2})',
        'F(beep&storage_c)^3\n\t& F dock_c ^ 1\u200b\xa0& G(dock_c^1->(roomB_c&camera)^2)\n',
    ],
)
def test_the_spellings_of_the_paper_spot_and_spin(text):
    assert str(parse(text)) == WAREHOUSE


@pytest.mark.parametrize(
    ('text', 'canonical'),
    [
        ('(¬a ∨ ~b || c)^II', '(!a | !b | c)^II'),
        ('a^1 ↔ b^1 <=> ⊤', 'a^1 <-> b^1 <-> true'),
        ('a^1 V b^1', 'a^1 R b^1'),
        ('a^1 M b^1', 'b^1 U (a^1 & b^1)'),
        ('a^1 xor b^1', '!(a^1 <-> b^1)'),
        ('[]<> a^{1 ∧ 2}', 'G F a^(1 & 2)'),
        ('F küche_c^träger', 'F küche_c^träger'),
        ('F Fridge_c^G & 12_c^no', 'F Fridge_c^G & 12_c^no'),
    ],
)
def test_further_operators_and_names(text, canonical):
    assert str(parse(text)) == canonical


@pytest.mark.parametrize(
    ('before', 'spot', 'reason'),
    [
        ('', '', 'empty'),
        ('G ', '!p^1', 'write (!p)^1 for "no robot of 1 does it", or !(p^1)'),
        ('G ', 'X p^1', 'robots share no clock tick'),
        ('F p^1 & ', 'q', "'q' is under no binding"),
        ('', 'Fp', "write 'F p'"),
        ('(p^1 & q)', '^2', 'second binding'),
        ('p^1', '^2', 'second binding'),
        ('F ', '(p & q^1', 'never closed'),
        ('F p^1', ')', 'expected an operator or the end'),
        ('F p^{1', ')', "expected an operator or '}'"),
        ('F p^', '', 'expected a binding'),
        ('F p^', '!1', 'cannot be negated'),
        ('F p^(1 ', '-> 2)', 'only with & and |'),
        ('p^1 &', '', 'found the end of the formula'),
        ('p^1 ', 'and q^1', "write & for 'and'"),
        ('p^1 ', 'Uq^1', 'put a space after it'),
        ('p^1 & ', '$q^1', "found '$'"),
    ],
)
def test_an_error_points_at_the_spot(before, spot, reason):
    error = refusal(before + spot)
    assert reason in error.reason
    assert str(error).split('\n')[-1] == ' ' * (4 + len(before)) + '^'


def test_an_error_in_a_long_formula_shows_only_its_surroundings():
    *_, excerpt, caret = str(refusal('a^1 & ' * 100 + '$' + ' & a^1' * 100)).split('\n')
    assert len(excerpt) <= 100
    assert excerpt[caret.index('^')] == '$'


@pytest.mark.parametrize(
    ('text', 'reason'),
    [
        ('a^1' + ' ' * parser.MAX_LENGTH, 'characters'),
        ('(' * 5000 + 'a^1' + ')' * 5000, 'brackets nest'),
        ('a^' + '{' * 5000, 'brackets nest'),
        ('F' * 5000 + ' a^1', 'operators nest'),
        (' U '.join(['a^1'] * 3000), 'operators nest'),
        (' <-> '.join(['a^1'] * 40), 'too large'),
        (' & '.join(f'a^{i}' for i in range(parser.MAX_BINDINGS + 1)), 'too many bindings'),
        (' & '.join(f'a{i}^1' for i in range(parser.MAX_ATOMS + 1)), 'different parts'),
    ],
    ids=lambda value: value[:16],
)
def test_past_a_limit_the_refusal_states_it(text, reason):
    assert reason in refusal(text).reason
    assert 'the limit is' in refusal(text).reason


@pytest.mark.parametrize(
    'wrap',
    ['!({})', 'F ({})', 'a^1 U ({})', '({}) -> a^1', '({}) W a^1', '({}) & a^1', 'a^1 M ({})'],
)
def test_the_deepest_formula_allowed_is_within_the_stack(wrap):
    text = 'b^1'
    with pytest.raises(FormulaError, match='the limit is'):
        for _ in range(parser.MAX_DEPTH + 1):
            deepest = parse(text)
            text = wrap.format(text)
    assert parse(str(deepest)) == deepest
    assert Task(deepest).bindings == ('1',)


WORDS = r"""
    ( ) ( ) { } ^ ^ ^1 ^1 ^2 ! & | -> <-> F G GF X U R W V M xor a b 1 true false
    ◇ □ ¬ ² <> [] "a" "F" " \ \mathcal{U} \neg ½ _ , #"""


def test_any_text_gives_a_formula_that_prints_or_an_error_with_a_place():
    strangers = [*WORDS.split(), '\0', '\n', '\ud800']
    accepted = 0
    for seed in range(6000):
        rng = random.Random(seed)
        words = str(random_formula(rng, depth=2)).replace('^', ' ^ ').replace('(', '( ').split()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.randint(0, 1)] = rng.choices(strangers, k=rng.randint(0, 2))
        text = rng.choice(['', ' ', ' ']).join(words)
        try:
            formula = parse(text)
        except FormulaError as error:
            assert 0 <= error.offset <= len(text), seed
            assert str(error).count('\n') == 2, seed
        else:
            accepted += 1
            assert parse(str(formula)) == formula, seed
    assert accepted > 300


def test_bindings_come_in_natural_order():
    assert Task(parse('a^(r10 & 10 & r2 & 2)')).bindings == ('2', '10', 'r2', 'r10')


@pytest.mark.parametrize(
    ('text', 'rewritten'),
    [
        ('G (p^1 -> X (!(p^1) U q^1))', 'G (p^1 -> (p^1 U (!(p^1) & (!(p^1) U q^1))))'),
        ('G (p -> X (!p W q))^1', 'G (p -> (p W (!p & (!p W q))))^1'),
        ('F (p^1 & X F (q^1 & XF r^1))', 'F (p^1 & F (q^1 & F r^1))'),
        ('F (p & X (p U q))^1', 'F (p & (p U q))^1'),
    ],
)
def test_an_idiom_with_next_is_refused_and_shown_rewritten(text, rewritten):
    with pytest.raises(FormulaError, match='robots share no clock tick') as error:
        parse(text)
    assert parse(error.value.reason.split('`')[1]) == parse(rewritten)


@pytest.mark.parametrize(
    'text', ['F[0,20] a^1', 'G [0, 5] a^1', 'a^1 U[0,3] b^1', 'F<=9 a^1', 'F_{[1,2]} a^1']
)
def test_a_deadline_is_refused_as_such(text):
    with pytest.raises(FormulaError, match='deadlines are not supported'):
        parse(text)
