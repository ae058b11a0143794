"""How far each reach's values can be trusted: its quality bits, and the values that are withheld altogether.

The bits (RiverSP ATBD §3.4.4) are mostly those of its kept nodes. Values are withheld, or *blanked*, on lakes and dams
(§2.2.1). SWORD's reaches run through those too, but a slope or a width along a centreline means nothing there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.schema.flags import BELOW_MIN_FIT_POINTS, INHERITED, UNOBSERVED_REACH, RiverFlag, combine_flags
from swot_pipeline.settings.rivers import BlankSettings, FitSettings, ReachSettings

_LAKE_OR_RESERVOIR = 1
"""Its value of SWORD's `lakeflag`."""
_BAD_CROSSOVER = 2
"""The worst value of `xovr_cal_q`."""
_BLANKED_PREFIXES = ("slope", "width", "area_", "d_x_area")


@dataclass(frozen=True, eq=False)
class ReachQuality:
    """Arrays over the prior reaches. Counts are NaN for a reach that was not observed."""

    bits: np.ndarray
    observed: np.ndarray
    """Whether any of its nodes has a pixel."""
    kept_nodes: np.ndarray
    kept_share: np.ndarray
    """Of its prior nodes."""
    partial: np.ndarray
    """Whether that share is too small."""
    crossover: np.ndarray
    """The worst `xovr_cal_q` of its kept nodes."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Blanking:
    """Arrays over the prior reaches."""

    blanked: np.ndarray
    """Whether its slopes, widths and areas are withheld."""
    lake: np.ndarray
    """Blanked as a lake, which sets the lake bit. A dam sets none."""


def reach_quality(
    priors: RiverPriors,
    heights: NodeHeights,
    quality: NodeQuality,
    outliers: Outliers,
    areas: ReachAreas,
    fitting: FitSettings,
    settings: ReachSettings,
) -> ReachQuality:
    """Set each reach's quality bits, and count its nodes (§3.4.4)."""
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    kept = nodes.where(outliers.kept)
    observed = nodes.any(quality.populated)
    kept_share = kept.count / nodes.count
    partial = (kept_share < settings.partial_share) | ~observed
    too_few_to_fit = kept.count < fitting.min_fit_nodes

    conditions = {
        RiverFlag.PARTIALLY_OBSERVED: partial,
        BELOW_MIN_FIT_POINTS: too_few_to_fit,
        RiverFlag.NO_AREA_OBSERVATIONS: np.isnan(areas.width),
        RiverFlag.NO_WSE_OBSERVATIONS: kept.count == 0,
    }
    # Almost every reach has some node with few pixels, so these two bits pass to it only from many nodes.
    plausible = nodes.where(heights.plausible)
    for flag in (RiverFlag.FEW_AREA_OBSERVATIONS, RiverFlag.FEW_WSE_OBSERVATIONS):
        flagged = (quality.bits & flag) != 0
        conditions[flag] = plausible.mean(flagged) >= settings.few_pixel_share
    inherited = kept.bit_or(quality.bits) & np.int32(INHERITED)
    bits = combine_flags(conditions) | inherited

    return ReachQuality(
        bits=np.where(observed, bits, np.int32(UNOBSERVED_REACH)),
        observed=observed,
        kept_nodes=np.where(observed, kept.count, np.nan),
        kept_share=np.where(observed, kept_share, np.nan),
        partial=partial,
        crossover=np.where(kept.count > 0, kept.max(quality.crossover), _BAD_CROSSOVER),
        notices=_extrapolation_notices(partial & ~too_few_to_fit),
    )


def blank_reaches(priors: RiverPriors, settings: BlankSettings) -> Blanking:
    """Find the lakes and dams, whose slope, width and area are withheld (§2.2.1)."""
    lake = priors.reaches["lakeflag"].to_numpy() == _LAKE_OR_RESERVOIR
    dam = np.zeros(len(lake), bool)
    if settings.blank_lakes_and_dams:
        lake |= priors.reach_type == CONNECTED_LAKE
        dam = priors.reach_type == DAM
    return Blanking(blanked=lake | dam, lake=lake)


def blanked(columns: dict[str, Any], rows: np.ndarray) -> dict[str, Any]:
    """The product columns, with slopes, widths, areas and their uncertainties null in these rows."""
    result = dict(columns)
    for name, values in columns.items():
        if name.startswith(_BLANKED_PREFIXES):
            result[name] = np.where(rows, np.nan, values)
    return result


def _extrapolation_notices(extrapolated: np.ndarray) -> tuple[Notice, ...]:
    count = np.count_nonzero(extrapolated)
    if not count:
        return ()
    message = (
        f"Reaches with too few kept nodes (partial_f = 1): {count}. Their height is extrapolated along a "
        "straight line, whose error wse_u covers only under rivers.bayes_fitted."
    )
    return (Notice("reaches_extrapolated", message),)
