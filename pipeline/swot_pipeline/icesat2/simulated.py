"""Simulated ICESat-2 segments over a simulated scene's rivers, for trying the method without a granule."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.evaluate.truth import id_text, read_truth
from swot_pipeline.io.insitu.atl13 import BEAMS, FLAGS, Points
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.scene import AnyPath, Scene, start_run
from swot_pipeline.settings import Settings
from swot_pipeline.simulate.run import check_seed

_BEAM_OFFSETS = np.array([-3345, -3255, -45, 45, 3255, 3345])
_SEGMENT_LENGTH, _NOISE = 30.0, 0.015
"""Metres."""
_HEADING = np.radians(6)
_OVERPASSES = 12


def simulate_points(scene: Scene, truth: AnyPath, *, seed: int = 0) -> Points:
    """Twelve overpasses of six beams, which sample the true node heights of the folder `truth` with 1.5 cm of noise."""
    check_seed(seed)
    priors = start_run(scene, Settings()).get(RiverPriors)
    true = read_truth(Path(truth) / "truth_nodes.csv").tables["node"].reindex(id_text(priors.nodes["node_id"]))
    nodes = priors.nodes.assign(wse=true["wse"].to_numpy(), width=true["width"].to_numpy())
    nodes = nodes[priors.reported[priors.node_reach]].dropna(subset=["wse", "width"])
    if nodes.empty:
        raise SwotError("This scene has no river with true heights. Open one that has.")
    box = Box.around(nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy())
    plane = pyproj.Proj(proj="tmerc", lon_0=(box.west + box.east) / 2, lat_0=(box.south + box.north) / 2, ellps="WGS84")
    nodes["x"], nodes["y"] = plane(nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy())
    random = np.random.default_rng(seed)
    beams = _beams(nodes["x"].abs().max(), nodes["y"].abs().max() + 1000, random)
    wet = pd.concat([_over_water(beams, reach) for _, reach in nodes.groupby("reach_id") if len(reach) > 1])
    wet = wet[~wet.index.duplicated()].reset_index(drop=True)
    longitude, latitude = plane(wet["x"].to_numpy(), wet["y"].to_numpy(), inverse=True)
    table = wet[["time", "beam", "track"]].assign(longitude=wrap(longitude), latitude=latitude)
    table = table.assign(wse=wet["wse"] + random.normal(0, _NOISE, len(wet)), **dict.fromkeys(FLAGS, np.nan))
    message = f"These crossings are simulated: the scene's true heights, with {_NOISE * 100:g} cm of noise."
    return Points(table, "simulated", (Notice("simulated_icesat2", message, "note"),))


def _beams(half_width: float, half_height: float, random: np.random.Generator) -> pd.DataFrame:
    along, beams = np.arange(-half_height, half_height, _SEGMENT_LENGTH), []
    for track in range(_OVERPASSES):
        middle, lean = random.uniform(-half_width, half_width), (-1) ** track * np.tan(_HEADING)
        time = np.datetime64("2023-01-01", "ns") + np.timedelta64(45 * track, "D")
        for beam, offset in zip(BEAMS, _BEAM_OFFSETS, strict=True):
            columns = {"x": middle + offset + lean * along, "y": along, "time": time, "beam": beam, "track": track}
            beams.append(pd.DataFrame(columns))
    return pd.concat(beams, ignore_index=True)


def _over_water(beams: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    position = nodes[["x", "y"]].to_numpy()
    line = shapely.LineString(position)
    water = line.buffer(nodes["width"].median() / 2, cap_style="flat")
    wet = beams[shapely.contains_xy(water, beams["x"], beams["y"])]
    chainage = shapely.line_locate_point(line, shapely.points(wet[["x", "y"]].to_numpy()))
    return wet.assign(wse=np.interp(chainage, np.cumsum([0, *np.hypot(*np.diff(position, axis=0).T)]), nodes["wse"]))
