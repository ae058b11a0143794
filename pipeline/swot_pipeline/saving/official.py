"""The mission's files that hold the tables of a whole pass.

The mission's pixel files of one tile, from a run that holds it.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice
from swot_pipeline.io.official.metadata import continent_granule, tile_granules
from swot_pipeline.io.official.products import (
    Entries,
    write_lake_sp,
    write_pixcvec,
    write_pixcvec_river,
    write_river_sp,
    write_river_tile,
)
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import PixelCloud, Tile, wrap
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening, WaterLabels
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.geolocation import RiverPositions
from swot_pipeline.rivers.tables import NodeTable
from swot_pipeline.schema.flags import Grade

_CONTINENT_PLACE = 10**10
"""The place of the continent's digit in a reach id."""
_ELLIPSOID = Notice(
    "official_heights_above_ellipsoid",
    "Heights in these files are above the ellipsoid, and the mission's are above the geoid. "
    "Give a geoid before comparing the two.",
    "grave",
)


def write_pass_files(
    folder: Path,
    tables: Mapping[str, gpd.GeoDataFrame],
    tiles: Sequence[Tile],
    home: np.ndarray,
    datum: str,
    *,
    surveyed_ids: bool,
) -> tuple[Notice, ...]:
    """Write RiverSP, RiverTile and LakeSP from the five tables. `home` is each reach's place in `tiles`.

    Reach ids name a continent only if they are `surveyed_ids`, and not made up for a line.
    """
    nodes, reaches = tables["nodes"], tables["reaches"]
    of_datum = write_river_granules(folder, tables, tiles, datum, surveyed_ids=surveyed_ids)
    for index, granule in enumerate(tile_granules(tiles, datum)):
        write_river_tile(folder, granule, *_with_nodes(reaches[home == index], nodes))
    return (*write_lake_sp(folder, tables, tiles, datum), *of_datum)


def write_river_granules(
    folder: Path, tables: Mapping[str, gpd.GeoDataFrame], tiles: Sequence[Tile], datum: str, *, surveyed_ids: bool
) -> tuple[Notice, ...]:
    """Write RiverSP alone, a pair of files for each continent."""
    nodes, reaches = tables["nodes"], tables["reaches"]
    continent = reaches["reach_id"].to_numpy() // _CONTINENT_PLACE * surveyed_ids
    for code in np.unique(continent).tolist():
        write_river_sp(folder, continent_granule(tiles, datum, code), *_with_nodes(reaches[continent == code], nodes))
    return (_ELLIPSOID,) if datum == "ellipsoid" else ()


def home_tiles(
    reaches: gpd.GeoDataFrame, pixel_reach_id: np.ndarray, pixel_tile: np.ndarray, tiles: Sequence[Tile]
) -> np.ndarray:
    """For each reach, sorted by id, the tile with most of its pixels; for one with none, the nearest tile."""
    counts = np.zeros((len(reaches), len(tiles)), np.int64)
    np.add.at(counts, (np.searchsorted(reaches["reach_id"].to_numpy(), pixel_reach_id), pixel_tile), 1)
    centres = to_cartesian(reaches["p_lon"].to_numpy(), reaches["p_lat"].to_numpy())
    distance = np.full(counts.shape, np.inf)
    for index, tile in enumerate(tiles):
        if tile.corners is not None:
            middle = to_cartesian(tile.corners[:, 0], tile.corners[:, 1]).mean(axis=0)
            distance[:, index] = np.linalg.norm(centres - middle, axis=1)
    return np.where(counts.any(axis=1), counts.argmax(axis=1), distance.argmin(axis=1))


def _with_nodes(reaches: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    return nodes[nodes["reach_id"].isin(reaches["reach_id"])], reaches


def write_tile_files(folder: Path, run: Run, tile_index: int) -> tuple[Notice, ...]:
    """Write PIXCVecRiver and PIXCVec for the tile at this place among those of the run's cloud."""
    cloud = run.get(PixelCloud)
    granule = tile_granules(cloud.tiles, cloud.datum)[tile_index]
    rivers = _river_columns(run, tile_index)
    write_pixcvec_river(folder, granule, rivers)
    pixels = np.flatnonzero(cloud["tile"] == tile_index)
    in_lakes = pixels[run.get(LakePixels).feature[pixels] >= 0]
    ids = {name: pd.Categorical(rivers[name]) for name in ("reach_id", "node_id")}
    layers = (_grid_entries(cloud, pixels), {**rivers, **ids}, _lake_entries(run, in_lakes))
    return write_pixcvec(folder, granule, layers)


def _grid_entries(cloud: PixelCloud, pixels: np.ndarray) -> Entries:
    entries = {"pixc_index": cloud["pixc_index"][pixels]}
    if (radar_index := cloud.radar_index(pixels)) is not None:
        entries["azimuth_index"], entries["range_index"] = radar_index
    return entries


def _lake_entries(run: Run, pixels: np.ndarray) -> Entries:
    lakes, lake_ids = run.get(LakePixels), pd.Index(run.get(LakePriors).lakes["lake_id"])
    lake = lakes.lake[pixels]
    ice = run.get(LakeTables).prior.set_index("lake_id")[["ice_clim_f", "ice_dyn_f"]].reindex(lake_ids)
    return {
        "pixc_index": run.get(PixelCloud)["pixc_index"][pixels],
        "latitude_vectorproc": lakes.latitude[pixels],
        "longitude_vectorproc": wrap(lakes.longitude[pixels]),
        "height_vectorproc": lakes.height[pixels],
        "lake_id": pd.Categorical.from_codes(lake, lake_ids),
        "obs_id": pd.Categorical.from_codes(lakes.feature[pixels], pd.Index(lakes.obs_ids)),
        **{name: np.append(ice[name].to_numpy(np.float32, na_value=np.nan), np.nan)[lake] for name in ice.columns},
    }


def _river_columns(run: Run, tile_index: int) -> dict[str, np.ndarray]:
    """The variables of PIXCVecRiver, over the tile's assigned pixels in file order."""
    cloud, priors, moved = run.get(PixelCloud), run.get(RiverPriors), run.get(RiverPositions)
    nearest, screening = run.get(NearestNodes), run.get(Screening)
    own = np.flatnonzero(cloud["tile"][moved.pixels] == tile_index)
    own = own[np.argsort(cloud["pixc_index"][moved.pixels[own]])]
    pixels = moved.pixels[own]
    node = run.get(Assignment).node[pixels]
    along, across = nearest.along[pixels], nearest.across[pixels]
    reported = run.get(NodeTable).table.set_index("node_id")
    ice = reported[["ice_clim_f", "ice_dyn_f"]].reindex(priors.nodes["node_id"])
    columns = {
        "latitude_vectorproc": moved.positions.latitude[own],
        "longitude_vectorproc": moved.positions.longitude[own],
        "height_vectorproc": moved.positions.height[own],
        **{name: priors.nodes[name].to_numpy(np.int64)[node] for name in ("reach_id", "node_id")},
        **{name: ice[name].to_numpy(np.float32, na_value=np.nan)[node] for name in ice.columns},
        "pixc_index": cloud["pixc_index"][pixels],
        "lake_flag": priors.reaches["lakeflag"].to_numpy()[priors.node_reach[node]],
        "segmentation_label": run.get(WaterLabels).label[pixels],
        "distance_to_node": np.hypot(along, across),
        "along_reach": run.get(NodeFrames).chord[node] + along,
        "cross_reach": across,
        "h_flg": screening.gives_height[pixels] & (screening.height_state[pixels] < Grade.DEGRADED),
        "area_flg": screening.gives_area[pixels] & (screening.area_state[pixels] < Grade.DEGRADED),
    }
    if (radar_index := cloud.radar_index(pixels)) is not None:
        columns["azimuth_index"], columns["range_index"] = radar_index
    return columns
