"""What the tests and benchmarks share."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SCENARIOS = ROOT / 'test' / 'scenarios'
RELEASES = sorted(path.parent for path in ROOT.glob('test/releases/*/surface.txt'))
