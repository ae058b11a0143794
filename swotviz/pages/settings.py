"""Every setting, stage by stage, beside what the rules removed.

Settings out of the app and into it: as a file, as a command, and as Python.
"""

import io
import tempfile
from pathlib import Path

import panel as pn

from swot_pipeline.interface.differences import lake_removals, river_removals
from swot_pipeline.interface.faults import FileError
from swot_pipeline.interface.scenes import sources_of
from swot_pipeline.interface.settings import CATALOGUE, DEFAULT_PRESET, PRESETS, SECTIONS, Group, Settings, differences
from swot_pipeline.interface.stages import PassInfo, Run
from swotviz.components.readout import SCROLLS, heading, note, problem, readout, table
from swotviz.components.sidebar import menu
from swotviz.components.sliders import SettingEditor
from swotviz.pages.base import Page
from swotviz.plotting.style import SHRINKS
from swotviz.state.jobs import Worker
from swotviz.state.reproduce import command_for, python_for
from swotviz.state.scratch import scratch_folder
from swotviz.state.session import Session
from swotviz.views.base import ONLY_NODES

_CODE = [".bk-input, .bk-input[disabled] { font: 11px monospace; white-space: pre; opacity: 1; cursor: text; }"]
# Browsers offer the clipboard only to localhost and https.
_COPY = "navigator.clipboard ? navigator.clipboard.writeText(box.value) : prompt('Copy this', box.value)"
_TEMPORARY = "The files of a built-in scene or an upload last only while the app runs."
STAGES = {f"{section.capitalize()}: {group.title}": group for section, groups in SECTIONS.items() for group in groups}
_HOW_COUNTED = (
    "Alone: the pixels reaching a stage that break the rule. In turn: those of them that no rule above removed."
)


class SettingsExchange(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.save = pn.widgets.FileDownload(
            callback=lambda: io.StringIO(session.settings.to_toml()), filename="settings.toml", label="Save settings"
        )
        self.upload = pn.widgets.FileInput(accept=".toml", sizing_mode="stretch_width", css_classes=["load-settings"])
        self.upload.param.watch(lambda _: self._load(), "value")
        self.message = readout("loaded")
        self.command, self.python = (
            pn.widgets.TextAreaInput(disabled=True, height=110, sizing_mode="stretch_width", stylesheets=_CODE)
            for _ in range(2)
        )

    def __panel__(self) -> pn.Column:
        parts: list[pn.viewable.Viewable] = [self.save, readout("load", heading("Load")), self.upload, self.message]
        for label, box in (("Copy the command", self.command), ("Copy the Python", self.python)):
            button = pn.widgets.Button(label=label, height=28)
            button.js_on_click(args={"box": box}, code=_COPY)
            parts += [button, box]
        return pn.Column(*parts, readout("temporary", note(_TEMPORARY)), sizing_mode="stretch_width")

    def follow(self) -> None:
        session = self._session
        sources, preset = sources_of(session.scene), session.preset if session.preset in PRESETS else DEFAULT_PRESET
        self.command.value = command_for(sources, session.settings, preset)
        self.python.value = python_for(sources, session.settings, preset)

    def _load(self) -> None:
        if self.upload.value is None:
            return
        session, name = self._session, str(self.upload.filename or "The file")
        with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
            path = Path(folder, "settings.toml")
            path.write_bytes(self.upload.value)
            try:
                session.settings = Settings.load(path, session.presets[session.preset])
            except FileError as error:
                self.message.object = problem(str(FileError(name, *error.args[1:])))
            else:
                self.message.object = note(f"Loaded {name}.")
        # Otherwise the same file could not be loaded a second time.
        self.upload.clear()


class SettingsPage(Page):
    title = "Settings"
    follows = ("run", "settings", "preset")

    def __init__(self, session: Session) -> None:
        self.stage = menu("Stage", options=list(STAGES))
        self.editors: dict[str, SettingEditor] = {}
        self.changed, self.removals, self.exchange = readout("changed"), readout("removals"), SettingsExchange(session)
        self._forms: dict[type[Group], pn.Column] = {}
        self._form = pn.Column(sizing_mode="stretch_both", styles=SHRINKS | SCROLLS)
        self._worker = Worker(lambda: session.background)
        self._counted: Run | None = None
        self.stage.param.watch(lambda _: self._show_stage(), "value")
        left = pn.Column(self.stage, self.changed, self._form, sizing_mode="stretch_both", styles=SHRINKS)
        right = pn.Tabs(("Pixels removed", self.removals), ("Save, load, copy", self.exchange), width=350)
        beside = pn.Column(right, width=380, sizing_mode="stretch_height", margin=(0, 0, 0, 14), styles=SCROLLS)
        super().__init__(session, pn.Row(left, beside, sizing_mode="stretch_both", styles=SHRINKS))
        # Settings that fail from the start give no run, and this is the page on which to mend them.
        if session.run is None:
            self._show_stage()

    def refresh(self) -> None:
        session, run = self.session, self.session.run
        changed = differences(session.settings, session.presets[session.preset])
        self.changed.object = note(f"Changed from {session.preset}: {', '.join(changed) or 'nothing'}.")
        self._show_stage()
        self.exchange.follow()
        if run is not self._counted:
            self._counted = run
            self._worker.submit(lambda _: _removal_tables(run), self._show_removals, self._failed)

    def _show_stage(self) -> None:
        group = STAGES[self.stage.value]
        keys = [key for key, declared in CATALOGUE.items() if declared.group is group]
        if group not in self._forms:
            self.editors |= {key: SettingEditor(self.session, CATALOGUE[key]) for key in keys}
            self._forms[group] = pn.Column(*(self.editors[key] for key in keys), sizing_mode="stretch_width")
        for key in keys:
            self.editors[key].follow()
        if self._form.objects != [self._forms[group]]:
            self._form.objects = [self._forms[group]]

    def _show_removals(self, text: str) -> None:
        self.removals.object = text

    def _failed(self, cause: str) -> None:
        self._show_removals(problem(f"The pixels could not be counted. {cause}"))


def _removal_tables(run: Run) -> str:
    if not run.get(PassInfo).has_pixels:
        return note(ONLY_NODES)
    text = note(_HOW_COUNTED)
    for title, counts in (("Rivers", river_removals(run)), ("Lakes", lake_removals(run))):
        rows = [(rule, f"{alone:,}", f"{in_turn:,}") for rule, alone, in_turn in counts.itertuples(index=False)]
        text += heading(title) + table(("Rule", "Alone", "In turn"), rows)
    return text
