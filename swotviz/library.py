"""What a server may open, and the few passes that it keeps open for all its tabs."""

import math
from collections import OrderedDict
from collections.abc import Hashable
from functools import cache
from pathlib import Path
from typing import Any

from swot_pipeline.errors import SwotError
from swot_pipeline.io.columns import named_columns
from swot_pipeline.settings import Settings
from swot_pipeline.simulate import SCENES
from swotviz.address import VERSION, Address, Inputs
from swotviz.demo import DEMO
from swotviz.folder import Folder
from swotviz.loading import Loading
from swotviz.sources import Series, file_series, simulated_series
from swotviz.uploads import UPLOADED, shared_uploads

KEPT_OPEN = 3
"""Passes. One that is dropped stays in memory only while a tab shows it."""
_KEPT_SERIES = 32


class Library:
    """Used on the event loop only. `start` is what a bare address opens; with none, the demo."""

    def __init__(self, start: Series | None, settings: Settings, folder: Folder | None = None) -> None:
        self.settings, self.folder = settings, folder
        self._uploads = shared_uploads()
        self.overlays_in_transit: dict[str, dict[str, Any]] = {}
        """Another pass is another page load and session. What a tab takes along waits here, by its new address."""
        self._start, self._starts_on_demo = start or simulated_series(DEMO), start is None
        self._series: OrderedDict[Hashable, Series] = OrderedDict()
        self._open: OrderedDict[tuple[Series, str | None], Loading] = OrderedDict()

    def loading(self, address: Address) -> Loading:
        """The address's pass, open or on its way. One that failed is tried again."""
        if address.version != VERSION:
            raise SwotError(f"This link is of format {address.version!r}, and this swotviz reads format {VERSION}.")
        key = self._series_of(address.inputs), address.pass_name
        for failed in [each for each, loading in self._open.items() if loading.failure]:
            del self._open[failed]
        if key not in self._open:
            self._make_room()
            self._open[key] = Loading(*key, self.settings)
            self._open[key].start()
        self._open.move_to_end(key)
        return self._open[key]

    def _make_room(self) -> None:
        if len(self._open) >= KEPT_OPEN:
            oldest = next((key for key, loading in self._open.items() if loading.outcome.done()), None)
            if oldest is None:
                raise SwotError(f"{KEPT_OPEN} scenes are being opened already. Try again when one is ready.")
            del self._open[oldest]

    def _series_of(self, inputs: Inputs) -> Series:
        if inputs == Inputs() or (inputs == Inputs(DEMO) and self._starts_on_demo):
            return self._start
        if inputs.scene is not None:
            if inputs != Inputs(inputs.scene):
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

    def _remembered(self, key: Hashable, new: Series) -> Series:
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
def demo_library() -> Library:
    """For `panel serve`, which runs its script afresh for each tab."""
    return Library(None, Settings())


def _number(text: str) -> float | None:
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None
