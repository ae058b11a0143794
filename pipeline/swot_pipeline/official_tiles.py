"""The mission's pixel files of one tile, from a run that holds it."""

from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud, wrap
from swot_pipeline.errors import Notice
from swot_pipeline.io.official.granule import tile_granules
from swot_pipeline.io.official.pixcvec import Entries, write_pixcvec
from swot_pipeline.io.official.rivers import write_pixcvec_river
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.geolocation import RiverPositions
from swot_pipeline.rivers.labels import Labels
from swot_pipeline.rivers.nearest import NearestNodes
from swot_pipeline.rivers.screen import Screening, State
from swot_pipeline.rivers.tables import NodeTable
from swot_pipeline.stages import Run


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
