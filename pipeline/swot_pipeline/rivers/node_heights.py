"""Node height and its random error (RiverSP ATBD §3.2.4.4)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.interferogram import group_phase_deviation, group_sensitivity
from swot_pipeline.radar.scatter import error_from_scatter
from swot_pipeline.rivers.flattening import Flattened
from swot_pipeline.rivers.node_pixels import NodePixels
from swot_pipeline.settings.rivers import NodeSettings

VALID_WSE = (-500.0, 8000.0)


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
    cloud: PixelCloud, heights: PixelHeights, pixels: NodePixels, flattened: Flattened, settings: NodeSettings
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
