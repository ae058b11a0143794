"""Headlines: a product's height, slope, width or area, together with all that a reader needs to judge it.

Stories, the app, the report and the terminal all word their numbers here, so that none of them can show a value without
its uncertainty, its datum or its caveats. Flags and caveats are worded here too. At the foot, `main_results` gathers
the headlines of one pass, in a record small enough to send between processes.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, TypeAlias, get_args

import geopandas as gpd
import pandas as pd

from swot_pipeline.explain.story import CAVEAT_PREFIX, GRADES, UNKNOWN, format_list, plus_or_minus
from swot_pipeline.model.caveats import SEPARATOR, Caveat, Quantity, caveats_in, codes_in, joined_caveats
from swot_pipeline.units import CM_PER_KM

Row: TypeAlias = pd.Series | Mapping[Any, Any]
"""One row of a product table, in the product's units. A field that it lacks counts as null."""
_POND_AREA = 0.1
"""km². Below this, three decimals would show only two figures."""
_NO_SCATTER = "too few measurements to estimate it"
_NO_AREA_ERRORS = "the data do not give the errors of their water areas"
LAKE_HEIGHT_SCOPE = (
    "A lake height's ± is from the scatter of its pixels. Errors that they share, often near 0.1 m, are left out "
    "unless lakes.systematic_height_error is set."
)
"""Said beside lake heights, whose ± of a few millimetres would otherwise be taken for their accuracy."""
CAVEATS_UNKNOWN = "Caveats unknown: these results were stored without them. Process the pass again."
"""Said of a row whose `caveats` is null or absent, as in the folders of release 0.1.0. It is not the same as none."""
MOST_REACHES = 12
MOST_LAKES = 6
"""With `MOST_REACHES`, what fits on one screen of a terminal beside the notices."""


@dataclass(frozen=True)
class Headline:
    """One value of one node, reach or lake.

    >>> row = {"wse": 1426.43, "wse_u": 0.02, "datum": "ellipsoid", "area_total": 3.9, "caveats": "cut_by_edge"}
    >>> print(height_of(row))
    1,426.430 ± 0.020 m above the ellipsoid
    >>> print(lake_area_of(row))
    3.900 km² (uncertainty unknown: the data do not give the errors of their water areas)
    >>> [caveat.code for caveat in lake_area_of(row).caveats]
    ['cut_by_edge']
    """

    value: float
    """NaN if it was not measured."""
    uncertainty: float
    """One standard deviation, in the value's unit. NaN if it is not known."""
    unit: str
    decimals: int
    why_no_uncertainty: str = ""
    """Empty unless there is a value without an uncertainty."""
    above_ellipsoid: bool = False
    """True of a height that had no geoid, and so is not a height above sea level."""
    caveats: tuple[Caveat, ...] = ()
    """Those of the row that affect this quantity."""

    @property
    def missing(self) -> bool:
        """Whether there is no value."""
        return isnan(self.value)

    @property
    def number(self) -> str:
        """The value alone."""
        if self.missing:
            return "–"
        return f"{self.value:,.{self.decimals}f}"

    @property
    def spread(self) -> str:
        """The uncertainty alone, as `± 0.02`; or `± ?`, which a note nearby must explain."""
        if self.missing:
            return ""
        if isnan(self.uncertainty):
            return "± ?"
        return plus_or_minus(self.uncertainty, self.decimals)

    @property
    def brief(self) -> str:
        """The value and its uncertainty, for a cell of a table whose heading has the unit."""
        return f"{self.number} {self.spread}".strip()

    def __str__(self) -> str:
        if self.missing:
            return "missing"
        datum = " above the ellipsoid" if self.above_ellipsoid else ""
        if self.why_no_uncertainty:
            return f"{self.number} {self.unit}{datum} (uncertainty unknown: {self.why_no_uncertainty})"
        return f"{self.brief} {self.unit}{datum}"


HeadlineOf: TypeAlias = Callable[[Row], Headline]
"""A function that takes one headline from a row, like `height_of`."""


def height_of(row: Row) -> Headline:
    """The water surface elevation of a node, reach or lake, in m."""
    return _headline(row, "height", "wse", "wse_u", unit="m", decimals=3)


def slope_of(row: Row, field: str = "slope") -> Headline:
    """A reach's slope in cm/km; or its enhanced slope, if `field` is `slope2`."""
    return _headline(row, "slope", field, f"{field}_u", unit="cm/km", decimals=2, scale=CM_PER_KM)


def width_of(row: Row) -> Headline:
    """The width of a node or reach, in m."""
    return _headline(row, "area", "width", "width_u", unit="m", decimals=1)


def river_area_of(row: Row) -> Headline:
    """The water area of a node or reach, in m²."""
    return _headline(row, "area", "area_total", "area_tot_u", unit="m²", decimals=0)


def lake_area_of(row: Row) -> Headline:
    """The water area of a lake, in km². A pond gets one more decimal, to keep three figures."""
    is_pond = _number(row, "area_total") < _POND_AREA
    decimals = 4 if is_pond else 3
    return _headline(row, "area", "area_total", "area_tot_u", unit="km²", decimals=decimals)


def _headline(
    row: Row, quantity: Quantity, field: str, uncertainty_field: str, *, unit: str, decimals: int, scale: float = 1.0
) -> Headline:
    """The headline of one field. `quantity` picks the caveats that bear on it, and `scale` converts it to `unit`."""
    value = _number(row, field) * scale
    if isnan(value):
        return Headline(value=nan, uncertainty=nan, unit=unit, decimals=decimals)

    uncertainty = _number(row, uncertainty_field) * scale
    why_no_uncertainty = ""
    if isnan(uncertainty):
        why_no_uncertainty = _NO_AREA_ERRORS if quantity == "area" else _NO_SCATTER

    # As text, because comparing a null with == gives no boolean.
    datum = str(row.get("datum"))
    caveats = caveats_in(row.get("caveats"), quantity)
    return Headline(
        value=value,
        uncertainty=uncertainty,
        unit=unit,
        decimals=decimals,
        why_no_uncertainty=why_no_uncertainty,
        above_ellipsoid=quantity == "height" and datum == "ellipsoid",
        caveats=tuple(caveats),
    )


def _number(row: Row, field: str) -> float:
    """A field as a float; NaN if it is null or absent."""
    value = row.get(field)
    if value is None or pd.isna(value):
        return nan
    return float(value)


def river_grade(flag: Any) -> str:
    """`node_q` or `reach_q` as a word.

    >>> river_grade(1), river_grade(None)
    ('suspect', 'unknown')
    """
    if pd.isna(flag):
        return UNKNOWN
    return GRADES[int(flag)]


def lake_grade(row: Row) -> str:
    """`quality_f` as a word. It has four grades where `qual_f_b` gives its reasons, and otherwise two.

    >>> lake_grade({"quality_f": 1, "qual_f_b": 8}), lake_grade({"quality_f": 1}), lake_grade({})
    ('suspect', 'not nominal', 'unknown')
    """
    flag = _number(row, "quality_f")
    if isnan(flag):
        return UNKNOWN
    has_reasons = not isnan(_number(row, "qual_f_b"))
    if flag <= 1 and not has_reasons:
        return "not nominal" if flag else "nominal"
    return GRADES[int(flag)]


def yes_or_no(flag: Any) -> str:
    """A flag such as `partial_f` as a word. One that could not be computed is not a no.

    >>> yes_or_no(1), yes_or_no(0), yes_or_no(pd.NA)
    ('yes', 'no', 'unknown')
    """
    if pd.isna(flag):
        return UNKNOWN
    return "yes" if flag else "no"


def flags_in_words(word: Any, names_of: Callable[[int], Iterable[str]]) -> str:
    """The names of the bits that are set in a quality word. A null word does not mean that none is.

    >>> flags_in_words(0, lambda bits: []), flags_in_words(pd.NA, lambda bits: [])
    ('none', 'unknown')
    """
    if pd.isna(word):
        return UNKNOWN
    return format_list(names_of(int(word)))


def caveat_codes(cell: object) -> str:
    """One cell of a `caveats` column, for a place with no room for sentences.

    >>> caveat_codes("cut_by_edge;no_geoid"), caveat_codes(""), caveat_codes(None)
    ('cut_by_edge, no_geoid', 'none', 'unknown')
    """
    if not isinstance(cell, str):
        return UNKNOWN
    return format_list(codes_in(cell))


def caveat_sentence(caveat: Caveat) -> str:
    """The code, what it puts in doubt, what it means and what to do.

    >>> print(caveat_sentence(caveats_in("graded_bad")[0]))
    graded_bad (all values): Its quality flag grades it bad. Leave it out. The quality bits say why.
    """
    affects_all = set(caveat.affects) == set(get_args(Quantity))
    affected = "all values" if affects_all else " and ".join(caveat.affects)
    return f"{caveat.code} ({affected}): {caveat.meaning} {caveat.advice}"


def caveat_lines(row: Row) -> list[str]:
    """A story's lines on the caveats of a row, the gravest first."""
    caveats = caveats_in(row.get("caveats"))
    return [CAVEAT_PREFIX + caveat_sentence(caveat) for caveat in caveats]


def distinct_caveats(cells: Iterable[object]) -> list[Caveat]:
    """Each caveat of these cells once, the gravest first."""
    return caveats_in(joined_caveats(cells))


def footnotes(headlines: Iterable[Headline]) -> list[str]:
    """What a table of `Headline.brief` cells leaves unsaid: why an uncertainty is `± ?`."""
    # A dictionary drops the repeats and keeps the order.
    reasons = dict.fromkeys(headline.why_no_uncertainty for headline in headlines)
    return [f"± ? is an unknown uncertainty: {reason}." for reason in reasons if reason]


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
    measured = reaches["wse"].notna() | reaches["width"].notna()
    observed = reaches[measured]
    best_first = observed.sort_values("n_good_nod", ascending=False, kind="stable")
    shown = best_first.head(MOST_REACHES).sort_index()
    reach_results = [_reach_result(row) for _, row in shown.iterrows()]

    lake_results = []
    observed_lakes = 0
    # The Prior table is left out, since it holds the same water as the Obs table, divided in another way.
    for name in ("lakes_obs", "lakes_unassigned"):
        if name not in tables:
            continue
        lakes = tables[name]
        observed_lakes += len(lakes)
        largest_first = lakes.sort_values("area_total", ascending=False, kind="stable")
        for _, row in largest_first.head(MOST_LAKES).iterrows():
            lake_results.append(_lake_result(row))
    lake_results.sort(key=_area_or_zero, reverse=True)

    return MainResults(
        reaches=tuple(reach_results),
        observed_reaches=len(observed),
        lakes=tuple(lake_results[:MOST_LAKES]),
        observed_lakes=observed_lakes,
    )


def _area_or_zero(lake: LakeResult) -> float:
    return 0.0 if lake.area.missing else lake.area.value


def _reach_result(row: pd.Series) -> ReachResult:
    return ReachResult(
        reach_id=str(row["reach_id"]),
        height=height_of(row),
        slope=slope_of(row),
        width=width_of(row),
        quality=river_grade(row["reach_q"]),
        caveats=_caveats_of(row),
    )


def _lake_result(row: pd.Series) -> LakeResult:
    name = str(row["obs_id"])
    linked = row.get("lake_id")
    if isinstance(linked, str):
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


def _caveats_of(row: pd.Series) -> str | None:
    cell = row.get("caveats")
    return cell if isinstance(cell, str) else None
