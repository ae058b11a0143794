"""The story of one reach."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain.headlines import (
    caveat_lines,
    flags_in_words,
    height_of,
    river_area_of,
    river_grade,
    slope_of,
    width_of,
)
from swot_pipeline.explain.nodes import UNREPORTED, graded_bad_at_source
from swot_pipeline.explain.rows import reach_rows
from swot_pipeline.explain.story import Story, amount, named
from swot_pipeline.io.river_fields import FLOW_LAWS
from swot_pipeline.node_scene import of_nodes
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.blanking import Blanking
from swot_pipeline.rivers.discharge import FIELD_PREFIXES, DischargeFlag
from swot_pipeline.rivers.flags import flag_names
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.settings.rivers import FitSettings, ReachSettings
from swot_pipeline.stages import Run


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
    pixels = "" if of_nodes(run.get(PixelCloud)) else f"{run.get(Assignment).by_node.count[nodes].sum():,} pixels in "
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
            f"{law} {amount(row[prefix + letter], 'm³/s', 1, row[f'{prefix}{letter}_u'])}"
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
