"""Headings, notes and small tables of figures, as HTML in which every text is escaped.

The notices of a page's own work, as HTML.
"""

from collections.abc import Iterable, Sequence
from html import escape

from swot_pipeline.interface.faults import Notice, gravest_first
from swot_pipeline.interface.wording import Caveat, caveat_sentence
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText

_CELL = f"padding:2px 5px;border-bottom:1px solid {style.RULE};font-variant-numeric:tabular-nums"
SCROLLS = {"overflow": "hidden auto", "min-height": "0", "min-width": "0"}


def readout(name: str, text: str = "") -> LiveText:
    return LiveText(text, sizing_mode="stretch_width", margin=(0, 4), styles={"font-size": "12px"}, css_classes=[name])


def heading(text: str) -> str:
    return f'<div style="font-size:13px;font-weight:700;margin:8px 0 3px;color:{style.INK}">{escape(text)}</div>'


def note(text: str, colour: str = style.MUTED) -> str:
    return f'<div style="font-size:11px;margin:3px 0;overflow-wrap:anywhere;color:{colour}">{escape(text)}</div>'


def problem(text: str) -> str:
    return f'<div role="alert">{note(text, style.VERMILION)}</div>'


def doubt(text: str) -> str:
    """A line on a caveat, which looks the same on every page."""
    look = f"margin:3px 0;padding:1px 6px;border-left:3px solid {style.ORANGE};background:{style.DOUBT_PAPER}"
    return f'<div style="{look};color:{style.INK};overflow-wrap:anywhere">{escape(text)}</div>'


def explained(caveats: Iterable[Caveat]) -> str:
    """What each caveat means, and what to do."""
    return "".join(doubt(caveat_sentence(caveat)) for caveat in caveats)


def grave(messages: Sequence[str]) -> str:
    """Grave notices, in one red box. Each says so in words, for readers who cannot see the colour."""
    look = f"padding:2px 8px;border-left:4px solid {style.GRAVE};background:{style.GRAVE_PAPER};color:{style.INK}"
    lines = "".join(f'<div><b style="color:{style.GRAVE}">Grave:</b> {escape(text)}</div>' for text in messages)
    return lines and f'<div role="alert" style="{look};overflow-wrap:anywhere">{lines}</div>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1, last_words: int = 0) -> str:
    """The first `words` columns and the last `last_words` are set left, and the rest, being figures, right."""

    def row(cells: Sequence[str], tag: str) -> str:
        figures = len(cells) - words - last_words
        sides = ["left"] * words + ["right;white-space:nowrap"] * figures + ["left"] * last_words
        pairs = zip(cells, sides, strict=True)
        return "".join(f'<{tag} style="{_CELL};text-align:{side}">{escape(cell)}</{tag}>' for cell, side in pairs)

    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in rows)
    return f'<table style="border-collapse:collapse;width:100%"><tr>{row(headings, "th")}</tr>{body}</table>'


def notices_html(notices: Iterable[Notice]) -> str:
    """The grave ones in their red box, and then the warnings and the notes."""
    ordered = gravest_first(notices)
    colours = {"warning": style.CHANGED, "note": style.MUTED}
    others = [note(notice.message, colours[notice.severity]) for notice in ordered if notice.severity in colours]
    return grave([notice.message for notice in ordered if notice.severity == "grave"]) + "".join(others)
