"""Settings out of the app and into it: as a file, as a command, and as Python."""

import io
import tempfile
from pathlib import Path

import panel as pn

from swot_pipeline.errors import FileError
from swot_pipeline.scene import sources_of
from swot_pipeline.settings import Settings
from swot_pipeline.settings.presets import DEFAULT_PRESET, PRESETS
from swotviz.controls.readout import heading, note, problem, readout
from swotviz.reproduce import command_for, python_for
from swotviz.scratch import scratch_folder
from swotviz.session import Session

_CODE = [".bk-input, .bk-input[disabled] { font: 11px monospace; white-space: pre; opacity: 1; cursor: text; }"]
# Browsers offer the clipboard only to localhost and https.
_COPY = "navigator.clipboard ? navigator.clipboard.writeText(box.value) : prompt('Copy this', box.value)"
_TEMPORARY = "The files of a built-in scene or an upload last only while the app runs."


class Exchange(pn.viewable.Viewer):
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
