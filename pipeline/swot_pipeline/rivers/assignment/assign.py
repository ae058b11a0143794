"""Where a pixel gets its node: a claimed pixel is kept if it is within the extreme distance (RiverSP ATBD §3.1.2.4).

A lake that is joined to a river has the river's dominant label, and so is claimed with it. The *extreme distance* is
the limit beyond which no pixel is kept, whatever its label. It is a coefficient times the larger of the node's length
and search distance: 5 × 200 m, for example. SWORD makes the coefficient small near lakes, to keep them out.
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
_CIRCLE = np.linspace(0, 2 * np.pi, 64, endpoint=False)
"""The angles of a polygon that stands for a circle. With so many sides it falls short by 0.12 % at most."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """Which node, if any, each pixel belongs to."""

    node: np.ndarray
    """For each pixel of the cloud, its row in the prior nodes, or −1."""
    by_node: Groups
    """The pixels of each prior node."""
    river_only: np.ndarray
    """For each pixel, whether a river has it to itself. Connected lakes go through the lake processor too."""
    extreme_distance: np.ndarray
    """For each prior node, in metres; infinite where it is not applied."""


@dataclass(frozen=True, eq=False)
class ExtremeCoefficients:
    """The coefficients of the extreme distance."""

    coefficient: np.ndarray
    """For each prior node; infinite where no extreme distance is applied."""
    notices: tuple[Notice, ...] = ()


def assign_pixels(
    priors: RiverPriors,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    claims: ReachClaims,
    levels: LevelCheck,
    extreme: ExtremeCoefficients,
    settings: AssignSettings,
) -> Assignment:
    """Give each claimed pixel to its nearest node, if it lies within that node's extreme distance (§3.1.2.4)."""
    # Where height is evidence, water outside the search boxes must also be at the river's level.
    may_be_river = claims.in_box | ~levels.other_water
    pixels = np.flatnonzero(claims.claimed & may_be_river)
    owner = nearest.node[pixels]

    extreme_distance = extreme.coefficient * boxes.scale
    along = np.abs(nearest.along[pixels])
    across = np.abs(nearest.across[pixels])
    kept = np.maximum(along, across) <= extreme_distance[owner]

    # Ghost and one-node reaches only keep pixels from their neighbours, and are in no product.
    kept &= priors.reported[priors.node_reach[owner]]

    pixel_count = np.bincount(owner[kept], minlength=len(priors.nodes))
    kept &= pixel_count[owner] >= settings.min_node_pixels
    pixels = pixels[kept]
    owner = owner[kept]

    node = np.full(len(nearest.node), -1, np.int32)
    node[pixels] = owner
    reach_type = priors.reach_type[priors.node_reach[owner]]
    river_only = np.zeros(len(node), bool)
    river_only[pixels] = reach_type != CONNECTED_LAKE
    return Assignment(
        node=node,
        by_node=Groups.from_labels(node, len(priors.nodes)),
        river_only=river_only,
        extreme_distance=extreme_distance,
    )


def extreme_coefficients(
    priors: RiverPriors, lakes: LakePriors, settings: ExtremeDistanceSettings
) -> ExtremeCoefficients:
    """Each node's extreme-distance coefficient (§3.1.2.4).

    It is the setting if there is one, else the prior's value, else what the rule behind SWORD's values would give.
    """
    nodes = priors.nodes
    if not settings.apply_extreme_distance:
        return ExtremeCoefficients(np.full(len(nodes), np.inf))
    if settings.extreme_distance_coef is not None:
        return ExtremeCoefficients(np.full(len(nodes), settings.extreme_distance_coef))

    given = nodes["ext_dist_coef"].to_numpy()
    lacking = ~(given > 0)
    if not lacking.any():
        return ExtremeCoefficients(given)

    near_lake = np.zeros(len(nodes), bool)
    outcome = f"With no prior lake to keep clear of, it is {USUAL_COEFFICIENT:g}."
    if len(lakes.lakes):
        near_lake[lacking] = _near_a_lake(nodes[lacking], lakes, settings.near_lake_distance)
        outcome = (
            f"It is 1 to {settings.near_lake_max_coef:g} for the {near_lake.sum()} "
            f"within {settings.near_lake_distance:g} m of a prior lake, and {USUAL_COEFFICIENT:g} elsewhere."
        )

    by_rule = np.where(near_lake, _coefficient_near_lakes(nodes, settings), USUAL_COEFFICIENT)
    message = f"{lacking.sum()} prior nodes have no extreme-distance coefficient. {outcome}"
    return ExtremeCoefficients(
        coefficient=np.where(lacking, by_rule, given),
        notices=(Notice("no_extreme_distance", message, "note"),),
    )


def _coefficient_near_lakes(nodes: pd.DataFrame, settings: ExtremeDistanceSettings) -> np.ndarray:
    """1 for a single channel. A braided river needs more, since its channels spread wider than its water."""
    water_width = nodes["width"].where(nodes["width"] > 0)
    spread = nodes["max_width"] / water_width
    spread = spread.fillna(1).clip(1, settings.near_lake_max_coef)
    braided = nodes["n_chan_max"] > 1
    return np.where(braided, spread, 1.0)


def _near_a_lake(nodes: pd.DataFrame, lakes: LakePriors, distance: float) -> np.ndarray:
    """Whether a prior lake comes within `distance` metres of each node."""
    x, y = _circles(nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy(), distance)
    outlines = np.asarray(lakes.lakes.geometry)
    west_end, _, east_end, _ = lakes.lakes.total_bounds
    near = np.zeros(len(nodes), bool)
    # Near the antimeridian, a lake's longitudes may be a whole turn from the node's.
    for turn in (0, -360, 360):
        turned = x + turn
        if turned.max() >= west_end and turned.min() <= east_end:
            circles = shapely.polygons(np.stack([turned, y], axis=-1))
            _, touched = shapely.STRtree(circles).query(outlines, predicate="intersects")
            near[touched] = True
    return near


def _circles(longitude: np.ndarray, latitude: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes of a circle on the ground around each point, one circle a row.

    They are drawn in degrees, as no one projection serves a whole pass.
    """
    geod = pyproj.Geod(ellps="WGS84")
    count = len(longitude)
    # Lists, because pyproj takes an array of one for a scalar.
    longitudes = longitude.tolist()
    latitudes = latitude.tolist()
    radii = [float(radius)] * count
    due_east, _, _ = geod.fwd(longitudes, latitudes, [90.0] * count, radii)
    _, due_north, _ = geod.fwd(longitudes, latitudes, [0.0] * count, radii)

    degrees_east = wrap(np.array(due_east) - longitude)
    degrees_north = np.array(due_north) - latitude
    x = longitude[:, None] + np.outer(degrees_east, np.cos(_CIRCLE))
    y = latitude[:, None] + np.outer(degrees_north, np.sin(_CIRCLE))
    return x, y
