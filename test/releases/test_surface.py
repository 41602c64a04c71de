"""What a release offered to programs is still there. The surface may grow, but not change."""

import pytest

from support import RELEASES, surface


@pytest.mark.parametrize('release', RELEASES, ids=lambda release: release.name)
def test_nothing_that_was_released_has_changed(release):
    released = (release / 'surface.txt').read_text().splitlines()
    current = surface.facts()
    assert released
    assert [fact for fact in released if fact not in current] == []
