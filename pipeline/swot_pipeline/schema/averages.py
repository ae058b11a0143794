"""The fields of RiverAvg and LakeAvg, the products that average the passes of one 21-day cycle.

Beside the mean, each row repeats three of its passes: those with the lowest, the median and the highest water. The
official list of RiverAvg's fields is not public, so most of its names are ours.
"""

from dataclasses import dataclass, replace

from swot_pipeline.schema import lakes
from swot_pipeline.schema.fields import CAVEATS, DATUM, Field
from swot_pipeline.schema.rivers import REACH_FIELDS


@dataclass(frozen=True)
class Quantity:
    """A reach field that is averaged, and the names that it takes in the average."""

    source: str
    """Its field in the product of a single pass."""
    source_error: str
    """The field of its uncertainty there."""
    mean: str
    """The field of its mean over the cycle."""
    stem: str
    """Short enough for `<stem>_hmin_u` to fit the ten characters of a shapefile."""
    ranked_error: bool = True
    """Whether the three ranked passes give its uncertainty too."""


QUANTITIES = (
    Quantity("wse", "wse_u", "wse_avg", "wse"),
    Quantity("slope", "slope_u", "slope_avg", "slp"),
    Quantity("width", "width_u", "width_avg", "wid"),
    Quantity("area_total", "area_tot_u", "area_avg", "area", ranked_error=False),
    Quantity("d_x_area", "d_x_area_u", "dxa_avg", "dxa"),
    Quantity("dschg_c", "dschg_c_u", "q_avg", "q"),
    Quantity("dschg_gc", "dschg_gc_u", "qg_avg", "qg"),
)
RANKS = {"hmin": "lowest", "hmed": "median", "hmax": "highest"}
"""The three ranked passes, by the suffix of their fields."""

_REACH = {field.name: field for field in REACH_FIELDS}
PRIOR_FIELDS = tuple(field for name, field in _REACH.items() if name == "river_name" or name.startswith("p_"))
"""The fields that RiverAvg takes from the river database."""


def _mean_fields() -> list[Field]:
    """The mean of each quantity, and its uncertainty."""
    fields = []
    for quantity in QUANTITIES:
        unit = _REACH[quantity.source].unit
        of_mean = f"Mean of {quantity.source} over the passes used"
        of_error = f"Uncertainty (1σ) of {quantity.mean}, for independent passes"
        fields.append(Field(quantity.mean, "real", unit, of_mean))
        fields.append(Field(f"{quantity.stem}_avg_u", "real", unit, of_error))
    return fields


def _ranked_fields(rank: str) -> list[Field]:
    """The time of one of the ranked passes, and every quantity as it was on that pass."""
    when = f"on the pass of {RANKS[rank]} wse"
    fields = [
        Field(f"t_{rank}", "real", "s", f"Time {when}, since 2000-01-01 UTC"),
        Field(f"t_str_{rank}", "text", "", "The same as UTC text"),
    ]
    for quantity in QUANTITIES:
        name = f"{quantity.stem}_{rank}"
        unit = _REACH[quantity.source].unit
        fields.append(Field(name, "real", unit, f"{quantity.source} {when}"))
        if quantity.ranked_error:
            fields.append(Field(f"{name}_u", "real", unit, f"Uncertainty (1σ) of {name}"))
    return fields


RIVER_AVERAGE_FIELDS = (
    _REACH["reach_id"],
    *PRIOR_FIELDS,
    Field("npass", "short", "1", "Passes that list the reach"),
    Field("npass_val", "short", "1", "Passes used"),
    Field("pass_list", "text", "", "Numbers of the passes used"),
    Field("t_avg", "real", "s", "Mean time of the passes used, since 2000-01-01 UTC"),
    Field("t_tai_avg", "real", "s", "The same on the TAI scale"),
    Field("t_str_avg", "text", "", "The same as UTC text"),
    *_mean_fields(),
    *_ranked_fields("hmin"),
    *_ranked_fields("hmed"),
    *_ranked_fields("hmax"),
    Field("reach_q", "short", "", "Worst quality of the passes used; 3 if there is none, null if they are not graded"),
    DATUM,
    CAVEATS,
)

_LAKE = {field.name: field for field in lakes.PRIOR_FIELDS}
_LAKE_IDENTITY = ("lake_id", "reach_id", "lake_name", "p_res_id")
_LAKE_REFERENCE = ("p_lon", "p_lat", "p_ref_wse", "p_ref_area", "p_date_t0", "p_ds_t0", "p_storage")
LAKE_DESCRIPTION = (*_LAKE_IDENTITY, *_LAKE_REFERENCE)
"""The fields that LakeAvg takes from the lake database."""


def lake_names(when: str) -> dict[str, str]:
    """The name in LakeAvg of each field of the Prior table, for `avg` or one of the `RANKS`.

    >>> lake_names("avg")["area_tot_u"], lake_names("hmin")["area_tot_u"]
    ('area_avg_u', 'are_hmin_u')
    """
    # A rank is a letter longer than `avg`, and a shapefile allows ten characters. Hence the odd spellings.
    is_mean = when == "avg"
    names = {
        "time": f"t_{when}",
        "time_tai": f"t_tai_{when}",
        "time_str": f"t_str_{when}",
        "wse": f"wse_{when}",
        "wse_u": f"wse_{when}_u",
        "area_total": f"area_{when}",
        "area_tot_u": "area_avg_u" if is_mean else f"are_{when}_u",
    }
    for storage in ("ds1_l", "ds1_q", "ds2_l", "ds2_q"):
        short = storage.replace("_", "")
        names[storage] = f"{storage}_{when}"
        names[f"{storage}_u"] = f"{short}_avg_u" if is_mean else f"{short}{when}_u"
    names["partial_f"] = "partial_f" if is_mean else f"partf_{when}"
    return names


def _lake_fields(when: str) -> list[Field]:
    """The measured fields of a single pass, renamed for the mean or for one of the ranked passes."""
    which = "over the cycle" if when == "avg" else f"on the pass of {RANKS[when]} wse"
    fields = []
    for source, name in lake_names(when).items():
        field = _LAKE[source]
        fields.append(replace(field, name=name, meaning=f"{field.meaning} ({which})"))
    return fields


LAKE_AVERAGE_FIELDS = (
    *(_LAKE[name] for name in _LAKE_IDENTITY),
    Field("npass", "short", "1", "Passes used"),
    Field("npass_full", "short", "1", "Those that saw the whole lake"),
    Field("pass_full", "text", "", "Their numbers"),
    Field("npass_part", "short", "1", "Those that saw part of the lake"),
    Field("pass_part", "text", "", "Their numbers"),
    *_lake_fields("avg"),
    *_lake_fields("hmin"),
    *_lake_fields("hmed"),
    *_lake_fields("hmax"),
    Field("quality_f", "short", "", "0 if every pass used is flagged good, 1 if any is flagged otherwise, else null"),
    _LAKE["geoid_hght"],
    *(_LAKE[name] for name in _LAKE_REFERENCE),
    DATUM,
    CAVEATS,
)
