"""What the SVG drawings share: elements, text and the document around them."""

import re
from xml.etree.ElementTree import Element, SubElement, tostring

from ltlpsi_ros.view.style import INK

SOFT = '#596577'
ACCENT = '#2458c9'
LETTER = 7.3  # its width in pixels, in 12 px monospaced text
LINE = 17  # its height
MARGIN = 24

_BINDING = re.compile(r'\^(\w+)')
_NOT_XML = re.compile('[\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """A child element. `stroke_width=2` gives `stroke-width="2"`."""
    spelled = {
        name.replace('_', '-'): f'{value:.1f}' if isinstance(value, float) else str(value)
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, spelled)


def write(parent: Element, x: float, y: float, text: str, /, **attributes: object) -> None:
    """A line of text that starts at `x` and is centred on `y`, with its bindings raised."""
    element = add(parent, 'text', x=x, y=y + 4, **attributes)
    element.text, *rest = _BINDING.split(_NOT_XML.sub(' ', text))
    for binding, after in zip(rest[::2], rest[1::2]):
        add(element, 'tspan', dy=-4, font_size=10).text = binding
        add(element, 'tspan', dy=4).text = after or '\u200b'


def width_of(text: str) -> float:
    return LETTER * len(text.replace('^', ''))


def document(title: str, body: Element, width: float, height: float, notes: list[str]) -> str:
    """The SVG file: `body` between a title and some lines of notes."""
    top = MARGIN + 2 * LINE
    width = max(width, 1.2 * width_of(title), *map(width_of, notes)) + 2 * MARGIN
    bottom = top + height + MARGIN
    total = bottom + LINE * len(notes) + MARGIN / 2
    root = Element(
        'svg',
        {
            'xmlns': 'http://www.w3.org/2000/svg',
            'viewBox': f'0 0 {width:.0f} {total:.0f}',
            'width': f'{width:.0f}',
            'height': f'{total:.0f}',
            'fill': INK,
            'font-size': '12',
            'font-family': 'Menlo, Consolas, DejaVu Sans Mono, monospace',
        },
    )
    add(root, 'rect', width='100%', height='100%', fill='#fff')
    write(root, MARGIN, MARGIN, title, font_size=14, font_weight='bold')
    body.set('transform', f'translate({MARGIN} {top})')
    root.append(body)
    for i, note in enumerate(notes):
        write(root, MARGIN, bottom + i * LINE, note, fill=SOFT)
    return tostring(root, encoding='unicode') + '\n'
