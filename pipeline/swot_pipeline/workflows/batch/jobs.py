"""The work of `swotviz process` for one pass, from its files to its output folder.

Passes are independent, so each is a `PassJob` that any worker can take. A pass that fits in memory is opened as one
scene. A longer one is processed a few tiles at a time: see `windows`.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.explain.headlines import MainResults, main_results
from swot_pipeline.io.output.folder import check_out, is_intact, read_record
from swot_pipeline.io.passes import Pass
from swot_pipeline.io.pixc.clouds import read_points
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.model.cloud import Tile
from swot_pipeline.node_scene import open_node_pass
from swot_pipeline.result import save
from swot_pipeline.run import TABLES
from swot_pipeline.saving.folder import Format, recipe
from swot_pipeline.scene import open_scene, shared_out
from swot_pipeline.settings import Settings
from swot_pipeline.workflows.batch.windows import MAX_POINTS, plan_cores


@dataclass(frozen=True, eq=False)
class PassJob:
    """All that a worker needs to process one pass."""

    source: Pass
    priors: Mapping[str, Any]
    """The keyword arguments of `open_scene`, without those left out."""
    settings: Settings
    folder: Path
    format: Format = "gpkg"
    max_points: int = MAX_POINTS

    @property
    def arguments(self) -> dict[str, Any]:
        """`priors`, and which pass to take from an extract that holds several."""
        arguments = dict(self.priors)
        if self.source.pass_index is not None:
            arguments["pass_index"] = self.source.pass_index
        return arguments


@dataclass(frozen=True)
class PassReport:
    nodes: int
    """Observed, as are `reaches` and `lakes`."""
    reaches: int
    lakes: int
    notices: tuple[Notice, ...]
    left_out: tuple[str, ...]
    """The error of each granule that could not be read."""
    results: MainResults


def process_pass(job: PassJob) -> PassReport:
    """Write the pass. A granule that cannot be read is left out, as if it had not been given."""
    priors = [source for source in job.priors.values() if isinstance(source, Path)]
    check_out(job.folder, inputs=[*job.source.paths, *priors])
    if job.source.node_pass is not None:
        return _write_from_nodes(job, job.source.node_pass)

    # So far only headers were read. A granule's damage may show only now, and then we start again without it.
    tiles = list(job.source.tiles)
    left_out = list(job.source.unreadable)
    while True:
        try:
            return _write(job, tiles, tuple(left_out))
        except FileError as error:
            faulty_path = error.args[0]
            faulty = next((tile for tile in tiles if str(tile.path) == faulty_path), None)
            if faulty is None or len(tiles) == 1 or _reads_alone(faulty, job):
                raise
            tiles.remove(faulty)
            left_out.append(str(error))


def is_done(job: PassJob) -> bool:
    """Whether the folder holds, intact, what this job would write. A pass that lacked a granule is tried again."""
    try:
        record = read_record(job.folder)
        if record is None or record.get("left_out") or job.source.unreadable:
            return False
        kind = "pixc" if job.source.node_pass is None else "nodes"
        sources = {kind: job.source.paths, **job.arguments}
        wanted = recipe(sources, job.format, job.settings)
        wanted["windows"] = _first_and_last(plan_cores(job.source.tiles, job.max_points))
    except (FileError, OSError):
        return False
    # The record has been through JSON, which turns tuples into lists.
    wanted = json.loads(json.dumps(wanted))
    same = all(record.get(key) == value for key, value in wanted.items())
    return same and is_intact(job.folder, record)


def _reads_alone(tile: Tile, job: PassJob) -> bool:
    """If so the fault is between tiles, such as two versions of one, and it is not for us to choose."""
    columns, _ = shared_out(job.priors.get("columns"), job.priors.get("hypsometry"))
    try:
        read_points(tile.path, ExtractOptions(columns))
    except FileError:
        return False
    return True


def _write(job: PassJob, tiles: list[Tile], left_out: tuple[str, ...]) -> PassReport:
    """Process these tiles, whole or in windows, and write the folder."""
    sources = {"pixc": [tile.path for tile in tiles], **job.arguments}
    cores = plan_cores(tiles, job.max_points)
    remarks = {"left_out": left_out, "windows": _first_and_last(cores)}
    if cores:
        # Imported only here, since most passes are held whole.
        from swot_pipeline.workflows.batch.long_pass import save_in_windows

        tables, notices = save_in_windows(tiles, cores, sources, job.settings, job.folder, job.format, remarks)
    else:
        scene = open_scene(sources["pixc"], **job.arguments)
        result = scene.run(job.settings)
        notices = result.notices + save(result, sources, job.folder, job.format, remarks)
        tables = {name: getattr(result, name) for name in TABLES}
    return _report(tables, notices, left_out)


def _write_from_nodes(job: PassJob, index: int) -> PassReport:
    """Fit the reaches of one pass of a table of nodes, and write the folder."""
    scene = open_node_pass(job.source.paths, index, columns=job.priors.get("columns"))
    result = scene.run(job.settings)
    sources = {"nodes": job.source.paths, **job.priors}
    remarks: dict[str, Any] = {"left_out": (), "windows": []}
    notices_of_saving = save(result, sources, job.folder, job.format, remarks)
    tables = {name: getattr(result, name) for name in TABLES}
    return _report(tables, result.notices + notices_of_saving, left_out=())


def _first_and_last(cores: list[range]) -> list[tuple[int, int]]:
    """The tile numbers of each core, as `run.json` records them."""
    return [(core[0], core[-1]) for core in cores]


def _report(
    tables: Mapping[str, gpd.GeoDataFrame], notices: tuple[Notice, ...], left_out: tuple[str, ...]
) -> PassReport:
    return PassReport(
        nodes=int(tables["nodes"]["wse"].count()),
        reaches=int(tables["reaches"]["wse"].count()),
        lakes=len(tables["lakes_obs"]) + len(tables["lakes_unassigned"]),
        notices=notices,
        left_out=left_out,
        results=main_results(tables),
    )
