"""The line of figures above the panels, and the list of notices beside them.

The story of what was last clicked, told again whenever the settings change.
"""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from swot_pipeline.interface.faults import Notice, gravest_first
from swot_pipeline.interface.stages import Run
from swot_pipeline.interface.wording import (
    ASSUMED_UNCERTAINTY,
    CAVEAT_PREFIX,
    Row,
    Story,
    caveat_sentence,
    caveats_in,
    footnotes,
    lake_height_scope,
    lake_story,
    node_story,
    pixel_story,
    reach_story,
)
from swotviz.components.readout import doubt, explained, grave
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.plotting.style import CARD
from swotviz.state.jobs import Worker
from swotviz.state.key_values import KeyValue, chosen_rows, describe_change, key_values
from swotviz.state.scratch import with_known_names
from swotviz.state.session import Session

_LABEL = f"font-size:11px;color:{style.MUTED}"
_ONE_LINE = "white-space:nowrap;overflow:hidden;text-overflow:ellipsis"
_GRAVE_HEIGHT = "16vh"
"""Any more grave notices scroll in their box, so that the four panels stay on the screen."""
_OVER_THE_PANELS = (
    f"position:absolute;left:0;right:0;z-index:30;padding:4px 8px;background:white;border:1px solid {style.RULE};"
    "border-radius:6px;box-shadow:0 4px 14px #0003"
)
_RULE_COLOURS = {"grave": style.GRAVE, "warning": style.ORANGE, "note": style.GREY}
_TELLERS: dict[str, Callable[[Run, int], Story]] = {
    "pixel": pixel_story,
    "node": node_story,
    "lake": lake_story,
    "reach": reach_story,
}
_HINT = f'<span style="color:{style.MUTED}"><b>Why?</b> Click a pixel, a node or a lake.</span>'


class KeyValuesLine(pn.viewable.Viewer):
    """What every page has at its top: grave notices, the main results with their doubts, and what is under way."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.grave = _line("grave", {"max-height": _GRAVE_HEIGHT, "overflow-y": "auto"})
        self.numbers = LiveText(min_height=38, margin=0, sizing_mode="stretch_width", css_classes=["figures"])
        self.doubts = _line("doubts", {"position": "relative", "z-index": "30"})
        self.state = LiveText(min_height=16, margin=0, sizing_mode="stretch_width", css_classes=["state"])
        session.param.watch(lambda *_: self._show_numbers(), ["run", "reach", "lake"])
        session.param.watch(lambda *_: self._show_state(), ["run", "activity", "error"])
        self._show_numbers()
        self._show_state()

    def __panel__(self) -> pn.Column:
        styles = CARD | {"padding": "7px 12px 5px"}
        lines = (self.grave, self.numbers, self.doubts, self.state)
        return pn.Column(*lines, sizing_mode="stretch_width", margin=4, styles=styles)

    def _show_numbers(self) -> None:
        session = self._session
        messages = [with_known_names(notice.message) for notice in _notices(session) if notice.severity == "grave"]
        self.grave.object = grave(messages)
        if session.run is None:
            return
        now = key_values(session.run, session.reach, session.lake)
        before = key_values(session.before, session.reach, session.lake) if session.before else now
        cells = "".join(map(_cell, now, before))
        self.numbers.object = f'<div style="display:flex;flex-wrap:wrap;gap:0 10px">{cells}</div>'

        of_reach, of_lake = chosen_rows(session.run, session.reach, session.lake)
        notes = footnotes(figure.headline for figure in now if figure.headline)
        if of_lake:
            notes += lake_height_scope(session.run)
        footnote = f'<div style="color:{style.MUTED}">{escape(" ".join(notes))}</div>'
        # One line is kept for the caveats, so that the panels do not jump when a slider makes one appear.
        caveats = _caveats_line("Reach", of_reach) + _caveats_line("Lake", of_lake)
        self.doubts.object = f'<div style="display:flex;gap:12px;height:17px">{caveats}</div>{footnote}'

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


def _line(name: str, styles: dict[str, str]) -> LiveText:
    """Text that takes no room while it is empty."""
    return LiveText(margin=0, sizing_mode="stretch_width", styles={"font-size": "11px"} | styles, css_classes=[name])


def _notices(session: Session) -> tuple[Notice, ...]:
    if session.run is not None:
        return gravest_first(session.run.notices())
    return gravest_first(session.cloud.notices) if session.pass_info.has_pixels else ()


def _cell(now: KeyValue, before: KeyValue) -> str:
    grade_look = f"font-weight:700;color:{style.GRAVE}" if now.grade in ("bad", "degraded") else ""
    grade = f' · <span style="{grade_look}">quality {now.grade}</span>' if now.grade else ""
    step = f'<span style="font-weight:600;color:{style.CHANGED}">{now.since(before)}</span>'
    label = f'<div style="{_LABEL}">{now.label} {step}{grade}</div>'
    return f'<div style="flex:1 1 auto;white-space:nowrap">{label}{_value(now)}</div>'


def _value(figure: KeyValue) -> str:
    """The number, with its uncertainty; shaded and marked if a caveat affects it."""
    large, headline = f"font-size:15px;font-weight:600;color:{style.INK}", figure.headline
    if headline is None or headline.missing:
        return f'<span style="{large}">{figure}</span>'
    datum = " (ellipsoid)" if headline.above_ellipsoid else ""
    assumed = " (± assumed)" if ASSUMED_UNCERTAINTY in headline.caveats else ""
    rest = escape(f"{headline.spread} {headline.unit}{datum}{assumed}")
    value = f'<span style="{large}">{headline.number}</span> <span style="font-size:11px">{rest}</span>'
    if not headline.caveats:
        return value
    sentences = escape("\n".join(map(caveat_sentence, headline.caveats)))
    mark = f'<b style="color:{style.DOUBT}">⚠</b>'
    return f'<span title="{sentences}" style="background:{style.DOUBT_PAPER};cursor:help">{value} {mark}</span>'


def _caveats_line(kind: str, row: Row) -> str:
    """The gravest caveat, in one line. A click opens them all over the panels, which therefore stay where they are."""
    caveats = caveats_in(row.get("caveats"))
    if not caveats:
        return ""
    gravest = caveats[0]
    count = "1 caveat" if len(caveats) == 1 else f"{len(caveats)} caveats"
    lead = f'<b style="color:{style.DOUBT}">⚠ {kind}, {count}:</b>'
    words = escape(f"{gravest.meaning} {gravest.advice}")
    summary = f'<summary style="cursor:pointer;color:{style.INK};{_ONE_LINE}">{lead} {words}</summary>'
    opened = f'<div style="{_OVER_THE_PANELS}">{explained(caveats)}</div>'
    return f'<details style="flex:1 1 0;min-width:0">{summary}{opened}</details>'


class Notices(pn.viewable.Viewer):
    """What the files lacked, and what was done about it, the gravest first."""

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
        notices = _notices(self._session)
        items = "".join(map(_notice_html, notices))
        self.text.object = f'<b style="color:{style.INK}">Notices ({len(notices)})</b>{items}' if notices else ""


def _notice_html(notice: Notice) -> str:
    lead = f'<b style="color:{style.GRAVE}">Grave:</b> ' if notice.severity == "grave" else ""
    look = f"margin:5px 0;padding-left:7px;border-left:2px solid {_RULE_COLOURS[notice.severity]}"
    return f'<p style="{look}">{lead}{escape(with_known_names(notice.message))}</p>'


def story_html(story: Story) -> str:
    lines = "".join(map(_line_html, story.lines))
    return f'<div style="color:{style.INK};overflow-wrap:anywhere"><b>{escape(story.title)}</b>{lines}</div>'


def _line_html(line: str) -> str:
    return doubt(line) if line.startswith(CAVEAT_PREFIX) else f'<p style="margin:3px 0">{escape(line)}</p>'


class StoryPanel(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        styles = {"min-height": "18px", "flex": "0 0 auto", "font-size": "11px"}
        self.text = LiveText(
            _HINT, sizing_mode="stretch_width", margin=(6, 0, 0, 0), styles=styles, css_classes=["why"]
        )
        self._session, self._worker = session, Worker(lambda: session.background)
        self._asked: str | None = None
        """Whether the "reach" or the "lake" is told of, when no pixel or node is chosen."""
        session.param.watch(self._changed, ["run", *_TELLERS])
        self._tell()

    def __panel__(self) -> LiveText:
        return self.text

    def _changed(self, *events: Any) -> None:
        changed = {event.name for event in events}
        # The first run chooses a reach and a lake that nobody has asked about.
        if "run" not in changed:
            self._asked = "reach" if "reach" in changed else "lake"
        self._tell()

    def _tell(self) -> None:
        session, run = self._session, self._session.run
        kind = next((k for k in ("pixel", "node", self._asked) if k and getattr(session, k) is not None), None)
        if run is None or kind is None:
            return self._show(_HINT)
        tell, subject = _TELLERS[kind], getattr(session, kind)
        self._worker.submit(
            lambda _: story_html(tell(run, subject)),
            self._show,
            lambda cause: self._show(escape(f"Its story could not be told. {cause}")),
        )

    def _show(self, html: str) -> None:
        self.text.object = html
        pn.io.push_notebook(self.text)
