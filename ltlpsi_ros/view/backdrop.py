"""An occupancy image, as a picture to draw beneath the regions."""

import base64
import io
from typing import Any

import numpy as np

from ltlpsi_ros.model.occupancy import FREE, OCCUPIED, UNKNOWN, Occupancy
from ltlpsi_ros.view.style import INK

_COLOURS = {FREE: '#ffffff', OCCUPIED: INK, UNKNOWN: '#d5dae2'}


def backdrop(image: Occupancy) -> dict[str, Any]:
    """The attributes of an SVG `image` that lies where the map has it, in metres with y up."""
    from PIL import Image

    indices = np.zeros(256, np.uint8)
    indices[list(_COLOURS)] = range(len(_COLOURS))
    picture = Image.frombytes('P', (image.width, image.height), indices[image.pixels].tobytes())
    picture.putpalette(bytes.fromhex(''.join(colour[1:] for colour in _COLOURS.values())))
    file = io.BytesIO()
    picture.save(file, 'PNG')
    x, y, _ = image.origin
    step = image.step
    matrix = step.real, step.imag, -step.imag, step.real, x, y
    numbers = ' '.join(f'{number:.10g}' for number in matrix)
    return {
        'href': f'data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}',
        'width': image.width,
        'height': image.height,
        'transform': f'matrix({numbers})',
    }
