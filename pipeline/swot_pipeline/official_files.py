"""A run's rivers, shared out among the mission's files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np

from swot_pipeline.cloud import PixelCloud, Tile
from swot_pipeline.errors import Notice
from swot_pipeline.io.official.granule import Granule, continent_granule, tile_granule
from swot_pipeline.io.official.rivers import write_pixcvec_river, write_river_sp, write_river_tile
from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.earth import to_cartesian
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.frames import NearestNodes, NodeFrames
from swot_pipeline.rivers.geolocation import RiverPositions
from swot_pipeline.rivers.labels import Labels
from swot_pipeline.rivers.screen import Screening, State
from swot_pipeline.rivers.tables import NodeTable
from swot_pipeline.stages import Run

_CONTINENT_PLACE = 10**10
"""The place of the continent's digit in a reach id."""

_ELLIPSOID = Notice(
    "official_heights_above_ellipsoid",
    "Heights in these files are above the ellipsoid, and the mission's are above the geoid. "
    "Give a geoid before comparing the two.",
)


def write_river_files(
    folder: Path, run: Run, nodes: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame, *, surveyed_ids: bool
) -> tuple[Notice, ...]:
    """Write every river file. Ids name a continent only if they are `surveyed_ids`, and not made up for a line."""
    cloud = run.get(PixelCloud)
    continent = reaches["reach_id"].to_numpy() // _CONTINENT_PLACE * surveyed_ids
    for code in np.unique(continent).tolist():
        granule = continent_granule(cloud.tiles, cloud.datum, code)
        write_river_sp(folder, granule, *_with_nodes(reaches[continent == code], nodes))

    columns = river_pixel_columns(run)
    pixel_tile = cloud["tile"][run.get(RiverPositions).pixels]
    home = home_tiles(reaches, columns["reach_id"], pixel_tile, cloud.tiles)
    for index, granule in enumerate(_tile_granules(cloud)):
        write_river_tile(folder, granule, *_with_nodes(reaches[home == index], nodes))
        own = np.flatnonzero(pixel_tile == index)
        own = own[np.argsort(columns["pixc_index"][own])]
        write_pixcvec_river(folder, granule, {name: values[own] for name, values in columns.items()})
    return (_ELLIPSOID,) if cloud.datum == "ellipsoid" else ()


def river_pixel_columns(run: Run) -> dict[str, np.ndarray]:
    """The variables of PIXCVecRiver, over the assigned pixels. A ground grid has no radar indices."""
    cloud, priors, moved = run.get(PixelCloud), run.get(RiverPriors), run.get(RiverPositions)
    nearest, screening, pixels = run.get(NearestNodes), run.get(Screening), moved.pixels
    node = run.get(Assignment).node[pixels]
    along, across = nearest.along[pixels], nearest.across[pixels]
    reported = run.get(NodeTable).table.set_index("node_id")
    ice = reported[["ice_clim_f", "ice_dyn_f"]].reindex(priors.nodes["node_id"])
    columns = {
        "latitude_vectorproc": moved.positions.latitude,
        "longitude_vectorproc": moved.positions.longitude,
        "height_vectorproc": moved.positions.height,
        **{name: priors.nodes[name].to_numpy(np.int64)[node] for name in ("reach_id", "node_id")},
        **{name: ice[name].to_numpy(np.float32, na_value=np.nan)[node] for name in ice.columns},
        "pixc_index": cloud["pixc_index"][pixels],
        "lake_flag": priors.reaches["lakeflag"].to_numpy()[priors.node_reach[node]],
        "segmentation_label": run.get(Labels).label[pixels],
        "distance_to_node": np.hypot(along, across),
        "along_reach": run.get(NodeFrames).chord[node] + along,
        "cross_reach": across,
        "h_flg": screening.gives_height[pixels] & (screening.height_state[pixels] < State.DEGRADED),
        "area_flg": screening.gives_area[pixels] & (screening.area_state[pixels] < State.DEGRADED),
    }
    if (radar_index := cloud.radar_index(pixels)) is not None:
        columns["azimuth_index"], columns["range_index"] = radar_index
    return columns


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


def _tile_granules(cloud: PixelCloud) -> list[Granule]:
    """Inputs that name no tile, or the same one, are told apart by the counter."""
    seen: Counter[tuple[int | None, str | None]] = Counter()
    granules = []
    for tile in cloud.tiles:
        seen[tile.number, tile.side] += 1
        granules.append(tile_granule(tile, cloud.datum, seen[tile.number, tile.side]))
    return granules


def _with_nodes(reaches: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    return nodes[nodes["reach_id"].isin(reaches["reach_id"])], reaches
