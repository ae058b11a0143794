"""The stories of a node and of a reach: what each measured, and why its nodes were kept or rejected."""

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
    """Tell what a node measured, and whether its reach kept it. `node` is a row of the prior nodes."""
    priors = run.get(RiverPriors)
    title = f"Node {priors.nodes['node_id'].iloc[node]}"
    reach = priors.node_reach[node]
    if not priors.reported[reach]:
        return Story(title=title, lines=(UNREPORTED,))

    row = node_rows(run).loc[node]
    flags = flags_in_words(row["node_q_b"], flag_names)
    lines = [
        _node_fate(run, node),
        f"Height {height_of(row)}; width {width_of(row)}.",
        f"Graded {river_grade(row['node_q'])}. Flags: {flags}.",
    ]
    lines.extend(caveat_lines(row))
    if run.get(PassInfo).has_pixels:
        lines.extend(_pixel_lines(run, node))
    return Story(title=title, lines=tuple(lines))


def reach_story(run: Run, reach: int) -> Story:
    """Tell what a reach measured, and from which nodes. `reach` is a row of the prior reaches."""
    priors = run.get(RiverPriors)
    reach_id = priors.reaches["reach_id"].iloc[reach]
    river_name = priors.reaches["river_name"].iloc[reach]
    title = f"Reach {named(reach_id, river_name)}"
    if not priors.reported[reach]:
        return Story(title=title, lines=(UNREPORTED,))

    row = reach_rows(run).loc[reach]
    flags = flags_in_words(row["reach_q_b"], partial(flag_names, of_reach=True))
    lines = [_node_counts(run, reach)]
    lines.extend(_height_lines(run, row))
    lines.extend(_slope_and_width_lines(run, reach, row))
    lines.append(f"Graded {river_grade(row['reach_q'])}. Flags: {flags}.")
    lines.extend(caveat_lines(row))
    lines.extend(_discharge_lines(priors, reach, row))
    return Story(title=title, lines=tuple(lines))


def _node_fate(run: Run, node: int) -> str:
    """Whether the node was kept, and by which test. The tests mirror those of `rivers/reaches/outliers.py`."""
    unusable = _why_unusable(run, node)
    if unusable:
        return unusable

    outliers = run.get(Outliers)
    settings = run.get(FitSettings)
    if settings.outlier_model == "off":
        return _verdict(outliers, node, "outlier rejection is off")

    reach = int(run.get(RiverPriors).node_reach[node])
    fit = run.get(OutlierFits).by_reach.get(reach)
    if fit is None:
        return f"Outlier: a fit needs more than {settings.min_fit_nodes} usable nodes, and its reach lacks them."

    from_fit = abs(run.get(NodeHeights).wse[node] - outliers.fit[node])
    residual, limit = format_distinctly(from_fit, outliers.limit[node], "m", 2)
    if node not in fit.chain.nodes:
        return f"Outlier: dropped before the fit, as far from a first coarse line. It is {residual} from the fit."

    test = f"residual {residual} against a limit of {limit}"
    threshold = outliers.threshold[node]
    if outliers.limit[node] > threshold:
        test += f" (the percentile or σ rule raised it from the threshold, {threshold:.2f} m)"
    return _verdict(outliers, node, test)


def _why_unusable(run: Run, node: int) -> str | None:
    """Why a node never came to the outlier test; None if it did."""
    heights = run.get(NodeHeights)
    no_height = np.isnan(heights.wse[node])
    if no_height and not run.get(PassInfo).has_pixels:
        return "The table gives it no height in this pass."
    if not run.get(NodeQuality).populated[node]:
        return "Not observed: no usable pixel was assigned to it."
    if no_height:
        return "Outlier: none of its pixels gives a height."
    if not heights.plausible[node]:
        lowest, highest = VALID_WSE
        return f"Outlier: its height is outside {lowest:,.0f} to {highest:,.0f} m."
    if _graded_bad_at_source(heights)[node]:
        return "Outlier: its source graded it bad, so it enters no fit."
    if not heights.valid[node]:
        return "Outlier: its height has no uncertainty to weigh it by."
    return None


def _verdict(outliers: Outliers, node: int, test: str) -> str:
    if outliers.outlier[node]:
        return f"Outlier: {test}."
    if outliers.kept[node]:
        return f"Kept: {test}."
    return f"Set aside: it is degraded or bad, and the reach has enough better nodes; {test}."


def _graded_bad_at_source(heights: NodeHeights) -> np.ndarray:
    """Which nodes have a height that is kept out of the fits because their node table grades it bad."""
    if not isinstance(heights, GradedHeights):
        return np.zeros(len(heights.wse), bool)
    return heights.graded_bad & np.isfinite(heights.wse)


def _pixel_lines(run: Run, node: int) -> Iterator[str]:
    pixels = run.get(NodePixels)
    every = len(pixels.every[node])
    with_height = len(pixels.height[node])
    with_area = len(pixels.area[node])
    yield f"Of {every:,} pixels, {with_height:,} give a height and {with_area:,} an area."

    search_distance = run.get(SearchBoxes).search_distance[node]
    extreme_distance = run.get(Assignment).extreme_distance[node]
    extreme = format_amount(extreme_distance, "m", 0) if np.isfinite(extreme_distance) else "not applied"
    yield f"Search distance {search_distance:,.0f} m; extreme distance {extreme}."


def _node_counts(run: Run, reach: int) -> str:
    """One sentence that accounts for every node of the reach."""
    nodes = run.get(RiverPriors).nodes_of(reach)
    outliers = run.get(Outliers)
    kept = outliers.kept[nodes]
    rejected = outliers.outlier[nodes]
    populated = run.get(NodeQuality).populated[nodes]
    set_aside = populated & ~kept & ~rejected
    unobserved = ~populated

    pixels = ""
    if run.get(PassInfo).has_pixels:
        pixel_counts = run.get(Assignment).by_node.count[nodes]
        pixels = f"{pixel_counts.sum():,} pixels in "
    why = _untested_outliers(run.get(NodeHeights), nodes, rejected)
    return (
        f"{pixels}{len(kept)} nodes: {kept.sum()} kept, "
        f"{rejected.sum()} rejected as outliers{why}, "
        f"{set_aside.sum()} set aside as degraded, "
        f"{unobserved.sum()} not observed."
    )


def _untested_outliers(heights: NodeHeights, nodes: slice, rejected: np.ndarray) -> str:
    """A note in brackets on the outliers that no threshold would bring back; empty if there are none."""
    causes = {
        "having no height": np.isnan(heights.wse[nodes]),
        "being graded bad at their source": _graded_bad_at_source(heights)[nodes],
    }
    reasons = []
    for cause, holds in causes.items():
        count = np.count_nonzero(rejected & holds)
        if count:
            reasons.append(f"{count} of them for {cause}")
    if not reasons:
        return ""
    return f" ({', '.join(reasons)})"


def _height_lines(run: Run, row: pd.Series) -> Iterator[str]:
    if pd.isna(row["wse"]):
        yield f"No height or slope: they need {run.get(FitSettings).min_fit_nodes} kept nodes."
        return
    yield f"Height {height_of(row)}."
    if pd.isna(row["partial_f"]):
        yield "Whether it was seen whole is unknown."
    elif row["partial_f"]:
        yield "Partial: too few of its nodes were kept, so its height and slope are extrapolated."


def _slope_and_width_lines(run: Run, reach: int, row: pd.Series) -> Iterator[str]:
    blanking = run.get(Blanking)
    if blanking.blanked[reach]:
        kind = "lake or reservoir" if blanking.lake[reach] else "dam"
        yield f"No slope, width or area: the prior calls it a {kind}."
        return
    yield f"Slope {slope_of(row)}; enhanced slope {slope_of(row, 'slope2')}."
    yield f"Width {width_of(row)}."

    area = river_area_of(row)
    if not area.missing:
        scaled = run.get(ReachSettings).reach_area == "scaled"
        extent = "the width times the reach's whole length" if scaled else "of the nodes that give the width"
        yield f"Area {area.brief} {area.unit}, {extent}."


def _discharge_lines(priors: RiverPriors, reach: int, row: pd.Series) -> Iterator[str]:
    """A line for each set of flow-law parameters that the prior has for this reach."""
    parameter_sets = [name for name in FIELD_PREFIXES if _has_parameters(priors, reach, name)]
    if not parameter_sets:
        yield "No discharge: the river prior has no flow-law parameters for this reach."

    law_of_letter = {"c": "consensus", **FLOW_LAWS}
    for parameter_set in parameter_sets:
        prefix = FIELD_PREFIXES[parameter_set]
        flows = []
        for letter, law in law_of_letter.items():
            field = prefix + letter
            if pd.notna(row[field]):
                amount = format_amount(row[field], "m³/s", 1, row[f"{field}_u"])
                flows.append(f"{law} {amount}")
        listed = "; ".join(flows) or "none"
        flags = flags_in_words(row[f"{prefix}q_b"], _discharge_flag_names)
        yield f"Discharge, {parameter_set}: {listed}. Its flags: {flags}."


def _has_parameters(priors: RiverPriors, reach: int, parameter_set: str) -> bool:
    for law in FLOW_LAWS.values():
        parameters = priors.hydraulics.get(f"{parameter_set}/{law}", {})
        for values in parameters.values():
            if np.isfinite(values[reach]):
                return True
    return False


def _discharge_flag_names(bits: int) -> list[str]:
    return [flag.name.lower() for flag in DischargeFlag if bits & flag]
