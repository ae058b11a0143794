"""Apply the layover model to real rivers: those of a processed pass, or SWORD's under a stated geometry.

`predict_pass` and `predict_sword` each make a table of nodes and one of reaches, which `predict` gives to the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.layover.model import (
    DEFAULTS,
    DischargeUncertainty,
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
    """Uncertainties in metres, m/m and shares of the discharge. `predict_pass` gives the columns."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    parameters: Parameters
    notices: tuple[Notice, ...]


class RiverTables(NamedTuple):
    """The river products of one pass."""

    nodes: gpd.GeoDataFrame
    reaches: gpd.GeoDataFrame
    notices: list[Notice]
    """What was assumed or left out on reading them."""


def predict_pass(
    source: Pass, roughness: Roughness, *, parameters: Parameters = DEFAULTS, depth: float | None = None
) -> Prediction:
    """Predict the errors of the nodes that a pass gave a height, and of their reaches, under its own geometry.

    Parameters
    ----------
    source : Result or path
        A result, or a folder that `swotviz process` wrote for one pass.
    roughness : float or path
        The standard deviation of the ground's heights in a 1 km box, in metres; or a one-band GeoTIFF of heights, from
        which it is measured at each node.
    parameters : Parameters, optional
        The model's constants.
    depth : float, optional
        The river's depth in metres, for discharge. By default it is inferred from each reach's width.

    Returns
    -------
    Prediction
        A record with these attributes. An uncertainty is the 68th percentile of absolute error, and is NaN where it is
        not predicted. A column that ends in `_flat` is the same figure without layover.

        nodes : pandas.DataFrame
            The model's inputs; `laid_over`, the share of the samples that land is laid over; and `height_u`, which is
            `height_bias` + `height_noise`, in metres and without the systematic error.
        reaches : pandas.DataFrame
            `height_u` (m) and `slope_u` (m/m) with the systematic error, and `height_r_u` and `slope_r_u` without it.
            `discharge_u`, a share of the discharge, its terms `discharge_u_height` and `discharge_u_slope`, and the
            `depth` (m) that it rests on. `usable`, if `discharge_u` is small enough for Manning's law. `n_nodes`, the
            nodes with a prediction, and `partial` if any has none. The `caveats` of the measured reach.
        parameters : Parameters
            Those that were used.
        notices : tuple of Notice
            What was assumed, and why any observed node has no prediction, gravest first.

    Raises
    ------
    SwotError
        If no node has a height, the roughness is negative, the depth is not positive, a file cannot be read, the folder
        holds several passes, or the GeoTIFF covers no node.

    Examples
    --------
    In this simulated scene, land with a roughness of 5 m makes the nodes' heights less sure than flat land would.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import layover
    >>> result = sp.simulate_scene("small").scene.run()
    >>> nodes = layover.predict_pass(result, roughness=5).nodes
    >>> bool(nodes["height_u"].median() > nodes["height_u_flat"].median())
    True
    """
    tables = river_tables(source)
    prediction = predict_tables(tables.nodes, tables.reaches, roughness, parameters, depth)
    notices = gravest_first([*tables.notices, *prediction.notices])
    return replace(prediction, notices=notices)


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
    """Predict the errors of SWORD's nodes and reaches, were every node at one distance from nadir.

    It needs no pass. Widths are the prior's, and a reach's slope is that of a line through its prior node heights.

    Parameters
    ----------
    sword : path
        A file of SWORD, the prior river database.
    roughness : float or path
        Metres, or a GeoTIFF of heights, as in `predict_pass`.
    parameters : Parameters, optional
        The model's constants.
    cross_track : float
        The distance of every node from nadir, in metres. It must be within the swath.
    heading : float, optional
        The direction of the ground track, in degrees clockwise from north. Give this or `flow_direction`.
    flow_direction : float, optional
        ψ for every node, in degrees from the cross-track axis. A river at 90° runs along the ground track.
    box : sequence of float, default the whole Earth
        West, south, east and north, in degrees. The reaches with a node in it are kept, whole.
    depth : float, optional
        The river's depth in metres, for discharge. By default it is inferred from each reach's width.

    Returns
    -------
    Prediction
        `nodes`, `reaches`, `parameters` and `notices`, as from `predict_pass`. The reaches have no `caveats`.

    Raises
    ------
    SwotError
        If neither or both of `heading` and `flow_direction` are given, `cross_track` is outside the swath, the box is
        no box or holds no reach, the roughness or depth is not possible, or a file cannot be read.

    Examples
    --------
    A reach's height is never surer than the systematic error of about 9 cm. The river here is simulated.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import layover
    >>> simulation = sp.simulate_scene("small")
    >>> prediction = layover.predict_sword(simulation.truth / "sword.nc", 2, cross_track=30_000, heading=13)
    >>> bool(prediction.reaches["height_u"].min() > 0.089)
    True
    """
    _check_geometry(cross_track, heading, flow_direction, parameters)
    priors, is_chosen = _reaches_in(Path(sword), box)
    nodes = priors.nodes[is_chosen[priors.node_reach]]
    nodes = nodes.rename(columns={"longitude": "lon", "latitude": "lat"})

    direction: float | np.ndarray | None = flow_direction
    if heading is not None:
        direction = from_cross_track_axis(_azimuths(nodes) - heading)
    inputs = nodes[["reach_id", "node_id", "lon", "lat"]].assign(
        observed=True,
        length=nodes["length"],
        width=nodes["width"],
        xtrk_dist=float(cross_track),
        flow_direction=direction,
    )
    reaches = pd.DataFrame(priors.reaches.loc[is_chosen, ["reach_id", "width"]])
    reaches["slope"] = reaches["reach_id"].map(_prior_slopes(nodes))
    return predict(inputs, reaches, roughness, parameters, depth)


def predict(
    nodes: pd.DataFrame, reaches: pd.DataFrame, roughness: Roughness, parameters: Parameters, depth: float | None
) -> Prediction:
    """Add the model's uncertainties to tables of its inputs.

    `nodes` has ids, `lon`, `lat`, `length`, `width`, `xtrk_dist`, `flow_direction` and `observed`.
    `reaches` has `reach_id`, `width` and `slope`.
    """
    if depth is not None and not 0 < depth < np.inf:
        raise SwotError(f"A depth of {depth:g} is not possible. Give metres, more than 0.")
    # Within a reach the rows already run upstream, which the ids of a repaired prior do not.
    nodes = nodes.sort_values("reach_id", kind="stable", ignore_index=True)
    nodes = nodes.assign(
        width=nodes["width"].where(nodes["width"] > 0),
        roughness=_roughness_at(nodes, roughness),
    )
    uncertainty = of_nodes(nodes, parameters)
    nodes = nodes.assign(
        laid_over=uncertainty.laid_over,
        height_bias=uncertainty.bias,
        height_noise=uncertainty.noise,
        height_u=uncertainty.total,
        height_u_flat=uncertainty.without_layover,
    )
    return Prediction(
        nodes=nodes,
        reaches=_of_reaches(nodes, reaches, parameters, depth),
        parameters=parameters,
        notices=_left_out(nodes, parameters),
    )


def of_nodes(nodes: pd.DataFrame, parameters: Parameters) -> NodeUncertainty:
    """The uncertainty of each row of a prediction's `nodes`, under these parameters."""
    # With no distance, a node that was not observed gets no prediction.
    cross_track = nodes["xtrk_dist"].where(nodes["observed"])
    return node_uncertainty(
        nodes["roughness"],
        cross_track,
        width=nodes["width"],
        length=nodes["length"],
        flow_direction=nodes["flow_direction"],
        parameters=parameters,
    )


def _roughness_at(nodes: pd.DataFrame, source: Roughness) -> np.ndarray:
    if not isinstance(source, str | PathLike):
        if not 0 <= source < np.inf:
            raise SwotError(f"A roughness of {source:g} is not possible. Give metres, 0 or more.")
        return np.full(len(nodes), float(source))
    longitude = nodes["lon"]
    latitude = nodes["lat"]
    roughness = dem_roughness(source, longitude, latitude)
    if np.isnan(roughness).all():
        cause = f"it has no heights around any node, such as {longitude[0]:.3f}° E, {latitude[0]:.3f}° N"
        raise FileError(source, cause, "Give a DEM that covers the river")
    return roughness


def _of_reaches(
    nodes: pd.DataFrame, reaches: pd.DataFrame, parameters: Parameters, depth: float | None
) -> pd.DataFrame:
    """The reaches that have nodes, with the uncertainties of their height, slope and discharge."""
    rows_of_reach = nodes.groupby("reach_id").indices
    lengths = nodes["length"].to_numpy()
    reaches = reaches[reaches["reach_id"].isin(rows_of_reach)].reset_index(drop=True)

    def over_reaches(node_column: str) -> pd.DataFrame:
        node_errors = nodes[node_column].to_numpy()
        records = []
        for reach_id in reaches["reach_id"]:
            rows = rows_of_reach[reach_id]
            uncertainty = reach_uncertainty(node_errors[rows], parameters, lengths=lengths[rows])
            records.append(vars(uncertainty))
        return pd.DataFrame(records, columns=[field.name for field in fields(ReachUncertainty)])

    def of_discharge(errors: pd.DataFrame) -> DischargeUncertainty:
        return discharge_uncertainty(
            height_error=errors["height"],
            slope_error=errors["slope"],
            width=reaches["width"],
            slope=reaches["slope"],
            parameters=parameters,
            depth=depth,
        )

    # Everything is worked out twice: for the land as it is, and for flat land, which has no layover.
    rough = over_reaches("height_u")
    flat = over_reaches("height_u_flat")
    discharge = of_discharge(rough)
    flat_discharge = of_discharge(flat)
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
    """Count each observed node that has no prediction once, under the first reason that holds."""
    near = parameters.near_swath
    far = parameters.far_swath
    distance = nodes["xtrk_dist"].abs()
    is_outside = (distance < near) | (distance > far)
    geometry = nodes[["xtrk_dist", "flow_direction", "width", "length"]]
    lacks_geometry = geometry.isna().any(axis=1)
    reasons = [
        ("outside_swath", is_outside, f"lie outside {near / 1000:g}–{far / 1000:g} km"),
        ("no_geometry", lacks_geometry, "lack a cross-track distance, a flow direction, a width or a length"),
        ("no_roughness", nodes["roughness"].isna(), "have DEM heights in under half of their box"),
        ("all_discarded", nodes["laid_over"] == 1, "are wholly laid over and lose every sample"),
    ]

    notices = []
    unexplained = nodes["observed"] & nodes["height_u"].isna()
    for code, holds, words in reasons:
        count = (unexplained & holds).sum()
        if count:
            notices.append(Notice(code, f"{count:,} nodes {words}, and have no prediction."))
        unexplained &= ~holds
    return tuple(notices)


# The inputs from a processed pass.


def river_tables(source: Pass) -> RiverTables:
    """The nodes and reaches of a result, or of the folder of one pass."""
    if isinstance(source, Result):
        return RiverTables(nodes=source.nodes, reaches=source.reaches, notices=[])
    products = read_products([source], ("nodes", "reaches"))
    folders = {product.path for product in products if product.path.is_dir()}
    if len(folders) > 1:
        raise FileError(source, "it holds several passes", "Give the folder of one")

    tables: dict[str, list[gpd.GeoDataFrame]] = {"nodes": [], "reaches": []}
    passes = set()
    notices: list[Notice] = []
    for product in products:
        tables[product.name].append(product.table)
        notices += product.notices
        if product.cycle is not None:
            passes.add((product.cycle, product.pass_number))
    if not all(tables.values()):
        raise FileError(source, "it lacks nodes or reaches", "Give a folder that `swotviz process` wrote with rivers")
    if len(passes) > 1:
        raise FileError(source, "it holds several passes", "Give the folder of one")

    # One pass may be stored in several formats at once; ours come last, and are not rounded.
    nodes = pd.concat(tables["nodes"])
    reaches = pd.concat(tables["reaches"])
    return RiverTables(
        nodes=nodes.drop_duplicates("node_id", keep="last", ignore_index=True),
        reaches=reaches.drop_duplicates("reach_id", keep="last", ignore_index=True),
        notices=notices,
    )


def predict_tables(
    nodes: gpd.GeoDataFrame,
    reaches: pd.DataFrame,
    roughness: Roughness,
    parameters: Parameters = DEFAULTS,
    depth: float | None = None,
) -> Prediction:
    """As `predict_pass`, from the node and reach products themselves."""
    observed = nodes["wse"].notna()
    if not observed.any():
        raise SwotError("No node of this pass has a height. Process a pass that crosses a river, with its prior.")
    has_width = nodes["width"] > 0
    node_inputs = pd.DataFrame(nodes[["reach_id", "node_id"]]).assign(
        lon=nodes.geometry.x,
        lat=nodes.geometry.y,
        observed=observed,
        length=nodes["p_length"],
        width=nodes["width"].where(has_width, nodes["p_width"]),
        xtrk_dist=nodes["xtrk_dist"],
        flow_direction=from_cross_track_axis(nodes["flow_angle"]),
    )
    reach_inputs = pd.DataFrame(reaches[["reach_id", "width", "slope"]])
    prediction = predict(node_inputs, reach_inputs, roughness, parameters, depth)

    if "caveats" in reaches:
        # The model takes each reach's measured width and slope, so their doubts are its own.
        caveats_of_reach = dict(zip(reaches["reach_id"], reaches["caveats"], strict=True))
        caveats = prediction.reaches["reach_id"].map(caveats_of_reach).fillna("")
        prediction = replace(prediction, reaches=prediction.reaches.assign(caveats=caveats))

    uses_prior_width = observed & ~has_width & (nodes["p_width"] > 0)
    count = uses_prior_width.sum()
    if count:
        notice = Notice("prior_width", f"{count:,} nodes have a height but no width: the prior's is used.")
        prediction = replace(prediction, notices=(notice, *prediction.notices))
    return prediction


# The inputs from SWORD.


def _check_geometry(cross_track: float, heading: float | None, direction: float | None, parameters: Parameters) -> None:
    angles = [angle for angle in (heading, direction) if angle is not None]
    if len(angles) != 1 or not np.isfinite(angles[0]):
        raise SwotError("Give either the ground track's heading or a flow direction, in degrees.")
    if not parameters.near_swath <= abs(cross_track) <= parameters.far_swath:
        swath = f"{parameters.near_swath:,.0f} to {parameters.far_swath:,.0f}"
        raise SwotError(f"A cross-track distance of {cross_track:g} m is outside the swath. Give metres, {swath}.")


def _reaches_in(path: Path, corners: Sequence[float]) -> tuple[RiverPriors, np.ndarray]:
    """SWORD about a box, and whether each of its reaches is to be reported and has a node in the box."""
    west, south, east, north = corners
    has_latitudes = -90 <= south < north <= 90
    has_longitudes = max(abs(west), abs(east)) <= 360
    if not (has_latitudes and has_longitudes):
        raise SwotError(f"{tuple(corners)} is not a box. Give west, south, east and north, in degrees.")
    # A box whose east is less than its west runs across 180°.
    turn = 360 if east < west else 0
    box = Box(west, south, east + turn, north)
    priors = read_sword(path, box)

    longitude = priors.nodes["longitude"].to_numpy()
    latitude = priors.nodes["latitude"].to_numpy()
    # A node is a box with no extent.
    node_is_inside = box.meets(longitude, latitude, longitude, latitude)
    reach_rows = np.arange(len(priors.reaches))
    has_node_inside = np.isin(reach_rows, priors.node_reach[node_is_inside])
    is_chosen = priors.reported & has_node_inside
    if not is_chosen.any():
        raise FileError(path, f"it has no reach in {box}", "Check the box, and the file's continent")
    return priors, is_chosen


def _azimuths(nodes: pd.DataFrame) -> np.ndarray:
    """The river's direction at each node, in degrees from north: that of the chord between the node's neighbours."""
    places = nodes[["lon", "lat"]]
    by_reach = places.groupby(nodes["reach_id"])
    # A node at the end of its reach stands in for the neighbour that it lacks.
    lon_before, lat_before = by_reach.shift(1).fillna(places).to_numpy().T
    lon_after, lat_after = by_reach.shift(-1).fillna(places).to_numpy().T
    azimuth, _, _ = pyproj.Geod(ellps="WGS84").inv(lon_before, lat_before, lon_after, lat_after)
    return azimuth


def _prior_slopes(nodes: pd.DataFrame) -> pd.Series:
    """Each reach's slope in m/m, from a least-squares line through its prior node heights."""
    reach = nodes["reach_id"]
    height = nodes["wse"]
    distance = nodes["length"].groupby(reach).cumsum() - nodes["length"] / 2
    # A node with no height must not move the mean distance.
    distance = distance.where(height.notna())
    along = distance - distance.groupby(reach).transform("mean")
    rise = height - height.groupby(reach).transform("mean")
    sum_of_products = (along * rise).groupby(reach).sum()
    sum_of_squares = (along**2).groupby(reach).sum()
    return sum_of_products / sum_of_squares
