"""The main results of one pass: its reaches and largest lakes, in a record small enough to send between processes."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from swot_pipeline.caveats import SEPARATOR
from swot_pipeline.explain.headlines import (
    Headline,
    height_of,
    lake_area_of,
    lake_grade,
    river_grade,
    slope_of,
    width_of,
)

MOST_REACHES = 12
MOST_LAKES = 6
"""With `MOST_REACHES`, what fits on one screen of a terminal beside the notices."""


@dataclass(frozen=True)
class ReachResult:
    """One reach's row of the product, ready to be shown."""

    reach_id: str
    height: Headline
    slope: Headline
    width: Headline
    quality: str
    caveats: str | None
    """Its cell of the `caveats` column. None means unknown: the table was stored without them."""


@dataclass(frozen=True)
class LakeResult:
    """One observed lake's row of the product, ready to be shown."""

    name: str
    """The id of its prior lake, or its own `obs_id` if it has none."""
    height: Headline
    area: Headline
    quality: str
    caveats: str | None


@dataclass(frozen=True)
class MainResults:
    """A few of a pass's reaches and lakes, and how many there are in all."""

    reaches: tuple[ReachResult, ...]
    """The best observed, in the product's order."""
    observed_reaches: int
    """How many have a height or a width."""
    lakes: tuple[LakeResult, ...]
    """The largest first."""
    observed_lakes: int


def main_results(tables: Mapping[str, gpd.GeoDataFrame]) -> MainResults:
    """Pick the main results out of a pass's products.

    Parameters
    ----------
    tables
        The product tables, under the names in `result.TABLES`. The lake tables may be absent.
    """
    reaches = tables["reaches"]
    observed = reaches[reaches["wse"].notna() | reaches["width"].notna()]
    best_observed = observed.sort_values("n_good_nod", ascending=False, kind="stable").head(MOST_REACHES)

    # The Prior table is left out, since it holds the same water as the Obs table, divided in another way.
    lake_tables = [tables[name] for name in ("lakes_obs", "lakes_unassigned") if name in tables]
    candidates = [_lake_result(row) for table in lake_tables for _, row in _largest(table).iterrows()]
    candidates.sort(key=lambda lake: 0.0 if lake.area.missing else -lake.area.value)

    return MainResults(
        reaches=tuple(_reach_result(row) for _, row in best_observed.sort_index().iterrows()),
        observed_reaches=len(observed),
        lakes=tuple(candidates[:MOST_LAKES]),
        observed_lakes=sum(len(table) for table in lake_tables),
    )


def _largest(lakes: pd.DataFrame) -> pd.DataFrame:
    return lakes.sort_values("area_total", ascending=False, kind="stable").head(MOST_LAKES)


def _reach_result(row: pd.Series) -> ReachResult:
    return ReachResult(
        reach_id=str(row["reach_id"]),
        height=height_of(row),
        slope=slope_of(row),
        width=width_of(row),
        quality=river_grade(row["reach_q"]),
        caveats=_caveats_of(row),
    )


def _caveats_of(row: pd.Series) -> str | None:
    cell = row.get("caveats")
    return cell if isinstance(cell, str) else None


def _lake_result(row: pd.Series) -> LakeResult:
    name = str(row["obs_id"])
    if isinstance(linked := row.get("lake_id"), str):
        # One sheet of water can cover hundreds of prior lakes, and the first has the largest share.
        first, *others = linked.split(SEPARATOR)
        name = f"{first} and {len(others)} more" if others else first
    return LakeResult(
        name=name,
        height=height_of(row),
        area=lake_area_of(row),
        quality=lake_grade(row),
        caveats=_caveats_of(row),
    )
