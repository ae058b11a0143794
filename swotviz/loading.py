"""Opening a scene while the server is already answering."""

import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass
from html import escape
from pathlib import Path

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import Result
from swot_pipeline.scene import GRAPH, Scene, start_run
from swot_pipeline.settings import Settings
from swotviz.drawing.raster import GridPoints, MapPoints, shared_points
from swotviz.drawing.viewport import Screen
from swotviz.sources import Series, Source
from swotviz.truth import read_truth
from swotviz.worker import explain


@dataclass(frozen=True)
class Loaded:
    scene: Scene
    truth: Path | None
    notices: tuple[Notice, ...]
    source: Source
    passes: tuple[Source, ...]
    """All those of its series, `source` among them."""


class Loading:
    """Does the slow work that all tabs share: reading, the first run, and preparing the pixels for drawing."""

    def __init__(self, series: Series, pass_name: str | None, settings: Settings) -> None:
        self._series, self._pass_name, self._settings = series, pass_name, settings
        self.failure = ""
        self.outcome: Future[Loaded] = Future()
        self.activity, self.steps_begun = series.activity, 1
        self.steps = len(GRAPH.stages) + 2
        """At most: a stage that only a file needs is not run."""
        self.started = time.monotonic()

    def start(self) -> None:
        # A daemon, so that Ctrl+C does not wait for it.
        threading.Thread(target=self._settle, name="swotviz-loading", daemon=True).start()

    def progress(self) -> str:
        """A bar and what is under way, as HTML."""
        bar = f'<progress value="{self.steps_begun}" max="{self.steps}" style="width:360px"></progress>'
        return f'{bar} <span role="status">{escape(self.activity)}… ({time.monotonic() - self.started:.0f} s)</span>'

    def _settle(self) -> None:
        try:
            loaded = self._load()
        except Exception as error:
            self.failure = explain(error)
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(loaded)

    def _load(self) -> Loaded:
        source = self._series.named(self._pass_name)
        scene, truth = source.open()
        run = start_run(scene, self._settings, lambda stage: self._begin(f"Processing: {stage.replace('_', ' ')}"))
        if truth is not None:
            read_truth(truth, run.get(RiverPriors))
        notices = Result(run).notices
        self._begin("Preparing the maps")
        # Drawn once unseen, so that the first tab finds Datashader compiled.
        for points in (shared_points(run.get(PixelCloud), GridPoints), shared_points(run.get(PixelCloud), MapPoints)):
            points.raster(Screen(points.extent, 100, 100))
        return Loaded(scene, truth, notices, source, self._series.passes)

    def _begin(self, activity: str) -> None:
        self.activity, self.steps_begun = activity, self.steps_begun + 1
