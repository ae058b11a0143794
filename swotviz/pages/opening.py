"""Opening a built-in scene, files of the app's folder, or uploads."""

from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn

from swot_pipeline.interface.scoring import DESCRIPTIONS, SCENES
from swotviz.components.sidebar import menu
from swotviz.components.upload import Upload
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.style import SHRINKS
from swotviz.server.files import FILE_LIMIT, LISTED_FILES, UPLOADED
from swotviz.state.address import PRIORS, AddressInputs
from swotviz.state.session import Session

if TYPE_CHECKING:
    from swotviz.server.browser_tab import BrowserTab


_FILES = {"sword": "SWORD", "centreline": "Centreline", "pld": "Lake database", "hypsometry": "Hypsometry"}
_SMALL = "label, .bk-input { font-size: 12px; } input.bk-input { min-height: 26px; }"
_IN_A_NOTEBOOK = "Here, open another scene with swot_pipeline.open_scene and explore it. This page is for swotviz app."


class OpenPage(Page):
    title = "Open"

    def __init__(self, session: Session) -> None:
        if session.visit is None:
            super().__init__(session, _note(_IN_A_NOTEBOOK))
            return
        self.form = FileForm(session.visit)
        super().__init__(session, pn.Row(_scenes(session.visit), self.form, sizing_mode="stretch_width"))


class FileForm(pn.viewable.Viewer):
    """The folder's files and the uploads are offered together."""

    def __init__(self, visit: "BrowserTab") -> None:
        super().__init__()
        self._visit, folder = visit, visit.library.folder
        self._listed = [] if folder is None else folder.names()
        look: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 0), "stylesheets": [_SMALL]}
        self.upload = Upload(styles={"font-size": "12px"}, **look)
        self.pixc = pn.widgets.MultiSelect(
            label="Pixel clouds or river nodes, of one pass or of several", size=10, **look
        )
        self.pixc.css_classes = ["pixc"]
        self.priors: dict[str, Any] = {kind: menu(label) for kind, label in _FILES.items()}
        for kind, select in self.priors.items():
            select.css_classes = [kind]
        self.priors["width"] = pn.widgets.TextInput(label="Width of the centreline's river (m)", **look)
        self.priors["geoid"] = pn.widgets.TextInput(label="Geoid height (m), or a grid's name", **look)
        self.priors["columns"] = pn.widgets.TextInput(
            label="A table's own column names", placeholder="height=h_raw, time=date", **look
        )
        self.priors["time"] = pn.widgets.TextInput(
            label="Time of an extract that has none (UTC)", placeholder="2024-06-01T12:50", **look
        )
        self.button = pn.widgets.Button(label="Open files", color="primary", margin=(8, 0))
        self.button.on_click(lambda _: visit.open(self.inputs()))
        self._offer()
        self._fill(visit.address.inputs)
        self.button.disabled = not self.pixc.value
        self.pixc.param.watch(lambda event: self.button.param.update(disabled=not event.new), "value")
        self.upload.param.watch(lambda _: self._offer(), "names")

    def __panel__(self) -> pn.Column:
        if (folder := self._visit.library.folder) is None:
            where = "To pick files without uploading them, start the app with --folder DIR."
        else:
            first = "the first " if len(self._listed) == LISTED_FILES else ""
            where = f"Listed are {first}{len(self._listed)} files under {folder.root.name}/."
        limit = f"Uploads may be up to {FILE_LIMIT / 1e9:g} GB each, and are deleted when the app stops."
        pairs = (("sword", "pld"), ("centreline", "width"), ("hypsometry", "geoid"), ("columns", "time"))
        rows = [
            pn.Row(*(_half(self.priors[kind]) for kind in pair), sizing_mode="stretch_width", styles={"gap": "12px"})
            for pair in pairs
        ]
        contents = (_heading("Your files"), _note(f"{where} {limit}"), self.upload, self.pixc, *rows, self.button)
        return _half(*contents)

    def inputs(self) -> AddressInputs:
        priors = tuple((kind, self.priors[kind].value) for kind in PRIORS if self.priors[kind].value)
        return AddressInputs(pixc=tuple(self.pixc.value), priors=priors)

    def _offer(self) -> None:
        inputs = self._visit.address.inputs
        in_use = [*inputs.pixc, *(name for kind, name in inputs.priors if kind in _FILES)]
        options = {_label(name): name for name in (*in_use, *self.upload.names, *self._listed)}
        self.pixc.options = options
        for kind in _FILES:
            self.priors[kind].options = {"None": ""} | options

    def _fill(self, inputs: AddressInputs) -> None:
        self.pixc.value = list(inputs.pixc)
        for kind, text in inputs.priors:
            self.priors[kind].value = text


def _scenes(visit: "BrowserTab") -> pn.Column:
    def row(name: str) -> pn.Row:
        button = pn.widgets.Button(label=name, width=140, height=28, margin=(4, 10, 4, 0))
        button.on_click(lambda _: visit.open(AddressInputs(name)))
        return pn.Row(button, _note(DESCRIPTIONS[name]), sizing_mode="stretch_width", margin=(0, 24, 0, 0))

    return _half(_heading("Simulated scenes"), *map(row, SCENES))


def _label(name: str) -> str:
    return f"{name.rpartition('/')[2]} (uploaded)" if name.startswith(UPLOADED) else name


def _half(*contents: Any) -> pn.Column:
    return pn.Column(*contents, sizing_mode="stretch_width", styles=SHRINKS)


def _heading(text: str) -> pn.pane.HTML:
    return pn.pane.HTML(f"<b>{text}</b>", margin=(0, 0, 4, 0), styles={"color": style.INK})


def _note(text: str) -> pn.pane.HTML:
    styles = {"font-size": "12px", "color": style.MUTED}
    return pn.pane.HTML(escape(text), margin=(4, 0), sizing_mode="stretch_width", styles=styles)
