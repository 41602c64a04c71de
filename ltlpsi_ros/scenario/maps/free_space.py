"""Where on an occupancy image a robot can be."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.occupancy import FREE, Occupancy

_MARGIN = 0.05  # metres between a body and what is not free

Window = tuple[slice, slice]  # rows and columns


def clearance_for(radius: float) -> float:
    """How far from all that is not free the centre of such a robot keeps."""
    return radius + _MARGIN


def clearances(image: Occupancy) -> NDArray[np.float64]:
    """Metres from the middle of each pixel to what is not free, or to the image's edge."""
    from scipy import ndimage

    apart = ndimage.distance_transform_edt(np.pad(image.pixels == FREE, 1))[1:-1, 1:-1]
    # Rounded, so that a gap which is exactly wide enough counts.
    return np.asarray(((apart - 0.5) * image.resolution).round(6))


def connected_parts(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The same number for pixels of the mask that are joined, and 0 for those outside it."""
    from scipy import ndimage

    return np.asarray(ndimage.label(mask, np.ones((3, 3)))[0])


def pixels_within(image: Occupancy, outline: Sequence[Point]) -> tuple[Window, NDArray[np.bool_]]:
    """The part of the image around an outline, and which of its pixels have their middle inside."""
    corners = [image.to_pixel(complex(*corner)) for corner in outline]

    def span(values: list[float], size: int) -> slice:
        low = math.floor(min(values))
        high = math.ceil(max(values))
        return slice(min(max(low, 0), size), min(max(high, 0), size))

    rows = span([corner.imag for corner in corners], image.height)
    columns = span([corner.real for corner in corners], image.width)
    ys = np.arange(rows.start, rows.stop) + 0.5
    xs = np.arange(columns.start, columns.stop) + 0.5
    inside = np.zeros((len(ys), len(xs)), bool)
    for a, b in zip(corners, [*corners[1:], corners[0]], strict=True):
        crossed = (a.imag > ys) != (b.imag > ys)
        if crossed.any():
            crossing = a.real + (ys[crossed] - a.imag) * (b - a).real / (b - a).imag
            inside[crossed] ^= xs < crossing[:, None]
    return (rows, columns), inside
