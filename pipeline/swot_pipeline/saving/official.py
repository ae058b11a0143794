"""Gathers what goes into each of the mission's own products. `io.official` knows how their files are laid out.

- RiverSP and LakeSP ("single pass") are shapefiles of the nodes, reaches and lakes of a pass over one continent.
- RiverTile holds the nodes and reaches of one tile, as NetCDF.
- PIXCVec says which node or lake owns each point of a tile's pixel cloud, and gives its improved position.
- PIXCVecRiver lists only the river pixels, with more about each.

RiverSP, LakeSP and RiverTile need only the finished tables. The two pixel products need a run that holds the tile.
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
_ICE_FIELDS = ["ice_clim_f", "ice_dyn_f"]
"""The flags that a pixel takes from its node or lake."""
_ELLIPSOID_NOTICE = Notice(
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
    has_sword_ids: bool,
) -> tuple[Notice, ...]:
    """Write RiverSP, RiverTile and LakeSP from the five tables. `home` is each reach's place in `tiles`."""
    river_notices = write_river_granules(folder, tables, tiles, datum, has_sword_ids=has_sword_ids)
    for tile_index, granule in enumerate(tile_granules(tiles, datum)):
        reaches = tables["reaches"][home == tile_index]
        nodes = _nodes_of(reaches, tables["nodes"])
        write_river_tile(folder, granule, nodes, reaches)
    lake_notices = write_lake_sp(folder, tables, tiles, datum)
    return (*lake_notices, *river_notices)


def write_river_granules(
    folder: Path, tables: Mapping[str, gpd.GeoDataFrame], tiles: Sequence[Tile], datum: str, *, has_sword_ids: bool
) -> tuple[Notice, ...]:
    """Write RiverSP alone: a file of nodes and a file of reaches for each continent."""
    reach_ids = tables["reaches"]["reach_id"].to_numpy()
    # The first digit of an id from SWORD is its continent. One that we made up names none, which is code 0.
    continent = reach_ids // _CONTINENT_PLACE if has_sword_ids else np.zeros_like(reach_ids)
    for code in np.unique(continent).tolist():
        reaches = tables["reaches"][continent == code]
        nodes = _nodes_of(reaches, tables["nodes"])
        write_river_sp(folder, continent_granule(tiles, datum, code), nodes, reaches)
    if datum == "ellipsoid":
        return (_ELLIPSOID_NOTICE,)
    return ()


def write_tile_files(folder: Path, run: Run, tile_index: int) -> tuple[Notice, ...]:
    """Write PIXCVecRiver and PIXCVec for the tile at this place among those of the run's cloud."""
    cloud = run.get(PixelCloud)
    granule = tile_granules(cloud.tiles, cloud.datum)[tile_index]
    river_columns = _river_columns(run, tile_index)
    write_pixcvec_river(folder, granule, river_columns)

    # PIXCVec has ids as text. As categories, each is spelt once and not for every pixel.
    river_entries = {
        **river_columns,
        "reach_id": pd.Categorical(river_columns["reach_id"]),
        "node_id": pd.Categorical(river_columns["node_id"]),
    }
    pixels = np.flatnonzero(cloud["tile"] == tile_index)
    in_lake = run.get(LakePixels).feature[pixels] >= 0
    layers = (
        _grid_entries(cloud, pixels),
        river_entries,
        _lake_entries(run, pixels[in_lake]),
    )
    return write_pixcvec(folder, granule, layers)


def home_tiles(
    reaches: gpd.GeoDataFrame, pixel_reach_id: np.ndarray, pixel_tile: np.ndarray, tiles: Sequence[Tile]
) -> np.ndarray:
    """For each reach, the tile with most of its pixels; for one with none, the nearest tile.

    A reach may cross several tiles, but is written in the RiverTile of only one. `reaches` is sorted by id.
    """
    pixel_reach = np.searchsorted(reaches["reach_id"].to_numpy(), pixel_reach_id)
    pixel_counts = np.zeros((len(reaches), len(tiles)), np.int64)
    np.add.at(pixel_counts, (pixel_reach, pixel_tile), 1)

    reach_centres = to_cartesian(reaches["p_lon"].to_numpy(), reaches["p_lat"].to_numpy())
    # An extract may not say where its corners are, and then is nobody's nearest.
    distance = np.full(pixel_counts.shape, np.inf)
    for tile_index, tile in enumerate(tiles):
        if tile.corners is None:
            continue
        corners = to_cartesian(tile.corners[:, 0], tile.corners[:, 1])
        tile_centre = corners.mean(axis=0)
        distance[:, tile_index] = np.linalg.norm(reach_centres - tile_centre, axis=1)

    has_pixels = pixel_counts.any(axis=1)
    fullest_tile = pixel_counts.argmax(axis=1)
    nearest_tile = distance.argmin(axis=1)
    return np.where(has_pixels, fullest_tile, nearest_tile)


def _nodes_of(reaches: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return nodes[nodes["reach_id"].isin(reaches["reach_id"])]


def _grid_entries(cloud: PixelCloud, pixels: np.ndarray) -> Entries:
    """The variables of PIXCVec that every pixel has, whoever owns it."""
    return {"pixc_index": cloud["pixc_index"][pixels], **_radar_indices(cloud, pixels)}


def _radar_indices(cloud: PixelCloud, pixels: np.ndarray) -> dict[str, np.ndarray]:
    radar_index = cloud.radar_index(pixels)
    if radar_index is None:
        return {}
    azimuth_index, range_index = radar_index
    return {"azimuth_index": azimuth_index, "range_index": range_index}


def _lake_entries(run: Run, pixels: np.ndarray) -> Entries:
    """The variables of PIXCVec for these pixels, which are all in lakes."""
    lake_pixels = run.get(LakePixels)
    lake_ids = pd.Index(run.get(LakePriors).lakes["lake_id"])
    lake = lake_pixels.lake[pixels]
    feature = lake_pixels.feature[pixels]
    entries = {
        "pixc_index": run.get(PixelCloud)["pixc_index"][pixels],
        "latitude_vectorproc": lake_pixels.latitude[pixels],
        # The lake stages let longitudes run past 180°, to keep a lake there in one piece.
        "longitude_vectorproc": wrap(lake_pixels.longitude[pixels]),
        "height_vectorproc": lake_pixels.height[pixels],
        "lake_id": pd.Categorical.from_codes(lake, lake_ids),
        "obs_id": pd.Categorical.from_codes(feature, pd.Index(lake_pixels.obs_ids)),
    }
    prior_table = run.get(LakeTables).prior.set_index("lake_id")
    ice = prior_table[_ICE_FIELDS].reindex(lake_ids)
    for name in _ICE_FIELDS:
        flag_of_lake = ice[name].to_numpy(np.float32, na_value=np.nan)
        # A pixel in no prior lake has the row −1, which picks the NaN at the end.
        entries[name] = np.append(flag_of_lake, np.nan)[lake]
    return entries


def _river_columns(run: Run, tile_index: int) -> dict[str, np.ndarray]:
    """The variables of PIXCVecRiver, over the tile's assigned pixels in file order."""
    cloud = run.get(PixelCloud)
    priors = run.get(RiverPriors)
    moved = run.get(RiverPositions)
    nearest = run.get(NearestNodes)
    screening = run.get(Screening)

    # `moved` lists only the river pixels. `rows` counts among those, and `pixels` among all of the cloud.
    rows = np.flatnonzero(cloud["tile"][moved.pixels] == tile_index)
    place_in_file = cloud["pixc_index"][moved.pixels[rows]]
    rows = rows[np.argsort(place_in_file)]
    pixels = moved.pixels[rows]

    node = run.get(Assignment).node[pixels]
    reach = priors.node_reach[node]
    along = nearest.along[pixels]
    across = nearest.across[pixels]
    # The node table lacks the nodes of unreported reaches, so it is spread over all the prior nodes.
    node_table = run.get(NodeTable).table.set_index("node_id")
    ice = node_table[_ICE_FIELDS].reindex(priors.nodes["node_id"])
    height_is_sound = screening.height_state[pixels] < Grade.DEGRADED
    area_is_sound = screening.area_state[pixels] < Grade.DEGRADED
    return {
        "latitude_vectorproc": moved.positions.latitude[rows],
        "longitude_vectorproc": moved.positions.longitude[rows],
        "height_vectorproc": moved.positions.height[rows],
        "reach_id": priors.nodes["reach_id"].to_numpy(np.int64)[node],
        "node_id": priors.nodes["node_id"].to_numpy(np.int64)[node],
        "ice_clim_f": ice["ice_clim_f"].to_numpy(np.float32, na_value=np.nan)[node],
        "ice_dyn_f": ice["ice_dyn_f"].to_numpy(np.float32, na_value=np.nan)[node],
        "pixc_index": cloud["pixc_index"][pixels],
        "lake_flag": priors.reaches["lakeflag"].to_numpy()[reach],
        "segmentation_label": run.get(WaterLabels).label[pixels],
        "distance_to_node": np.hypot(along, across),
        "along_reach": run.get(NodeFrames).chord[node] + along,
        "cross_reach": across,
        "h_flg": screening.gives_height[pixels] & height_is_sound,
        "area_flg": screening.gives_area[pixels] & area_is_sound,
        **_radar_indices(cloud, pixels),
    }
