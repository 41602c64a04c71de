"""Which of a list of label sequences satisfy a cube, for all of them at once."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning.product.moves import Labels, Numbering

Truth = Callable[[Labels], Cube]


class Valuations:
    """A row for each sequence. A short one repeats its last labels to the length of the longest."""

    def __init__(self, sequences: Sequence[Sequence[Labels]], truth: Truth) -> None:
        self.lengths = np.array([len(sequence) for sequence in sequences], int)
        longest = self.lengths.max(initial=1)
        number = Numbering[Labels]()
        rows = [
            [number(sequence[min(i, len(sequence) - 1)]) for i in range(longest)]
            for sequence in sequences
        ]
        self._rows = np.array(rows, int).reshape(-1, longest)
        self._truths = list(map(truth, number.values))
        self._columns: dict[int, NDArray[np.bool_]] = {}

    def satisfy(self, cube: Cube) -> NDArray[np.bool_]:
        found = np.ones(len(self._truths), bool)
        for literal in cube:
            if literal not in self._columns:
                holds = [literal in truth for truth in self._truths]
                self._columns[literal] = np.array(holds, bool)
            found &= self._columns[literal]
        rows: NDArray[np.bool_] = found[self._rows]
        return rows
