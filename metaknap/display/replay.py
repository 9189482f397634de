"""One page that plays runs back. Its script puts users' text in only as text."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from metaknap.display import html

_HERE = Path(__file__).parent
_KEYS = "The arrow keys step, Home and End go to either end, and the space bar plays or pauses."
_CONTROLS = """
<div class="controls">
<button id="back" type="button" aria-label="Step back" title="Step back (←)">‹</button>
<button id="play" type="button" title="Play or pause (space)">Play</button>
<button id="forward" type="button" aria-label="Step forward" title="Step forward (→)">›</button>
<input id="cycle" type="range" min="0" max="0" value="0" aria-label="Cycle">
<output id="now"></output>
</div>
<noscript><p>Playing it back needs JavaScript.</p></noscript>
<div id="runs"></div>
"""


class ShownItem(NamedTuple):
    name: str
    about: str


class Frame(NamedTuple):
    """One cycle. A choice is a 0 or a 1 for each item that is shown."""

    cycle: int
    pheromone: list[float]
    tours: list[str]
    profits: list[float | None]  # None for a tour that is not valid.
    best: str
    best_profit: float | None


class Recording(NamedTuple):
    title: str
    worth: str  # What the objective is called.
    items: list[ShownItem]
    frames: list[Frame]
    notes: list[str]
    caption: list[str]  # How to read it, in sentences.


def replay_page(title: str, recordings: list[Recording]) -> bytes:
    """Several stand side by side, under one slider."""
    # No text of the user's can end the element that holds it, once it has no "<".
    data = json.dumps(_plain(recordings), separators=(",", ":")).replace("<", "\\u003c")
    sentences = dict.fromkeys(each for recording in recordings for each in recording.caption)
    caption = html.paragraphs([" ".join(sentences), _KEYS], "method")
    parts = [
        _CONTROLS,
        html.section("How to read it", caption),
        f'<script type="application/json" id="recordings">{data}</script>',
    ]
    style = (_HERE / "replay.css").read_text("utf-8")
    script = (_HERE / "replay.js").read_text("utf-8")
    return html.document(title, parts, style, script)


def _plain(value: Any) -> Any:
    if isinstance(value, Recording | Frame | ShownItem):
        return {key: _plain(each) for key, each in value._asdict().items()}
    return [_plain(each) for each in value] if isinstance(value, list) else value
