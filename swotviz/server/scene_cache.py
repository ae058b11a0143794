"""What a server may open, and the few passes that it keeps open for all its tabs.

Opening a scene while the server is already answering.
"""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from swot_pipeline.interface.faults import Notice, SwotError
from swot_pipeline.interface.scenes import Result, Scene, named_columns, start_run
from swot_pipeline.interface.scoring import SCENES
from swot_pipeline.interface.settings import Settings
from swot_pipeline.interface.stages import GRAPH, PassInfo, PixelCloud, RiverPriors
from swotviz.plotting.raster import GridPoints, MapPoints, shared_points
from swotviz.plotting.viewport import Screen
from swotviz.server.files import UPLOADED, DataFolder, shared_uploads
from swotviz.state.address import VERSION, Address, AddressInputs
from swotviz.state.jobs import fault_message
from swotviz.state.session import read_truth
from swotviz.state.sources import DEMO, PassList, PassSource, file_series, simulated_series

KEPT_OPEN = 3
"""Passes. One that is dropped stays in memory only while a tab shows it."""
_KEPT_SERIES = 32


@dataclass(frozen=True)
class OpenedPass:
    scene: Scene
    truth: Path | None
    notices: tuple[Notice, ...]
    source: PassSource
    passes: tuple[PassSource, ...]
    """All those of its series, `source` among them."""


class PassLoader:
    """Does the slow work that all tabs share: reading, the first run, and preparing the pixels for drawing."""

    def __init__(self, series: PassList, pass_name: str | None, settings: Settings) -> None:
        self._series, self._pass_name, self._settings = series, pass_name, settings
        self.failure = ""
        self.outcome: Future[OpenedPass] = Future()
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
            self.failure = fault_message(error)
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(loaded)

    def _load(self) -> OpenedPass:
        source = self._series.named(self._pass_name)
        scene, truth = source.open()
        run = start_run(scene, self._settings, lambda stage: self._begin(f"Processing: {stage.replace('_', ' ')}"))
        if truth is not None:
            read_truth(truth, run.get(RiverPriors))
        notices = Result(run).notices
        self._begin("Preparing the maps")
        # Drawn once unseen, so that the first tab finds Datashader compiled.
        if run.get(PassInfo).has_pixels:
            cloud = run.get(PixelCloud)
            for points in (shared_points(cloud, GridPoints), shared_points(cloud, MapPoints)):
                points.raster(Screen(points.extent, 100, 100))
        return OpenedPass(scene, truth, notices, source, self._series.passes)

    def _begin(self, activity: str) -> None:
        self.activity, self.steps_begun = activity, self.steps_begun + 1


class SceneCache:
    """Used on the event loop only. `start` is what a bare address opens; with none, the demo."""

    def __init__(self, start: PassList | None, settings: Settings, folder: DataFolder | None = None) -> None:
        self.settings, self.folder = settings, folder
        self._uploads = shared_uploads()
        self.overlays_in_transit: dict[str, dict[str, Any]] = {}
        """Another pass is another page load and session. What a tab takes along waits here, by its new address."""
        self._start, self._starts_on_demo = start or simulated_series(DEMO), start is None
        self._series: OrderedDict[Hashable, PassList] = OrderedDict()
        self._open: OrderedDict[tuple[PassList, str | None], PassLoader] = OrderedDict()

    def loading(self, address: Address) -> PassLoader:
        """The address's pass, open or on its way. One that failed is tried again."""
        if address.version != VERSION:
            raise SwotError(f"This link is of format {address.version!r}, and this swotviz reads format {VERSION}.")
        key = self._series_of(address.inputs), address.pass_name
        for failed in [each for each, loading in self._open.items() if loading.failure]:
            del self._open[failed]
        if key not in self._open:
            self._make_room()
            self._open[key] = PassLoader(*key, self.settings)
            self._open[key].start()
        self._open.move_to_end(key)
        return self._open[key]

    def _make_room(self) -> None:
        if len(self._open) >= KEPT_OPEN:
            oldest = next((key for key, loading in self._open.items() if loading.outcome.done()), None)
            if oldest is None:
                raise SwotError(f"{KEPT_OPEN} scenes are being opened already. Try again when one is ready.")
            del self._open[oldest]

    def _series_of(self, inputs: AddressInputs) -> PassList:
        if inputs == AddressInputs() or (inputs == AddressInputs(DEMO) and self._starts_on_demo):
            return self._start
        if inputs.scene is not None:
            if inputs != AddressInputs(inputs.scene):
                raise SwotError("Both a built-in scene and files were named. Choose one or the other.")
            if inputs.scene not in SCENES:
                raise SwotError(f"There is no built-in scene {inputs.scene!r}. The scenes are: {', '.join(SCENES)}.")
            return self._remembered(inputs, simulated_series(inputs.scene))
        if not inputs.pixc:
            raise SwotError("No pixel cloud was chosen. Choose at least one file.")
        pixc = [self._file(name) for name in inputs.pixc]
        priors = {kind: self._prior(kind, text) for kind, text in inputs.priors}
        # A file that has been replaced is read again.
        stamps = [(path, path.stat().st_mtime_ns) for path in (*pixc, *priors.values()) if isinstance(path, Path)]
        return self._remembered((inputs, *stamps), file_series(pixc, priors))

    def _remembered(self, key: Hashable, new: PassList) -> PassList:
        series = self._series.setdefault(key, new)
        self._series.move_to_end(key)
        if len(self._series) > _KEPT_SERIES:
            self._series.popitem(last=False)
        return series

    def _prior(self, kind: str, text: str) -> float | Path | str | dict[str, str]:
        if kind == "columns":
            return named_columns(filter(str.strip, text.split(",")))
        if kind == "time":
            return text
        if kind in ("width", "geoid") and (metres := _number(text)) is not None:
            return metres
        if kind == "width":
            raise SwotError(f"The width {text!r} is not a number. Give it in metres.")
        return self._file(text)

    def _file(self, name: str) -> Path:
        if name.startswith(UPLOADED):
            return self._uploads.file(name)
        if self.folder is None:
            raise SwotError(f"Cannot open {name!r}: the app was given no folder. Start it with --folder DIR.")
        return self.folder.file(name)


@cache
def demo_cache() -> SceneCache:
    """For `panel serve`, which runs its script afresh for each tab."""
    return SceneCache(None, Settings())


def _number(text: str) -> float | None:
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None
