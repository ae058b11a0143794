"""The Open page: a built-in simulated scene, files of the app's folder, or uploads.

The page reads no file itself. It asks the browser tab, `session.visit`, to go to the address of those inputs.
"""

from html import escape
from typing import Any

import panel as pn

from swot_pipeline.interface.scoring import SCENE_DESCRIPTIONS, SCENES
from swotviz.components.sidebar import menu
from swotviz.components.upload import Upload
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.style import SHRINKS
from swotviz.server.files import FILE_LIMIT, LISTED_FILES, UPLOADED
from swotviz.state.address import PRIORS, AddressInputs
from swotviz.state.session import Session
from swotviz.state.visit import Visit

_PRIOR_FILES = {
    "sword": "SWORD",
    "centreline": "Centreline",
    "pld": "Lake database",
    "hypsometry": "Hypsometry",
}
"""The labels of the priors that are picked from a menu of files, by their keys in an address. The rest are typed."""
_FORM_ROWS = (
    ("sword", "pld"),
    ("centreline", "width"),
    ("hypsometry", "geoid"),
    ("columns", "time"),
)
_FIELD_LOOK: dict[str, Any] = {
    "sizing_mode": "stretch_width",
    "margin": (3, 0),
    "stylesheets": ["label, .bk-input { font-size: 12px; } input.bk-input { min-height: 26px; }"],
}
_IN_A_NOTEBOOK = "Here, open another scene with swot_pipeline.open_scene and explore it. This page is for swotviz app."


class OpenPage(Page):
    """The simulated scenes, beside a form for the reader's own files."""

    title = "Open"

    def __init__(self, session: Session) -> None:
        if session.visit is None:
            super().__init__(session, _note(_IN_A_NOTEBOOK))
            return
        self.form = FileForm(session.visit)
        scenes = _scene_list(session.visit)
        super().__init__(session, pn.Row(scenes, self.form, sizing_mode="stretch_width"))


class FileForm(pn.viewable.Viewer):
    """The form for pixel clouds and their priors. Its menus offer the folder's files and the uploads together."""

    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit
        self._folder = visit.library.folder
        self._folder_files: list[str] = []
        if self._folder is not None:
            self._folder_files = self._folder.names()

        self.upload = Upload(styles={"font-size": "12px"}, **_FIELD_LOOK)
        self.pixc = pn.widgets.MultiSelect(
            label="Pixel clouds or river nodes, of one pass or of several",
            size=10,
            css_classes=["pixc"],
            **_FIELD_LOOK,
        )
        self.priors = _prior_widgets()
        self.button = pn.widgets.Button(label="Open files", color="primary", margin=(8, 0))
        self.button.on_click(self._open)

        # The form starts from the files on show, so that one of them can be changed alone.
        self._offer_files(self.upload.names)
        self._fill(visit.address.inputs)
        self._enable_button(self.pixc.value)
        pn.bind(self._enable_button, self.pixc.param.value, watch=True)
        pn.bind(self._offer_files, self.upload.param.names, watch=True)

    def __panel__(self) -> pn.Column:
        rows = []
        for left, right in _FORM_ROWS:
            row = pn.Row(
                _half(self.priors[left]),
                _half(self.priors[right]),
                sizing_mode="stretch_width",
                styles={"gap": "12px"},
            )
            rows.append(row)
        limit = f"Uploads may be up to {FILE_LIMIT / 1e9:g} GB each, and are deleted when the app stops."
        return _half(
            _heading("Your files"),
            _note(f"{self._about_folder()} {limit}"),
            self.upload,
            self.pixc,
            *rows,
            self.button,
        )

    def inputs(self) -> AddressInputs:
        """What the form now holds."""
        priors = []
        for kind in PRIORS:
            value = self.priors[kind].value
            if value:
                priors.append((kind, value))
        return AddressInputs(pixc=tuple(self.pixc.value), priors=tuple(priors))

    def _open(self, _click: Any) -> None:
        self._visit.open(self.inputs())

    def _enable_button(self, chosen_files: list[str]) -> None:
        self.button.disabled = not chosen_files

    def _offer_files(self, uploaded: list[str]) -> None:
        # The files in use come first. They may be uploads from before this tab went to its present address.
        inputs = self._visit.address.inputs
        names = list(inputs.pixc)
        for kind, name in inputs.priors:
            if kind in _PRIOR_FILES:
                names.append(name)
        names += uploaded
        names += self._folder_files

        options = {_label(name): name for name in names}
        self.pixc.options = options
        for kind in _PRIOR_FILES:
            self.priors[kind].options = {"None": "", **options}

    def _fill(self, inputs: AddressInputs) -> None:
        self.pixc.value = list(inputs.pixc)
        for kind, text in inputs.priors:
            self.priors[kind].value = text

    def _about_folder(self) -> str:
        if self._folder is None:
            return "To pick files without uploading them, start the app with --folder DIR."
        count = len(self._folder_files)
        # A list of exactly the greatest length was probably cut short.
        first = "the first " if count == LISTED_FILES else ""
        return f"Listed are {first}{count} files under {self._folder.root.name}/."


def _prior_widgets() -> dict[str, Any]:
    """A menu or a text box for each of `PRIORS`."""
    widgets: dict[str, Any] = {}
    for kind, label in _PRIOR_FILES.items():
        widgets[kind] = menu(label)
        widgets[kind].css_classes = [kind]
    widgets["width"] = _text_box("Width of the centreline's river (m)")
    widgets["geoid"] = _text_box("Geoid height (m), or a grid's name")
    widgets["columns"] = _text_box("A table's own column names", example="height=h_raw, time=date")
    widgets["time"] = _text_box("Time of an extract that has none (UTC)", example="2024-06-01T12:50")
    return widgets


def _scene_list(visit: Visit) -> pn.Column:
    rows = [_scene_row(visit, name) for name in SCENES]
    return _half(_heading("Simulated scenes"), *rows)


def _scene_row(visit: Visit, name: str) -> pn.Row:
    button = pn.widgets.Button(label=name, width=140, height=28, margin=(4, 10, 4, 0))
    button.on_click(lambda _: visit.open(AddressInputs(name)))
    description = _note(SCENE_DESCRIPTIONS[name])
    return pn.Row(button, description, sizing_mode="stretch_width", margin=(0, 24, 0, 0))


def _label(name: str) -> str:
    """A file's name in a menu. An upload's folder means nothing to the reader, so it is left out."""
    if not name.startswith(UPLOADED):
        return name
    _, _, file_name = name.rpartition("/")
    return f"{file_name} (uploaded)"


def _text_box(label: str, example: str = "") -> pn.widgets.TextInput:
    return pn.widgets.TextInput(label=label, placeholder=example, **_FIELD_LOOK)


def _half(*contents: Any) -> pn.Column:
    """A column that shares its row equally with another."""
    return pn.Column(*contents, sizing_mode="stretch_width", styles=SHRINKS)


def _heading(text: str) -> pn.pane.HTML:
    return pn.pane.HTML(f"<b>{text}</b>", margin=(0, 0, 4, 0), styles={"color": style.INK})


def _note(text: str) -> pn.pane.HTML:
    return pn.pane.HTML(
        escape(text),
        margin=(4, 0),
        sizing_mode="stretch_width",
        styles={"font-size": "12px", "color": style.MUTED},
    )
