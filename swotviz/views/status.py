"""The line of figures above the panels, and the list of notices beside them."""

from html import escape

import panel as pn

from swotviz.drawing import style
from swotviz.drawing.text import LiveText
from swotviz.figures import Figure, describe_change, figures
from swotviz.known_names import with_known_names
from swotviz.session import Session
from swotviz.views.base import CARD

_LABEL = f"font-size:11px;color:{style.MUTED}"
_ONE_LINE = "white-space:nowrap;overflow:hidden;text-overflow:ellipsis"


class FiguresLine(pn.viewable.Viewer):
    """The main results, each with how far the last change moved it; and what is under way, or went wrong."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.numbers = LiveText(height=38, margin=0, sizing_mode="stretch_width", css_classes=["figures"])
        self.state = LiveText(min_height=16, margin=0, sizing_mode="stretch_width", css_classes=["state"])
        session.param.watch(lambda *_: self._show_numbers(), ["run", "reach", "lake"])
        session.param.watch(lambda *_: self._show_state(), ["run", "activity", "error"])
        self._show_numbers()
        self._show_state()

    def __panel__(self) -> pn.Column:
        styles = CARD | {"padding": "7px 12px 5px"}
        return pn.Column(self.numbers, self.state, sizing_mode="stretch_width", margin=4, styles=styles)

    def _show_numbers(self) -> None:
        session = self._session
        if session.run is not None:
            now, before = (
                figures(run, session.reach, session.lake) for run in (session.run, session.before or session.run)
            )
            cells = "".join(map(_cell, now, before))
            self.numbers.object = f'<div style="display:flex;gap:10px">{cells}</div>'

    def _show_state(self) -> None:
        session, colour = self._session, style.MUTED
        if session.error:
            text, colour = session.error, "#b23c00"
        elif session.activity:
            text = f"{session.activity}…"
        elif session.before and (change := describe_change(session.before.settings, session.run.settings)):
            text = f"Last change: {change}. Differences are in orange."
        else:
            text = "Move a slider to see what it changes."
        self.state.object = f'<div role="status" style="font-size:11px;color:{colour}">{escape(text)}</div>'


def _cell(now: Figure, before: Figure) -> str:
    step = f'<span style="font-size:11px;font-weight:600;color:{style.CHANGED}">{now.since(before)}</span>'
    value = f'<span style="font-size:15px;font-weight:600;color:{style.INK}">{now}</span>'
    return f'<div style="flex:1 1 auto;{_ONE_LINE}"><div style="{_LABEL}">{now.label}</div>{value} {step}</div>'


class Notices(pn.viewable.Viewer):
    """What the files lacked, and what was done about it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        styles = {
            "overflow-y": "auto",
            "min-height": "0",
            "flex": "1 1 auto",
            "font-size": "11px",
            "color": style.MUTED,
        }
        self.text = LiveText(sizing_mode="stretch_both", margin=(8, 0, 0, 0), styles=styles, css_classes=["notices"])
        self._session = session
        session.param.watch(lambda _: self._show(), "run")
        self._show()

    def __panel__(self) -> LiveText:
        return self.text

    def _show(self) -> None:
        notices = self._session.cloud.notices if self._session.run is None else self._session.run.notices()
        item = f'<p style="margin:5px 0;padding-left:7px;border-left:2px solid {style.ORANGE}">{{}}</p>'
        items = "".join(item.format(escape(with_known_names(notice.message))) for notice in notices)
        self.text.object = f'<b style="color:{style.INK}">Notices ({len(notices)})</b>{items}' if notices else ""
