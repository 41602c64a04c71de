"""The dashboard on real nodes, in Chromium and as RViz would hear it."""

import re
import signal
import socket
import sys
from contextlib import contextmanager

import pytest
import yaml

from ltlpsi_ros.ros.dashboard import markers
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.scenario.share import share_folder
from support.browser import expect, job_row, row, visit
from support.job_log import DATA
from support.live import Team, bindings
from support.loads import PHARMACY, cancel_with_a_load

pytestmark = pytest.mark.xdist_group('dashboard')  # they share one Chromium

SLOW = 0.05  # so that the robots are still on their way however long the browser takes


def address(team, name):
    found = team.wait(lambda: re.search(r'Dashboard: (\S+)\n', team.output(name)), 'the address')
    return found[1]


@contextmanager
def started(browser, folder, scenario='warehouse', status='On course'):
    with Team(folder, scenario, speedup=SLOW, port=0) as team:
        team.start()
        team.start('dashboard')
        with visit(browser, address(team, 'dashboard')) as page:
            expect(page.locator('#status')).to_contain_text(status)
            yield team, page


@contextmanager
def launched(browser, folder):
    """Only a launcher can restart the run."""
    with Team(folder) as team:
        team.ltlpsi('up', '--port', 0, '--speedup', SLOW, '--log', team.log_path)
        with visit(browser, address(team, 'up')) as page:
            expect(page.locator('#status')).to_contain_text('On course')
            yield team, page


def button(page, name):
    return page.get_by_role('button', name=name)


def press(page, name):
    """By the keyboard alone."""
    target = button(page, name).element_handle()
    for _ in range(80):
        if target.evaluate('node => node === document.activeElement'):
            return page.keyboard.press('Enter')
        page.keyboard.press('Tab')
    raise AssertionError(f'Tab does not reach {name}')


def test_a_click_on_pinks_camera_gives_green_binding_2(browser, tmp_path):
    with started(browser, tmp_path) as (team, page):
        assignments = team.listen(topics.TEAM_ASSIGNMENT)
        expect(row(page, 'green').locator('.binding')).to_have_text(['1'])
        button(page, "Fail pink's camera").click()
        expect(row(page, 'green').locator('.binding')).to_have_text(['2'])
        expect(page.locator('#timeline li').first).to_contain_text(
            re.compile('pink: camera fails.*Step 3: reallocated reassigned green, pink')
        )
        team.wait(lambda: assignments and bindings(assignments[-1])['green'] == ['2'], 'the topic')

        button(page, "Fail green's camera").click()
        expect(page.locator('.banner.infeasible')).to_contain_text("green's camera has failed")
        button(page, "Repair pink's camera").click()
        expect(page.locator('#status')).to_contain_text('On course')
        expect(page.locator('.banner.infeasible')).to_have_count(0)

        team.fault('orange', fail=['laser'])
        expect(page.locator('#timeline .rejection')).to_contain_text('laser')


def test_a_held_robot_says_why_and_is_resumed_with_its_tray_emptied(browser, tmp_path):
    (tmp_path / 'site.yaml').write_text(PHARMACY)
    with Team(tmp_path, tmp_path / 'site.yaml', speedup=5, port=0) as team:
        team.start()
        team.start('dashboard')
        with visit(browser, address(team, 'dashboard')) as page:
            expect(button(page, 'Resume ant')).to_be_hidden()
            cancel_with_a_load(team)
            expect(row(page, 'ant')).to_contain_text('Held: it left job morphine')
            expect(page.locator('#timeline')).to_contain_text('ant is held')
            button(page, 'Resume ant').click()
            expect(page.locator('#menu')).to_contain_text('its tray is empty')
            button(page, 'Yes, resume it').click()
            expect(page.locator('#timeline')).to_contain_text('ant is no longer held')
            expect(button(page, 'Resume ant')).to_be_hidden()
            expect(row(page, 'ant')).to_contain_text('trayempty')


def test_every_control_works_by_keyboard(browser, tmp_path):
    with launched(browser, tmp_path) as (team, page):
        paces = team.listen(topics.PACE)
        press(page, 'Pause')
        team.wait(lambda: paces and paces[-1].paused, 'the pause')

        press(page, 'Door between roomH and roomG')
        press(page, 'Close for blue')
        expect(button(page, 'Open for blue')).to_be_visible()
        press(page, 'Close for all')
        page.keyboard.press('Escape')
        expect(button(page, 'Door between roomH and roomG: closed')).to_have_class('door shut')
        press(page, 'Take out orange')
        team.wait(lambda: team.lines('change', robot='orange', leave=True), 'orange to leave')
        press(page, 'Bring in orange')
        expect(button(page, 'Take out orange')).to_be_visible()

        page.get_by_label('Speed').first.press('End')
        team.wait(lambda: paces[-1].speedup == 8, 'the new speed')
        assert paces[-1].paused
        press(page, 'Play events')
        press(page, 'Resume')
        expect(page.locator('#timeline')).to_contain_text('pink: camera fails')
        expect(button(page, 'Play events')).to_be_disabled()
        expect(page.locator('#status')).to_contain_text('Satisfied')

        press(page, 'Restart')
        expect(page.locator('#timeline li')).to_have_text([re.compile('The team is formed')])
        expect(row(page, 'pink').locator('.binding')).to_have_text(['2', '3'])
        expect(button(page, 'Play events')).to_be_enabled()


def submit(page, kind, **fields):
    if not page.locator('#job-dialog').is_visible():
        button(page, 'New job').click()
    page.get_by_label('Kind').select_option(kind)
    for label, text in fields.items():
        page.locator('#job-form').get_by_label(label, exact=True).fill(text)
    button(page, 'Submit').click()


def test_the_form_submits_jobs_and_a_button_cancels_one(browser, tmp_path):
    scenario = tmp_path / 'shop.yaml'
    scenario.write_text(yaml.safe_dump(DATA))
    with started(browser, tmp_path, scenario, 'Ready for jobs') as (team, page):
        teams = team.listen(markers.TEAM)
        submit(page, 'patrol', Name='rounds', **{'from': 'shelf', 'to': 'bench'})
        expect(job_row(page, 'rounds')).to_contain_text('running')
        expect(page.locator('#robots .binding')).to_have_text(['rounds/1'])
        team.wait(
            lambda: teams and any('{rounds/1}' in marker.text for marker in teams[-1].markers),
            'RViz',
        )

        submit(page, '', Formula='F bench_c^1', Name='rounds')
        expect(page.locator('#job-problem')).to_contain_text("the name 'rounds' is taken")
        submit(page, 'go_to', place='bench', Name='')
        page.get_by_label('Speed').first.select_option('8')
        expect(page.locator('#jobs .done')).to_contain_text('go_to-')

        button(page, 'Cancel rounds').click()
        button(page, 'Yes, cancel it').click()
        expect(job_row(page, 'rounds')).to_contain_text('cancelled')
        expect(page.locator('#robots .binding')).to_have_count(0)
        expect(page.locator('#status')).to_contain_text('No jobs left')
        team.wait(lambda: team.lines('job', job='rounds', state='cancelled'), 'the log')


def test_the_page_says_what_it_cannot_reach_and_reconnects(browser, tmp_path):
    with Team(tmp_path) as team:
        main = 'from ltlpsi_ros.ros.nodes.dashboard import main; main()'
        dashboard = team.spawn(
            'dashboard', sys.executable, '-c', main, '--ros-args', '-p', 'port:=0'
        )
        with visit(browser, address(team, 'dashboard')) as page:
            expect(page.locator('#banners')).to_contain_text('The allocator has not been heard')
            expect(button(page, 'Pause')).to_be_hidden()
            button(page, "Fail pink's camera").click()
            expect(page.locator('#banners')).to_contain_text('no robot is listening on /pink/fault')

            dashboard.send_signal(signal.SIGSTOP)  # as a cable pulled: silence, and no hang-up
            try:
                expect(page.locator('.banner.lost')).to_contain_text('Connection lost')
            finally:
                dashboard.send_signal(signal.SIGCONT)
            expect(page.locator('.banner.lost')).to_have_count(0)


def test_with_a_busy_port_the_team_runs_and_rviz_sees_it(tmp_path):
    with socket.create_server(('127.0.0.1', 0)) as taken, Team(tmp_path) as team:
        port = taken.getsockname()[1]
        floors = team.listen(markers.FLOOR)
        teams = team.listen(markers.TEAM)
        team.ltlpsi('up', '--port', port, '--events', '--speedup', 4)

        def drawn(arrays, space):
            return [
                marker for array in arrays[-1:] for marker in array.markers if marker.ns == space
            ]

        def in_dock():
            return [marker for marker in drawn(teams, 'robots') if marker.points[0].x > 18]

        team.wait(lambda: len(in_dock()) == 3, 'three robots in the dock')
        assert f'port {port}: Address already in use' in team.output('up')
        assert [marker.text for marker in drawn(teams, 'names')] == [
            'green {2}',
            'blue {1, 3}',
            'orange {1}',
            'pink {1, 3}\ncamera failed',
        ]
        assert 'closed for orange' in [marker.text for marker in drawn(teams, 'doors')]
        assert len(drawn(floors, 'regions')) == 9
        assert len(drawn(floors, 'walls')[0].points) == 9 * 4 * 2
        assert len({marker.id for marker in teams[-1].markers}) == len(teams[-1].markers)

        config = yaml.safe_load((share_folder() / 'config' / 'ltlpsi.rviz').read_text())
        manager = config['Visualization Manager']
        assert [
            display['Topic']['Value'] for display in manager['Displays'] if 'Topic' in display
        ] == [
            markers.FLOOR.name,
            markers.TEAM.name,
        ]
        assert {marker.header.frame_id for marker in (*floors[-1].markers, *teams[-1].markers)} == {
            manager['Global Options']['Fixed Frame']
        }
