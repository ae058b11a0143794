"""What every story is made with: the `Story` record, the wording of numbers, and the rows that it tells of.

A *story* is a few plain sentences on why one pixel, node, reach or lake came out as it did. The stages know a node or a
reach by its row in the priors, while the products leave some rows out; the `..._rows` functions join the two again.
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
_MOST_DECIMALS = 9
_LAKE_HEADLINES = [
    "obs_id",
    "wse",
    "wse_u",
    "datum",
    "area_total",
    "area_tot_u",
    "quality_f",
    "qual_f_b",
    "partial_f",
    "caveats",
]


@dataclass(frozen=True)
class Story:
    """A title and some sentences. They are plain text, and may hold names from users' files: escape them for a page."""

    title: str
    lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join((self.title, *self.lines))


def format_amount(value: Any, unit: str, decimals: int, error: Any = None) -> str:
    """A value with its unit, and with its uncertainty if it has one.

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
        last_digit = 10**-decimals
        return f"± <{last_digit:.{decimals}f}"
    return f"± {error:,.{decimals}f}"


def format_distinctly(value: float, limit: float, unit: str, decimals: int) -> tuple[str, str]:
    """A value and its limit, with enough digits to show which is the larger.

    >>> format_distinctly(500.04, 500, "m", 0)
    ('500.04 m', '500.00 m')
    """
    while value != limit and decimals < _MOST_DECIMALS:
        look_alike = format_amount(value, unit, decimals) == format_amount(limit, unit, decimals)
        if not look_alike:
            break
        decimals += 1
    return format_amount(value, unit, decimals), format_amount(limit, unit, decimals)


def format_areas_distinctly(area: float, limit: float) -> tuple[str, str]:
    """`format_distinctly` for two areas, which are given in m² and worded in km²."""
    return format_distinctly(area / KM2, limit / KM2, "km²", 3)


def format_list(names: Iterable[str]) -> str:
    """The names with commas between them, or "none"."""
    return ", ".join(names) or "none"


def named(identifier: object, name: object) -> str:
    """An id, followed by the feature's name if it has one.

    >>> named(74266700241, "Wabash"), named(74266700241, None)
    ('74266700241 · Wabash', '74266700241')
    """
    if isinstance(name, str) and name:
        return f"{identifier} · {name}"
    return str(identifier)


def reach_rows(run: Run) -> pd.DataFrame:
    """The reach product, indexed by row in the priors. Reaches that are not reported are absent."""
    reported = run.get(RiverPriors).reported
    return run.get(ReachTable).table.set_axis(np.flatnonzero(reported))


def node_rows(run: Run) -> pd.DataFrame:
    """The node product, indexed by row in the priors. The nodes of reaches that are not reported are absent."""
    priors = run.get(RiverPriors)
    reported = priors.reported[priors.node_reach]
    return run.get(NodeTable).table.set_axis(np.flatnonzero(reported))


def lake_rows(run: Run) -> pd.DataFrame:
    """The headline fields of the Obs and Unassigned products, indexed by feature. Unreported features are absent."""
    tables = run.get(LakeTables)
    linked = pd.DataFrame(tables.obs[_LAKE_HEADLINES])
    unassigned = pd.DataFrame(tables.unassigned[_LAKE_HEADLINES])
    rows = pd.concat([linked, unassigned])

    obs_ids = run.get(LakePixels).obs_ids
    feature_of = {obs_id: feature for feature, obs_id in enumerate(obs_ids)}
    features = [feature_of[obs_id] for obs_id in rows["obs_id"]]
    return rows.set_axis(features)


def overlaps_of(run: Run, feature: int) -> pd.DataFrame:
    """A feature's rows of `PriorLinks.pairs`, with each prior lake's `lake_id` and `names`."""
    pairs = run.get(PriorLinks).pairs
    own_pairs = pairs[pairs["feature"] == feature]
    names = run.get(LakePriors).lakes[["lake_id", "names"]]
    return own_pairs.join(names, on="lake")


def prior_rows(run: Run, feature: int) -> pd.DataFrame:
    """The rows of the Prior product to which a feature gives pixels."""
    pairs = overlaps_of(run, feature)
    lake_ids = pairs.loc[pairs["pixels"] > 0, "lake_id"]
    table = run.get(LakeTables).prior
    return table[table["lake_id"].isin(lake_ids)]
