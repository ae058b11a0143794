"""From a node's pixels to its height and its area, with their random errors (RiverSP ATBD §3.2.4).

One pixel's height is noisy, often by a metre or more, so a node's is the mean of many, weighted by their precision.
Its error is estimated from the *coherence* of the pixels: how well their interferometric phases agree. A node's area is
the sum of its pixels' areas, and its width is that area over its length.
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

VALID_WSE = (-500.0, 8000.0)
"""Metres. No river on Earth lies outside these heights."""


@dataclass(frozen=True, eq=False)
class NodePixels:
    """Pixels of the cloud, grouped by prior node."""

    every: Groups
    """All that were assigned to it."""
    height: Groups
    """Those that give its height."""
    area: Groups
    """Those that give its area."""
    sig0: Groups
    """Those that give its backscatter."""


@dataclass(frozen=True, eq=False)
class NodeHeights:
    """Arrays over the prior nodes; NaN where there is no height pixel. Errors are one standard deviation."""

    wse: np.ndarray
    """Water surface elevation, in metres."""
    random_error: np.ndarray
    latitude_error: np.ndarray
    longitude_error: np.ndarray
    notices: tuple[Notice, ...] = ()

    @property
    def plausible(self) -> np.ndarray:
        """Which nodes have a height that a river could have."""
        return plausible_wse(self.wse)

    @property
    def valid(self) -> np.ndarray:
        """Which nodes can enter a fit: a plausible height, and an error that gives a finite weight."""
        has_weight = np.isfinite(self.random_error) & (self.random_error > 0)
        return self.plausible & has_weight


@dataclass(frozen=True, eq=False)
class NodeAreas:
    """Arrays over the prior nodes, in m²; NaN where there is no pixel to sum."""

    total: np.ndarray
    detected: np.ndarray
    """Without dark water, which is too smooth to send an echo back and is known only from a prior water map."""
    of_heights: np.ndarray
    """Of the pixels that gave the height."""
    error: np.ndarray


@dataclass(frozen=True, eq=False)
class FlattenedInterferogram:
    """Each pixel's complex signal, less the phase that a smooth surface at its place would give."""

    parts: np.ndarray | None
    """Real and imaginary, shaped (2, pixels in the cloud); None where the file lacks what flattening needs."""


def node_pixels(
    heights: PixelHeights, screening: Screening, levels: LevelCheck, assignment: Assignment, settings: NodeSettings
) -> NodePixels:
    """Choose which of a node's pixels give its height, its area and its backscatter (§3.2.4.1)."""
    every = assignment.by_node

    height = every.where(screening.gives_height & np.isfinite(heights.wse))
    # A node wholly off the river's level keeps its pixels, and is left to outlier rejection.
    height = _as_last_resort(height, levels.off_level, settings.min_level_pixels)
    height_degraded = screening.height_state >= Grade.DEGRADED
    height = _as_last_resort(height, height_degraded, settings.min_height_pixels)

    area = every.where(screening.gives_area)
    area_degraded = screening.area_state >= Grade.DEGRADED
    area = _as_last_resort(area, area_degraded, settings.min_area_pixels)

    sig0 = every.where(screening.sig0_state != Grade.BAD)
    return NodePixels(every=every, height=height, area=area, sig0=sig0)


def node_heights(
    cloud: PixelCloud,
    heights: PixelHeights,
    pixels: NodePixels,
    flattened: FlattenedInterferogram,
    settings: NodeSettings,
) -> NodeHeights:
    """Aggregate each node's height, and estimate its random error (§3.2.4.4).

    The error is the one that the coherence implies; failing that, the one that the scatter of the heights shows.
    """
    groups = pixels.height
    estimator = settings.height_estimator
    if estimator == "weighted" and not heights.weighted:
        # With no weights to play down the noisy pixels, the median is safer than a plain mean.
        estimator = "median"

    if estimator == "weighted":
        wse = groups.mean(heights.wse, heights.weight)
    elif estimator == "mean":
        wse = groups.mean(heights.wse)
    else:
        wse = groups.median(heights.wse)

    unknown = np.full(len(groups), np.nan)
    # The error from coherence is that of the weighted mean, and of no other estimator.
    if flattened.parts is None or estimator != "weighted":
        notices: tuple[Notice, ...] = ()
        if estimator == "weighted" and len(groups.members):
            message = (
                "There is no interferogram with its trajectory, so node uncertainties come from the height scatter."
            )
            notices = (Notice("node_error_from_scatter", message),)
        return NodeHeights(
            wse=wse,
            random_error=error_from_scatter(groups, heights.wse),
            latitude_error=unknown,
            longitude_error=unknown,
            notices=notices,
        )

    phase_error = group_phase_deviation(cloud, groups, flattened.parts, heights.weight)

    def error_through(sensitivity: str) -> np.ndarray:
        """The phase error as an error of position, by a variable that says how far a radian moves each pixel."""
        if not cloud.has(sensitivity):
            return unknown
        return phase_error * group_sensitivity(groups, cloud[sensitivity], heights.weight)

    return NodeHeights(
        wse=wse,
        random_error=error_through("dheight_dphase"),
        latitude_error=error_through("dlatitude_dphase"),
        longitude_error=error_through("dlongitude_dphase"),
    )


def flatten_interferogram(
    cloud: PixelCloud, screening: Screening, claims: ReachClaims, settings: FlattenSettings
) -> FlattenedInterferogram:
    """Take out of each pixel's phase the part that its position explains (§3.2.4.4).

    Phase turns quickly across the swath even over flat water. Left in, it would make a node's pixels seem to disagree.
    """
    if not can_flatten(cloud):
        return FlattenedInterferogram(None)
    # Every claimed pixel, and not only those assigned, so that a change of extreme distance need not do this again.
    pixels = np.flatnonzero(claims.claimed & screening.gives_height)
    # A pixel's own height would explain its noise too, and leave none to measure.
    smoothed = np.zeros(len(cloud))
    smoothed[pixels] = window_median(cloud, cloud["height"], pixels, screening.kept, settings.flattening_half_window)
    surface = Positions(longitude=cloud["longitude"], latitude=cloud["latitude"], height=smoothed)
    return FlattenedInterferogram(flatten(cloud, pixels, surface))


def node_areas(cloud: PixelCloud, pixels: NodePixels, settings: NodeSettings) -> NodeAreas:
    """Aggregate each node's water area, and estimate its error (§3.2.4.2)."""
    edge = cloud.of_class(settings.fractional_classes)
    detected_pixels = pixels.area.where(cloud["classification"] != DARK_WATER)

    total = _water_area(cloud, pixels.area, edge, settings)
    # A node of dark water alone has a detected area of zero, not an unknown one.
    detected = np.nan_to_num(_water_area(cloud, detected_pixels, edge, settings))
    error = area_uncertainty(cloud, detected_pixels, pixels.every, edge, settings.reference_height_error)
    observed = np.isfinite(total)
    return NodeAreas(
        total=total,
        detected=np.where(observed, detected, np.nan),
        of_heights=_water_area(cloud, pixels.height, edge, settings),
        error=np.where(observed, error, np.nan),
    )


def dark_fraction(total: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """The share of each area that is dark water; NaN unless the area is positive.

    >>> dark_fraction(np.array([400.0, 0.0]), np.array([300.0, 0.0]))
    array([0.25,  nan])
    """
    detected_share = np.full(len(total), np.nan)
    np.divide(detected, total, out=detected_share, where=total > 0)
    return np.minimum(1 - detected_share, 1)


def plausible_wse(wse: np.ndarray) -> np.ndarray:
    """Which heights are within `VALID_WSE`. A missing one is not."""
    lowest, highest = VALID_WSE
    return (wse > lowest) & (wse < highest)


def _as_last_resort(candidates: Groups, doubtful: np.ndarray, fewest: int) -> Groups:
    """Leave out the doubtful pixels, except at nodes that would then have fewer than `fewest`."""
    usable = ~doubtful
    too_few = candidates.where(usable).count < fewest
    readmitted = candidates.members[candidates.spread(too_few)]
    usable[readmitted] = True
    return candidates.where(usable)


def _water_area(cloud: PixelCloud, groups: Groups, edge: np.ndarray, settings: NodeSettings) -> np.ndarray:
    """The sum of each group's pixel areas, in which an edge pixel counts by its water fraction."""
    rows = groups.members
    # Noise puts some fractions below 0 and others above 1. Both stay, since they keep the sum unbiased.
    limit = settings.water_fraction_limit
    clipped = np.clip(cloud["water_frac"][rows], -limit, limit)
    fraction = np.where(edge[rows], clipped, 1)
    pixel_area = cloud["pixel_area"][rows].astype(np.float64)
    return groups.compact().sum(pixel_area * fraction)
