"""The Settings page: an editor for every setting, stage by stage.

Beside the editors are two tabs. One counts the pixels that each rule removed. The other takes the settings out of the
app, as a file, a command or Python, and loads them from a file.
"""

import io
import tempfile
from pathlib import Path

import pandas as pd
import panel as pn
import param

from swot_pipeline.interface.faults import FileError
from swot_pipeline.interface.scenes import sources_of
from swot_pipeline.interface.settings import CATALOGUE, DEFAULT_PRESET, PRESETS, SECTIONS, Group, Settings, differences
from swot_pipeline.interface.stages import PassInfo, Run, lake_removals, river_removals
from swotviz.components.readout import SCROLLS, heading, note, problem, readout, table
from swotviz.components.sidebar import menu
from swotviz.components.sliders import SettingEditor
from swotviz.pages.base import Page, filling_column, filling_row, side_column
from swotviz.plotting.style import SHRINKS
from swotviz.state.jobs import Worker
from swotviz.state.reproduce import command_for, python_for
from swotviz.state.scratch import scratch_folder
from swotviz.state.session import Session
from swotviz.views.base import ONLY_NODES

_CODE_CSS = ".bk-input, .bk-input[disabled] { font: 11px monospace; white-space: pre; opacity: 1; cursor: text; }"
_COPY_JS = "navigator.clipboard ? navigator.clipboard.writeText(box.value) : prompt('Copy this', box.value)"
"""Browsers offer the clipboard only to localhost and https. Elsewhere the text is shown, to be copied by hand."""
_TEMPORARY = "The files of a built-in scene or an upload last only while the app runs."
_HOW_COUNTED = (
    "Alone: the pixels reaching a stage that break the rule. In turn: those of them that no rule above removed."
)


def _groups_by_title() -> dict[str, type[Group]]:
    groups = {}
    for section, section_groups in SECTIONS.items():
        for group in section_groups:
            groups[f"{section.capitalize()}: {group.title}"] = group
    return groups


STAGES = _groups_by_title()
"""Each stage's group of settings, under its name in the menu, such as "Rivers: Bayesian profile"."""


class SettingsPage(Page):
    """A menu of stages over that stage's editors, beside the two tabs."""

    title = "Settings"
    follows = ("run", "settings", "preset")

    def __init__(self, session: Session) -> None:
        self._worker = Worker(lambda: session.background)
        self._counted_run: Run | None = None
        self.editors: dict[str, SettingEditor] = {}
        """By key. There are many, so a stage's editors are built only when it is first shown."""
        self._forms: dict[type[Group], pn.Column] = {}

        self.stage = menu("Stage", options=list(STAGES))
        self.changed = readout("changed")
        self._form_box = pn.Column(sizing_mode="stretch_both", styles=SHRINKS | SCROLLS)
        left = filling_column(self.stage, self.changed, self._form_box)

        self.removals = readout("removals")
        self.exchange = SettingsExchange(session)
        tabs = pn.Tabs(
            ("Pixels removed", self.removals),
            ("Save, load, copy", self.exchange),
            width=350,
        )
        right = side_column(tabs, width=380)
        right.margin = (0, 0, 0, 14)
        super().__init__(session, filling_row(left, right))

        # Settings that fail from the start give no run, and this is the page on which to mend them.
        if session.run is None:
            self._show_stage()

    def refresh(self) -> None:
        session = self.session
        changed_keys = differences(session.settings, session.presets[session.preset])
        listed = ", ".join(changed_keys) or "nothing"
        self.changed.object = note(f"Changed from {session.preset}: {listed}.")
        self._show_stage()
        self.exchange.follow()

        run = session.run
        if run is not self._counted_run:
            self._counted_run = run
            self._worker.submit(
                lambda _: _removal_tables(run),
                self._show_removals,
                self._show_failure,
            )

    @param.depends("stage.value", watch=True)
    def _show_stage(self) -> None:
        group = STAGES[self.stage.value]
        keys = [key for key, declared in CATALOGUE.items() if declared.group is group]
        if group not in self._forms:
            self._forms[group] = self._build_form(keys)
        for key in keys:
            self.editors[key].follow()

        # Putting the same form in again would have the browser draw it afresh.
        form = self._forms[group]
        if self._form_box.objects != [form]:
            self._form_box.objects = [form]

    def _build_form(self, keys: list[str]) -> pn.Column:
        for key in keys:
            self.editors[key] = SettingEditor(self.session, CATALOGUE[key])
        editors = [self.editors[key] for key in keys]
        return pn.Column(*editors, sizing_mode="stretch_width")

    def _show_removals(self, html: str) -> None:
        self.removals.object = html

    def _show_failure(self, cause: str) -> None:
        self._show_removals(problem(f"The pixels could not be counted. {cause}"))


class SettingsExchange(pn.viewable.Viewer):
    """Saves and loads the settings, and gives the command and the Python that would repeat this run."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.save = pn.widgets.FileDownload(
            callback=self._settings_file,
            filename="settings.toml",
            label="Save settings",
        )
        self.upload = pn.widgets.FileInput(
            accept=".toml",
            sizing_mode="stretch_width",
            css_classes=["load-settings"],
        )
        pn.bind(self._load, self.upload.param.value, watch=True)
        self.message = readout("loaded")
        self.command = _code_box()
        self.python = _code_box()

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.save,
            readout("load", heading("Load")),
            self.upload,
            self.message,
            _copy_button("Copy the command", self.command),
            self.command,
            _copy_button("Copy the Python", self.python),
            self.python,
            readout("temporary", note(_TEMPORARY)),
            sizing_mode="stretch_width",
        )

    def follow(self) -> None:
        """Bring the command and the Python up to date with the session."""
        session = self._session
        sources = sources_of(session.scene)
        # The menu of presets can also hold "as opened", which no command knows.
        preset = session.preset if session.preset in PRESETS else DEFAULT_PRESET
        self.command.value = command_for(sources, session.settings, preset)
        self.python.value = python_for(sources, session.settings, preset)

    def _settings_file(self) -> io.StringIO:
        return io.StringIO(self._session.settings.to_toml())

    def _load(self, contents: bytes | None) -> None:
        if contents is None:
            return
        session = self._session
        name = str(self.upload.filename or "The file")
        preset = session.presets[session.preset]
        with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
            path = Path(folder, "settings.toml")
            path.write_bytes(contents)
            try:
                session.settings = Settings.load(path, preset)
            except FileError as error:
                # The error should name the reader's file, and not our copy of it.
                renamed = FileError(name, *error.args[1:])
                self.message.object = problem(str(renamed))
            else:
                self.message.object = note(f"Loaded {name}.")
        # Otherwise the same file could not be loaded a second time.
        self.upload.clear()


def _code_box() -> pn.widgets.TextAreaInput:
    return pn.widgets.TextAreaInput(
        disabled=True,
        height=110,
        sizing_mode="stretch_width",
        stylesheets=[_CODE_CSS],
    )


def _copy_button(label: str, box: pn.widgets.TextAreaInput) -> pn.widgets.Button:
    button = pn.widgets.Button(label=label, height=28)
    button.js_on_click(args={"box": box}, code=_COPY_JS)
    return button


def _removal_tables(run: Run) -> str:
    """How many pixels each rule removed, for rivers and for lakes, as HTML."""
    if not run.get(PassInfo).has_pixels:
        return note(ONLY_NODES)
    rivers = _removal_table("Rivers", river_removals(run))
    lakes = _removal_table("Lakes", lake_removals(run))
    return note(_HOW_COUNTED) + rivers + lakes


def _removal_table(title: str, counts: pd.DataFrame) -> str:
    rows = []
    for rule, alone, in_turn in counts.itertuples(index=False):
        rows.append([rule, f"{alone:,}", f"{in_turn:,}"])
    return heading(title) + table(("Rule", "Alone", "In turn"), rows)
