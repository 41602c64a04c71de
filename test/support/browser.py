"""Headless Chromium for the tests of the page."""

import os
import shutil
from contextlib import contextmanager

import pytest

NAMES = ('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable')
OFFLINE = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
]
PATIENCE_MS = 60_000

# The pairs of labels and robots on the map that cover each other by more than a pixel or two.
OVERLAPS = """() => {
  const things = [...document.querySelectorAll('#map .label, #map .marker > rect')]
    .map((node) => [node.closest('.marker, .label').textContent, node.getBoundingClientRect()]);
  const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]) > 3;
  return things.flatMap(([name, a], i) => things.slice(0, i)
    .filter(([, b]) => shared(a, b, 'left', 'right') && shared(a, b, 'top', 'bottom'))
    .map(([other]) => [name, other]));
}"""


def _do_without(reason):
    if os.environ.get('LTLPSI_REQUIRE_BROWSER'):
        pytest.fail(reason)
    pytest.skip(f'the dashboard is not tested in a browser: {reason}')


@contextmanager
def chromium():
    wanted = os.environ.get('LTLPSI_BROWSER')
    path = next(filter(None, map(shutil.which, [wanted] if wanted else NAMES)), None)
    if path is None:
        _do_without('no Chromium found; install it (apt install chromium) or set LTLPSI_BROWSER')
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        _do_without('Playwright is missing; pip install playwright')
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


@contextmanager
def visit(browser, url):
    """The page at laptop size. It must raise no error and load nothing from elsewhere."""
    page = browser.new_page(viewport={'width': 1366, 'height': 700}, reduced_motion='reduce')
    page.set_default_timeout(PATIENCE_MS)
    errors = []
    requests = []
    page.on('pageerror', lambda error: errors.append(error))
    page.on('request', lambda request: requests.append(request.url))
    try:
        page.goto(url)
        yield page
    finally:
        page.close()
    assert not errors
    assert all(request.startswith(url) for request in requests)


def expect(locator):
    from playwright import sync_api

    return sync_api.expect(locator)


def job_row(page, name):
    return page.locator(f'#jobs li[aria-label="{name}"]')


def row(page, robot):
    """A robot's entry in the list."""
    return page.locator(f'#robots li[aria-label="{robot}"]')
