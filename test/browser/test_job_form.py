"""The form for a new job in Chromium, on the real server with no team behind it."""

import pytest

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.view.run_view import RunView
from ltlpsi_ros.web.broadcast import Broadcast
from ltlpsi_ros.web.commands import read_command
from ltlpsi_ros.web.job_form import job_form
from ltlpsi_ros.web.page import render_page
from ltlpsi_ros.web.scene import scene
from ltlpsi_ros.web.server import LOOPBACK, Server
from support.browser import expect, visit
from support.job_log import DATA

pytestmark = pytest.mark.xdist_group('browser')  # one Chromium at a time

SHOP = scenario_from_data(DATA | {'templates': {'use': {'formula': 'F ($tool & $at_c)^1'}}})


@pytest.fixture
def received():
    return []


@pytest.fixture
def page(browser, received):
    shown = scene(SHOP, lay_out(SHOP.map)) | {'job_form': job_form(SHOP)}
    frames = Broadcast(lambda: {'scene': shown, 'frame': RunView(SHOP).summary()})
    server = Server(
        LOOPBACK, 0, render_page(), frames, lambda data: received.append(read_command(data, SHOP))
    )
    with server.in_background(), visit(browser, server.url) as page:
        page.get_by_role('button', name='New job').click()
        yield page


def field(page, label):
    return page.locator('#job-form').get_by_label(label, exact=True)


def offered(page, label):
    return field(page, label).evaluate('node => [...node.list.options].map((item) => item.value)')


def test_a_template_offers_the_values_that_fit(page, received):
    assert offered(page, 'at') == ['shelf', 'aisle', 'bench']
    assert offered(page, 'tool') == ['pick']
    for label, text in {'tool': 'pick', 'at': 'bench', 'Name': 'mine', 'Priority': '-2'}.items():
        field(page, label).fill(text)
    page.keyboard.press('Enter')
    expect(page.locator('#job-accepted')).to_have_text('Accepted mine')
    [job] = (command.job for command in received)
    assert (job.name, job.formula, job.priority) == ('mine', 'F (pick & bench_c)^1', -2)


def test_a_rejection_points_into_the_formula_which_can_then_be_mended(page, received):
    page.get_by_label('Kind').select_option('')
    field(page, 'No handover').fill('c')
    field(page, 'Formula').fill('F bensh_c^c')
    page.keyboard.press('Enter')
    expect(page.locator('#job-problem')).to_contain_text("did you mean 'bench_c'")
    quoted, caret = page.locator('#job-problem pre').inner_text().split('\n')
    assert caret.index('^') == quoted.index('bensh')
    field(page, 'Formula').fill('F bench_c^c')
    page.keyboard.press('Enter')
    expect(page.locator('#job-dialog')).to_be_hidden()
    assert [command.job.no_handover for command in received] == [{'c'}]


def test_trying_again_after_a_lost_reply_is_the_same_job_and_the_next_is_not(page, received):
    def lose_the_reply(route):
        route.fetch()
        route.abort()

    submit = page.get_by_role('button', name='Submit')
    page.route('**/command', lose_the_reply, times=1)
    page.get_by_label('Kind').select_option('go_to')
    field(page, 'place').fill('bench')
    submit.click()
    expect(page.locator('#job-problem')).to_contain_text('does not answer')
    submit.click()
    page.get_by_role('button', name='New job').click()
    submit.click()
    expect(page.locator('#job-dialog')).to_be_hidden()
    lost, again, another = (command.job for command in received)
    assert lost == again
    assert another.name != lost.name
