"""A pixel cloud with its priors, which runs the stages and remembers their results."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from swot_pipeline.engine import Run, StageCache, Watcher
from swot_pipeline.errors import SwotError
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
from swot_pipeline.settings import Settings

AnyPath = str | PathLike[str]

_BYTES_PER_PIXEL = 400
"""Room for about three whole runs of the pixel stages."""
_LEAST_MEMORY = 200_000_000


class Scene:
    """Made by `open_scene`. Running it again with other settings computes only the stages that they affect."""

    def __init__(self, inputs: SceneInputs) -> None:
        self._inputs = inputs
        pixels = len(inputs.measurements.get(PixelCloud, ()))
        self._memory = StageCache(max(_LEAST_MEMORY, _BYTES_PER_PIXEL * pixels))

    def run(self, settings: Settings | None = None) -> Result:
        """Rivers and lakes under these settings, or under the `atbd` preset."""
        return Result(start_run(self, settings or Settings()))

    def __repr__(self) -> str:
        cloud, rivers, lakes = self._inputs.measurements[PixelCloud], self._inputs.rivers, self._inputs.lakes
        return f"<Scene: {len(cloud):,} pixels, {len(rivers.reaches)} prior reaches, {len(lakes.lakes)} prior lakes>"


def start_run(scene: Scene, settings: Settings, watcher: Watcher | None = None) -> Run:
    """A run that has computed nothing yet. Views and sweeps ask it for the stages that they need."""
    if not isinstance(settings, Settings):
        raise TypeError(f"settings must be a Settings, not {type(settings).__name__}: try Settings().updated(values)")
    return Run(GRAPH, scene._inputs.records(), scene._memory, settings, watcher)


def start_run_from(scene: Scene, settings: Settings, records: Sequence[Any]) -> Run:
    """A run that takes these records in place of their stages'. It neither uses nor adds to the scene's memory."""
    return Run(GRAPH, scene._inputs.records() | {type(record): record for record in records}, StageCache(0), settings)


def sources_of(scene: Scene) -> dict[str, Any]:
    """The arguments that `open_scene` was given, without those left out."""
    return dict(scene._inputs.sources)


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

    Rivers come from `sword`, or from a `centreline` file with the river's `width` in metres; with neither, all water
    goes to lakes. Without `pld`, the lake database, every lake is unassigned. `hypsometry` is a table of its lakes'
    levels and areas, for incremental storage change. `geoid`, a height in metres or a grid file, replaces the cloud's
    own. A file that cannot be used raises `SwotError`.

    Three arguments are for extracts. `columns` gives their own names for ours, as in `{"height": "height_raw"}`, or
    `{"wse": "level"}` for heights that are above the geoid; it serves the table of curves too. `time`, such as
    `"2024-06-01T12:50Z"`, is for one that has none. `pass_index` chooses among the passes of one that holds several,
    from 0 in time order.
    """
    paths = [Path(pixc)] if isinstance(pixc, str | PathLike) else [Path(path) for path in pixc]
    if not paths:
        raise SwotError("No pixel cloud was given. Name at least one file.")
    _check_choice(sword, centreline, width, pld, hypsometry)
    geoid = Path(geoid) if isinstance(geoid, str | PathLike) else geoid
    of_cloud, of_curves = shared_out(columns, hypsometry)
    seconds = None if time is None else given_time(time)
    cloud = read_cloud(paths, geoid, reading=ExtractOptions(of_cloud, pass_index), time=seconds)
    rivers, lakes = _read_priors(cloud, sword, centreline, width, pld, hypsometry, of_curves)
    files = {"sword": sword, "centreline": centreline, "pld": pld, "hypsometry": hypsometry}
    sources: dict[str, Any] = {"pixc": paths, "width": width, "geoid": geoid} | {
        k: v and Path(v) for k, v in files.items()
    }
    sources |= {"columns": dict(columns or {}) or None, "time": time and str(time), "pass_index": pass_index}
    given = {name: value for name, value in sources.items() if value is not None}
    return Scene(SceneInputs.of_cloud(cloud, rivers, lakes, given))


def check_priors(
    *,
    sword: AnyPath | None = None,
    centreline: AnyPath | None = None,
    width: float | None = None,
    pld: AnyPath | None = None,
    hypsometry: AnyPath | None = None,
    geoid: float | Path | None = None,
    columns: ColumnNames | None = None,
) -> None:
    """Raise what `open_scene` would for these priors wherever the cloud lay, reading as little as can be."""
    from swot_pipeline.io.pixc.geoid import geoid_heights

    _check_choice(sword, centreline, width, pld, hypsometry)
    nowhere = PixelCloud({}, (0, 0), "slant", (), None)
    _read_priors(nowhere, sword, centreline, width, pld, hypsometry, shared_out(columns, hypsometry)[1])
    if geoid is not None and not (isinstance(geoid, Path) and kind_of(geoid) in (FileKind.NETCDF, FileKind.TIFF)):
        geoid_heights(geoid, np.zeros(0), np.zeros(0))


def shared_out(columns: ColumnNames | None, hypsometry: AnyPath | None) -> tuple[dict[str, str], dict[str, str]]:
    """The user's column names that are for the cloud, and those that are for the table of hypsometric curves."""
    columns = dict(columns or {})
    if hypsometry is None:
        return columns, {}
    of_curves = {name: columns[name] for name in CURVE_COLUMNS if name in columns}
    if "wse" in of_curves:
        # Both tables can have a wse. The name is for the cloud if the curves can be read without it.
        others = {name: column for name, column in of_curves.items() if name != "wse"}
        with suppress(SwotError):
            read_curve_points(Path(hypsometry), columns=others)
            of_curves = others
    return {name: column for name, column in columns.items() if name not in of_curves}, of_curves


def refuse_one_time(time: str | date | None, passes: int) -> None:
    if time is not None and passes > 1:
        raise SwotError(f"One time was given for {passes} passes. Give it with the files of one pass.")


def _check_choice(
    sword: AnyPath | None,
    centreline: AnyPath | None,
    width: float | None,
    pld: AnyPath | None,
    hypsometry: AnyPath | None,
) -> None:
    if sword is not None and centreline is not None:
        raise SwotError("Both SWORD and a centreline were given. Give one or the other.")
    if width is not None and centreline is None:
        raise SwotError("A width was given without a centreline. Give the centreline too, or leave the width out.")
    if hypsometry is not None and pld is None:
        raise SwotError("Hypsometric curves were given without a lake database. Give it too, or leave the curves out.")


def _read_priors(
    cloud: PixelCloud,
    sword: AnyPath | None,
    centreline: AnyPath | None,
    width: float | None,
    pld: AnyPath | None,
    hypsometry: AnyPath | None,
    curve_columns: ColumnNames,
) -> tuple[RiverPriors, LakePriors]:
    if centreline is not None:
        from swot_pipeline.io.priors.centreline import read_centreline

        rivers = read_centreline(Path(centreline), cloud, width)
    else:
        rivers = no_rivers() if sword is None else read_sword(Path(sword), cloud.box)
    lakes = no_lakes() if pld is None else read_lakes(Path(pld), cloud.box)
    if hypsometry is not None:
        lakes = with_user_curves(lakes, Path(hypsometry), columns=curve_columns)
    return rivers, lakes
