"""A mark for the tests that read version 1 of the state, which only one Spot can."""

import pytest

from ltlpsi_ros.logic.translator import spot_version
from ltlpsi_ros.storage.importers.whole_automaton import SPOT

reads_version_1 = pytest.mark.skipif(
    not spot_version().startswith(SPOT), reason=f'version 1 of the state needs Spot {SPOT}'
)
