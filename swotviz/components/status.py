"""What every page says of the current run: its key values, its notices, and the story of what was last clicked.

A *notice* is about the whole run: what the files lacked, and what was done about it. A *caveat* is a reason to doubt
one reach or lake. A *story* tells in sentences what the processors did with one pixel, node, reach or lake.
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
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.key_values import ChosenRows, KeyValue, chosen_rows, describe_change, key_values
from swotviz.state.scratch import with_known_names
from swotviz.state.session import Session

_LABEL_STYLE = f"font-size:11px;color:{style.MUTED}"
_NUMBER_STYLE = f"font-size:15px;font-weight:600;color:{style.INK}"
_ONE_LINE_STYLE = "white-space:nowrap;overflow:hidden;text-overflow:ellipsis"
_OVER_THE_PANELS_STYLE = (
    f"position:absolute;left:0;right:0;z-index:30;padding:4px 8px;background:white;border:1px solid {style.RULE};"
    "border-radius:6px;box-shadow:0 4px 14px #0003"
)
_GRAVE_HEIGHT = "16vh"
"""Any more grave notices scroll in their box, so that the four panels stay on the screen."""
_ERROR_COLOUR = "#b23c00"
_SEVERITY_COLOURS = {"grave": style.GRAVE, "warning": style.ORANGE, "note": style.GREY}
_STORIES: dict[str, Callable[[Run, int], Story]] = {
    "pixel": pixel_story,
    "node": node_story,
    "lake": lake_story,
    "reach": reach_story,
}
"""The function that tells each kind of story, by the session's parameter that holds its subject."""
_HINT = f'<span style="color:{style.MUTED}"><b>Why?</b> Click a pixel, a node or a lake.</span>'


class KeyValuesLine(pn.viewable.Viewer):
    """What every page has at its top: grave notices, the main results with their doubts, and what is under way."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.grave = _small_text("grave", {"max-height": _GRAVE_HEIGHT, "overflow-y": "auto"})
        self.numbers = LiveText(
            min_height=38,
            margin=0,
            sizing_mode="stretch_width",
            css_classes=["figures"],
        )
        self.doubts = _small_text("doubts", {"position": "relative", "z-index": "30"})
        self.state = LiveText(
            min_height=16,
            margin=0,
            sizing_mode="stretch_width",
            css_classes=["state"],
        )
        # A method under `param.depends` is called before all other watchers. These must come after the panels, so that
        # the line does not report a run as finished while the panels still show the last one.
        state = session.param
        pn.bind(self._show_results, state.run, state.reach, state.lake, watch=True)
        pn.bind(self._show_state, state.run, state.activity, state.error, watch=True)
        self._show_results(session.run, session.reach, session.lake)
        self._show_state(session.run, session.activity, session.error)

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.grave,
            self.numbers,
            self.doubts,
            self.state,
            sizing_mode="stretch_width",
            margin=4,
            styles=CARD | {"padding": "7px 12px 5px"},
        )

    def _show_results(self, run: Run | None, reach: int | None, lake: int | None) -> None:
        grave_messages = []
        for notice in _notices_of(self._session, run):
            if notice.severity == "grave":
                grave_messages.append(with_known_names(notice.message))
        self.grave.object = grave(grave_messages)
        if run is None:
            return

        values = key_values(run, reach, lake)
        before = self._session.before
        earlier_values = key_values(before, reach, lake) if before else values
        cells = "".join(map(_key_value_html, values, earlier_values))
        self.numbers.object = f'<div style="display:flex;flex-wrap:wrap;gap:0 10px">{cells}</div>'
        self._show_doubts(run, values, chosen_rows(run, reach, lake))

    def _show_doubts(self, run: Run, values: list[KeyValue], rows: ChosenRows) -> None:
        notes = footnotes(value.headline for value in values if value.headline)
        if rows.lake:
            notes += lake_height_scope(run)
        footnote = f'<div style="color:{style.MUTED}">{escape(" ".join(notes))}</div>'
        # One line is kept for the caveats, so that the panels do not jump when a slider makes one appear.
        caveats = _caveats_html("Reach", rows.reach) + _caveats_html("Lake", rows.lake)
        self.doubts.object = f'<div style="display:flex;gap:12px;height:17px">{caveats}</div>{footnote}'

    def _show_state(self, run: Run | None, activity: str, error: str) -> None:
        colour = style.MUTED
        if error:
            text = error
            colour = _ERROR_COLOUR
        elif activity:
            text = f"{activity}…"
        else:
            text = _last_change(self._session.before, run)
        self.state.object = f'<div role="status" style="font-size:11px;color:{colour}">{escape(text)}</div>'


class Notices(pn.viewable.Viewer):
    """The list of the run's notices, the gravest first."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.text = LiveText(
            sizing_mode="stretch_both",
            margin=(8, 0, 0, 0),
            styles={
                "overflow-y": "auto",
                "min-height": "0",
                "flex": "1 1 auto",
                "font-size": "11px",
                "color": style.MUTED,
            },
            css_classes=["notices"],
        )
        self._show(session.run)
        pn.bind(self._show, session.param.run, watch=True)

    def __panel__(self) -> LiveText:
        return self.text

    def _show(self, run: Run | None) -> None:
        notices = _notices_of(self._session, run)
        if not notices:
            self.text.object = ""
            return
        title = f'<b style="color:{style.INK}">Notices ({len(notices)})</b>'
        self.text.object = title + "".join(map(_notice_html, notices))


class StoryPanel(pn.viewable.Viewer):
    """The story of what was last clicked, told again whenever the settings change."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.text = LiveText(
            _HINT,
            sizing_mode="stretch_width",
            margin=(6, 0, 0, 0),
            styles={"min-height": "18px", "flex": "0 0 auto", "font-size": "11px"},
            css_classes=["why"],
        )
        self._session = session
        self._worker = Worker(lambda: session.background)
        self._asked: str | None = None
        """Whether the "reach" or the "lake" is told of, when no pixel or node is chosen."""
        # Not `param.depends`, which would not say which of the parameters changed.
        session.param.watch(self._session_changed, ["run", *_STORIES])
        self._tell()

    def __panel__(self) -> LiveText:
        return self.text

    def _session_changed(self, *events: Any) -> None:
        changed = {event.name for event in events}
        # The first run chooses a reach and a lake that nobody has asked about.
        if "run" not in changed:
            self._asked = "reach" if "reach" in changed else "lake"
        self._tell()

    def _kind_of_subject(self) -> str | None:
        """The most particular thing that is selected: a pixel, else a node, else the reach or lake asked about."""
        for kind in ("pixel", "node", self._asked):
            if kind is not None and getattr(self._session, kind) is not None:
                return kind
        return None

    def _tell(self) -> None:
        run = self._session.run
        kind = self._kind_of_subject()
        if run is None or kind is None:
            self._show(_HINT)
            return
        tell = _STORIES[kind]
        subject = getattr(self._session, kind)

        def write_story(_handle: JobHandle) -> str:
            return story_html(tell(run, subject))

        self._worker.submit(write_story, self._show, self._show_failure)

    def _show_failure(self, cause: str) -> None:
        self._show(escape(f"Its story could not be told. {cause}"))

    def _show(self, html: str) -> None:
        self.text.object = html
        # A notebook does not itself send a change that is made after the click's callback has ended.
        pn.io.push_notebook(self.text)


def story_html(story: Story) -> str:
    """A story's title and lines. Those on caveats stand out."""
    lines = ""
    for line in story.lines:
        if line.startswith(CAVEAT_PREFIX):
            lines += doubt(line)
        else:
            lines += f'<p style="margin:3px 0">{escape(line)}</p>'
    title = f"<b>{escape(story.title)}</b>"
    return f'<div style="color:{style.INK};overflow-wrap:anywhere">{title}{lines}</div>'


def _small_text(name: str, styles: dict[str, str]) -> LiveText:
    """Text that takes no room while it is empty."""
    return LiveText(
        margin=0,
        sizing_mode="stretch_width",
        styles={"font-size": "11px"} | styles,
        css_classes=[name],
    )


def _last_change(before: Run | None, run: Run | None) -> str:
    if before and run:
        change = describe_change(before.settings, run.settings)
        if change:
            return f"Last change: {change}. Differences are in orange."
    return "Move a slider to see what it changes."


def _notices_of(session: Session, run: Run | None) -> tuple[Notice, ...]:
    if run is not None:
        return gravest_first(run.notices())
    # Before the first run, all that is known is what reading the cloud found.
    if session.pass_info.has_pixels:
        return gravest_first(session.cloud.notices)
    return ()


def _notice_html(notice: Notice) -> str:
    text = escape(with_known_names(notice.message))
    if notice.severity == "grave":
        text = f'<b style="color:{style.GRAVE}">Grave:</b> {text}'
    colour = _SEVERITY_COLOURS[notice.severity]
    return f'<p style="margin:5px 0;padding-left:7px;border-left:2px solid {colour}">{text}</p>'


def _key_value_html(value: KeyValue, earlier: KeyValue) -> str:
    """The label, the change since the earlier value and the quality; and under them the number."""
    grade = ""
    if value.grade:
        is_poor = value.grade in ("bad", "degraded")
        grade_style = f"font-weight:700;color:{style.GRAVE}" if is_poor else ""
        grade = f' · <span style="{grade_style}">quality {value.grade}</span>'
    change = f'<span style="font-weight:600;color:{style.CHANGED}">{value.since(earlier)}</span>'
    label = f'<div style="{_LABEL_STYLE}">{value.label} {change}{grade}</div>'
    return f'<div style="flex:1 1 auto;white-space:nowrap">{label}{_number_html(value)}</div>'


def _number_html(value: KeyValue) -> str:
    """The number, with its uncertainty; shaded and marked if a caveat affects it."""
    headline = value.headline
    if headline is None or headline.missing:
        return f'<span style="{_NUMBER_STYLE}">{value}</span>'

    small_print = f"{headline.spread} {headline.unit}"
    if headline.above_ellipsoid:
        small_print += " (ellipsoid)"
    if ASSUMED_UNCERTAINTY in headline.caveats:
        small_print += " (± assumed)"
    number = f'<span style="{_NUMBER_STYLE}">{headline.number}</span>'
    html = f'{number} <span style="font-size:11px">{escape(small_print)}</span>'
    if not headline.caveats:
        return html

    sentences = map(caveat_sentence, headline.caveats)
    tooltip = escape("\n".join(sentences))
    mark = f'<b style="color:{style.DOUBT}">⚠</b>'
    return f'<span title="{tooltip}" style="background:{style.DOUBT_PAPER};cursor:help">{html} {mark}</span>'


def _caveats_html(kind: str, row: Row) -> str:
    """The gravest caveat, in one line. A click opens them all over the panels, which therefore stay where they are."""
    caveats = caveats_in(row.get("caveats"))
    if not caveats:
        return ""
    gravest = caveats[0]
    count = "1 caveat" if len(caveats) == 1 else f"{len(caveats)} caveats"
    lead = f'<b style="color:{style.DOUBT}">⚠ {kind}, {count}:</b>'
    words = escape(f"{gravest.meaning} {gravest.advice}")
    summary = f'<summary style="cursor:pointer;color:{style.INK};{_ONE_LINE_STYLE}">{lead} {words}</summary>'
    opened = f'<div style="{_OVER_THE_PANELS_STYLE}">{explained(caveats)}</div>'
    return f'<details style="flex:1 1 0;min-width:0">{summary}{opened}</details>'
