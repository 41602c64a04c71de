"""Scenario files as people write them, and their canonical spelling."""

import doctest
import json
import random
from pathlib import Path

import jsonschema
import pytest
import yaml

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change, describe
from ltlpsi_ros.scenario import loader, share
from ltlpsi_ros.scenario.canonical import change_from_data, change_to_data, fingerprint, to_data
from ltlpsi_ros.scenario.document import dump_yaml
from ltlpsi_ros.scenario.loader import bundled, find_scenario, load_scenario, scenario_from_data
from ltlpsi_ros.scenario.schema import json_schema
from support import ROOT
from support.file_forms import TYPED, damage

EXAMPLES = [
    *bundled().values(),
    *(path for path in sorted(ROOT.glob('test/scenarios/*.yaml')) if path.stem != 'expected'),
]
VALIDATOR = jsonschema.Draft7Validator(json_schema())

EVERY_KEY = """\
version: 1  # für die Küche
task:
  formula: F (küche_c & scan_c)^1 & G (¬held)^2
  min_robots: {1: 2}
  distinct: [[1, 2]]
  team: cheapest
map:
  regions:
    hall: {rect: [0, 0, 6, 8], level: ground}
    küche: {polygon: [[6, 0], [12, 0], [12, 8], [6, 8]], labels: [warm]}
    dock: {at: [3, 12]}
    shed: {}
  doors:
    - [hall, shed]
    - {between: [hall, küche], at: [6, 0], one_way: true}
    - {between: [hall, dock], length: 2.5, closed: true}
  labels: {home: [dock], warm: [hall]}
capabilities:
  lamp: {kind: switch}
  scan: {kind: action, duration: 3}
  arm:
    kind: graph
    initial: up
    states: {up: {}, lift: {duration: 2}, hold: {labels: [held]}}
    transitions:
      - {source: up, target: lift, cost: 0}
      - {source: lift, target: hold}
robots:
  ant: {start: hall, capabilities: [motion, scan], speed: 0.5, prefer: [1]}
  bee: {start: home, capabilities: [motion, arm], present: false}
  post: {capabilities: [lamp]}
events:
  - {at: 0, robot: all, close: [[hall, küche]], open: [[hall, dock]], fail: [lamp]}
  - {at: 1.5, robot: bee, join: true, position: {motion: hall}, gain: [scan]}
  - at: 2
    robot: bee
    states: [{capability: arm, name: wave, labels: [waving], duration: 1}]
    add: [{capability: arm, source: up, target: wave}, {capability: arm, source: wave, target: up}]
    remove: [{capability: arm, source: up, target: lift}]
  - {at: 2, robot: ant, leave: true}
"""
SMALL = """\
version: 1
task: {formula: F lamp^1}
capabilities: {lamp: {kind: switch}}
robots: {ant: {capabilities: [lamp]}}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / 'lab.yaml'
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path)

    return load


def test_every_key_is_read(load):
    scenario = load(EVERY_KEY)
    task = scenario.task
    site = scenario.map
    assert scenario.name == 'lab'
    assert (task.min_robots, task.distinct, task.team) == ({'1': 2}, {frozenset('12')}, 'cheapest')
    assert [(door.length, door.one_way, door.closed) for door in site.doors] == [
        (1, False, False),
        (10, True, False),
        (2.5, False, True),
    ]
    assert [region.labels for region in site.regions.values()] == [
        ('warm',),
        ('warm',),
        ('home',),
        (),
    ]
    assert scenario.capabilities['scan'].duration == 3
    assert scenario.capabilities['arm'].transitions == {('up', 'lift'): 0, ('lift', 'hold'): None}
    assert [(r.start, r.speed, r.prefer, r.present) for r in scenario.robots.values()] == [
        ('hall', 0.5, {'1'}, True),
        ('dock', 1, set(), False),
        ('', 1, set(), True),
    ]
    assert [(event.at, event.robot, describe(event.change)) for event in scenario.events] == [
        (0, 'all', 'lamp fails, door hall-dock opens, door hall-küche closes'),
        (1.5, 'bee', 'gains scan, joins the team'),
        (
            2,
            'bee',
            'arm gains the state wave, arm gains the move from up to wave, '
            'arm gains the move from wave to up, arm loses the move from up to lift',
        ),
        (2, 'ant', 'leaves the team'),
    ]


@pytest.mark.parametrize('form', TYPED)
def test_however_it_was_saved_a_scenario_is_the_same(load, form):
    assert to_data(load(TYPED[form](EVERY_KEY))) == to_data(load(EVERY_KEY))


def test_a_file_in_utf_16_without_a_mark_is_to_be_saved_as_utf_8(load):
    with pytest.raises(InputError, match=r'lab\.yaml:1: .* save the file as UTF-8'):
        load(EVERY_KEY.encode('utf-16-le'))


def test_a_million_accents_on_one_letter_do_not_stall_the_reading(load):
    with pytest.raises(InputError, match='over the limit of 100,000 characters'):
        load(SMALL.replace('F lamp', 'F lamp' + '\u0315\u0300' * 500_000))


def test_the_last_letter_of_a_file_in_a_code_page_is_kept(load):
    text = SMALL + 'map:\n  regions:\n  - café'
    assert list(load(text.encode('cp1252')).map.regions) == ['café']


@pytest.mark.parametrize('name', ['no', 'on', 'y', 'Off', 'NO', '12', '007', '1e3', '0x1F', '1_0'])
def test_a_name_is_a_name_whatever_yaml_takes_it_for(load, name):
    robot = name if name.isalpha() else 'ant'
    scenario = load(f"""
        version: 1
        task:
          formula: F {name}_c^{name}
          min_robots: {{{name}: 2}}
        map: {{regions: [{name}, hall], doors: [[hall, {name}]]}}
        robots:
          {robot}: {{start: {name}, capabilities: [motion], prefer: [{name}]}}
        events: [{{at: 1, robot: {robot}, close: [[{name}, hall]]}}]""")
    assert (scenario.task.min_robots, scenario.robots[robot].start) == ({name: 2}, name)
    assert scenario.events[0].change.close == ((name, 'hall'),)
    printed = dump_yaml(to_data(scenario), 'utf-8')
    assert yaml.safe_load(printed) == to_data(load(printed)) == to_data(scenario)


@pytest.mark.parametrize(
    ('clean', 'other'),
    [
        ('version: 1', 'version: "1"'),
        ('version: 1', '---\nversion: 1.0'),
        ('{1: 2}', "{'1': '2'}"),
        ('length: 2.5', 'length: "2.5"'),
        ('length: 2.5', 'length: 25e-1'),
        ('speed: 0.5', 'speed: !!float .5'),
        ('[3, 12]', '["3", " 12 "]'),
        ('one_way: true', 'one_way: Yes'),
        ('present: false', 'present: "false"'),
        ('shed: {}', 'shed:'),
        ('prefer: [1]', 'prefer: 1'),
        ('fail: [lamp]', 'fail: lamp, gain: [], add: '),
        ('- [hall, shed]', '- {between: [hall, shed], length: null}'),
        ('{capabilities: [lamp]}', '{<<: {capabilities: [lamp], speed: 2}, speed: 1}'),
        ('F (küche_c & scan_c)^1 & G (¬held)^2', '◇(küche_c ∧ scan_c)^{1} ∧ □(¬held)^{2}'),
        ('F (küche_c & scan_c)^1 & G (¬held)^2', '<>(küche_c && scan_c)^1 && [](!held)^2'),
        ('F (küche_c & scan_c)^1 & G', '|\n    F (küche_c & scan_c)^1\n    & G'),
    ],
)
def test_another_spelling_gives_the_same_scenario(load, clean, other):
    assert clean in EVERY_KEY
    assert to_data(load(EVERY_KEY.replace(clean, other))) == to_data(load(EVERY_KEY))


@pytest.mark.parametrize(
    'sections',
    [
        'map:\nevents:',
        'map: {}\nevents: []',
        'map: ~\nevents: null',
        'events:\n  # - {at: 1}',
        'map:\n  regions:\n  doors:\n  labels:',
    ],
)
def test_an_empty_section_counts_as_left_out(load, sections):
    assert to_data(load(SMALL + sections)) == to_data(load(SMALL))


def test_anchors_let_robots_share_a_description(load):
    text = SMALL.replace('{capabilities: [lamp]}', '&a {capabilities: [lamp]}, bee: *a')
    assert load(text).robots['bee'].capabilities == ('lamp',)


@pytest.mark.parametrize('path', EXAMPLES, ids=lambda path: path.stem)
def test_an_example_loads_and_fits_the_schema(path, load):
    VALIDATOR.validate(json.loads(json.dumps(yaml.safe_load(path.read_bytes()))))
    data = to_data(load_scenario(path))
    assert to_data(load(dump_yaml(data, 'ascii'))) == data


def test_the_published_schema_is_current():
    published = json.loads((ROOT / 'docs/scenario.schema.json').read_text())
    assert published == json_schema(), 'run: ltlpsi check --schema > docs/scenario.schema.json'
    jsonschema.Draft7Validator.check_schema(published)


@pytest.mark.parametrize(
    ('right', 'wrong'),
    [
        ('speed', 'sped'),
        ('2.5', '-2.5'),
        ('  post', '  post-1'),
        ('kind: switch', 'kind: swich'),
        (', duration: 3', ''),
        ('[3, 12]', '[3]'),
        ('version: 1', 'version: 2'),
    ],
)
def test_the_schema_refuses_what_an_editor_should_mark(right, wrong):
    def is_valid(text):
        return VALIDATOR.is_valid(json.loads(json.dumps(yaml.safe_load(text))))

    assert is_valid(EVERY_KEY)
    assert not is_valid(EVERY_KEY.replace(right, wrong))


def test_a_damaged_scenario_is_refused_or_else_survives_canonical_spelling(load):
    accepted = 0
    for seed in range(600):
        try:
            data = to_data(load(damage(EVERY_KEY, random.Random(seed))))
        except InputError as error:
            assert 'lab.yaml:' in str(error), seed
            assert len(str(error)) < 600, seed
        else:
            accepted += 1
            assert to_data(scenario_from_data(json.loads(json.dumps(data)))) == data, seed
    assert accepted > 40


def test_a_change_survives_as_data(load):
    for change in [Change(), *(event.change for event in load(EVERY_KEY).events)]:
        assert change_from_data({'t': 1, **change_to_data(change)}) == change


@pytest.mark.parametrize(
    ('old', 'new', 'same'),
    [
        ('at: 1.5', 'at: 1.7', True),
        ('¬', '!', True),
        ('speed: 0.5', 'speed: 0.6', False),
        ('length: 2.5', 'length: 3', False),
        ('¬', '', False),
        ('duration: 3', 'duration: 4', False),
    ],
)
def test_the_fingerprint_covers_all_but_events_and_spelling(load, old, new, same):
    other = load(EVERY_KEY.replace(old, new))
    assert (fingerprint(other) == fingerprint(load(EVERY_KEY))) == same


def test_a_file_comes_before_a_bundled_scenario_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path('warehouse').mkdir()
    assert doctest.testmod(loader) == (0, 1)
    Path('warehouse').rmdir()
    Path('warehouse').write_text(SMALL)
    assert find_scenario('warehouse') == Path('warehouse')


@pytest.mark.parametrize(
    ('package', 'folder'),
    [
        ('checkout', 'checkout'),
        ('venv/lib/python3.11/site-packages', 'venv/share/ltlpsi_ros'),
        ('install/ltlpsi_ros/lib/python3.12/site-packages', 'install/ltlpsi_ros/share/ltlpsi_ros'),
        ('install/local/lib/python3.10/dist-packages', 'install/share/ltlpsi_ros'),
    ],
)
def test_bundled_scenarios_are_found_in_each_layout(tmp_path, monkeypatch, package, folder):
    (tmp_path / folder / 'config').mkdir(parents=True)
    (tmp_path / folder / 'package.xml').touch()
    (tmp_path / folder / 'config/lab.yaml').touch()
    monkeypatch.setattr(share, '__file__', str(tmp_path / package / 'ltlpsi_ros/scenario/share.py'))
    assert bundled() == {'lab': tmp_path / folder / 'config/lab.yaml'}
