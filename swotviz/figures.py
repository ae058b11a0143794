"""The few numbers that tell what a change of settings did."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain.rows import reach_rows
from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.node_scene import of_nodes
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.settings import Settings
from swot_pipeline.settings.catalogue import entry
from swot_pipeline.settings.values import differences
from swot_pipeline.stages import Run
from swot_pipeline.units import CM_PER_KM, KM2
from swotviz.choices import feature_at, features_by_size


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    unit: str = ""
    decimals: int = 0

    def __str__(self) -> str:
        return "–" if np.isnan(self.value) else f"{self.value:,.{self.decimals}f} {self.unit}".strip()

    def since(self, earlier: "Figure") -> str:
        """The difference, or nothing if it is too small to show."""
        if np.isnan(self.value) != np.isnan(earlier.value):
            return f"was {'missing' if np.isnan(earlier.value) else earlier}"
        step = round(self.value - earlier.value, self.decimals)
        return f"{step:+,.{self.decimals}f}".replace("-", "−") if abs(step) > 0 else ""


def figures(run: Run, reach: int | None, lake: int | None) -> list[Figure]:
    """Counts over the whole scene, and the products' values for the chosen reach and lake."""
    of_reach = _row(reach_rows(run)[["wse", "slope", "width"]], reach)
    of_lake = _row(run.get(FeatureAttributes).table[["wse", "area_total"]], feature_at(run, lake))
    of_rivers = [
        Figure("Outlier nodes", int(run.get(Outliers).outlier.sum())),
        Figure("Reach height", of_reach["wse"], "m", 3),
        Figure("Reach slope", of_reach["slope"] * CM_PER_KM, "cm/km", 2),
        Figure("Reach width", of_reach["width"], "m", 1),
    ]
    if of_nodes(run.get(PixelCloud)):
        return [Figure("Kept nodes", int(run.get(Outliers).kept.sum())), *of_rivers]
    return [
        Figure("River pixels", len(run.get(Assignment).by_node.members)),
        *of_rivers,
        Figure("Lakes", len(features_by_size(run))),
        Figure("Lake height", of_lake["wse"], "m", 3),
        Figure("Lake area", of_lake["area_total"] / KM2, "km²", 3),
    ]


def describe_change(before: Settings, after: Settings) -> str:
    changed = differences(after, before)
    if len(changed) != 1:
        return f"{len(changed)} settings" if changed else ""
    declared = entry(*changed)
    return f"{declared.label} {declared.show(before[declared.key])} → {declared.show(after[declared.key])}"


def _row(table: pd.DataFrame, label: int | None) -> pd.Series:
    return table.reindex([-1 if label is None else label]).astype(float).iloc[0]
