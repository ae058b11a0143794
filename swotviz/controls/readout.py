"""Headings, notes and small tables of figures, as HTML in which every text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from swotviz.drawing import style
from swotviz.drawing.text import LiveText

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


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """The first `words` columns are set left, and the rest, being figures, right."""

    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left"] * words + ["right;white-space:nowrap"] * (len(cells) - words)
        pairs = zip(cells, sides, strict=True)
        return "".join(f'<{tag} style="{_CELL};text-align:{side}">{escape(cell)}</{tag}>' for cell, side in pairs)

    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in rows)
    return f'<table style="border-collapse:collapse;width:100%"><tr>{row(headings, "th")}</tr>{body}</table>'
