"""`ltlpsi replay`, as far as it needs no browser."""

import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from ltlpsi_ros import simulate
from ltlpsi_ros.cli.main import main
from support.file_forms import save_log


@pytest.fixture(scope='module')
def warehouse():
    return simulate('warehouse').log


def test_it_serves_the_page_without_ros_until_ctrl_c(tmp_path, warehouse):
    code = (
        'import sys; from ltlpsi_ros.cli.main import main; '
        'sys.exit(main() or "rclpy" in sys.modules)'
    )
    command = [sys.executable, '-c', code, 'replay', save_log(tmp_path, warehouse)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r'http://127\.0\.0\.1:\d+/', process.stdout.readline())[0]
            with build_opener(ProxyHandler({})).open(url, timeout=30) as reply:
                assert b'Step 3: reallocated' in reply.read()
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def test_ctrl_c_as_soon_as_the_address_is_shown_is_no_failure(tmp_path, monkeypatch, warehouse):
    def interrupt(text, **_):
        assert 'Ctrl-C ends it' in text
        raise KeyboardInterrupt

    monkeypatch.setattr('ltlpsi_ros.cli.replay.print', interrupt, raising=False)
    assert main(['replay', save_log(tmp_path, warehouse)]) == 0


@pytest.mark.parametrize(
    ('line', 'words'),
    [
        ({'type': 'step', 't': 1, 'states': {'pinky': {}}}, "step line at 1 s: .*robot 'pinky'"),
        ({'type': 'step', 't': 1, 'states': {'pink': {'motion': 'attic'}}}, "state 'attic'"),
        (
            {'type': 'change', 't': 2, 'robot': 'pink', 'close': [['hall', 'attic']]},
            "region 'attic'",
        ),
        ({'type': 'plan', 't': 1, 'stages': 7}, 'plan line.*stages'),
        ({'type': 'job', 't': 1, 'job': 'a', 'state': 'runing'}, "state 'runing'"),
        (
            {'type': 'job', 't': 1, 'job': 'a', 'state': 'running', 'assignment': {'pinky': ['c']}},
            "job line at 1 s: .*robot 'pinky'",
        ),
        ({'type': 'intent', 't': 1, 'robot': 'pink'}, "'activity' is missing"),
    ],
)
def test_a_line_that_does_not_fit_is_named(tmp_path, capsys, warehouse, line, words):
    log = save_log(tmp_path, [warehouse[0], line])
    assert main(['replay', log, '--html', str(tmp_path / 'run.html')]) == 2
    assert re.search(f'run.jsonl.*{words}', capsys.readouterr().err)


def test_a_log_without_its_scenario_needs_it_named(tmp_path, capsys, warehouse):
    log = save_log(tmp_path, [{'type': 'start', 'version': 1}, {'type': 'novel'}, *warehouse[1:]])
    command = ['replay', log, '--html', str(tmp_path / 'run.html')]
    assert main(command) == 2
    assert '--scenario' in capsys.readouterr().err
    assert main([*command, '--scenario', 'warehouse']) == 0


@pytest.mark.parametrize(
    ('name', 'words'), [('run.jsonl', 'the log itself'), ('no/such/folder.html', 'cannot write')]
)
def test_the_page_is_written_only_where_it_can_be(tmp_path, capsys, warehouse, name, words):
    log = save_log(tmp_path, warehouse)
    assert main(['replay', log, '--html', str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
    assert Path(log).read_text().count('\n') == len(warehouse)


def test_of_a_log_with_parts_it_shows_the_last_or_the_one_that_is_asked_for(
    tmp_path, capsys, warehouse
):
    end = warehouse[-1]['t']
    later = [x | {'t': end + x['t']} if 't' in x else x for x in simulate('orders').log]
    log = str(save_log(tmp_path, warehouse + later))
    page = tmp_path / 'run.html'
    assert main(['replay', log, '--html', str(page)]) == 0
    assert 'has 2 parts' in capsys.readouterr().out
    assert '"pink"' not in page.read_text(encoding='utf-8')
    assert main(['replay', log, '--html', str(page), '--part', '1']) == 0
    assert '"pink"' in page.read_text(encoding='utf-8')
    assert main(['replay', log, '--part', '3']) == 2
    assert 'there is no part 3; the last is 2' in capsys.readouterr().err
