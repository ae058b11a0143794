"""What one person has set and selected, and the run that results. Views and widgets meet only here.

The true node heights and widths of a scene, as the profile draws them.
"""

import time
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import param

from swot_pipeline.interface import scoring as truth
from swot_pipeline.interface.faults import FileError, SettingsError
from swot_pipeline.interface.scenes import Scene, start_run
from swot_pipeline.interface.settings import PRESETS, Settings, differences
from swot_pipeline.interface.stages import (
    LakePixels,
    LakeTables,
    NodeTable,
    PassInfo,
    PixelCloud,
    ReachTable,
    RiverPriors,
    Run,
)
from swotviz.state.choices import first_lake, first_reach
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.visit import Visit

AS_OPENED = "as opened"
"""Stands beside the presets when the app starts with settings that are none of them."""
_RIVER_PRODUCTS: tuple[type, ...] = (NodeTable, ReachTable)
_GESTURE = 0.5
"""Seconds. Changes of one setting that follow each other faster than this are one drag of its slider."""
_PATIENCE = 0.5
"""Seconds of work after which the stage under way is named."""


def read_truth(folder: Path, priors: RiverPriors) -> pd.DataFrame:
    """`wse` and `width` in metres, row for row with the prior nodes; NaN for a node that has no truth."""
    path = folder / "truth_nodes.csv"
    nodes = truth.read_truth(path).tables.get("node")
    if nodes is None:
        raise FileError(path, "it has no node_id", "Give a folder that `swotviz simulate` wrote")
    return nodes[["wse", "width"]].reindex(truth.id_text(priors.nodes["node_id"])).reset_index(drop=True)


class Session(param.Parameterized):
    """Sessions may share a scene. With `background`, changes are computed off the event loop."""

    settings: Any = param.ClassSelector(class_=Settings)
    preset: Any = param.Selector(doc="What `reset` goes back to")
    reach: Any = param.Integer(None, allow_None=True, doc="The chosen reach's row in the priors")
    lake: Any = param.Integer(None, allow_None=True, doc="A pixel of the chosen lake")
    pixel: Any = param.Integer(None, allow_None=True, doc="The pixel last clicked, whose story is told")
    node: Any = param.Integer(None, allow_None=True, doc="The chosen node's row in the priors")
    page: Any = param.String(None, allow_None=True, doc="The title of the page on show; None outside a dashboard")
    overlays: Any = param.Dict({}, doc="Heights from elsewhere, by kind. Replace it; never change it in place")
    basemap: Any = param.Boolean(False)
    run: Any = param.ClassSelector(class_=Run, doc="The last that finished; its stages are all computed")
    river_run: Any = param.ClassSelector(class_=Run, doc="`run`, or a newer one whose lakes are still under way")
    activity: Any = param.String("", doc="What is being computed; empty when `run` is up to date or has failed")
    error: Any = param.String("")

    def __init__(
        self, scene: Scene, settings: Settings | None = None, truth: Path | None = None, *, background: bool = False
    ) -> None:
        settings = Settings() if settings is None else settings
        inputs = start_run(scene, settings)
        super().__init__(settings=settings)
        self.scene, self.background = scene, background
        self._inputs = inputs
        self.pass_info, self.rivers = inputs.get(PassInfo), inputs.get(RiverPriors)
        self.truth_folder = truth
        self.truth = None if truth is None else read_truth(truth, self.rivers)
        self.visit: Visit | None = None
        """The browser tab that this is the session of; None in a notebook."""
        self.before: Run | None = None
        """The run that was shown before the last change."""
        self.presets = {name: Settings.preset(name) for name in PRESETS}
        if settings not in self.presets.values():
            self.presets[AS_OPENED] = settings
        self.param.preset.objects = list(self.presets)
        self.preset = next(name for name, values in self.presets.items() if values == settings)
        self._worker = Worker(lambda: self.background)
        self._last_change: tuple[set[str], float] = (set(), 0.0)
        self.param.watch(lambda _: self.reset(), "preset")
        self.param.watch(self._settings_changed, "settings")

    @property
    def cloud(self) -> PixelCloud:
        """Only for a pass that has pixels."""
        return self._inputs.get(PixelCloud)

    def change(self, key: str, value: Any) -> None:
        """Set one setting. A value that it does not take becomes the `error`, and changes nothing."""
        try:
            self._adopt(self.settings.updated({key: value}))
        except SettingsError as error:
            self.error = str(error)

    def reset(self) -> None:
        self._adopt(self.presets[self.preset])

    def compute(self) -> None:
        """Bring `run` up to date with the settings, abandoning any work under way."""
        self.param.update(activity="Working", error="")
        self._worker.submit(partial(self._run_stages, self.settings), self._finished, self._failed)

    def _adopt(self, settings: Settings) -> None:
        if settings != self.settings:
            self.settings = settings
        elif self.run is not None and self.run.settings == settings:
            self.error = ""

    def _settings_changed(self, event: Any) -> None:
        keys, now = set(differences(event.new, event.old)), time.monotonic()
        if keys != self._last_change[0] or now - self._last_change[1] > _GESTURE:
            self.before = self.run
        self._last_change = keys, now
        self.compute()

    def _run_stages(self, settings: Settings, ticket: JobHandle) -> Run:
        started = time.monotonic()

        def watch(stage: str) -> None:
            ticket.check()
            if time.monotonic() - started > _PATIENCE:
                ticket.report(partial(setattr, self, "activity"), f"Working: {stage.replace('_', ' ')}")

        run = start_run(self.scene, settings, watch)
        for product in _RIVER_PRODUCTS:
            run.get(product)
        ticket.report(self._rivers_finished, run)
        run.get(LakeTables)
        if self.pass_info.has_pixels:
            run.get(LakePixels)
        run.watcher = None
        return run

    def _rivers_finished(self, run: Run) -> None:
        # Until a first run has finished, no reach is chosen.
        if self.run is not None:
            self.river_run = run

    def _finished(self, run: Run) -> None:
        reach = first_reach(run) if self.reach is None else self.reach
        lake = first_lake(run) if self.lake is None else self.lake
        self.param.update(run=run, river_run=run, reach=reach, lake=lake, activity="")

    def _failed(self, cause: str) -> None:
        shown = "" if self.run is None else " The panels show the last settings that worked."
        self.param.update(river_run=self.run, activity="", error=f"Processing failed. {cause.rstrip('.')}.{shown}")
