"""Self-contained HTML pages, in which users' text stays text."""

import base64
import hashlib
import html
import re
from collections.abc import Iterable, Sequence

from metaknap.display.table import Table
from metaknap.display.text import printable

_WORD = re.compile(r"\D*[^\W\d_]")  # A letter before any digit.
_LETTERS = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+"
_RIGHT_TO_LEFT = re.compile(
    rf"{_LETTERS}(?:[ -](?:{_LETTERS}|\d+\b(?![.,]\d)|\({_LETTERS}(?: {_LETTERS})*\)))*"
)
_LONGEST_UNBROKEN = 12
_LONGEST_LINE = 24
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 68rem; padding: 1rem 1.25rem 4rem; overflow-wrap: anywhere }
h1, h2 { line-height: 1.2 } h2 { margin-top: 2.2rem; font-size: 1.25rem }
.verdicts { background: #eef5fa; border-left: 4px solid #0072b2; padding: .1rem 1rem }
dl.verdicts { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .3rem 1rem;
  padding: .8rem 1rem } dt { color: #55606e }
dd { margin: 0 } dd:first-of-type { font-weight: bold }
.scroll { overflow-x: auto; background: linear-gradient(90deg, #fff0, #fff 60%) right / 3rem 100%
  no-repeat local, linear-gradient(90deg, #fff0, #0003) right / .8rem 100% no-repeat }
tr:has(+ tr > .remark) td { border: 0; padding-bottom: 0 }
.remark { white-space: normal; color: #414b58; padding: 0 0 .6rem }
.remark div { max-width: min(48rem, 100vw - 2.5rem) }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .8rem; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #dde }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
.words { text-align: left } .wraps { white-space: normal; overflow-wrap: normal }
td.long { overflow-wrap: anywhere; min-width: 12rem; max-width: 32rem }
@media (max-width: 40rem) { table { font-size: .75rem } th, td { padding: .3rem .35rem }
  th { white-space: normal; overflow-wrap: normal }
  td.long { min-width: 8rem; max-width: 11rem } }
.figures { display: grid; gap: 1.5rem;
  grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
summary { margin-top: 2.2rem; font-size: 1.25rem; font-weight: bold; cursor: pointer }
figure { margin: 0 } img { width: 100% }
figcaption, .method { color: #55606e; font-size: .9rem }
"""


def text(value: object) -> str:
    """A name in Hebrew or Arabic is isolated, or it would reverse the figures beside it."""
    return _RIGHT_TO_LEFT.sub(r"<bdi>\g<0></bdi>", plain_text(value))


def plain_text(value: object) -> str:
    """For an attribute or a title, which can hold no tags."""
    return html.escape(printable(value))


def paragraphs(lines: Iterable[str], style: str = "") -> str:
    inner = "".join(f"<p>{text(line)}</p>" for line in lines)
    return f'<div class="{style}">{inner}</div>' if inner else ""


def grid(header: Iterable[str], rows: Iterable[Iterable[str]], remarks: Sequence[str] = ()) -> str:
    """Columns of words stand to the left, and only longer cells wrap. Remarks go under the rows."""
    cells = [list(map(str, row)) for row in rows]
    wordy = {place for row in cells for place, value in enumerate(row) if _WORD.match(value)}

    def line(tag: str, values: Iterable[str]) -> str:
        return "".join(_cell(tag, value, place in wordy) for place, value in enumerate(values))

    head = line("th", header)
    body = ""
    for number, row in enumerate(cells):
        body += f"<tr>{line('td', row)}</tr>"
        if remarks:
            remark = f"<div>{text(remarks[number])}</div>"
            body += f'<tr><td class="remark" colspan="{len(row)}">{remark}</td></tr>'
    inner = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="scroll"><table>{inner}</table></div>'


def _cell(tag: str, value: str, is_wordy: bool) -> str:
    if not is_wordy:
        return f"<{tag}>{text(value)}</{tag}>"
    style = "words"
    if len(value) > _LONGEST_UNBROKEN:
        style += " wraps"
    if len(value) > _LONGEST_LINE:
        style += " long"
    return f'<{tag} class="{style}">{text(value)}</{tag}>'


def table(content: Table, most_rows: int | None = None, *, folded: bool = False) -> str:
    return section(content.title, grid(content.header, content.text_rows(most_rows)), folded=folded)


def section(heading: str, markup: str, *, folded: bool = False) -> str:
    if folded:
        return f"<details><summary>{text(heading)}</summary>{markup}</details>"
    return f"<h2>{text(heading)}</h2>{markup}"


def facts(labelled: Iterable[tuple[str, str]]) -> str:
    inner = "".join(f"<dt>{text(label)}</dt><dd>{text(value)}</dd>" for label, value in labelled)
    return f'<dl class="verdicts">{inner}</dl>'


def figure(svg: bytes, caption: str) -> str:
    """As an image, in which nothing can run whatever the labels hold."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return (
        f'<figure><img src="{source}" alt="{plain_text(caption)}">'
        f"<figcaption>{text(caption)}</figcaption></figure>"
    )


def gallery(figures: list[str], heading: str = "Figures") -> str:
    if not figures:
        return ""
    return f'<h2>{text(heading)}</h2><div class="figures">{"".join(figures)}</div>'


def document(title: str, parts: Iterable[str], style: str = "", script: str = "") -> bytes:
    """No script can run in it but the one that is given here."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'"
        parts = [*parts, f"<script>{script}</script>"]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<link rel="icon" href="data:,"><title>{plain_text(title)}</title>'
        f"<style>{_STYLE}{style}</style></head>"
        f"<body><h1>{text(title)}</h1>{''.join(parts)}</body></html>\n"
    ).encode()
