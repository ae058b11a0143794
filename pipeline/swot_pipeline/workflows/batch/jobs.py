"""One pass, from its files to its folder."""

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
        index = self.source.pass_index
        return dict(self.priors) | ({} if index is None else {"pass_index": index})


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


def is_done(job: PassJob) -> bool:
    """Whether the folder holds, intact, what this job would write. A pass that lacked a granule is tried again."""
    try:
        record = read_record(job.folder)
        if record is None or record.get("left_out") or job.source.unreadable:
            return False
        kind = "pixc" if job.source.node_pass is None else "nodes"
        wanted = recipe({kind: job.source.paths, **job.arguments}, job.format, job.settings)
        wanted["windows"] = _windows(plan_cores(job.source.tiles, job.max_points))
    except (FileError, OSError):
        return False
    same = all(record.get(key) == value for key, value in json.loads(json.dumps(wanted)).items())
    return same and is_intact(job.folder, record)


def process_pass(job: PassJob) -> PassReport:
    """Write the pass. A granule that cannot be read is left out, as if it had not been given."""
    priors = [source for source in job.priors.values() if isinstance(source, Path)]
    check_out(job.folder, inputs=[*job.source.paths, *priors])
    if job.source.node_pass is not None:
        return _write_from_nodes(job, job.source.node_pass)
    tiles, left_out = list(job.source.tiles), list(job.source.unreadable)
    while True:
        try:
            return _write(job, tiles, tuple(left_out))
        except FileError as error:
            bad = next((tile for tile in tiles if str(tile.path) == error.args[0]), None)
            if bad is None or len(tiles) == 1 or _reads_alone(bad, job):
                raise
            tiles.remove(bad)
            left_out.append(str(error))


def _reads_alone(tile: Tile, job: PassJob) -> bool:
    """If so the fault is between tiles, such as two versions of one, and it is not for us to choose."""
    columns, _ = shared_out(job.priors.get("columns"), job.priors.get("hypsometry"))
    try:
        read_points(tile.path, ExtractOptions(columns))
    except FileError:
        return False
    return True


def _write(job: PassJob, tiles: list[Tile], left_out: tuple[str, ...]) -> PassReport:
    sources = {"pixc": [tile.path for tile in tiles], **job.arguments}
    cores = plan_cores(tiles, job.max_points)
    remarks = {"left_out": left_out, "windows": _windows(cores)}
    if cores:
        from swot_pipeline.workflows.batch.long_pass import save_in_windows

        tables, notices = save_in_windows(tiles, cores, sources, job.settings, job.folder, job.format, remarks)
    else:
        result = open_scene(sources["pixc"], **job.arguments).run(job.settings)
        notices = result.notices + save(result, sources, job.folder, job.format, remarks)
        tables = {name: getattr(result, name) for name in TABLES}
    return PassReport(*_observed(tables), notices, left_out, main_results(tables))


def _write_from_nodes(job: PassJob, index: int) -> PassReport:
    result = open_node_pass(job.source.paths, index, columns=job.priors.get("columns")).run(job.settings)
    sources = {"nodes": job.source.paths, **job.priors}
    added = save(result, sources, job.folder, job.format, {"left_out": (), "windows": []})
    tables = {name: getattr(result, name) for name in TABLES}
    return PassReport(*_observed(tables), result.notices + added, (), main_results(tables))


def _windows(cores: list[range]) -> list[tuple[int, int]]:
    return [(core[0], core[-1]) for core in cores]


def _observed(tables: Mapping[str, gpd.GeoDataFrame]) -> tuple[int, int, int]:
    lakes = len(tables["lakes_obs"]) + len(tables["lakes_unassigned"])
    return int(tables["nodes"]["wse"].count()), int(tables["reaches"]["wse"].count()), lakes
