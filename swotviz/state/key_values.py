"""The few numbers at the top of every page, which tell what a change of settings did."""

from dataclasses import dataclass
from typing import NamedTuple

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
    """One labelled number: a count, or a measurement of the chosen reach or lake."""

    label: str
    value: float
    unit: str = ""
    decimals: int = 0
    headline: Headline | None = None
    """Its uncertainty and caveats. A count has none."""
    grade: str = ""
    """The quality of its reach or lake, as a word. Only their heights carry it, so that it is shown once."""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return "–"
        number = f"{self.value:,.{self.decimals}f}"
        return f"{number} {self.unit}".strip()

    def since(self, earlier: "KeyValue") -> str:
        """The difference from an earlier value, or nothing if it is too small to show.

        >>> KeyValue("Lakes", 3).since(KeyValue("Lakes", 5))
        '−2'
        """
        is_missing = np.isnan(self.value)
        was_missing = np.isnan(earlier.value)
        if is_missing != was_missing:
            return "was missing" if was_missing else f"was {earlier}"
        step = round(self.value - earlier.value, self.decimals)
        # This is also false for NaN, when both values are missing.
        if abs(step) > 0:
            return f"{step:+,.{self.decimals}f}".replace("-", "−")
        return ""


class ChosenRows(NamedTuple):
    """The products' rows of the chosen reach and lake. A row is empty if there is no such feature."""

    reach: Row
    lake: Row


def key_values(run: Run, reach: int | None, lake: int | None) -> list[KeyValue]:
    """Counts over the whole scene, and the products' values for the chosen reach and lake."""
    rows = chosen_rows(run, reach, lake)
    outliers = run.get(Outliers)
    reach_grade = river_grade(rows.reach.get("reach_q"))
    river_values = [
        KeyValue("Outlier nodes", int(outliers.outlier.sum())),
        _measured("Reach height", height_of(rows.reach), grade=reach_grade),
        _measured("Reach slope", slope_of(rows.reach)),
        _measured("Reach width", width_of(rows.reach)),
    ]
    if not run.get(PassInfo).has_pixels:
        kept_nodes = KeyValue("Kept nodes", int(outliers.kept.sum()))
        return [kept_nodes, *river_values]

    river_pixels = run.get(Assignment).by_node.members
    return [
        KeyValue("River pixels", len(river_pixels)),
        *river_values,
        KeyValue("Lakes", len(features_by_size(run))),
        _measured("Lake height", height_of(rows.lake), grade=lake_grade(rows.lake)),
        _measured("Lake area", lake_area_of(rows.lake)),
    ]


def chosen_rows(run: Run, reach: int | None, lake: int | None) -> ChosenRows:
    """Look up a reach by its row in the priors, and a lake by one of its pixels."""
    reach_row = {}
    reaches = reach_rows(run)
    if reach in reaches.index:
        reach_row = dict(reaches.loc[reach])

    lake_row = {}
    feature = feature_at(run, lake)
    if feature is not None:
        lake_row = dict(lake_rows(run).loc[feature])
    return ChosenRows(reach=reach_row, lake=lake_row)


def describe_change(before: Settings, after: Settings) -> str:
    """A few words on how two settings differ, such as "Bayes u 0.5 → 0.8" or "3 settings". Empty if they do not."""
    keys = list(differences(after, before))
    if not keys:
        return ""
    if len(keys) > 1:
        return f"{len(keys)} settings"
    declared = entry(keys[0])
    old = declared.show(before[declared.key])
    new = declared.show(after[declared.key])
    return f"{declared.label} {old} → {new}"


def _measured(label: str, headline: Headline, grade: str = "") -> KeyValue:
    return KeyValue(
        label=label,
        value=headline.value,
        unit=headline.unit,
        decimals=headline.decimals,
        headline=headline,
        grade="" if headline.missing else grade,
    )
