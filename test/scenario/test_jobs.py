"""Jobs and templates, in a scenario and as single submissions."""

import pickle
import re

import jsonschema
import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.parser import FormulaError, parse
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.template import Template
from ltlpsi_ros.scenario.canonical import (
    fingerprint,
    job_from_data,
    task_to_data,
    to_data,
)
from ltlpsi_ros.scenario.job_reader import TemplateError, read_job
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.scenario.schema import json_schema
from ltlpsi_ros.scenario.shapes import DataError

SITE = """\
version: 1
map: {regions: [shelf, bench, küche]}
capabilities: {lamp: {kind: switch}}
robots: {ant: {start: shelf, capabilities: [motion, lamp]}}
"""
TEMPLATES = """\
templates:
  lift:
    description: Two robots, lit.
    formula: <> (${at}_c && $tool)^1 & F $at_c^2
    min_robots: {1: 2}
    distinct: all
    team: cheapest
    no_handover: 2
"""
BARE = yaml.safe_load(SITE)
LAB = load_scenario(yaml.safe_load(SITE + TEMPLATES + 'jobs: []'))
LIFT = {'name': 'j', 'template': 'lift', 'values': {'at': 'küche', 'tool': 'lamp'}}
ERRAND = {'name': 'j', 'formula': 'F shelf_c^1'}


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def refusal(text):
        (tmp_path / 'lab.yaml').write_text(SITE + text, encoding='utf-8')
        with pytest.raises(InputError) as caught:
            load_scenario('lab.yaml')
        return str(caught.value)

    return refusal


def test_every_key_is_read_and_written_back():
    jobs = [
        {**LIFT, 'name': 'ö-1.b', 'at': 9, 'cancel_at': 9, 'priority': -3},
        {**LIFT, 'name': 7, 'team': 'redundant', 'no_handover': [], 'cancel_at': 0},
        {'name': 'plain', 'formula': '<>shelf_c^{1}'},
    ]
    source = {**yaml.safe_load(SITE + TEMPLATES), 'jobs': jobs}
    data = to_data(load_scenario(source))
    lift = {
        'formula': 'F (küche_c & lamp)^1 & F küche_c^2',
        'min_robots': {'1': 2},
        'distinct': [['1', '2']],
    }
    own = {'team': 'cheapest', 'no_handover': ['2']}
    assert data['jobs'] == [
        {'name': 'ö-1.b', 'at': 9, **lift, **own, 'priority': -3, 'cancel_at': 9},
        {'name': '7', 'at': 0, **lift, 'team': 'redundant', 'cancel_at': 0},
        {'name': 'plain', 'at': 0, 'formula': 'F shelf_c^1', 'team': 'fastest'},
    ]
    assert 'task' not in data
    assert list(data['templates']) == ['lift']
    assert to_data(load_scenario(data)) == data
    assert to_data(pickle.loads(pickle.dumps(load_scenario(data)))) == data
    jsonschema.validate(data, json_schema())


def test_the_task_may_be_left_out_only_beside_jobs(refusal):
    assert not LAB.has_task
    assert to_data(LAB)['jobs'] == []
    assert refusal('').startswith("lab.yaml:1: 'task' is missing")
    assert not jsonschema.Draft7Validator(json_schema()).is_valid(BARE)


def test_a_task_written_as_true_keeps_its_spelling():
    data = to_data(load_scenario({**BARE, 'task': {'formula': 'true'}}))
    assert data['task'] == {'formula': 'true', 'team': 'redundant'}
    assert 'jobs' not in data


@pytest.mark.parametrize('formula', ['true', 'F shelf_c^1'])
def test_nodes_need_not_agree_on_jobs(formula):
    before = {**BARE, 'task': {'formula': formula}}
    after = {**before, **yaml.safe_load(TEMPLATES), 'jobs': [LIFT]}
    assert fingerprint(load_scenario(after)) == fingerprint(load_scenario(before))


def test_the_built_in_templates_can_be_overridden():
    parameters = {name: template.parameters for name, template in LAB.templates.items()}
    assert parameters == {
        'go_to': ('place',),
        'deliver': ('from', 'to'),
        'patrol': ('from', 'to'),
        'lift': ('at', 'tool'),
    }
    values = {'from': 'shelf', 'to': 'bench'}
    assert read_job({'name': 'j', 'template': 'deliver', 'values': values}, LAB).no_handover
    own = load_scenario({**BARE, 'templates': {'go_to': {'formula': 'F lamp^1'}}, 'jobs': []})
    assert read_job({'name': 'j', 'template': 'go_to'}, own) == Job('j', 'F lamp^1')
    assert load_scenario(to_data(own)).templates == own.templates


def test_a_job_comes_back_from_its_task_in_the_log():
    job = read_job({**LIFT, 'priority': 4}, LAB)
    assert job_from_data('j', task_to_data(job), 4) == job
    for name, task in [('a/b', task_to_data(job)), ('j', {}), ('j', {'formula': 'F a'}), ('j', 3)]:
        with pytest.raises(InputError):
            job_from_data(name, task)


def lift(**values):
    return {**LIFT, 'values': {**LIFT['values'], **values}}


@pytest.mark.parametrize(
    ('job', 'kind', 'message'),
    [
        ({**ERRAND, 'formula': 'F (shelf_c^1'}, FormulaError, 'never closed'),
        ({**ERRAND, 'formula': 'F shelv_c^1'}, FormulaError, "did you mean 'shelf_c'?"),
        ({**ERRAND, 'formula': 'F $at_c^1'}, FormulaError, "found '$'"),
        ({**ERRAND, 'formula': 'F true'}, FormulaError, 'a job needs a binding'),
        (lift(at='shelv'), FormulaError, "from at=shelv; did you mean 'shelf'?"),
        (lift(at='shelf_c'), FormulaError, "did you mean 'shelf'?"),
        ({**LIFT, 'template': 'lfit'}, TemplateError, "did you mean 'lift'?"),
        ({**LIFT, 'template': 'a b'}, TemplateError, 'expected a name'),
        ({**LIFT, 'values': {'at': 'shelf'}}, TemplateError, 'needs a value for tool'),
        ({**LIFT, 'values': ['shelf']}, TemplateError, 'expected a mapping'),
        (lift(tol='lamp'), TemplateError, "unknown parameter 'tol'; did you mean 'tool'?"),
        (lift(at='a) | (b'), TemplateError, 'values.at: expected a name'),
        (lift(at=''), TemplateError, 'values.at: expected a name'),
        (lift(tool='true'), TemplateError, "values.tool: in a formula, 'true' is not a name"),
        ({**ERRAND, 'values': {'a': 'b'}}, TemplateError, 'values are for a template'),
        ({**ERRAND, **LIFT}, DataError, 'not both'),
        ({'name': 'j'}, DataError, "'formula' is missing"),
        ({'formula': 'F lamp^1'}, DataError, "'name' is missing"),
        ({**ERRAND, 'name': 'a/b'}, DataError, "'a_b' would do"),
        ({**ERRAND, 'name': 'a' * 101}, DataError, 'limit of 100 characters'),
        ({**ERRAND, 'priority': 0.5}, DataError, 'priority: expected a whole number'),
        ({**ERRAND, 'priority': -1_000_001}, DataError, 'from -1,000,000 to 1,000,000'),
        ({**LIFT, 'no_handover': ['3']}, DataError, "no_handover[0]: unknown binding '3'"),
    ],
)
def test_a_submission_is_refused_in_the_words_that_a_file_gets(job, kind, message, refusal):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        read_job(job, LAB)
    assert type(caught.value) is kind
    job = yaml.safe_dump(job, default_flow_style=True, width=1000, sort_keys=False)
    said = refusal(f'{TEMPLATES}jobs:\n  - {job}')
    assert said.startswith('lab.yaml:14: jobs[0]')
    assert said.endswith(str(caught.value))


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        (
            'jobs:\n- {name: a, formula: F lamp^1}\n- {name: a, formula: F lamp^1}',
            "7: jobs[1].name: the job 'a' is given twice",
        ),
        (
            'jobs:\n- {name: a, formula: F lamp^1, at: 5, cancel_at: 4}',
            '6: jobs[0].cancel_at: 4 is before the job is submitted, at 5',
        ),
        ('jobs: {a: {formula: F lamp^1}}', '5: jobs: expected a list of jobs'),
    ],
)
def test_a_wrong_script(text, message, refusal):
    assert refusal(text).startswith(f'lab.yaml:{message}')


@pytest.mark.parametrize(
    ('formula', 'message', 'spot'),
    [
        ('F lamp^$who', 'but not in a binding', '$who'),
        ('F ($ & lamp)^1', 'a placeholder is $ and a name', '$ '),
        ('F ${pick_up}^1', 'a placeholder is $ and a name', '${'),
        ('F ${at}_c', "proposition '${at}_c' is under no binding", '${'),
        ('F ($lmp & lmp)^1', "unknown proposition 'lmp'; did you mean 'lamp'?", 'lmp)'),
        ('F (${at}_c lamp)^1', 'expected an operator', 'lamp'),
    ],
)
def test_a_wrong_template_is_pointed_at(formula, message, spot, refusal):
    said, shown, caret = refusal(f"jobs: []\ntemplates:\n  t: {{formula: '{formula}'}}").split('\n')
    assert said.startswith('lab.yaml:7: templates.t.formula: ')
    assert message in said
    assert shown[caret.index('^') :].startswith(spot)


def test_a_placeholder_ends_where_its_letters_and_digits_do():
    template = Template('F (pre_$a1_c & ${b}x$größe & 一$b)^1')
    assert template.parameters == ('a1', 'b', 'größe')
    assert str(template.fill({'a1': 'p', 'b': 'q', 'größe': 'r'})) == 'F (pre_p_c & qxr & 一q)^1'
    assert str(Template('F $a²').fill({'a': 'p'})) == 'F p^2'


def shape(formula):
    return [
        (part.op, len(part.operands), part.name if part.op == 'binding' else '')
        for part in formula.walk()
    ]


WORDS = ['true', 'False', 'TRUE', 'F', 'G', 'GF', 'X', 'U', 'R', 'W', 'V', 'M', 'xor', 'a²', '1']
VALUES = st.one_of(
    st.sampled_from([*WORDS, 'a) | (b', '$b', '${a}', '"a"', 'a^2', 'a\n', 'tr', 'ue', 'lamp']),
    st.text('FGUXtrue_1²一', min_size=1, max_size=4),
    st.text(max_size=6),
)
FORMULAS = st.recursive(
    st.sampled_from(['$a', '$b', '${a}_c', '$a$b', 'F$a', '${b}ue', 'true']),
    lambda inner: st.one_of(
        st.builds('{} ({})'.format, st.sampled_from('!FG'), inner),
        st.builds('({}) {} ({})'.format, inner, st.sampled_from(['&', '|', 'U', '<->']), inner),
    ),
    max_leaves=4,
)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(FORMULAS, VALUES, VALUES)
@example('$a$b', 'tr', 'ue')
@example('F$a & $b', 'G', 'lamp')
@example('$a & $b', 'V', 'xor')
def test_a_value_never_changes_the_shape(body, a, b):
    """Even where the scenario has a proposition of that very name."""
    text = f'F ({body})^1'
    template = Template(text)
    values = {'a': a, 'b': b}
    values = {key: values[key] for key in template.parameters}
    filled = template.fill(values)
    names = {part.name for part in filled.walk() if part.op == 'proposition'}
    labels = sorted(name for name in names if re.fullmatch(r'\w+', name))
    scenario = load_scenario(
        {
            'version': 1,
            'capabilities': {'any': {'kind': 'graph', 'states': {'idle': {'labels': labels}}}},
            'robots': {'ant': {'capabilities': ['any']}},
            'templates': {'t': {'formula': text}},
            'jobs': [],
        }
    )
    try:
        job = read_job({'name': 'j', 'template': 't', 'values': values}, scenario)
    except TemplateError:
        assert not all(re.fullmatch('[a-z_]+', name) and name not in WORDS for name in names) or (
            '' in values.values()
        )
    else:
        assert parse(job.formula) == filled
        assert shape(filled) == shape(parse(re.sub(r'\$\{?[ab]\}?', 'p', text)))
