"""An occupancy image, placed in the map's frame."""

import cmath
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

FREE, OCCUPIED, UNKNOWN = b'.#?'


@dataclass(frozen=True)
class Occupancy:
    """Points are complex: metres in the map, or pixels from the image's lower left corner."""

    marks: bytes = field(repr=False)  # one for each pixel, row by row from the bottom
    width: int
    resolution: float  # metres a pixel
    origin: tuple[float, float, float]  # x, y and yaw of the lower left corner

    @property
    def height(self) -> int:
        return len(self.marks) // self.width

    @property
    def pixels(self) -> NDArray[np.uint8]:
        """The marks, by row and column."""
        return np.frombuffer(self.marks, np.uint8).reshape(-1, self.width)

    @cached_property
    def step(self) -> complex:
        """In the map, from one pixel to the next in its row."""
        return cmath.rect(self.resolution, self.origin[2])

    def to_map(self, pixel: complex) -> complex:
        return complex(*self.origin[:2]) + pixel * self.step

    def to_pixel(self, point: complex) -> complex:
        return (point - complex(*self.origin[:2])) / self.step

    def mark_at(self, point: complex) -> int | None:
        """None off the image."""
        pixel = self.to_pixel(point)
        column = math.floor(pixel.real)
        row = math.floor(pixel.imag)
        inside = 0 <= column < self.width and 0 <= row < self.height
        return self.marks[row * self.width + column] if inside else None

    def is_clear(self, start: complex, end: complex) -> bool:
        """Whether all is free along a line in the map."""
        if self.mark_at(start) != FREE or self.mark_at(end) != FREE:
            return False
        count = 2 + math.ceil(4 * abs(end - start) / self.resolution)
        line = np.linspace(self.to_pixel(start), self.to_pixel(end), count)
        return bool((self.pixels[line.imag.astype(int), line.real.astype(int)] == FREE).all())

    @cached_property
    def extent(self) -> tuple[complex, ...]:
        """The corners, in the map, of the part that is known."""
        known = self.pixels != UNKNOWN
        columns = np.flatnonzero(known.any(axis=0)).tolist()
        rows = np.flatnonzero(known.any(axis=1)).tolist()
        return tuple(
            self.to_map(complex(x, y))
            for x in (columns[0], columns[-1] + 1)
            for y in (rows[0], rows[-1] + 1)
        )
