"""The docs' formulas, the templates and the bundled tasks do what their English says.

The monitor only checks a run against its formula. These tests read the robots' moves instead.
"""

import re
from typing import NamedTuple

import pytest
import yaml

from ltlpsi_ros import simulate
from ltlpsi_ros.scenario.loader import bundled
from support import ROOT

SITE = yaml.safe_load("""
version: 1
map:
  regions: [hall, shelf, dock, office, gate, lane, charger, west, east, door]
  doors: [[hall, shelf], [hall, office], [office, dock], [hall, lane], [lane, west], [west, dock],
          [hall, gate], [hall, charger], [hall, east], [hall, door]]
capabilities:
  camera: {kind: switch}
  beep: {kind: switch}
  scan: {kind: action, duration: 3}
  pick: {kind: action, duration: 2}
  drop: {kind: action, duration: 2}
robots:
  ant: {start: hall, capabilities: &all [motion, camera, beep, scan, pick, drop]}
  bee: {start: east, capabilities: *all, speed: 0.8}
""")
WORKING = ('running', 'active', 'grasping', 'releasing')


class Moment(NamedTuple):
    """The states of each binding's robots, after a step of the log."""

    t: float
    holders: dict[str, list[dict[str, str]]]

    def at(self, binding, place):
        """Whether a robot of the binding is there. It is, until it gets to the next place."""
        own = self.holders.get(binding, [])
        return any(states['motion'].split('->')[0] == place for states in own)

    def has(self, binding, capability, state):
        return any(states.get(capability) == state for states in self.holders.get(binding, []))


class Story:
    """What the robots of the task, or of one job, did while they held its bindings."""

    def __init__(self, log, job=None):
        self.status = log[-1]['status']
        self.moments = []
        self.teams = []
        self._moves = []
        states = {}
        team = {}
        for line in log:
            if line['type'] == 'job' and line['job'] == job:
                team = line.get('assignment', {})
            elif line['type'] != 'step':
                continue
            elif job is None:
                team = line.get('assignment', team)
            for robot, changed in line.get('states', {}).items():
                if robot in states:
                    self._moves += [
                        (binding, states[robot]['motion'], *move)
                        for binding in team.get(robot, [])
                        for move in changed.items()
                    ]
                states[robot] = states.get(robot, {}) | changed
            holders = {}
            for robot, held in team.items():
                for binding in held:
                    holders.setdefault(binding, []).append(states[robot])
            if holders:
                self.moments.append(Moment(line['t'], holders))
                self.teams.append(team)

    def route(self, binding='1'):
        own = (move[2:] for move in self._moves if move[0] == binding)
        return [state for name, state in own if name == 'motion' and '->' not in state]

    def visits(self, *places, binding='1'):
        return [place for place in self.route(binding) if place in places]

    def work(self, binding='1'):
        """Each action begun and each switch put on, with its place."""
        own = (move[1:] for move in self._moves if move[0] == binding)
        return [f'{name} at {place}' for place, name, state in own if state in WORKING]

    def when(self, condition):
        """The number of the first moment that meets it."""
        return [condition(moment) for moment in self.moments].index(True)

    def whenever(self, condition, consequence):
        moments = list(filter(condition, self.moments))
        return moments and all(map(consequence, moments))


FOR_ONE_ROBOT = {
    'reach the dock': lambda s: s.route() == ['office', 'dock'],
    'scan at the shelf; any word is a binding': lambda s: s.work('picker') == ['scan at shelf'],
    'a scan in each place, in any order': lambda s: (
        sorted(s.work()) == ['scan at dock', 'scan at shelf']
    ),
    'the shelf, and then the dock': lambda s: s.visits('shelf', 'dock') == ['shelf', 'dock'],
    'pick at the shelf, and then drop at the dock': lambda s: (
        s.work() == ['pick at shelf', 'drop at dock']
    ),
    'never through the office': lambda s: s.route() == ['lane', 'west', 'dock'],
    'filming all the way': lambda s: (
        s.route()[-1] == 'dock' and all(m.has('1', 'camera', 'active') for m in s.moments)
    ),
    'either will do': lambda s: s.work() in (['scan at shelf'], ['camera at dock']),
    'pick, but not before it has got to the shelf': lambda s: s.work() == ['pick at shelf'],
    'end at the charger, and stay': lambda s: s.route() == ['charger'],
    'patrol for ever': lambda s: (
        s.visits('west', 'east')[:4] in (['west', 'east'] * 2, ['east', 'west'] * 2)
    ),
    'scan the shelf again and again': lambda s: s.work()[:4] == ['scan at shelf'] * 4,
}
FOR_TWO_ROBOTS = {
    'both in place at the same moment': lambda s: any(
        m.at('1', 'shelf') and m.at('2', 'dock') for m in s.moments
    ),
    'not before 2 is at the gate': lambda s: (
        s.when(lambda m: m.at('2', 'gate')) < s.when(lambda m: m.at('1', 'dock'))
    ),
    'only while 2 is filming': lambda s: s.whenever(
        lambda m: m.at('1', 'dock'), lambda m: m.has('2', 'camera', 'active')
    ),
    'either role will do': lambda s: s.visits('dock') + s.visits('dock', binding='2') == ['dock'],
    'both roles': lambda s: any(m.at('1', 'dock') and m.at('2', 'dock') for m in s.moments),
    'never both in the lane': lambda s: (
        s.route('1')[-1] == s.route('2')[-1] == 'west'
        and s.whenever(lambda m: m.at('1', 'lane'), lambda m: not m.at('2', 'lane'))
    ),
    '1 drops at the gate, and then 2 picks there': lambda s: (
        (s.work('1'), s.work('2')) == (['drop at gate'], ['pick at gate'])
        and s.when(lambda m: m.has('1', 'drop', 'done'))
        < s.when(lambda m: m.has('2', 'pick', 'running'))
    ),
    '2 beeps, but not before 1 is at the door': lambda s: (
        s.when(lambda m: m.at('1', 'door')) < s.when(lambda m: m.has('2', 'beep', 'active'))
    ),
}


def blocks(page, kind):
    text = (ROOT / 'docs' / page).read_text(encoding='utf-8')
    return re.findall(rf'^```{kind}\n(.*?)^```', text, re.M | re.S)


def examples(number):
    """From the English to the formula, for one block of "By example"."""
    lines = (line.split(' # ') for line in blocks('tasks.md', 'ltl')[number].splitlines())
    return {english: formula for formula, english in lines}


def template_in(page, name):
    (block,) = (block for block in blocks(page, 'yaml') if f'\n  {name}:\n' in block)
    return yaml.safe_load(block)['templates'][name]


def bundled_template(name):
    return yaml.safe_load(bundled()['orders'].read_text(encoding='utf-8'))['templates'][name]


def test_each_example_has_a_check():
    assert list(examples(0)) == list(FOR_ONE_ROBOT)
    assert list(examples(1)) == list(FOR_TWO_ROBOTS)


@pytest.mark.parametrize('english', FOR_ONE_ROBOT)
def test_an_example_for_one_robot(english):
    task = {'formula': examples(0)[english], 'team': 'cheapest'}
    story = Story(simulate(SITE | {'task': task}, until=30).log)
    assert story.status in ('satisfied', 'running')
    assert FOR_ONE_ROBOT[english](story)


@pytest.mark.parametrize('roles', [('1', '2'), ('2', '1')], ids=['ant is 1', 'bee is 1'])
@pytest.mark.parametrize('english', FOR_TWO_ROBOTS)
def test_an_example_for_two_robots_whichever_is_the_quicker(english, roles):
    task = {'formula': examples(1)[english], 'distinct': [[1, 2]]}
    robots = {
        name: spec | {'prefer': [role]}
        for (name, spec), role in zip(SITE['robots'].items(), roles, strict=True)
    }
    story = Story(simulate(SITE | {'task': task, 'robots': robots}).log)
    assert story.status == 'satisfied'
    assert story.teams[0] == {'ant': [roles[0]], 'bee': [roles[1]]}
    assert FOR_TWO_ROBOTS[english](story)


@pytest.mark.parametrize(
    ('formula', 'state'),
    [
        ('F door_c^1', 'done'),
        ('F G door_c^1', 'running'),
        ('G F west_c^1 & G F east_c^1', 'running'),
        ('F door_c^1 & G camera^1', 'done'),
    ],
)
def test_the_table_of_standing_jobs(formula, state):
    assert f'| `{formula}` |' in (ROOT / 'docs' / 'jobs.md').read_text(encoding='utf-8')
    run = simulate(SITE | {'jobs': [{'name': 'job', 'formula': formula}]})
    assert run.jobs == {'job': state}


def one_after_another(template, *values):
    """The stories of some jobs that one robot does, so that each begins where the last ended."""
    keys = {'robots': {'ant': SITE['robots']['ant']}}
    if not isinstance(template, str):
        keys['templates'] = {'own': template}
        template = 'own'
    jobs = [
        {'name': f'job{i}', 'at': 30 * i, 'template': template, 'values': own}
        for i, own in enumerate(values)
    ]
    log = simulate(SITE | keys | {'jobs': jobs}, until=30 * len(jobs)).log
    return [Story(log, job['name']) for job in jobs]


def test_the_built_in_templates():
    ends = {'from': 'dock', 'to': 'shelf'}
    (story,) = one_after_another('go_to', {'place': 'gate'})
    assert story.route() == ['gate']
    (story,) = one_after_another('deliver', ends)
    assert story.visits('dock', 'shelf', binding='carrier') == ['dock', 'shelf']
    (story,) = one_after_another('patrol', ends)
    assert story.visits('dock', 'shelf')[:4] in (['dock', 'shelf'] * 2, ['shelf', 'dock'] * 2)


@pytest.mark.parametrize(
    'template', [bundled_template('order'), template_in('jobs.md', 'fetch')], ids=['order', 'fetch']
)
def test_each_order_has_its_own_pick_and_drop(template):
    ways = [('shelf', 'dock'), ('shelf', 'dock'), ('dock', 'gate'), ('gate', 'gate')]
    stories = one_after_another(template, *({'from': a, 'to': b} for a, b in ways))
    (binding,) = template['no_handover']
    assert [story.work(binding) for story in stories] == [
        [f'pick at {a}', f'drop at {b}'] for a, b in ways
    ]


@pytest.mark.parametrize(
    ('template', 'binding'),
    [(bundled_template('count'), 'scout'), (template_in('scenarios.md', 'inspect'), 'checker')],
    ids=['count', 'inspect'],
)
def test_each_count_has_its_own_scan(template, binding):
    places = ['shelf', 'shelf', 'dock']
    stories = one_after_another(template, *({'place': place} for place in places))
    assert [story.work(binding) for story in stories] == [[f'scan at {p}'] for p in places]


def test_the_first_scenario_scans_the_store_and_has_another_robot_light_the_dock():
    lab = yaml.safe_load(''.join(blocks('first-scenario.md', 'yaml')))
    story = Story(simulate(lab).log)
    assert 'scan at store' in story.work('checker')
    assert all(len(held) < 2 for team in story.teams for held in team.values())
    assert story.whenever(
        lambda m: m.at('carrier', 'dock'),
        lambda m: m.at('checker', 'dock') and m.has('checker', 'lamp', 'active'),
    )


@pytest.mark.parametrize('events', [False, True])
def test_the_delivery_is_grasped_at_the_shelf_and_let_go_at_the_bench_on_film(events):
    story = Story(simulate('delivery', events=events).log)
    assert story.work('carrier') == ['arm at shelf', 'arm at bench']
    assert story.whenever(
        lambda m: m.has('carrier', 'arm', 'releasing'),
        lambda m: m.at('inspector', 'bench') and m.has('inspector', 'camera', 'active'),
    )


@pytest.mark.parametrize('events', [False, True])
def test_the_spill_is_surveyed_and_then_mopped_by_two_under_a_warning(events):
    story = Story(simulate('dozen', events=events).log)
    surveyed = story.when(lambda m: m.at('scout', 'spill') and m.has('scout', 'scan', 'active'))
    assert surveyed < story.when(lambda m: m.at('cleaner', 'spill'))
    assert set(story.work('cleaner')) == {'mop at spill'}
    assert len(story.work('cleaner')) >= 2
    assert story.whenever(
        lambda m: m.has('cleaner', 'mop', 'running'),
        lambda m: m.at('guard', 'hub') and m.has('guard', 'beep', 'active'),
    )
    assert {states['motion'] for states in story.moments[-1].holders['cleaner']} == {'depot'}


@pytest.mark.parametrize(('events', 'picks'), [(False, 4), (True, 5)])
def test_each_parcel_of_the_couriers_has_its_own_pick_and_drop(events, picks):
    log = simulate('couriers', events=events).log
    steps = (own for line in log for own in line.get('states', {}).values())
    done = [name for own in steps for name, state in own.items() if state == 'done']
    assert (done.count('pick'), done.count('drop')) == (picks, 4)
    story = Story(log)
    for parcel, source, target in [
        ('bolts', 'intake', 'assembly'),
        ('paint', 'intake', 'finishing'),
        ('boxes', 'store', 'packing'),
        ('frame', 'assembly', 'finishing'),
    ]:
        work = story.work(parcel)
        assert f'drop at {target}' in work[work.index(f'pick at {source}') :]


def test_the_patrol_films_and_scans_and_keeps_its_robots_apart_in_the_corridor():
    story = Story(simulate('patrol', events=False).log)
    for binding, switch, places in [
        ('watch', 'camera', ['vault', 'gate']),
        ('sweep', 'scan', ['lobby', 'bay']),
    ]:
        for place in places:
            assert len(story.visits(place, binding=binding)) > 1
            assert any(
                m.at(binding, place) and m.has(binding, switch, 'active') for m in story.moments
            )
    assert not any(m.at('watch', 'corridor') and m.at('sweep', 'corridor') for m in story.moments)
