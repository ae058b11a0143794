"""The last word on which node owns a pixel (RiverSP ATBD §3.1.2.4).

Each node's extreme-distance coefficient, which is small near lakes to keep them out (RiverSP ATBD §3.1.2.4).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import wrap
from swot_pipeline.model.priors import CONNECTED_LAKE, LakePriors, RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.levels import LevelCheck
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.settings.rivers import AssignSettings, ExtremeDistanceSettings

USUAL_COEFFICIENT = 5.0
"""SWORD's value away from lakes."""
_MOST_NEAR_LAKES = 3.0
_CIRCLE = np.linspace(0, 2 * np.pi, 64, endpoint=False)
"""A polygon of so many sides falls short of its circle by 0.12 % at most."""


@dataclass(frozen=True, eq=False)
class ExtremeCoefficients:
    coefficient: np.ndarray
    """For each prior node; infinite where no extreme distance is applied."""
    notices: tuple[Notice, ...] = ()


def extreme_coefficients(
    priors: RiverPriors, lakes: LakePriors, settings: ExtremeDistanceSettings
) -> ExtremeCoefficients:
    """The setting if there is one, else the prior's value, else the rule by which SWORD's values were made."""
    nodes = priors.nodes
    forced = settings.extreme_distance_coef if settings.apply_extreme_distance else np.inf
    if forced is not None:
        return ExtremeCoefficients(np.full(len(nodes), forced))
    given = nodes["ext_dist_coef"].to_numpy()
    lacking = ~(given > 0)
    if not lacking.any():
        return ExtremeCoefficients(given)

    near = np.zeros(len(nodes), bool)
    outcome = f"With no prior lake to keep clear of, it is {USUAL_COEFFICIENT:g}."
    if len(lakes.lakes):
        near[lacking] = _near_a_lake(nodes[lacking], lakes, settings.near_lake_distance)
        outcome = (
            f"It is 1 to {_MOST_NEAR_LAKES:g} for the {near.sum()} within {settings.near_lake_distance:g} m of a "
            f"prior lake, and {USUAL_COEFFICIENT:g} elsewhere."
        )
    spread = (nodes["max_width"] / nodes["width"].where(nodes["width"] > 0)).fillna(1).clip(1, _MOST_NEAR_LAKES)
    coefficient = np.select([~lacking, ~near, nodes["n_chan_max"] > 1], [given, USUAL_COEFFICIENT, spread], 1.0)
    message = f"{lacking.sum()} prior nodes have no extreme-distance coefficient. {outcome}"
    return ExtremeCoefficients(coefficient, (Notice("no_extreme_distance", message, "note"),))


def _near_a_lake(nodes: pd.DataFrame, lakes: LakePriors, distance: float) -> np.ndarray:
    """Each node has its own circle in degrees, as no one projection serves a whole pass."""
    longitude, latitude = nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy()
    geod, ones = pyproj.Geod(ellps="WGS84"), np.ones(len(nodes))
    # Lists, because pyproj takes an array of one for a scalar.
    start, radius = (longitude.tolist(), latitude.tolist()), (distance * ones).tolist()
    east = wrap(np.array(geod.fwd(*start, (90 * ones).tolist(), radius)[0]) - longitude)
    north = np.array(geod.fwd(*start, (0 * ones).tolist(), radius)[1]) - latitude
    x = longitude[:, None] + np.outer(east, np.cos(_CIRCLE))
    y = latitude[:, None] + np.outer(north, np.sin(_CIRCLE))
    near = np.zeros(len(nodes), bool)
    west_end, _, east_end, _ = lakes.lakes.total_bounds
    for turn in (0, -360, 360):
        if x.max() + turn >= west_end and x.min() + turn <= east_end:
            circles = shapely.STRtree(shapely.polygons(np.stack([x + turn, y], axis=-1)))
            near[circles.query(np.asarray(lakes.lakes.geometry), predicate="intersects")[1]] = True
    return near


@dataclass(frozen=True, eq=False)
class Assignment:
    node: np.ndarray
    """For each pixel of the cloud, its row in the prior nodes, or −1."""
    by_node: Groups
    """The pixels of each prior node."""
    river_only: np.ndarray
    """For each pixel, whether a river has it to itself. Connected lakes go through the lake processor too."""
    extreme_distance: np.ndarray
    """For each prior node, in metres; infinite where it is not applied."""


def assign_pixels(
    priors: RiverPriors,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    claims: ReachClaims,
    levels: LevelCheck,
    extreme: ExtremeCoefficients,
    settings: AssignSettings,
) -> Assignment:
    """Keep the claimed pixels of reported reaches that lie within their node's extreme distance.

    Where height is evidence, water outside the search boxes must also be at the river's level.
    """
    extreme_distance = extreme.coefficient * boxes.scale
    pixels = np.flatnonzero(claims.claimed & (claims.in_box | ~levels.other_water))
    owner = nearest.node[pixels]
    farthest = np.maximum(np.abs(nearest.along[pixels]), np.abs(nearest.across[pixels]))
    kept = (farthest <= extreme_distance[owner]) & priors.reported[priors.node_reach[owner]]
    kept &= np.bincount(owner[kept], minlength=len(priors.nodes))[owner] >= settings.min_node_pixels
    pixels, owner = pixels[kept], owner[kept]

    node = np.full(len(nearest.node), -1, np.int32)
    node[pixels] = owner
    river_only = np.zeros(len(node), bool)
    river_only[pixels] = priors.reach_type[priors.node_reach[owner]] != CONNECTED_LAKE
    return Assignment(node, Groups.from_labels(node, len(priors.nodes)), river_only, extreme_distance)
