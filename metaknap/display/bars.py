"""What a bin holds, drawn as a bar of HTML."""

from collections.abc import Sequence
from typing import NamedTuple

from metaknap.display import html

_COLOURS = "#a9d3ee", "#f5c9a6", "#a6dfcb", "#e8c3d8", "#f3dc9b", "#c9c6ee", "#d3d9a7"
STYLE = """
.bin { margin: .9rem 0; break-inside: avoid } .bin p { margin: 0 0 .2rem }
.bar { display: flex; height: 1.9rem; border: 1px solid #55606e; box-sizing: border-box;
  background: repeating-linear-gradient(135deg, #fff 0 4px, #c8ced6 4px 5px);
  print-color-adjust: exact }
.bar span { flex: none; box-sizing: border-box; border-right: 1px solid #55606e; overflow: hidden;
  white-space: nowrap; text-align: center; font-size: .75rem; line-height: 1.8rem;
  container-type: inline-size }
@container (max-width: 2rem) { .bar small { display: none } }
.bar small { display: block; font-size: inherit; overflow: hidden; text-overflow: ellipsis }
"""


class Piece(NamedTuple):
    name: str
    caption: str  # It is written on the piece.
    size: float
    colour: int  # Any number. Pieces with the same one look alike.


def bar(label: str, about: str, pieces: Sequence[Piece], capacity: float, longest: float) -> str:
    """It is as wide as the page if its `capacity` is the `longest`. What is free is hatched."""
    heading = f"<p><strong>{html.text(label)}:</strong> {html.text(about)}</p>"
    if not capacity > 0:
        return f'<div class="bin">{heading}</div>'
    spans = []
    for piece in pieces:
        colour = _COLOURS[piece.colour % len(_COLOURS)]
        style = f"width:{piece.size / capacity:.3%};background:{colour}"
        caption = f"<small>{html.text(piece.caption)}</small>"
        title = html.plain_text(piece.name)
        spans.append(f'<span style="{style}" title="{title}">{caption}</span>')
    drawn = f'<div class="bar" style="width:{capacity / longest:.2%}">{"".join(spans)}</div>'
    return f'<div class="bin">{heading}{drawn}</div>'
