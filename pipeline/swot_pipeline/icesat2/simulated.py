"""Simulated ICESat-2 segments over a simulated scene's rivers, for trying the method without a granule."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.evaluate.truth import id_text, read_truth
from swot_pipeline.icesat2.reaches import distance_along
from swot_pipeline.io.insitu.atl13 import BEAMS, FLAGS, Points
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.scene import AnyPath, Scene, start_run
from swot_pipeline.settings import Settings
from swot_pipeline.simulate.run import check_seed

_BEAM_OFFSETS = np.array([-3345, -3255, -45, 45, 3255, 3345])
"""Metres across track: three pairs 3.3 km apart, with 90 m between the beams of a pair."""
_SEGMENT_LENGTH = 30.0
"""Metres."""
_NOISE = 0.015
"""The standard deviation of a segment's height, in metres."""
_HEADING = np.radians(6)
"""The tracks lean this far from north, to the east and to the west by turns."""
_OVERPASSES = 12


def simulate_points(scene: Scene, truth: AnyPath, *, seed: int = 0) -> Points:
    """Simulate ICESat-2's heights over the rivers of a simulated scene.

    Twelve overpasses of six beams, 45 days apart, sample the true heights every 30 m with 1.5 cm of noise.

    Parameters
    ----------
    scene : Scene
        A simulated scene, such as ``Simulation.scene``.
    truth : str or path
        The folder that holds its ``truth_nodes.csv``, such as ``Simulation.truth``.
    seed : int, default 0
        Changes where the tracks lie, and the noise.

    Returns
    -------
    table : pandas.DataFrame
        An attribute of the record that is returned, as the next two are. It has a row for each segment, as from
        `read_points`: ``longitude`` and ``latitude`` in degrees, ``time``, ``beam``, ``track``, and ``wse`` in metres
        above the geoid. The flags are all missing.
    heights : str
        ``"simulated"``.
    notices : tuple of Notice
        One, which says that the points are simulated.

    Raises
    ------
    SwotError
        If the scene has no river with true heights, or the seed is not a whole number of 0 or more.
    FileError
        If the truth cannot be read.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> from swot_pipeline import icesat2
    >>> simulation = sp.simulate_scene("small")
    >>> points = icesat2.simulate_points(simulation.scene, simulation.truth)
    >>> points.heights
    'simulated'
    >>> bool(points.table["wse"].between(99.9, 101.9).all())  # the river rises 1.8 m from a level of 100 m
    True
    """
    check_seed(seed)
    nodes = _true_nodes(scene, Path(truth))
    node_longitude = nodes["longitude"].to_numpy()
    node_latitude = nodes["latitude"].to_numpy()

    # Work in metres east (x) and north (y) of the rivers' middle.
    box = Box.around(node_longitude, node_latitude)
    plane = pyproj.Proj(
        proj="tmerc",
        lon_0=(box.west + box.east) / 2,
        lat_0=(box.south + box.north) / 2,
        ellps="WGS84",
    )
    nodes["x"], nodes["y"] = plane(node_longitude, node_latitude)
    rng = np.random.default_rng(seed)
    half_width = nodes["x"].abs().max()
    half_height = nodes["y"].abs().max() + 1000
    segments = _segments(half_width, half_height, rng)

    by_reach = []
    for _, reach_nodes in nodes.groupby("reach_id"):
        if len(reach_nodes) > 1:
            by_reach.append(_over_water(segments, reach_nodes))
    wet = pd.concat(by_reach)
    # Where two reaches meet, a segment may lie over both.
    wet = wet[~wet.index.duplicated()].reset_index(drop=True)

    longitude, latitude = plane(wet["x"].to_numpy(), wet["y"].to_numpy(), inverse=True)
    table = wet[["time", "beam", "track"]].assign(
        longitude=wrap(longitude),
        latitude=latitude,
        wse=wet["wse"] + rng.normal(0, _NOISE, len(wet)),
    )
    for flag in FLAGS:
        table[flag] = np.nan
    message = f"These crossings are simulated: the scene's true heights, with {_NOISE * 100:g} cm of noise."
    notice = Notice("simulated_icesat2", message, "note")
    return Points(table=table, heights="simulated", notices=(notice,))


def _true_nodes(scene: Scene, truth: Path) -> pd.DataFrame:
    """The prior's nodes on reported reaches, with their true `wse` and `width`."""
    priors = start_run(scene, Settings()).get(RiverPriors)
    true = read_truth(truth / "truth_nodes.csv").tables["node"]
    true = true.reindex(id_text(priors.nodes["node_id"]))
    nodes = priors.nodes.assign(wse=true["wse"].to_numpy(), width=true["width"].to_numpy())
    reported = priors.reported[priors.node_reach]
    nodes = nodes[reported].dropna(subset=["wse", "width"])
    if nodes.empty:
        raise SwotError("This scene has no river with true heights. Open one that has.")
    return nodes


def _segments(half_width: float, half_height: float, rng: np.random.Generator) -> pd.DataFrame:
    """The segments of every beam of every overpass, over land and water alike."""
    y = np.arange(-half_height, half_height, _SEGMENT_LENGTH)
    beams = []
    for track in range(_OVERPASSES):
        middle = rng.uniform(-half_width, half_width)
        lean = (-1) ** track * np.tan(_HEADING)
        time = np.datetime64("2023-01-01", "ns") + np.timedelta64(45 * track, "D")
        for beam, offset in zip(BEAMS, _BEAM_OFFSETS, strict=True):
            x = middle + offset + lean * y
            beams.append(pd.DataFrame({"x": x, "y": y, "time": time, "beam": beam, "track": track}))
    return pd.concat(beams, ignore_index=True)


def _over_water(segments: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """The segments over one reach, with heights interpolated between its nodes."""
    position = nodes[["x", "y"]].to_numpy()
    line = shapely.LineString(position)
    water = line.buffer(nodes["width"].median() / 2, cap_style="flat")
    wet = segments[shapely.contains_xy(water, segments["x"], segments["y"])]
    places = shapely.points(wet[["x", "y"]].to_numpy())
    chainage = shapely.line_locate_point(line, places)
    return wet.assign(wse=np.interp(chainage, distance_along(position), nodes["wse"]))
