"""The story of one node.

The story of one reach.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.explain.headlines import (
    caveat_lines,
    flags_in_words,
    height_of,
    river_area_of,
    river_grade,
    slope_of,
    width_of,
)
from swot_pipeline.explain.story import Story, format_amount, format_distinctly, named, node_rows, reach_rows
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.rivers.discharge.estimates import FIELD_PREFIXES, DischargeFlag
from swot_pipeline.rivers.from_nodes import GradedHeights
from swot_pipeline.rivers.nodes.aggregation import VALID_WSE, NodeHeights, NodePixels
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.outliers import OutlierFits, Outliers
from swot_pipeline.rivers.reaches.quality import Blanking
from swot_pipeline.schema.flags import flag_names
from swot_pipeline.schema.rivers import FLOW_LAWS
from swot_pipeline.settings.rivers import FitSettings, ReachSettings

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
        *(_of_pixels(run, node) if run.get(PassInfo).has_pixels else ()),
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
        f"{format_amount(extreme, 'm', 0) if np.isfinite(extreme) else 'not applied'}.",
    )


def _fate(run: Run, node: int) -> str:
    outliers, heights, settings = run.get(Outliers), run.get(NodeHeights), run.get(FitSettings)
    if not run.get(PassInfo).has_pixels and np.isnan(heights.wse[node]):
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
        residual, limit = format_distinctly(abs(heights.wse[node] - outliers.fit[node]), outliers.limit[node], "m", 2)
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


def reach_story(run: Run, reach: int) -> Story:
    """`reach` is a row of the prior reaches."""
    priors = run.get(RiverPriors)
    title = f"Reach {named(priors.reaches['reach_id'].iloc[reach], priors.reaches['river_name'].iloc[reach])}"
    if not priors.reported[reach]:
        return Story(title, (UNREPORTED,))
    row = reach_rows(run).loc[reach]
    flags = flags_in_words(row["reach_q_b"], partial(flag_names, of_reach=True))
    lines = (
        _census(run, reach),
        *_figures(run, reach, row),
        f"Graded {river_grade(row['reach_q'])}. Flags: {flags}.",
        *caveat_lines(row),
        *_discharge(priors, reach, row),
    )
    return Story(title, lines)


def _census(run: Run, reach: int) -> str:
    nodes, outliers = run.get(RiverPriors).nodes_of(reach), run.get(Outliers)
    kept, outlier, seen = outliers.kept[nodes], outliers.outlier[nodes], run.get(NodeQuality).populated[nodes]
    pixels = (
        "" if not run.get(PassInfo).has_pixels else f"{run.get(Assignment).by_node.count[nodes].sum():,} pixels in "
    )
    heights = run.get(NodeHeights)
    untested = {
        "having no height": (outlier & np.isnan(heights.wse[nodes])).sum(),
        "being graded bad at their source": (outlier & graded_bad_at_source(heights)[nodes]).sum(),
    }
    reasons = ", ".join(f"{count} of them for {reason}" for reason, count in untested.items() if count)
    why = f" ({reasons})" if reasons else ""
    return (
        f"{pixels}{len(kept)} nodes: {kept.sum()} kept, "
        f"{outlier.sum()} rejected as outliers{why}, {(seen & ~kept & ~outlier).sum()} set aside as degraded, "
        f"{(~seen).sum()} not observed."
    )


def _figures(run: Run, reach: int, row: pd.Series) -> Iterator[str]:
    if pd.isna(row["wse"]):
        yield f"No height or slope: they need {run.get(FitSettings).min_fit_nodes} kept nodes."
    else:
        yield f"Height {height_of(row)}."
        if pd.isna(row["partial_f"]):
            yield "Whether it was seen whole is unknown."
        elif row["partial_f"]:
            yield "Partial: too few of its nodes were kept, so its height and slope are extrapolated."
    if (blanking := run.get(Blanking)).blanked[reach]:
        yield f"No slope, width or area: the prior calls it a {'lake or reservoir' if blanking.lake[reach] else 'dam'}."
        return
    yield f"Slope {slope_of(row)}; enhanced slope {slope_of(row, 'slope2')}."
    yield f"Width {width_of(row)}."
    if not (area := river_area_of(row)).missing:
        scaled = run.get(ReachSettings).reach_area == "scaled"
        extent = "the width times the reach's whole length" if scaled else "of the nodes that give the width"
        yield f"Area {area.brief} {area.unit}, {extent}."


def _discharge(priors: RiverPriors, reach: int, row: pd.Series) -> Iterator[str]:
    given = [name for name in FIELD_PREFIXES if _has_parameters(priors, reach, name)]
    if not given:
        yield "No discharge: the river prior has no flow-law parameters for this reach."
    for name in given:
        prefix = FIELD_PREFIXES[name]
        flows = [
            f"{law} {format_amount(row[prefix + letter], 'm³/s', 1, row[f'{prefix}{letter}_u'])}"
            for letter, law in {"c": "consensus", **FLOW_LAWS}.items()
            if pd.notna(row[prefix + letter])
        ]
        flags = flags_in_words(row[f"{prefix}q_b"], _discharge_flag_names)
        yield f"Discharge, {name}: {'; '.join(flows) or 'none'}. Its flags: {flags}."


def _discharge_flag_names(bits: int) -> list[str]:
    return [flag.name.lower() for flag in DischargeFlag if bits & flag]


def _has_parameters(priors: RiverPriors, reach: int, parameter_set: str) -> bool:
    laws = (priors.hydraulics.get(f"{parameter_set}/{law}", {}) for law in FLOW_LAWS.values())
    return any(np.isfinite(values[reach]) for law in laws for values in law.values())
