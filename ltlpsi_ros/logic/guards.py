"""Guards: disjunctions of cubes, kept small and in a fixed order."""

from collections.abc import Collection
from itertools import groupby

from ltlpsi_ros.logic.task import Cube

Guard = tuple[Cube, ...]

_MOST_CONSENSUS_PAIRS = 2_000  # past this a guard keeps its meaning, but not its simplest form


def opposite(cube: Cube) -> Cube:
    """Return the literals that contradict `cube`."""
    return frozenset(-literal for literal in cube)


def consistent(cube: Cube) -> bool:
    """Whether no atom is both asserted and denied."""
    return len(set(map(abs, cube))) == len(cube)


def simplify(cubes: Collection[Cube]) -> Guard:
    """Return the prime implicants of a disjunction of consistent cubes, the smallest first.

    They are found by consensus, one atom after another (Tison's method): `p & a | !p & a` gives
    `a`. A partial letter then implies the guard exactly when it contains one of the cubes.
    """
    if len(cubes) <= 1:
        return tuple(cubes)
    kept = _minimal(cubes)
    literals = frozenset().union(*kept)
    budget = _MOST_CONSENSUS_PAIRS
    for atom in sorted(n for n in literals if n > 0 and -n in literals):
        positive = [cube - {atom} for cube in kept if atom in cube]
        negative = [cube - {-atom} for cube in kept if -atom in cube]
        budget -= len(positive) * len(negative)
        if budget < 0:
            break
        opposed = ((a, opposite(a)) for a in positive)
        merged = [a | b for a, against in opposed for b in negative if not against & b]
        if merged:
            kept = _minimal(kept + merged)
    return tuple(sorted(kept, key=lambda cube: (len(cube), sorted(cube))))


def _minimal(cubes: Collection[Cube]) -> list[Cube]:
    """Drop each cube that contains another."""
    kept: list[Cube] = []
    for _, peers in groupby(sorted(set(cubes), key=len), key=len):
        kept += [cube for cube in peers if not any(map(cube.issuperset, kept))]
    return kept
