"""The occupancy image beneath the map, as Chromium paints it."""

import cmath
import io

import pytest
from PIL import Image

from ltlpsi_ros import simulate
from ltlpsi_ros.cli.main import main
from support.browser import visit
from support.file_forms import save_log
from support.nav2_maps import on_map, save_map

pytestmark = pytest.mark.xdist_group('browser')  # one Chromium at a time

ON_SCREEN = """([x, y]) => {
  const at = new DOMPoint(x, y).matrixTransform(document.querySelector('.floor').getScreenCTM());
  return [at.x, at.y];
}"""


@pytest.mark.parametrize('yaw', [0, 0.6])
def test_a_replay_shows_each_pixel_where_the_map_has_it(browser, tmp_path, yaw):
    rows = ['#....?', '......', '......']
    floor = save_map(tmp_path / 'maps', rows, (-3, 8, yaw), resolution=1)
    scenario = on_map({'file': floor, 'cell_size': 1}, 'x2_y0', formula='F x3_y0_c^1')
    log = save_log(tmp_path, simulate(scenario).log)
    (tmp_path / 'maps').rename(tmp_path / 'gone')
    assert main(['replay', log, '--html', str(tmp_path / 'run.html')]) == 0
    with visit(browser, (tmp_path / 'run.html').as_uri()) as page:
        page.wait_for_selector('.floor[transform] image')
        screen = Image.open(io.BytesIO(page.screenshot())).convert('L')

        def grey(pixel):
            point = complex(-3, 8) + pixel * cmath.rect(1, yaw)
            x, y = page.evaluate(ON_SCREEN, [point.real, point.imag])
            return screen.getpixel((round(x), round(y)))

        assert grey(0.5 + 2.5j) < 60 < grey(5.5 + 2.5j) < 230 < grey(0.5 + 0.5j)
