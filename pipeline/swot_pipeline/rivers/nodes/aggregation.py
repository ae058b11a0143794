"""Which of a node's pixels give its height, its area and its backscatter (RiverSP ATBD §3.2.4.1).

The interferogram flattened to a smoothed height, for the node uncertainty (RiverSP ATBD §3.2.4.4).

Node height and its random error (RiverSP ATBD §3.2.4.4).

Node area and its error (RiverSP ATBD §3.2.4.2).
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import DARK_WATER, PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.geolocation import Positions
from swot_pipeline.radar.grid import window_median
from swot_pipeline.radar.heights import PixelHeights, error_from_scatter
from swot_pipeline.radar.interferogram import can_flatten, flatten, group_phase_deviation, group_sensitivity
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.levels import LevelCheck
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import FlattenSettings, NodeSettings
from swot_pipeline.uncertainty.areas import area_uncertainty

_FEWEST_ON_LEVEL = 5
VALID_WSE = (-500.0, 8000.0)


@dataclass(frozen=True, eq=False)
class NodePixels:
    """Pixels of the cloud, grouped by prior node."""

    every: Groups
    height: Groups
    area: Groups
    sig0: Groups


def node_pixels(
    heights: PixelHeights, screening: Screening, levels: LevelCheck, assignment: Assignment, settings: NodeSettings
) -> NodePixels:
    every = assignment.by_node
    gives_height = every.where(screening.gives_height & np.isfinite(heights.wse))
    # A node wholly off the river's level keeps its pixels, and is left to outlier rejection.
    gives_height = _as_last_resort(gives_height, levels.off_level, _FEWEST_ON_LEVEL)
    return NodePixels(
        every,
        height=_as_last_resort(gives_height, screening.height_state >= Grade.DEGRADED, settings.min_height_pixels),
        area=_as_last_resort(
            every.where(screening.gives_area), screening.area_state >= Grade.DEGRADED, settings.min_area_pixels
        ),
        sig0=every.where(screening.sig0_state != Grade.BAD),
    )


def _as_last_resort(candidates: Groups, doubtful: np.ndarray, fewest: int) -> Groups:
    usable = ~doubtful
    too_few = candidates.where(usable).count < fewest
    usable[candidates.members[candidates.spread(too_few)]] = True
    return candidates.where(usable)


@dataclass(frozen=True, eq=False)
class FlattenedInterferogram:
    parts: np.ndarray | None
    """Real and imaginary, shaped (2, pixels in the cloud); None where the file lacks what flattening needs."""


def flatten_interferogram(
    cloud: PixelCloud, screening: Screening, claims: ReachClaims, settings: FlattenSettings
) -> FlattenedInterferogram:
    """Flatten every claimed pixel, so that a change of extreme distance need not do it again."""
    if not can_flatten(cloud):
        return FlattenedInterferogram(None)
    pixels = np.flatnonzero(claims.claimed & screening.gives_height)
    height = np.zeros(len(cloud))
    height[pixels] = window_median(cloud, cloud["height"], pixels, screening.kept, settings.flattening_half_window)
    return FlattenedInterferogram(flatten(cloud, pixels, Positions(cloud["longitude"], cloud["latitude"], height)))


@dataclass(frozen=True, eq=False)
class NodeHeights:
    """Arrays over the prior nodes; NaN where there is no height pixel. Errors are one standard deviation."""

    wse: np.ndarray
    random_error: np.ndarray
    latitude_error: np.ndarray
    longitude_error: np.ndarray
    notices: tuple[Notice, ...] = ()

    @property
    def plausible(self) -> np.ndarray:
        return (self.wse > VALID_WSE[0]) & (self.wse < VALID_WSE[1])

    @property
    def valid(self) -> np.ndarray:
        """Which nodes can enter a fit: a plausible height, and an error that gives a finite weight."""
        return self.plausible & np.isfinite(self.random_error) & (self.random_error > 0)


def node_heights(
    cloud: PixelCloud,
    heights: PixelHeights,
    pixels: NodePixels,
    flattened: FlattenedInterferogram,
    settings: NodeSettings,
) -> NodeHeights:
    """The weighted mean, with the error that the coherence implies; failing that, the error that the scatter shows."""
    groups = pixels.height
    estimator = settings.height_estimator
    if estimator == "weighted" and not heights.weighted:
        estimator = "median"
    if estimator == "median":
        wse = groups.median(heights.wse)
    else:
        wse = groups.mean(heights.wse, heights.weight if estimator == "weighted" else None)

    unknown = np.full(len(groups), np.nan)
    if flattened.parts is None or estimator != "weighted":
        message = "There is no interferogram with its trajectory, so node uncertainties come from the height scatter."
        announce = estimator == "weighted" and len(groups.members) > 0
        notices = (Notice("node_error_from_scatter", message),) if announce else ()
        return NodeHeights(wse, error_from_scatter(groups, heights.wse), unknown, unknown, notices)

    phase = group_phase_deviation(cloud, groups, flattened.parts, heights.weight)
    errors = [
        phase * group_sensitivity(groups, cloud[name], heights.weight) if cloud.has(name) else unknown
        for name in ("dheight_dphase", "dlatitude_dphase", "dlongitude_dphase")
    ]
    return NodeHeights(wse, errors[0], errors[1], errors[2])


@dataclass(frozen=True, eq=False)
class NodeAreas:
    """Arrays over the prior nodes, in m²; NaN where there is no pixel to sum."""

    total: np.ndarray
    detected: np.ndarray
    """Without dark water."""
    of_heights: np.ndarray
    """Of the pixels that gave the height."""
    error: np.ndarray


def node_areas(cloud: PixelCloud, pixels: NodePixels, settings: NodeSettings) -> NodeAreas:
    """Edge pixels count by their water fraction. Negative fractions stay: they keep the sum unbiased."""
    edge, bright = cloud.of_class(settings.fractional_classes), cloud["classification"] != DARK_WATER
    limit = settings.water_fraction_limit

    def wet_area(groups: Groups) -> np.ndarray:
        rows = groups.members
        fraction = np.where(edge[rows], np.clip(cloud["water_frac"][rows], -limit, limit), 1)
        return groups.compact().sum(cloud["pixel_area"][rows].astype(np.float64) * fraction)

    total, detected = wet_area(pixels.area), pixels.area.where(bright)
    error = area_uncertainty(cloud, detected, pixels.every, edge, settings.reference_height_error)
    seen = np.isfinite(total)
    return NodeAreas(
        total,
        np.where(seen, np.nan_to_num(wet_area(detected)), np.nan),
        wet_area(pixels.height),
        np.where(seen, error, np.nan),
    )


def dark_fraction(total: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """
    >>> dark_fraction(np.array([400.0, 0.0]), np.array([300.0, 0.0]))
    array([0.25,  nan])
    """
    return np.minimum(1 - np.divide(detected, total, out=np.full(len(total), np.nan), where=total > 0), 1)
