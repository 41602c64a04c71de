"""The page as it plays a log in Chromium."""

import re

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.cli.main import main
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.loader import scenario_from_data
from support import SCENARIOS
from support.browser import OVERLAPS, expect, job_row, row, visit
from support.file_forms import save_log
from support.job_log import FORMED, START, job, queued, staffed, stage, violation

pytestmark = pytest.mark.xdist_group('browser')  # one Chromium at a time

MARKUP = '</script><b id=injected>{x}</b>'


@pytest.fixture(scope='module')
def warehouse():
    return simulate('warehouse').log


def replayed(browser, folder, lines, tail=''):
    assert main(['replay', save_log(folder, lines, tail), '--html', str(folder / 'run.html')]) == 0
    return visit(browser, (folder / 'run.html').as_uri())


def seek(page, t):
    page.get_by_label('Time', exact=True).fill(str(t))
    expect(page.locator('#clock')).to_have_text(f'{t:.1f} s')


def test_the_slider_goes_forth_and_back(browser, tmp_path, warehouse):
    with replayed(browser, tmp_path, warehouse) as page:
        seek(page, 8)
        expect(row(page, 'green').locator('.binding')).to_have_text(['2'])
        expect(row(page, 'pink').locator('.failed')).to_have_text('camerafailed')
        expect(row(page, 'orange')).to_contain_text('Route: roomC → roomB → dock')
        expect(page.locator('.door.partly')).to_have_count(2)
        seek(page, 2)
        expect(row(page, 'green').locator('.binding')).to_have_text(['1'])
        expect(page.locator('#timeline .step')).to_have_text(['Step 1: stored'])
        expect(page.locator('#traces [aria-current]')).to_contain_text('Stage 1')
        page.keyboard.press('End')
        expect(page.locator('#status')).to_contain_text('Satisfied')


def test_a_log_cut_off_in_mid_line_plays_up_to_there(browser, tmp_path, warehouse):
    early = [line for line in warehouse if line.get('t', 0) <= 3]
    with replayed(browser, tmp_path, early, tail='{"type": "step", "t": 6.0, "sta') as page:
        expect(page.locator('#banners')).to_contain_text('It plays up to 3.0 s')
        page.get_by_role('button', name='Play').press('Enter')
        expect(page.locator('#timeline .step')).to_have_count(2)


def test_a_held_robot_is_shown_with_its_reason_and_no_button(browser, tmp_path):
    held = {'type': 'held', 'robot': 'ant'}
    lines = [START, FORMED, held | {'t': 1, 'reason': MARKUP}, held | {'t': 3, 'reason': ''}]
    with replayed(browser, tmp_path, lines) as page:
        seek(page, 2)
        expect(row(page, 'ant').locator('.held p')).to_have_text(f'⚠ Held: {MARKUP}')
        expect(page.get_by_role('button', name='Resume ant')).to_be_hidden()
        seek(page, 3)
        expect(row(page, 'ant').locator('.held')).to_be_hidden()


def test_a_violation_is_shown_with_its_reason(browser, tmp_path):
    log = simulate(SCENARIOS / 'camera_fails_too_late.yaml').log
    reason = next(line['reason'] for line in log if line['type'] == 'violation')
    with replayed(browser, tmp_path, log) as page:
        page.get_by_label('Time', exact=True).press('End')
        expect(page.locator('#status')).to_contain_text('Violated')
        expect(page.locator('.banner.violated')).to_contain_text(re.sub('[`^]', '', reason))


def test_each_group_has_a_row_and_one_holds_while_the_other_goes_on(browser, tmp_path):
    data = to_data(load_scenario(SCENARIOS / 'two_patrols.yaml'))
    data['events'] = [{'at': 9, 'robot': 'bee', 'fail': ['motion']}]
    with replayed(browser, tmp_path, simulate(data, until=30).log) as page:
        short = page.locator('.trace').first
        long = page.locator('.trace').last
        seek(page, 5)
        expect(page.locator('.trace > .hint')).to_have_text(['Group 1', 'Group 2'])
        expect(short.locator('[aria-current]')).to_contain_text('lap 2')
        expect(long.locator('[aria-current]')).to_contain_text('lap 1')
        seek(page, 21)
        expect(short.locator('[aria-current]')).to_contain_text('lap 6')
        expect(long).to_contain_text('No team')
        expect(page.locator('.banner.infeasible')).to_contain_text("bee's motion has failed")


def test_names_and_reasons_are_text_and_never_markup(browser, tmp_path, warehouse):
    lines = [
        {**warehouse[0], 'name': MARKUP},
        {'type': 'plan', 't': 0, 'stages': [{'keep': MARKUP, 'reach': 'true'}]},
        {'type': 'intent', 't': 0, 'robot': 'pink', 'activity': MARKUP},
        {'type': 'violation', 't': 0, 'reason': MARKUP},
        queued(0, 'order', formula=MARKUP, reason=MARKUP),
    ]
    with replayed(browser, tmp_path, lines) as page:
        for part in ('h1', '#traces', '#robots', '#jobs', '#timeline', '#banners'):
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator('#injected')).to_have_count(0)


def test_jobs_are_shown_as_they_stood_at_each_moment(browser, tmp_path):
    lines = [
        *(START, FORMED, queued(1, 'order17'), *staffed(2, 'order17', 'ant')),
        *(queued(2, 'survey', reason='no robot can scan'), stage(3, 'order17', 1)),
        *(job(4, 'order17', 'done'), queued(10, 'rounds'), *staffed(10, 'rounds', 'bee', loop=0)),
        *(stage(11, 'rounds', 4), violation(12, 'rounds', 'it fell')),
        job(12, 'rounds', 'violated'),
    ]
    with replayed(browser, tmp_path, lines) as page:
        expect(page.locator('#status')).to_contain_text('Ready for jobs')
        expect(page.locator('#task-panel')).to_be_hidden()
        seek(page, 12)
        expect(page.locator('#status')).to_contain_text('1 job violated')
        expect(page.locator('#jobs .name')).to_have_text(['survey', 'rounds', 'order17'])
        expect(page.locator('.banner.broken-job')).to_contain_text('rounds was violated At 12.0 s')
        page.get_by_role('button', name='Dismiss').click()
        expect(page.locator('.banner.broken-job')).to_have_count(0)
        seek(page, 11)
        expect(job_row(page, 'rounds')).to_contain_text('stage 2, lap 2')
        seek(page, 8)
        expect(page.locator('#status')).to_contain_text('Jobs wait')
        expect(page.locator('.banner.stalled')).to_contain_text('survey: no robot can scan')
        expect(page.locator('#robots .binding')).to_have_count(0)
        seek(page, 3)
        expect(page.locator('.banner.stalled')).to_have_count(0)
        expect(job_row(page, 'order17')).to_contain_text(re.compile('running.*ant.*1 of 2 stages'))
        expect(row(page, 'ant').locator('.binding')).to_have_text(['order17/c'])
        expect(page.locator('#job-counts li')).to_have_text(['1 running', '1 queued'])
        expect(page.locator('#jobs-panel').get_by_role('button')).to_have_count(0)


def test_a_long_queue_shows_its_head_and_its_length(browser, tmp_path):
    lines = [START, FORMED, *(queued(0, f'o{i}') for i in range(10_000))]
    with replayed(browser, tmp_path, lines) as page:
        expect(page.locator('#job-counts')).to_have_text('10,000 queued')
        expect(page.locator('#jobs .name')).to_have_text([f'o{i}' for i in range(50)])
        expect(page.locator('#jobs .more')).to_have_text('and 9,950 more in the queue')
    assert (tmp_path / 'run.html').stat().st_size < 200_000


def without_geometry(data):
    doors = [{'between': door['between'], 'length': 5} for door in data['map']['doors']]
    data['map'] = {'regions': list(data['map']['regions']), 'doors': doors}


def with_twenty_robots(data):
    kinds = list(data['robots'].values())
    data |= {'robots': {f'rover{i}': kinds[i % 4] for i in range(20)}, 'events': []}


@pytest.mark.parametrize('alter', [dict, without_geometry, with_twenty_robots])
def test_no_robot_at_rest_covers_another_or_a_name(browser, tmp_path, alter):
    data = to_data(load_scenario('warehouse'))
    alter(data)
    with replayed(browser, tmp_path, simulate(scenario_from_data(data)).log) as page:
        page.get_by_label('Time', exact=True).press('End')
        expect(page.locator('#status')).to_contain_text('Satisfied')
        expect(page.locator('#map .marker')).to_have_count(len(data['robots']))
        expect(page.locator('#map .label:not(.caption)')).to_have_count(9)
        page.wait_for_function(f'() => !({OVERLAPS})().length')
