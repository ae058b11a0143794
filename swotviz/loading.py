"""Opening a scene while the server is already answering, and the page that is shown meanwhile."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from html import escape
from pathlib import Path

import panel as pn

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import Result
from swot_pipeline.scene import GRAPH, Scene, start_run
from swot_pipeline.settings import Settings
from swotviz.drawing import style
from swotviz.drawing.raster import GridPoints, MapPoints, shared_points
from swotviz.drawing.viewport import Screen
from swotviz.truth import read_truth

_POLL = 200
"""Milliseconds."""


@dataclass(frozen=True)
class Source:
    """A scene that has yet to be opened."""

    open: Callable[[], tuple[Scene, Path | None]]
    """Gives the scene, and the folder of its true values."""
    activity: str
    """What the page says while that runs."""


@dataclass(frozen=True)
class Loaded:
    scene: Scene
    truth: Path | None
    notices: tuple[Notice, ...]


class Loading:
    """Does the slow work that all tabs share: reading, the first run, and preparing the pixels for drawing."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self._source, self._settings = source, settings
        self.outcome: Future[Loaded] = Future()
        self.activity, self.steps_begun = source.activity, 1
        self.steps = len(GRAPH.stages) + 2
        """At most: a stage that only a file needs is not run."""
        self.started = time.monotonic()

    def start(self) -> None:
        # A daemon, so that Ctrl+C does not wait for it.
        threading.Thread(target=self._settle, name="swotviz-loading", daemon=True).start()

    def _settle(self) -> None:
        try:
            loaded = self._load()
        except Exception as error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(loaded)

    def _load(self) -> Loaded:
        scene, truth = self._source.open()
        run = start_run(scene, self._settings, lambda stage: self._begin(f"Processing: {stage.replace('_', ' ')}"))
        if truth is not None:
            read_truth(truth, run.get(RiverPriors))
        notices = Result(run).notices
        self._begin("Preparing the maps")
        # Drawn once unseen, so that the first tab finds Datashader compiled.
        for points in (shared_points(run.get(PixelCloud), GridPoints), shared_points(run.get(PixelCloud), MapPoints)):
            points.raster(Screen(points.extent, 100, 100))
        return Loaded(scene, truth, notices)

    def _begin(self, activity: str) -> None:
        self.activity, self.steps_begun = activity, self.steps_begun + 1


def loading_page(loading: Loading) -> pn.pane.HTML:
    """Says what is under way, and loads the address again when the scene is ready."""
    styles = {"margin": "40vh auto 0", "font-family": style.FONT, "color": style.MUTED}
    text = pn.pane.HTML(_progress(loading), width=360, align="center", styles=styles, css_classes=["loading"])
    location = pn.state.location

    def follow() -> None:
        if not loading.outcome.done():
            text.object = _progress(loading)
        elif location is not None and loading.outcome.exception() is None:
            polling.stop()
            location.reload = True

    polling = pn.state.add_periodic_callback(follow, _POLL, start=False)
    pn.state.onload(polling.start)
    return text


def _progress(loading: Loading) -> str:
    bar = f'<progress value="{loading.steps_begun}" max="{loading.steps}" style="width:360px"></progress>'
    seconds = time.monotonic() - loading.started
    return f'{bar}<div role="status">{escape(loading.activity)}… ({seconds:.0f} s)</div>'
