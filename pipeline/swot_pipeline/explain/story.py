"""A story, and how numbers are put into one.

The products' rows, found by rows of the priors.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.lakes.linking import LakePixels, PriorLinks
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.units import KM2

GRADES = ("good", "suspect", "degraded", "bad")
UNKNOWN = "unknown"
"""How a flag is worded that could not be computed."""
CAVEAT_PREFIX = "Caveat "
"""How a story's line starts if it tells of a caveat, so that a page can make it stand out."""
_MOST_DIGITS = 9
_LAKE_HEADLINES = [
    *("obs_id", "wse", "wse_u", "datum", "area_total", "area_tot_u"),
    *("quality_f", "qual_f_b", "partial_f", "caveats"),
]


@dataclass(frozen=True)
class Story:
    """Plain text, which may hold names from users' files: escape it for a page."""

    title: str
    lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join((self.title, *self.lines))


def format_amount(value: Any, unit: str, decimals: int, error: Any = None) -> str:
    """
    >>> format_amount(1234.56, "m", 1, 0.21), format_amount(float("nan"), "m", 1)
    ('1,234.6 ± 0.2 m', 'missing')
    """
    if pd.isna(value):
        return "missing"
    spread = "" if pd.isna(error) else f" {plus_or_minus(error, decimals)}"
    return f"{value:,.{decimals}f}{spread} {unit}"


def plus_or_minus(error: float, decimals: int) -> str:
    """An uncertainty. One too small for the decimals is not rounded to zero, which would call the value exact.

    >>> plus_or_minus(0.021, 2), plus_or_minus(0.001, 2)
    ('± 0.02', '± <0.01')
    """
    if round(error, decimals) == 0:
        return f"± <{10**-decimals:.{decimals}f}"
    return f"± {error:,.{decimals}f}"


def format_distinctly(value: float, limit: float, unit: str, decimals: int) -> tuple[str, str]:
    """A value and its limit, with enough digits to show which is the larger.

    >>> format_distinctly(500.04, 500, "m", 0)
    ('500.04 m', '500.00 m')
    """
    while (
        value != limit
        and decimals < _MOST_DIGITS
        and format_amount(value, "", decimals) == format_amount(limit, "", decimals)
    ):
        decimals += 1
    return format_amount(value, unit, decimals), format_amount(limit, unit, decimals)


def areas_apart(area: float, limit: float) -> tuple[str, str]:
    """`apart`, for areas in m²."""
    return format_distinctly(area / KM2, limit / KM2, "km²", 3)


def format_list(names: Iterable[str]) -> str:
    return ", ".join(names) or "none"


def named(identifier: object, name: object) -> str:
    return f"{identifier} · {name}" if isinstance(name, str) and name else str(identifier)


def reach_rows(run: Run) -> pd.DataFrame:
    """The reach product, indexed by row in the priors. Reaches that are not reported are absent."""
    return run.get(ReachTable).table.set_axis(np.flatnonzero(run.get(RiverPriors).reported))


def node_rows(run: Run) -> pd.DataFrame:
    """The node product, likewise."""
    priors = run.get(RiverPriors)
    return run.get(NodeTable).table.set_axis(np.flatnonzero(priors.reported[priors.node_reach]))


def lake_rows(run: Run) -> pd.DataFrame:
    """The headline fields of the Obs and Unassigned products, indexed by feature. Unreported features are absent."""
    tables = run.get(LakeTables)
    rows = pd.concat([pd.DataFrame(table[_LAKE_HEADLINES]) for table in (tables.obs, tables.unassigned)])
    feature_of = {obs_id: feature for feature, obs_id in enumerate(run.get(LakePixels).obs_ids)}
    return rows.set_axis([feature_of[obs_id] for obs_id in rows["obs_id"]])


def overlaps_of(run: Run, feature: int) -> pd.DataFrame:
    """A feature's rows of `Links.pairs`, with each prior lake's `lake_id` and `names`."""
    pairs = run.get(PriorLinks).pairs
    return pairs[pairs["feature"] == feature].join(run.get(LakePriors).lakes[["lake_id", "names"]], on="lake")


def prior_rows(run: Run, feature: int) -> pd.DataFrame:
    """The rows of the Prior product to which a feature gives pixels."""
    pairs, table = overlaps_of(run, feature), run.get(LakeTables).prior
    return table[table["lake_id"].isin(pairs.loc[pairs["pixels"] > 0, "lake_id"])]
