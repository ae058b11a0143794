"""The fields of RiverAvg and LakeAvg. The official list of RiverAvg is not public, so most of its names are ours."""

from dataclasses import dataclass, replace

from swot_pipeline.schema import lakes
from swot_pipeline.schema.fields import CAVEATS, DATUM, Field
from swot_pipeline.schema.rivers import REACH_FIELDS


@dataclass(frozen=True)
class Quantity:
    """A reach field that is averaged, and the names that it takes in the average."""

    source: str
    source_error: str
    mean: str
    stem: str
    """Short enough for `<stem>_hmin_u` to fit the ten characters of a shapefile."""
    ranked_error: bool = True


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

_REACH = {field.name: field for field in REACH_FIELDS}
PRIOR_FIELDS = tuple(field for name, field in _REACH.items() if name == "river_name" or name.startswith("p_"))


def _mean(quantity: Quantity) -> tuple[Field, Field]:
    unit = _REACH[quantity.source].unit
    return (
        Field(quantity.mean, "real", unit, f"Mean of {quantity.source} over the passes used"),
        Field(f"{quantity.stem}_avg_u", "real", unit, f"Uncertainty (1σ) of {quantity.mean}, for independent passes"),
    )


def _ranked(rank: str) -> list[Field]:
    when = f"on the pass of {RANKS[rank]} wse"
    fields = [
        Field(f"t_{rank}", "real", "s", f"Time {when}, since 2000-01-01 UTC"),
        Field(f"t_str_{rank}", "text", "", "The same as UTC text"),
    ]
    for quantity in QUANTITIES:
        name, unit = f"{quantity.stem}_{rank}", _REACH[quantity.source].unit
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
    *(field for quantity in QUANTITIES for field in _mean(quantity)),
    *(field for rank in RANKS for field in _ranked(rank)),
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
    """The name in LakeAvg of each Prior field, for `avg` or one of the `RANKS`. Ten characters force the spellings."""
    mean = when == "avg"
    names = {"time": f"t_{when}", "time_tai": f"t_tai_{when}", "time_str": f"t_str_{when}"}
    names |= {"wse": f"wse_{when}", "wse_u": f"wse_{when}_u", "area_total": f"area_{when}"}
    names["area_tot_u"] = "area_avg_u" if mean else f"are_{when}_u"
    for change in ("ds1_l", "ds1_q", "ds2_l", "ds2_q"):
        short = change.replace("_", "")
        names |= {change: f"{change}_{when}", f"{change}_u": f"{short}_avg_u" if mean else f"{short}{when}_u"}
    return names | {"partial_f": "partial_f" if mean else f"partf_{when}"}


def _lake_block(when: str) -> list[Field]:
    which = "over the cycle" if when == "avg" else f"on the pass of {RANKS[when]} wse"
    return [
        replace(_LAKE[source], name=name, meaning=f"{_LAKE[source].meaning} ({which})")
        for source, name in lake_names(when).items()
    ]


LAKE_AVERAGE_FIELDS = (
    *(_LAKE[name] for name in _LAKE_IDENTITY),
    Field("npass", "short", "1", "Passes used"),
    Field("npass_full", "short", "1", "Those that saw the whole lake"),
    Field("pass_full", "text", "", "Their numbers"),
    Field("npass_part", "short", "1", "Those that saw part of the lake"),
    Field("pass_part", "text", "", "Their numbers"),
    *(field for when in ("avg", *RANKS) for field in _lake_block(when)),
    Field("quality_f", "short", "", "0 if every pass used is flagged good, 1 if any is flagged otherwise, else null"),
    _LAKE["geoid_hght"],
    *(_LAKE[name] for name in _LAKE_REFERENCE),
    DATUM,
    CAVEATS,
)
