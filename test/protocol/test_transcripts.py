"""The protocol, message by message. support/transcript.py says how to read and rewrite these."""

from pathlib import Path

import pytest

from support.transcript import replay

TRANSCRIPTS = sorted(Path(__file__).with_name('transcripts').glob('*.txt'))


@pytest.mark.parametrize('path', TRANSCRIPTS, ids=lambda path: path.stem)
def test_the_team_does_as_the_transcript_says(path):
    assert replay(path) == path.read_text()
