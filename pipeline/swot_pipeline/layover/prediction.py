"""The model applied to tables of nodes and reaches."""

from dataclasses import dataclass, fields
from os import PathLike

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.layover.nodes import NodeUncertainty, node_uncertainty
from swot_pipeline.layover.parameters import Parameters
from swot_pipeline.layover.reaches import ReachUncertainty, discharge_uncertainty, reach_uncertainty
from swot_pipeline.layover.roughness import dem_roughness

Roughness = float | str | PathLike[str]
"""Metres, or a GeoTIFF DEM."""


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
