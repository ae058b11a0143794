"""The mission's files that hold the tables of a whole pass."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import Notice
from swot_pipeline.io.official.granule import continent_granule, tile_granules
from swot_pipeline.io.official.lakes import write_lake_sp
from swot_pipeline.io.official.rivers import write_river_sp, write_river_tile
from swot_pipeline.radar.earth import to_cartesian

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
