"""Small pieces of HTML that pages are written with: headings, notes, warnings and tables.

Names and messages come from the user's files, so every function here escapes the text that it is given.
"""

from collections.abc import Iterable, Sequence
from html import escape

from swot_pipeline.interface.faults import Notice, gravest_first
from swot_pipeline.interface.wording import Caveat, caveat_sentence
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText

SCROLLS = {"overflow": "hidden auto", "min-height": "0", "min-width": "0"}
"""The styles of a box that scrolls, rather than growing, when its content is too tall."""

_HEADING_STYLE = f"font-size:13px;font-weight:700;margin:8px 0 3px;color:{style.INK}"
_NOTE_STYLE = "font-size:11px;margin:3px 0;overflow-wrap:anywhere"
_DOUBT_STYLE = (
    f"margin:3px 0;padding:1px 6px;border-left:3px solid {style.ORANGE};background:{style.DOUBT_PAPER};"
    f"color:{style.INK};overflow-wrap:anywhere"
)
_GRAVE_STYLE = (
    f"padding:2px 8px;border-left:4px solid {style.GRAVE};background:{style.GRAVE_PAPER};"
    f"color:{style.INK};overflow-wrap:anywhere"
)
_CELL_STYLE = f"padding:2px 5px;border-bottom:1px solid {style.RULE};font-variant-numeric:tabular-nums"


def readout(name: str, text: str = "") -> LiveText:
    """A pane to show such HTML in. `name` becomes its CSS class, by which the browser tests find it."""
    return LiveText(
        text,
        sizing_mode="stretch_width",
        margin=(0, 4),
        styles={"font-size": "12px"},
        css_classes=[name],
    )


def heading(text: str) -> str:
    """The title of a part of a page."""
    return f'<div style="{_HEADING_STYLE}">{escape(text)}</div>'


def note(text: str, colour: str = style.MUTED) -> str:
    """A line of small print."""
    return f'<div style="{_NOTE_STYLE};color:{colour}">{escape(text)}</div>'


def problem(text: str) -> str:
    """Why something could not be done. A screen reader announces it."""
    return f'<div role="alert">{note(text, style.VERMILION)}</div>'


def doubt(text: str) -> str:
    """A line on a caveat, which is a reason to doubt one result. It looks the same on every page."""
    return f'<div style="{_DOUBT_STYLE}">{escape(text)}</div>'


def explained(caveats: Iterable[Caveat]) -> str:
    """What each caveat means, and what to do."""
    sentences = map(caveat_sentence, caveats)
    return "".join(map(doubt, sentences))


def grave(messages: Sequence[str]) -> str:
    """Grave notices, in one red box. Each says so in words, for readers who cannot see the colour."""
    if not messages:
        return ""
    lines = ""
    for message in messages:
        lines += f'<div><b style="color:{style.GRAVE}">Grave:</b> {escape(message)}</div>'
    return f'<div role="alert" style="{_GRAVE_STYLE}">{lines}</div>'


def notices_html(notices: Iterable[Notice]) -> str:
    """The grave notices in their red box, and then the warnings and the notes."""
    grave_messages = []
    others = ""
    for notice in gravest_first(notices):
        if notice.severity == "grave":
            grave_messages.append(notice.message)
        elif notice.severity == "warning":
            others += note(notice.message, style.CHANGED)
        else:
            others += note(notice.message)
    return grave(grave_messages) + others


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1, last_words: int = 0) -> str:
    """A table whose first `words` and last `last_words` columns are set left. The rest, being figures, are right."""
    lines = [_table_row(headings, "th", words, last_words)]
    for cells in rows:
        lines.append(_table_row(cells, "td", words, last_words))
    return f'<table style="border-collapse:collapse;width:100%">{"".join(lines)}</table>'


def _table_row(cells: Sequence[str], tag: str, words: int, last_words: int) -> str:
    figures = len(cells) - words - last_words
    alignments = ["left"] * words
    alignments += ["right;white-space:nowrap"] * figures
    alignments += ["left"] * last_words
    html = ""
    for cell, alignment in zip(cells, alignments, strict=True):
        html += f'<{tag} style="{_CELL_STYLE};text-align:{alignment}">{escape(cell)}</{tag}>'
    return f"<tr>{html}</tr>"
