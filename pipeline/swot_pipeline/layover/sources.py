"""What the model is asked about: a processed pass, or SWORD's reaches under a stated geometry."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first
from swot_pipeline.io.products import read_products
from swot_pipeline.io.rivers import read_sword
from swot_pipeline.layover.nodes import from_cross_track_axis
from swot_pipeline.layover.parameters import DEFAULTS, Parameters
from swot_pipeline.layover.prediction import Prediction, Roughness, predict
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import Result

Pass = Result | str | PathLike[str]
"""A result, or a folder that `swotviz process` wrote for one pass."""


def predict_pass(
    source: Pass, roughness: Roughness, *, parameters: Parameters = DEFAULTS, depth: float | None = None
) -> Prediction:
    """Predict the errors of the nodes that a pass gave a height, and of their reaches, under its own geometry.

    `source` is a `Result` or an output folder, and `roughness` metres or a GeoTIFF DEM. `depth`, in metres, replaces
    the one that discharge otherwise infers from each reach's width.
    """
    nodes, reaches, on_reading = river_tables(source)
    prediction = predict_tables(nodes, reaches, roughness, parameters, depth)
    return replace(prediction, notices=gravest_first([*on_reading, *prediction.notices]))


def river_tables(source: Pass) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, list[Notice]]:
    """A pass's nodes and reaches, and the notices of reading them."""
    if isinstance(source, Result):
        return source.nodes, source.reaches, []
    products = read_products([source], ("nodes", "reaches"))
    if len({product.path for product in products if product.path.is_dir()}) > 1:
        raise FileError(source, "it holds several passes", "Give the folder of one")
    nodes, reaches = ([product.table for product in products if product.name == name] for name in ("nodes", "reaches"))
    if not nodes or not reaches:
        raise FileError(source, "it lacks nodes or reaches", "Give a folder that `swotviz process` wrote with rivers")
    # One pass may be stored in several formats at once; ours come last, and are not rounded.
    if len({(product.cycle, product.pass_number) for product in products if product.cycle is not None}) > 1:
        raise FileError(source, "it holds several passes", "Give the folder of one")
    return (
        pd.concat(nodes).drop_duplicates("node_id", keep="last", ignore_index=True),
        pd.concat(reaches).drop_duplicates("reach_id", keep="last", ignore_index=True),
        [notice for product in products for notice in product.notices],
    )


def predict_tables(
    nodes: gpd.GeoDataFrame,
    reaches: pd.DataFrame,
    roughness: Roughness,
    parameters: Parameters = DEFAULTS,
    depth: float | None = None,
) -> Prediction:
    """From the node and reach products."""
    if not (observed := nodes["wse"].notna()).any():
        raise SwotError("No node of this pass has a height. Process a pass that crosses a river, with its prior.")
    measured = nodes["width"] > 0
    inputs = pd.DataFrame(nodes[["reach_id", "node_id"]]).assign(
        lon=nodes.geometry.x,
        lat=nodes.geometry.y,
        observed=observed,
        length=nodes["p_length"],
        width=nodes["width"].where(measured, nodes["p_width"]),
        xtrk_dist=nodes["xtrk_dist"],
        flow_direction=from_cross_track_axis(nodes["flow_angle"]),
    )
    prediction = predict(inputs, pd.DataFrame(reaches[["reach_id", "width", "slope"]]), roughness, parameters, depth)
    if "caveats" in reaches:
        # The model takes each reach's measured width and slope, so their doubts are its own.
        caveats = prediction.reaches["reach_id"].map(dict(zip(reaches["reach_id"], reaches["caveats"], strict=True)))
        prediction = replace(prediction, reaches=prediction.reaches.assign(caveats=caveats.fillna("")))
    if count := (observed & ~measured & (nodes["p_width"] > 0)).sum():
        notice = Notice("prior_width", f"{count:,} nodes have a height but no width: the prior's is used.")
        return replace(prediction, notices=(notice, *prediction.notices))
    return prediction


def predict_sword(
    sword: str | PathLike[str],
    roughness: Roughness,
    *,
    parameters: Parameters = DEFAULTS,
    cross_track: float,
    heading: float | None = None,
    flow_direction: float | None = None,
    box: Sequence[float] = (-180, -90, 180, 90),
    depth: float | None = None,
) -> Prediction:
    """Predict the errors of SWORD's nodes and reaches, were every node `cross_track` metres from nadir.

    Give the ground track's `heading`, in degrees clockwise from north, or one `flow_direction` (ψ, in degrees) for all
    nodes. `box` (west, south, east, north) keeps the reaches with a node in it. Widths are the prior's, and a reach's
    slope is that of a line through its prior node heights. `roughness` and `depth` are as in `predict_pass`.
    """
    _check_geometry(cross_track, heading, flow_direction, parameters)
    priors, chosen = _reaches_in(Path(sword), box)
    nodes = priors.nodes[chosen[priors.node_reach]].rename(columns={"longitude": "lon", "latitude": "lat"})
    inputs = nodes[["reach_id", "node_id", "lon", "lat"]].assign(
        observed=True,
        length=nodes["length"],
        width=nodes["width"],
        xtrk_dist=float(cross_track),
        flow_direction=flow_direction if heading is None else from_cross_track_axis(_azimuths(nodes) - heading),
    )
    reaches = pd.DataFrame(priors.reaches.loc[chosen, ["reach_id", "width"]])
    reaches["slope"] = reaches["reach_id"].map(_prior_slopes(nodes))
    return predict(inputs, reaches, roughness, parameters, depth)


def _check_geometry(cross_track: float, heading: float | None, direction: float | None, parameters: Parameters) -> None:
    angles = [angle for angle in (heading, direction) if angle is not None]
    if len(angles) != 1 or not np.isfinite(angles[0]):
        raise SwotError("Give either the ground track's heading or a flow direction, in degrees.")
    if not parameters.near_swath <= abs(cross_track) <= parameters.far_swath:
        swath = f"{parameters.near_swath:,.0f} to {parameters.far_swath:,.0f}"
        raise SwotError(f"A cross-track distance of {cross_track:g} m is outside the swath. Give metres, {swath}.")


def _reaches_in(path: Path, corners: Sequence[float]) -> tuple[RiverPriors, np.ndarray]:
    west, south, east, north = corners
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360):
        raise SwotError(f"{tuple(corners)} is not a box. Give west, south, east and north, in degrees.")
    box = Box(west, south, east + 360 * (east < west), north)
    priors = read_sword(path, box)
    places = priors.nodes["longitude"].to_numpy(), priors.nodes["latitude"].to_numpy()
    chosen = priors.reported & np.isin(np.arange(len(priors.reaches)), priors.node_reach[box.meets(*places, *places)])
    if not chosen.any():
        raise FileError(path, f"it has no reach in {box}", "Check the box, and the file's continent")
    return priors, chosen


def _azimuths(nodes: pd.DataFrame) -> np.ndarray:
    """Of the chord between each node's neighbours in its reach."""
    places = nodes[["lon", "lat"]]
    before, after = (places.groupby(nodes["reach_id"]).shift(step).fillna(places).to_numpy().T for step in (1, -1))
    return pyproj.Geod(ellps="WGS84").inv(*before, *after)[0]


def _prior_slopes(nodes: pd.DataFrame) -> pd.Series:
    reach = nodes["reach_id"]
    upstream = (nodes["length"].groupby(reach).cumsum() - nodes["length"] / 2).where(nodes["wse"].notna())
    along, rise = (values - values.groupby(reach).transform("mean") for values in (upstream, nodes["wse"]))
    return (along * rise).groupby(reach).sum() / (along**2).groupby(reach).sum()
