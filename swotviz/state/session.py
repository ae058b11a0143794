"""What one person has set and selected, and the run that results.

Widgets and views never talk to each other. A widget changes a parameter of the `Session`, and each view depends on the
parameters that it shows. A move of a slider goes like this:

1. The slider calls `Session.change`, which replaces `settings`.
2. That starts a run of the pipeline, usually on another thread. `activity` says so meanwhile.
3. When the river stages are done, `river_run` is replaced, so that the profile need not wait for the lakes.
4. When the lake stages are done too, `run` is replaced, and everything else is redrawn.
"""

import time
from functools import partial
from pathlib import Path
from typing import Any

import param

from swot_pipeline.interface.faults import SettingsError
from swot_pipeline.interface.scenes import Scene, start_run
from swot_pipeline.interface.scoring import read_node_truth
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
_GESTURE = 0.5
"""Seconds. Changes of one setting that follow each other faster than this are one drag of its slider."""
_PATIENCE = 0.5
"""Seconds of work after which the stage under way is named. Any sooner, the names would only flicker."""


class Session(param.Parameterized):
    """The state behind one dashboard. Several sessions may share a scene.

    Parameters
    ----------
    scene
        The pass to show.
    settings
        Those to start from; by default, the `atbd` preset.
    truth
        A folder that `swotviz simulate` wrote, whose true values are drawn and scored.
    background
        Whether changes are computed off the event loop. If not, a change returns only when `run` is up to date.
    """

    settings: Any = param.ClassSelector(class_=Settings)
    preset: Any = param.Selector(doc="What `reset` goes back to")
    reach: Any = param.Integer(None, allow_None=True, doc="The chosen reach's row in the priors")
    lake: Any = param.Integer(None, allow_None=True, doc="A pixel of the chosen lake")
    pixel: Any = param.Integer(None, allow_None=True, doc="The pixel last clicked, whose story is told")
    node: Any = param.Integer(None, allow_None=True, doc="The chosen node's row in the priors")
    page: Any = param.String(None, allow_None=True, doc="The title of the page on show; None outside a dashboard")
    overlays: Any = param.Dict({}, doc="Heights from elsewhere, by kind. Replace it; never change it in place")
    basemap: Any = param.Boolean(False, doc="Whether the maps fetch background tiles from the network")
    run: Any = param.ClassSelector(class_=Run, doc="The last that finished; its stages are all computed")
    river_run: Any = param.ClassSelector(class_=Run, doc="`run`, or a newer one whose lakes are still under way")
    activity: Any = param.String("", doc="What is being computed; empty when `run` is up to date or has failed")
    error: Any = param.String("", doc="Why the last change was refused, or the last run failed")

    def __init__(
        self,
        scene: Scene,
        settings: Settings | None = None,
        truth: Path | None = None,
        *,
        background: bool = False,
    ) -> None:
        if settings is None:
            settings = Settings()
        # A run computes nothing until it is asked. This one is asked only for the scene's inputs.
        inputs = start_run(scene, settings)
        super().__init__(settings=settings)
        self._inputs = inputs
        self.scene = scene
        self.background = background
        self.pass_info = inputs.get(PassInfo)
        self.rivers = inputs.get(RiverPriors)
        self.truth_folder = truth
        self.truth = None if truth is None else read_node_truth(truth, self.rivers)
        self.visit: Visit | None = None
        """The browser tab that this is the session of; None in a notebook."""
        self.before: Run | None = None
        """The run that was shown before the last change."""

        self._worker = Worker(lambda: self.background)
        self._previous_settings = settings
        self._last_changed_keys: set[str] = set()
        self._last_change_time = 0.0

        self.presets = {name: Settings.preset(name) for name in PRESETS}
        if settings not in self.presets.values():
            self.presets[AS_OPENED] = settings
        self.param.preset.objects = list(self.presets)
        matching = [name for name, values in self.presets.items() if values == settings]
        self.start_from(matching[0], settings, page=None)

    @property
    def cloud(self) -> PixelCloud:
        """The pixels. Ask only if `pass_info.has_pixels`: for a table of nodes, this raises LookupError."""
        return self._inputs.get(PixelCloud)

    def start_from(self, preset: str, settings: Settings, page: str | None) -> None:
        """Set the opening state, without starting a run or telling any view. Call it before the first `compute`."""
        with param.discard_events(self):
            self.param.update(preset=preset, settings=settings, page=page)
        self._previous_settings = settings

    def change(self, key: str, value: Any) -> None:
        """Set one setting. A value that it does not take becomes the `error`, and changes nothing."""
        try:
            self._adopt(self.settings.updated({key: value}))
        except SettingsError as error:
            self.error = str(error)

    @param.depends("preset", watch=True)
    def reset(self) -> None:
        """Go back to the settings of the chosen preset."""
        self._adopt(self.presets[self.preset])

    def compute(self) -> None:
        """Bring `run` up to date with the settings, abandoning any work under way."""
        self.param.update(activity="Working", error="")
        job = partial(self._run_stages, self.settings)
        self._worker.submit(job, self._finished, self._failed)

    def _adopt(self, settings: Settings) -> None:
        if settings != self.settings:
            self.settings = settings
        elif self.run is not None and self.run.settings == settings:
            # The panels already show these settings, so any error was about a value that was refused.
            self.error = ""

    @param.depends("settings", watch=True)
    def _settings_changed(self) -> None:
        keys = set(differences(self.settings, self._previous_settings))
        now = time.monotonic()
        # A drag makes many small changes. Its result is compared with where it began, not with its last step.
        is_same_drag = keys == self._last_changed_keys and now - self._last_change_time <= _GESTURE
        if not is_same_drag:
            self.before = self.run
        self._previous_settings = self.settings
        self._last_changed_keys = keys
        self._last_change_time = now
        self.compute()

    def _run_stages(self, settings: Settings, handle: JobHandle) -> Run:
        """Compute the products. This may run on the worker's thread, so it sets parameters only through `handle`."""
        started = time.monotonic()

        def before_stage(stage: str) -> None:
            handle.check()
            if time.monotonic() - started > _PATIENCE:
                handle.report(self._stage_begun, stage)

        run = start_run(self.scene, settings, before_stage)
        run.get(NodeTable)
        run.get(ReachTable)
        handle.report(self._rivers_finished, run)

        run.get(LakeTables)
        if self.pass_info.has_pixels:
            run.get(LakePixels)
        # Pages may ask this run for more stages long after the job has been superseded.
        run.watcher = None
        return run

    def _stage_begun(self, stage: str) -> None:
        words = stage.replace("_", " ")
        self.activity = f"Working: {words}"

    def _rivers_finished(self, run: Run) -> None:
        # Until a first run has finished, no reach is chosen.
        if self.run is not None:
            self.river_run = run

    def _finished(self, run: Run) -> None:
        reach = first_reach(run) if self.reach is None else self.reach
        lake = first_lake(run) if self.lake is None else self.lake
        self.param.update(
            run=run,
            river_run=run,
            reach=reach,
            lake=lake,
            activity="",
        )

    def _failed(self, cause: str) -> None:
        message = f"Processing failed. {cause.rstrip('.')}."
        if self.run is not None:
            message += " The panels show the last settings that worked."
        # The rivers may have finished before the lakes failed. They go back too, so that all panels agree.
        self.param.update(river_run=self.run, activity="", error=message)
