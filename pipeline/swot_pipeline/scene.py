"""A scene: the pixel cloud of one pass, with the priors under it, ready to be run under any settings.

A prior is a map made before the pass, which says where water is expected. Rivers come from SWORD, the SWOT River
Database, or from the user's own centreline. Lakes come from the PLD, the Prior Lake Database.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from swot_pipeline.engine import Run, StageCache, Watcher
from swot_pipeline.errors import SwotError
from swot_pipeline.explain.display import scene_html
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.points import ExtractOptions, given_time
from swot_pipeline.io.priors.lake_tables import CURVE_COLUMNS, read_curve_points, with_user_curves
from swot_pipeline.io.priors.lakes import no_lakes, read_lakes
from swot_pipeline.io.priors.sword import no_rivers, read_sword
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.result import Result
from swot_pipeline.run import GRAPH
from swot_pipeline.saving.provenance import Provenance
from swot_pipeline.settings import Settings

AnyPath = str | PathLike[str]

_BYTES_PER_PIXEL = 400
"""Room for about three whole runs of the pixel stages."""
_LEAST_MEMORY = 200_000_000
"""Bytes. The tables of a small scene outweigh its pixels, and need room too."""

_logger = logging.getLogger(__name__)


class Scene:
    """One pass of the satellite with its priors, as `open_scene` gives it.

    A scene remembers the steps that it has computed. Running it again with other settings computes only those that the
    change affects. It can be pickled and copied; the copy starts with nothing remembered.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> sp.simulate_scene("small").scene
    <Scene: 6,579 pixels, 1 prior reaches, 1 prior lakes>
    """

    def __init__(self, inputs: SceneInputs) -> None:
        self._inputs = inputs
        self._provenance = Provenance.now(inputs.sources)
        pixels = len(inputs.measurements.get(PixelCloud, ()))
        self._memory = StageCache(max(_LEAST_MEMORY, _BYTES_PER_PIXEL * pixels))

    def run(self, settings: Settings | None = None) -> Result:
        """Process the rivers and the lakes.

        Parameters
        ----------
        settings
            The thresholds to use. By default, the `atbd` preset, which follows the mission's algorithm documents.

        Returns
        -------
        Result
            The tables of nodes, reaches and lakes.

        Raises
        ------
        TypeError
            If `settings` is not a `Settings`.

        Examples
        --------
        >>> import swot_pipeline as sp
        >>> scene = sp.simulate_scene("small").scene
        >>> scene.run(sp.Settings.preset("robust"))
        <Result: 30 nodes, 1 reaches, 1 lakes_obs, 1 lakes_prior, 0 lakes_unassigned>
        """
        run = start_run(self, settings or Settings())
        return Result(run, self._provenance)

    def __repr__(self) -> str:
        pixels = len(self._inputs.measurements[PixelCloud])
        reaches = len(self._inputs.rivers.reaches)
        lakes = len(self._inputs.lakes.lakes)
        return f"<Scene: {pixels:,} pixels, {reaches} prior reaches, {lakes} prior lakes>"

    def _repr_html_(self) -> str:
        # A run that has computed nothing holds just the notices of reading the inputs.
        notices = start_run(self, Settings()).notices()
        return scene_html(self._inputs, notices)


def open_scene(
    pixc: AnyPath | Sequence[AnyPath],
    *,
    sword: AnyPath | None = None,
    centreline: AnyPath | None = None,
    width: float | None = None,
    pld: AnyPath | None = None,
    hypsometry: AnyPath | None = None,
    geoid: float | AnyPath | None = None,
    columns: ColumnNames | None = None,
    time: str | date | None = None,
    pass_index: int | None = None,
) -> Scene:
    """Read a pixel cloud, and the priors under it.

    Parameters
    ----------
    pixc
        The pixel cloud of one pass: a PIXC granule, a list of them, or an extract. An extract is some of a granule's
        points and variables, saved in a format such as CSV, Parquet or NetCDF.
    sword
        The SWOT River Database, which gives the rivers' reaches and nodes. With neither this nor a `centreline`, all
        water goes to lakes.
    centreline
        A vector file with your own line along a river, in place of `sword`.
    width
        The width of the river along the `centreline`, in metres.
    pld
        The Prior Lake Database. Without it, every lake is unassigned.
    hypsometry
        A table of levels and areas for the lakes of `pld`, from which incremental storage change is computed.
    geoid
        The geoid's height above the ellipsoid, in metres, or a file with a grid of it. It replaces the cloud's own.
    columns
        An extract's own names for ours, as in `{"height": "height_raw"}`, or `{"wse": "level"}` for heights that are
        above the geoid. It serves the table of `hypsometry` too.
    time
        The time of an extract that has none, such as `"2024-06-01T12:50Z"`. With no zone, it is in UTC.
    pass_index
        Which pass to take from an extract that holds several, from 0 in time order.

    Returns
    -------
    Scene
        Nothing is processed until its `run` is called.

    Raises
    ------
    FileError
        If a file cannot be used.
    SwotError
        If the arguments contradict one another.

    Examples
    --------
    This opens simulated files, as it would the mission's.

    >>> import swot_pipeline as sp
    >>> folder = sp.simulate_scene("small").truth
    >>> sp.open_scene(folder / "pixc.nc", sword=folder / "sword.nc")
    <Scene: 6,579 pixels, 1 prior reaches, 0 prior lakes>
    """
    given_paths = [pixc] if isinstance(pixc, str | PathLike) else pixc
    paths = [Path(path) for path in given_paths]
    if not paths:
        raise SwotError("No pixel cloud was given. Name at least one file.")
    priors = _PriorSources(sword=sword, centreline=centreline, width=width, pld=pld, hypsometry=hypsometry)
    if isinstance(geoid, str | PathLike):
        geoid = Path(geoid)
    cloud_columns, curve_columns = shared_out(columns, hypsometry)
    seconds = None if time is None else given_time(time)

    # The cloud comes first, because only the part of each prior that lies under it is read.
    reading = ExtractOptions(cloud_columns, pass_index)
    cloud = read_cloud(paths, geoid, reading=reading, time=seconds)
    for path in paths:
        _logger.info("Opened pixc %s", path)
    rivers = priors.read_rivers(cloud)
    lakes = priors.read_lakes(cloud, curve_columns)
    for name, source in {**priors.files(), "geoid": geoid}.items():
        if isinstance(source, Path):
            _logger.info("Opened %s %s", name, source)

    arguments = {
        "pixc": paths,
        "width": width,
        "geoid": geoid,
        **priors.files(),
        "columns": dict(columns) if columns else None,
        "time": None if time is None else str(time),
        "pass_index": pass_index,
    }
    sources = {name: value for name, value in arguments.items() if value is not None}
    return Scene(SceneInputs.of_cloud(cloud, rivers, lakes, sources))


def check_priors(*, geoid: float | Path | None = None, columns: ColumnNames | None = None, **priors: Any) -> None:
    """Raise what `open_scene` would for these of its keywords wherever the cloud lay, reading as little as can be.

    A batch calls this first, so that a faulty prior is reported once and not for every pass.
    """
    from swot_pipeline.io.pixc.geoid import geoid_heights

    sources = _PriorSources(**priors)
    _, curve_columns = shared_out(columns, sources.hypsometry)
    # Under a cloud with no extent, the readers open their files and check them, but keep nothing.
    no_cloud = PixelCloud(variables={}, shape=(0, 0), grid="slant", tiles=(), box=None)
    sources.read_rivers(no_cloud)
    sources.read_lakes(no_cloud, curve_columns)

    # A grid can be judged only under a cloud. Anything else is a number, or a file that is no grid at all.
    is_grid = isinstance(geoid, Path) and kind_of(geoid) in (FileKind.NETCDF, FileKind.TIFF)
    if geoid is not None and not is_grid:
        geoid_heights(geoid, np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class _PriorSources:
    """Where a scene's priors come from, under the keywords of `open_scene`. A contradictory choice is refused."""

    sword: AnyPath | None = None
    centreline: AnyPath | None = None
    width: float | None = None
    pld: AnyPath | None = None
    hypsometry: AnyPath | None = None

    def __post_init__(self) -> None:
        if self.sword is not None and self.centreline is not None:
            raise SwotError("Both SWORD and a centreline were given. Give one or the other.")
        if self.width is not None and self.centreline is None:
            raise SwotError("A width was given without a centreline. Give the centreline too, or leave the width out.")
        if self.hypsometry is not None and self.pld is None:
            raise SwotError(
                "Hypsometric curves were given without a lake database. Give it too, or leave the curves out."
            )

    def files(self) -> dict[str, Path]:
        """The files that were given, by keyword."""
        return {name: Path(value) for name, value in vars(self).items() if name != "width" and value is not None}

    def read_rivers(self, cloud: PixelCloud) -> RiverPriors:
        if self.centreline is not None:
            from swot_pipeline.io.priors.centreline import read_centreline

            return read_centreline(Path(self.centreline), cloud, self.width)
        if self.sword is not None:
            return read_sword(Path(self.sword), cloud.box)
        return no_rivers()

    def read_lakes(self, cloud: PixelCloud, curve_columns: ColumnNames) -> LakePriors:
        if self.pld is None:
            return no_lakes()
        lakes = read_lakes(Path(self.pld), cloud.box)
        if self.hypsometry is None:
            return lakes
        return with_user_curves(lakes, Path(self.hypsometry), columns=curve_columns)


def shared_out(columns: ColumnNames | None, hypsometry: AnyPath | None) -> tuple[dict[str, str], dict[str, str]]:
    """Split the user's column names in two: those for the cloud, and those for the table of hypsometric curves."""
    columns = dict(columns or {})
    if hypsometry is None:
        return columns, {}
    curve_columns = {name: columns[name] for name in CURVE_COLUMNS if name in columns}
    if "wse" in curve_columns:
        # Both tables can have a wse. The name is for the cloud if the curves can be read without it.
        without_wse = dict(curve_columns)
        del without_wse["wse"]
        with suppress(SwotError):
            read_curve_points(Path(hypsometry), columns=without_wse)
            curve_columns = without_wse
    cloud_columns = {name: column for name, column in columns.items() if name not in curve_columns}
    return cloud_columns, curve_columns


def refuse_one_time(time: str | date | None, passes: int) -> None:
    """Raise if the user gave a time for several passes, which cannot all have been flown at once."""
    if time is not None and passes > 1:
        raise SwotError(f"One time was given for {passes} passes. Give it with the files of one pass.")


# What follows is for the app and the toolkits. They are functions, so that a Scene's public methods stay few.


def start_run(scene: Scene, settings: Settings, watcher: Watcher | None = None) -> Run:
    """A run that has computed nothing yet. Views and sweeps ask it for the stages that they need."""
    if not isinstance(settings, Settings):
        raise TypeError(f"settings must be a Settings, not {type(settings).__name__}: try Settings().updated(values)")
    return Run(GRAPH, scene._inputs.records(), scene._memory, settings, watcher)


def start_run_from(scene: Scene, settings: Settings, records: Sequence[Any]) -> Run:
    """A run that takes these records in place of those that their stages would compute."""
    inputs = scene._inputs.records()
    for record in records:
        inputs[type(record)] = record
    # The scene's cache knows results only by their settings, so it would mix these up with its own.
    no_memory = StageCache(0)
    return Run(GRAPH, inputs, no_memory, settings)


def sources_of(scene: Scene) -> dict[str, Any]:
    """The arguments that the scene was opened with, without those left out."""
    return dict(scene._inputs.sources)
