"""The few numbers that tell what a change of settings did."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.interface.settings import Settings, differences, entry
from swot_pipeline.interface.stages import Assignment, Outliers, PassInfo, Run
from swot_pipeline.interface.wording import (
    Headline,
    Row,
    height_of,
    lake_area_of,
    lake_grade,
    lake_rows,
    reach_rows,
    river_grade,
    slope_of,
    width_of,
)
from swotviz.state.choices import feature_at, features_by_size


@dataclass(frozen=True)
class KeyValue:
    label: str
    value: float
    unit: str = ""
    decimals: int = 0
    headline: Headline | None = None
    """Its uncertainty and caveats. A count has none."""
    grade: str = ""
    """That of its reach or lake, on the first of their figures."""

    def __str__(self) -> str:
        return "–" if np.isnan(self.value) else f"{self.value:,.{self.decimals}f} {self.unit}".strip()

    def since(self, earlier: "KeyValue") -> str:
        """The difference, or nothing if it is too small to show."""
        if np.isnan(self.value) != np.isnan(earlier.value):
            return f"was {'missing' if np.isnan(earlier.value) else earlier}"
        step = round(self.value - earlier.value, self.decimals)
        return f"{step:+,.{self.decimals}f}".replace("-", "−") if abs(step) > 0 else ""


def chosen_rows(run: Run, reach: int | None, lake: int | None) -> tuple[Row, Row]:
    """The products' rows of the chosen reach and lake. A row is empty if there is no such feature."""
    reaches, feature = reach_rows(run), feature_at(run, lake)
    of_reach = dict(reaches.loc[reach]) if reach in reaches.index else {}
    of_lake = {} if feature is None else dict(lake_rows(run).loc[feature])
    return of_reach, of_lake


def key_values(run: Run, reach: int | None, lake: int | None) -> list[KeyValue]:
    """Counts over the whole scene, and the products' values for the chosen reach and lake."""
    of_reach, of_lake = chosen_rows(run, reach, lake)
    of_rivers = [
        KeyValue("Outlier nodes", int(run.get(Outliers).outlier.sum())),
        _measured("Reach height", height_of(of_reach), grade=river_grade(of_reach.get("reach_q"))),
        _measured("Reach slope", slope_of(of_reach)),
        _measured("Reach width", width_of(of_reach)),
    ]
    if not run.get(PassInfo).has_pixels:
        return [KeyValue("Kept nodes", int(run.get(Outliers).kept.sum())), *of_rivers]
    return [
        KeyValue("River pixels", len(run.get(Assignment).by_node.members)),
        *of_rivers,
        KeyValue("Lakes", len(features_by_size(run))),
        _measured("Lake height", height_of(of_lake), grade=lake_grade(of_lake)),
        _measured("Lake area", lake_area_of(of_lake)),
    ]


def _measured(label: str, headline: Headline, grade: str = "") -> KeyValue:
    return KeyValue(
        label=label,
        value=headline.value,
        unit=headline.unit,
        decimals=headline.decimals,
        headline=headline,
        grade="" if headline.missing else grade,
    )


def describe_change(before: Settings, after: Settings) -> str:
    changed = differences(after, before)
    if len(changed) != 1:
        return f"{len(changed)} settings" if changed else ""
    declared = entry(*changed)
    return f"{declared.label} {declared.show(before[declared.key])} → {declared.show(after[declared.key])}"
