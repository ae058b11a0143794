"""The model applied to tables of nodes and reaches.

What the model is asked about: a processed pass, or SWORD's reaches under a stated geometry.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.layover.model import (
    DEFAULTS,
    NodeUncertainty,
    Parameters,
    ReachUncertainty,
    discharge_uncertainty,
    from_cross_track_axis,
    node_uncertainty,
    reach_uncertainty,
)
from swot_pipeline.layover.roughness import dem_roughness
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.result import Result

Roughness = float | str | PathLike[str]
"""Metres, or a GeoTIFF DEM."""
Pass = Result | str | PathLike[str]
"""A result, or a folder that `swotviz process` wrote for one pass."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Uncertainties in metres, m/m and shares of the discharge. What is not predicted is NaN."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    parameters: Parameters
    notices: tuple[Notice, ...]


def predict(
    nodes: pd.DataFrame, reaches: pd.DataFrame, roughness: Roughness, parameters: Parameters, depth: float | None
) -> Prediction:
    """`nodes` has ids, `lon`, `lat`, `length`, `width`, `xtrk_dist`, `flow_direction` and `observed`.

    `reaches` has `reach_id`, `width` and `slope`.
    """
    if depth is not None and not 0 < depth < np.inf:
        raise SwotError(f"A depth of {depth:g} is not possible. Give metres, more than 0.")
    # Within a reach the rows already run upstream, which the ids of a repaired prior do not.
    nodes = nodes.sort_values("reach_id", kind="stable", ignore_index=True)
    nodes = nodes.assign(width=nodes["width"].where(nodes["width"] > 0), roughness=_roughness_at(nodes, roughness))
    model = of_nodes(nodes, parameters)
    nodes = nodes.assign(
        laid_over=model.laid_over,
        height_bias=model.bias,
        height_noise=model.noise,
        height_u=model.total,
        height_u_flat=model.without_layover,
    )
    return Prediction(nodes, _of_reaches(nodes, reaches, parameters, depth), parameters, _left_out(nodes, parameters))


def of_nodes(nodes: pd.DataFrame, parameters: Parameters) -> NodeUncertainty:
    cross_track = nodes["xtrk_dist"].where(nodes["observed"])
    channel = {name: nodes[name] for name in ("width", "length", "flow_direction")}
    return node_uncertainty(nodes["roughness"], cross_track, parameters=parameters, **channel)


def _roughness_at(nodes: pd.DataFrame, source: Roughness) -> np.ndarray:
    if not isinstance(source, str | PathLike):
        if not 0 <= source < np.inf:
            raise SwotError(f"A roughness of {source:g} is not possible. Give metres, 0 or more.")
        return np.full(len(nodes), float(source))
    roughness = dem_roughness(source, nodes["lon"], nodes["lat"])
    if np.isnan(roughness).all():
        cause = f"it has no heights around any node, such as {nodes['lon'][0]:.3f}° E, {nodes['lat'][0]:.3f}° N"
        raise FileError(source, cause, "Give a DEM that covers the river")
    return roughness


def _of_reaches(
    nodes: pd.DataFrame, reaches: pd.DataFrame, parameters: Parameters, depth: float | None
) -> pd.DataFrame:
    members, lengths = nodes.groupby("reach_id").indices, nodes["length"].to_numpy()
    reaches = reaches[reaches["reach_id"].isin(members)].reset_index(drop=True)

    def combined(column: str) -> pd.DataFrame:
        errors, own = nodes[column].to_numpy(), map(members.get, reaches["reach_id"])
        records = [vars(reach_uncertainty(errors[rows], parameters, lengths=lengths[rows])) for rows in own]
        return pd.DataFrame(records, columns=[field.name for field in fields(ReachUncertainty)])

    rough, flat = combined("height_u"), combined("height_u_flat")
    discharge, flat_discharge = (
        discharge_uncertainty(of["height"], of["slope"], reaches["width"], reaches["slope"], parameters, depth=depth)
        for of in (rough, flat)
    )
    return reaches.assign(
        n_nodes=rough["nodes"],
        partial=rough["partial"],
        height_u=rough["height"],
        height_r_u=rough["random_height"],
        height_u_flat=flat["height"],
        slope_u=rough["slope"],
        slope_r_u=rough["random_slope"],
        slope_u_flat=flat["slope"],
        depth=np.broadcast_to(discharge.depth, len(reaches)),
        discharge_u=discharge.total,
        discharge_u_height=discharge.from_height,
        discharge_u_slope=discharge.from_slope,
        discharge_u_flat=flat_discharge.total,
        usable=discharge.usable,
    )


def _left_out(nodes: pd.DataFrame, parameters: Parameters) -> tuple[Notice, ...]:
    """Each observed node that has no prediction is counted once, under the first reason that holds."""
    near, far, distance = parameters.near_swath, parameters.far_swath, nodes["xtrk_dist"].abs()
    reasons = {
        "outside_swath": ((distance < near) | (distance > far), f"lie outside {near / 1000:g}–{far / 1000:g} km"),
        "no_geometry": (
            nodes[["xtrk_dist", "flow_direction", "width", "length"]].isna().any(axis=1),
            "lack a cross-track distance, a flow direction, a width or a length",
        ),
        "no_roughness": (nodes["roughness"].isna(), "have DEM heights in under half of their box"),
        "all_discarded": (nodes["laid_over"] == 1, "are wholly laid over and lose every sample"),
    }
    notices, unexplained = [], nodes["observed"] & nodes["height_u"].isna()
    for code, (holds, reason) in reasons.items():
        if count := (unexplained & holds).sum():
            notices.append(Notice(code, f"{count:,} nodes {reason}, and have no prediction."))
        unexplained &= ~holds
    return tuple(notices)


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
