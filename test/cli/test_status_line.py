import io
import re
import time
from contextlib import redirect_stderr

from ltlpsi_ros.cli import status_line


def test_long_work_says_what_it_is_doing_on_standard_error_alone(monkeypatch, capsys):
    monkeypatch.setattr(status_line, '_PAUSE', 0)
    deadline = time.monotonic() + 60
    with redirect_stderr(io.StringIO()) as err, status_line.StatusLine('forming a team') as line:
        line.print('a result')
        while not err.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert capsys.readouterr().out == 'a result\n'
    assert re.match(r'forming a team \.\.\. \d+ s\n', err.getvalue())
