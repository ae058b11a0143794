"""The story of one node."""

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain.headlines import caveat_lines, flags_in_words, height_of, river_grade, width_of
from swot_pipeline.explain.rows import node_rows
from swot_pipeline.explain.story import Story, amount, apart
from swot_pipeline.io.node_records import GradedHeights
from swot_pipeline.node_scene import of_nodes
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.flags import flag_names
from swot_pipeline.rivers.node_heights import VALID_WSE, NodeHeights
from swot_pipeline.rivers.node_pixels import NodePixels
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outlier_fit import OutlierFits
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.search_boxes import SearchBoxes
from swot_pipeline.settings.rivers import FitSettings
from swot_pipeline.stages import Run

UNREPORTED = "Not reported: a ghost or one-node reach only keeps pixels from its neighbours."


def node_story(run: Run, node: int) -> Story:
    """`node` is a row of the prior nodes."""
    priors = run.get(RiverPriors)
    title = f"Node {priors.nodes['node_id'].iloc[node]}"
    if not priors.reported[priors.node_reach[node]]:
        return Story(title, (UNREPORTED,))
    row = node_rows(run).loc[node]
    lines = (
        _fate(run, node),
        f"Height {height_of(row)}; width {width_of(row)}.",
        f"Graded {river_grade(row['node_q'])}. Flags: {flags_in_words(row['node_q_b'], flag_names)}.",
        *caveat_lines(row),
        *(() if of_nodes(run.get(PixelCloud)) else _of_pixels(run, node)),
    )
    return Story(title, lines)


def graded_bad_at_source(heights: NodeHeights) -> np.ndarray:
    """Which nodes have a height that is kept out of the fits because their node table grades it bad."""
    if not isinstance(heights, GradedHeights):
        return np.zeros(len(heights.wse), bool)
    return heights.graded_bad & np.isfinite(heights.wse)


def _of_pixels(run: Run, node: int) -> tuple[str, str]:
    pixels, extreme = run.get(NodePixels), run.get(Assignment).extreme_distance[node]
    return (
        f"Of {len(pixels.every[node]):,} pixels, {len(pixels.height[node]):,} give a height and "
        f"{len(pixels.area[node]):,} an area.",
        f"Search distance {run.get(SearchBoxes).search_distance[node]:,.0f} m; extreme distance "
        f"{amount(extreme, 'm', 0) if np.isfinite(extreme) else 'not applied'}.",
    )


def _fate(run: Run, node: int) -> str:
    outliers, heights, settings = run.get(Outliers), run.get(NodeHeights), run.get(FitSettings)
    if of_nodes(run.get(PixelCloud)) and np.isnan(heights.wse[node]):
        return "The table gives it no height in this pass."
    if not run.get(NodeQuality).populated[node]:
        return "Not observed: no usable pixel was assigned to it."
    if np.isnan(heights.wse[node]):
        return "Outlier: none of its pixels gives a height."
    if not heights.plausible[node]:
        return f"Outlier: its height is outside {VALID_WSE[0]:,.0f} to {VALID_WSE[1]:,.0f} m."
    if graded_bad_at_source(heights)[node]:
        return "Outlier: its source graded it bad, so it enters no fit."
    if not heights.valid[node]:
        return "Outlier: its height has no uncertainty to weigh it by."
    if settings.outlier_model == "off":
        test = "outlier rejection is off"
    elif (fit := run.get(OutlierFits).by_reach.get(int(run.get(RiverPriors).node_reach[node]))) is None:
        return f"Outlier: a fit needs more than {settings.min_fit_nodes} usable nodes, and its reach lacks them."
    else:
        residual, limit = apart(abs(heights.wse[node] - outliers.fit[node]), outliers.limit[node], "m", 2)
        if node not in fit.chain.nodes:
            return f"Outlier: dropped before the fit, as far from a first coarse line. It is {residual} from the fit."
        test = f"residual {residual} against a limit of {limit}"
        if outliers.limit[node] > outliers.threshold[node]:
            test += f" (the percentile or σ rule raised it from the threshold, {outliers.threshold[node]:.2f} m)"
    if outliers.outlier[node]:
        return f"Outlier: {test}."
    if outliers.kept[node]:
        return f"Kept: {test}."
    return f"Set aside: it is degraded or bad, and the reach has enough better nodes; {test}."
