"""The few passes that a server keeps open for all its tabs, and how an address leads to one.

Reading a pass and processing it for the first time can take many seconds. A `PassLoader` does that on its own thread,
while the server goes on answering. The `SceneCache` keeps the latest loaders, so a second tab opens at once.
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
from swot_pipeline.interface.scoring import SCENES, read_node_truth
from swot_pipeline.interface.settings import Settings
from swot_pipeline.interface.stages import GRAPH, PassInfo, PixelCloud, RiverPriors
from swotviz.plotting.raster import GridPoints, MapPoints, shared_points
from swotviz.plotting.viewport import Screen
from swotviz.server.files import UPLOADED, DataFolder, shared_uploads
from swotviz.state.address import VERSION, Address, AddressInputs
from swotviz.state.jobs import fault_message
from swotviz.state.sources import DEMO, PassList, PassSource, file_series, simulated_series

KEPT_OPEN = 3
"""Passes. One that is dropped stays in memory only while a tab shows it."""
_KEPT_SERIES = 32
"""Lists of passes. They hold names and no pixels, so many can be kept."""


@dataclass(frozen=True)
class OpenedPass:
    """A pass that is ready to be shown."""

    scene: Scene
    truth: Path | None
    """The folder of its true values, if it is simulated."""
    notices: tuple[Notice, ...]
    source: PassSource
    passes: tuple[PassSource, ...]
    """All those of its series, `source` among them."""


class PassLoader:
    """Does the slow work that all tabs share: reading, the first run, and preparing the pixels for drawing."""

    def __init__(self, series: PassList, pass_name: str | None, settings: Settings) -> None:
        self._series = series
        self._pass_name = pass_name
        self._settings = settings
        self.outcome: Future[OpenedPass] = Future()
        self.failure = ""
        """Why the pass could not be opened, as a sentence for the page."""
        self.activity = series.activity
        self.steps_begun = 1
        self.steps = len(GRAPH.stages) + 2
        """Reading, each stage, and the maps. That is at most: a stage that only a file needs is not run."""
        self.started = time.monotonic()

    def start(self) -> None:
        """Begin loading, and return at once."""
        # A daemon, so that Ctrl+C does not wait for it.
        thread = threading.Thread(target=self._load_into_outcome, name="swotviz-loading", daemon=True)
        thread.start()

    def progress(self) -> str:
        """A bar and what is under way, as HTML."""
        seconds = time.monotonic() - self.started
        bar = f'<progress value="{self.steps_begun}" max="{self.steps}" style="width:360px"></progress>'
        status = f'<span role="status">{escape(self.activity)}… ({seconds:.0f} s)</span>'
        return f"{bar} {status}"

    def _load_into_outcome(self) -> None:
        try:
            opened = self._load()
        except Exception as error:
            # First, because whoever waits for the outcome then looks at the failure.
            self.failure = fault_message(error)
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(opened)

    def _load(self) -> OpenedPass:
        source = self._series.named(self._pass_name)
        scene, truth = source.open()
        run = start_run(scene, self._settings, self._begin_stage)
        if truth is not None:
            # Only to refuse a bad folder now, before a tab needs it.
            read_node_truth(truth, run.get(RiverPriors))
        # This computes the products. The scene remembers them, so each tab's first run is quick.
        notices = Result(run).notices

        self._begin("Preparing the maps")
        if run.get(PassInfo).has_pixels:
            _prepare_maps(run.get(PixelCloud))
        return OpenedPass(
            scene=scene,
            truth=truth,
            notices=notices,
            source=source,
            passes=self._series.passes,
        )

    def _begin_stage(self, stage: str) -> None:
        words = stage.replace("_", " ")
        self._begin(f"Processing: {words}")

    def _begin(self, activity: str) -> None:
        self.activity = activity
        self.steps_begun += 1


class SceneCache:
    """What a server may open, and what it has open. It is used on the event loop only, so it needs no lock.

    Parameters
    ----------
    start
        What a bare address opens; with None, the demo.
    settings
        Those that each tab starts from.
    folder
        The folder whose files an address may name. With None, it may name only uploads and built-in scenes.
    """

    def __init__(self, start: PassList | None, settings: Settings, folder: DataFolder | None = None) -> None:
        self.settings = settings
        self.folder = folder
        self.overlays_in_transit: dict[str, dict[str, Any]] = {}
        """Another pass is another page load and session. What a tab takes along waits here, by its new address."""
        self._uploads = shared_uploads()
        self._start = start or simulated_series(DEMO)
        self._starts_on_demo = start is None
        # In both, the entry that was used longest ago comes first.
        self._series: OrderedDict[Hashable, PassList] = OrderedDict()
        self._loaders: OrderedDict[tuple[PassList, str | None], PassLoader] = OrderedDict()

    def loading(self, address: Address) -> PassLoader:
        """The loader of the address's pass, finished or under way. A pass that failed is tried again."""
        if address.version != VERSION:
            raise SwotError(f"This link is of format {address.version!r}, and this swotviz reads format {VERSION}.")
        series = self._series_of(address.inputs)
        self._forget_failures()

        key = (series, address.pass_name)
        if key not in self._loaders:
            self._make_room()
            loader = PassLoader(series, address.pass_name, self.settings)
            self._loaders[key] = loader
            loader.start()
        self._loaders.move_to_end(key)
        return self._loaders[key]

    def _forget_failures(self) -> None:
        for key, loader in list(self._loaders.items()):
            if loader.failure:
                del self._loaders[key]

    def _make_room(self) -> None:
        if len(self._loaders) < KEPT_OPEN:
            return
        # A loader that is under way cannot be stopped, so dropping it would free no memory.
        finished = [key for key, loader in self._loaders.items() if loader.outcome.done()]
        if not finished:
            raise SwotError(f"{KEPT_OPEN} scenes are being opened already. Try again when one is ready.")
        del self._loaders[finished[0]]

    def _series_of(self, inputs: AddressInputs) -> PassList:
        names_nothing = inputs == AddressInputs()
        names_demo = inputs == AddressInputs(scene=DEMO)
        if names_nothing or (names_demo and self._starts_on_demo):
            return self._start
        if inputs.scene is not None:
            return self._built_in_series(inputs, inputs.scene)
        return self._series_in_files(inputs)

    def _built_in_series(self, inputs: AddressInputs, name: str) -> PassList:
        if inputs != AddressInputs(scene=name):
            raise SwotError("Both a built-in scene and files were named. Choose one or the other.")
        if name not in SCENES:
            raise SwotError(f"There is no built-in scene {name!r}. The scenes are: {', '.join(SCENES)}.")
        return self._remembered(inputs, simulated_series(name))

    def _series_in_files(self, inputs: AddressInputs) -> PassList:
        if not inputs.pixc:
            raise SwotError("No pixel cloud was chosen. Choose at least one file.")
        pixc = [self._file(name) for name in inputs.pixc]
        priors = {kind: self._prior(kind, text) for kind, text in inputs.priors}

        # The files' times are part of the key, so that a file that has been replaced is read again.
        prior_files = [value for value in priors.values() if isinstance(value, Path)]
        key: list[Hashable] = [inputs]
        for path in pixc + prior_files:
            key.append((path, path.stat().st_mtime_ns))
        return self._remembered(tuple(key), file_series(pixc, priors))

    def _remembered(self, key: Hashable, new: PassList) -> PassList:
        """The list that is known by this key, or else `new`. Loaders are found by their list, so it must be reused."""
        series = self._series.setdefault(key, new)
        self._series.move_to_end(key)
        if len(self._series) > _KEPT_SERIES:
            self._series.popitem(last=False)
        return series

    def _prior(self, kind: str, text: str) -> float | Path | str | dict[str, str]:
        """The text of one of the address's `PRIORS`, as the argument that `open_scene` takes."""
        if kind == "columns":
            assignments = [part for part in text.split(",") if part.strip()]
            return named_columns(assignments)
        if kind == "time":
            return text
        if kind in ("width", "geoid"):
            metres = _finite_number(text)
            if metres is not None:
                return metres
        # A geoid may also be a grid file, but a width is always a number.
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
    """The one cache for `panel serve`, which runs its script afresh for each tab."""
    return SceneCache(None, Settings())


def _prepare_maps(cloud: PixelCloud) -> None:
    """Draw the pixels once unseen, so that the first tab finds them projected and Datashader compiled."""
    grid_points = shared_points(cloud, GridPoints)
    map_points = shared_points(cloud, MapPoints)
    for points in (grid_points, map_points):
        points.raster(Screen(points.extent, 100, 100))


def _finite_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None
