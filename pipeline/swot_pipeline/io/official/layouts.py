"""How the mission's products store each field: its fill value, its column in a shapefile, and its valid range.

The figures are those of version D: of the reach product for rivers, and of the Prior product for lakes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from typing import NamedTuple

from swot_pipeline.schema.fields import Field
from swot_pipeline.schema.rivers import FLOW_LAWS

NO_DATA = "no_data"
"""The fill value of text."""
LONGEST_TEXT = 254
"""Bytes in a dBase cell."""
_FILLS: dict[str, float | str] = {
    "id": -99_999_999,
    "real": -999_999_999_999.0,
    "short": -999,
    "integer": -99_999_999,
    "text": NO_DATA,
}
"""What stands for a missing value in each kind of field, unless the field has a fill of its own."""
_UNITS = {"°": "degrees", "m²": "m^2", "m³/s": "m^3/s", "km²": "km^2", "km³": "km^3"}
"""The mission's spelling of our units."""
_TIME_UNIT = "seconds since 2000-01-01 00:00:00.000"


class Real(NamedTuple):
    """A dBase column of real numbers."""

    width: int
    """Characters, with the sign and the point."""
    decimals: int


@dataclass(frozen=True)
class Layout:
    """How one family of products stores its fields."""

    reals: Mapping[str, Real]
    """By the field's name or, failing that, its unit."""
    other_reals: Real
    valid_ranges: Mapping[str, tuple[float, float]]
    """As the mission declares them. They describe, and clip nothing."""
    xml_sections: tuple[str, str] = ("global_attributes", "attributes")
    """The XML's names for the attributes of the file, and for those of the fields."""
    xml_types: Mapping[str, str] = dataclass_field(default_factory=dict)
    """What the XML calls each kind of field, in the families that say."""
    text_widths: Mapping[str, int] = dataclass_field(default_factory=dict)
    """By the field's name, where it is not the usual one."""

    def real(self, field: Field) -> Real:
        """The column for a field of real numbers."""
        if field.name in self.reals:
            return self.reals[field.name]
        return self.reals.get(field.unit, self.other_reals)


def fill_of(field: Field) -> float | str:
    """The value that stands for a missing one."""
    return _FILLS[field.kind] if field.fill is None else field.fill


def described(field: Field) -> dict[str, str]:
    """A field's meaning and unit, as attributes."""
    attributes = {"long_name": field.meaning}
    if field.unit == "s":
        attributes["units"] = _TIME_UNIT
    elif field.unit:
        attributes["units"] = _UNITS.get(field.unit, field.unit)
    return attributes


# Rivers.


def _discharges(suffix: str) -> str:
    """The names of the discharge fields with this ending: the consensus and each flow law's, ungauged and gauged."""
    names = []
    for letter in ("c", *FLOW_LAWS):
        names += [f"dschg_{letter}{suffix}", f"dschg_g{letter}{suffix}"]
    return " ".join(names)


_RIVER_WIDTH = 13
"""Characters in every column of real numbers."""
_RIVER_DECIMALS_BY_UNIT = {"s": 3, "m/m": 11, "°": 7, "1": 11}
"""For the fields that are not named below."""
# Names, decimals, least, greatest.
_RIVER_NUMBERS = (
    ("p_lat lat", 8, -80, 80),
    ("p_lon lon", 7, -180, 180),
    ("lat_u lon_u dark_frac obs_frac_n", 11, 0, 1),
    ("wse wse_c wse_sm", 4, -1500, 150_000),
    ("wse_u wse_r_u wse_c_u wse_sm_u", 5, 0, 999_999),
    ("slope slope2", 11, -0.001, 0.1),
    ("slope_u slope_r_u slope2_u slope2_r_u", 12, 0, 0.1),
    ("width width_u width_c width_c_u", 6, 0, 100_000),
    ("area_total area_detct area_det_u area_wse", 1, 0, 2_000_000_000),
    ("area_tot_u", 4, 0, 2_000_000),
    (f"d_x_area {_discharges('')}", 3, -10_000_000, 10_000_000),
    (f"d_x_area_u p_maf {_discharges('_u')}", 4, 0, 10_000_000),
    (f"node_dist {_discharges('sf')}", 7, 0, 10_000),
    ("layovr_val", 4, -999_999, 999_999),
    ("loc_offset", 5, -20_000, 20_000),
    ("xtrk_dist", 5, -75_000, 75_000),
    ("flow_angle", 9, 0, 360),
    ("rdr_sig0", 4, -1000, 10_000_000),
    ("rdr_sig0_u", 8, 0, 1000),
    ("geoid_hght", 7, -150, 150),
    ("geoid_slop", 12, -0.001, 0.01),
    ("solid_tide", 10, -1, 1),
    ("load_tidef load_tideg pole_tide", 10, -0.2, 0.2),
    ("dry_trop_c", 9, -3, -1.5),
    ("wet_trop_c", 10, -1, 0),
    ("iono_c", 10, -0.5, 0),
    ("xovr_cal_c", 9, -10, 10),
    ("p_wse", 6, -1000, 10_000),
    ("p_wse_var", 7, 0, 9999),
    ("p_width", 6, 10, 100_000),
    ("p_wid_var", 3, 0, 20_000_000),
    ("p_dist_out", 3, -10_000, 10_000_000),
    ("p_length", 6, 100, 100_000),
    ("reach_q node_q wse_sm_q", 0, 0, 3),
    (f"ice_clim_f ice_dyn_f xovr_cal_q {_discharges('_q')}", 0, 0, 2),
    ("partial_f p_low_slp", 0, 0, 1),
    ("n_reach_up n_reach_dn", 0, 0, 4),
    ("n_good_nod p_n_ch_max p_n_ch_mod", 0, 0, 100),
    ("n_good_pix", 0, 0, 100_000),
    ("p_n_nodes", 0, 1, 500),
    ("p_dam_id", 0, 0, 40_000),
)


def _reach_layout() -> Layout:
    reals = {}
    valid_ranges = {}
    for unit, decimals in _RIVER_DECIMALS_BY_UNIT.items():
        reals[unit] = Real(_RIVER_WIDTH, decimals)
    for names, decimals, least, greatest in _RIVER_NUMBERS:
        for name in names.split():
            reals[name] = Real(_RIVER_WIDTH, decimals)
            valid_ranges[name] = (least, greatest)
    return Layout(reals=reals, other_reals=Real(_RIVER_WIDTH, 5), valid_ranges=valid_ranges)


REACH_LAYOUT = _reach_layout()
NODE_LAYOUT = replace(
    REACH_LAYOUT,
    valid_ranges={
        **REACH_LAYOUT.valid_ranges,
        "wse": (-1000, 100_000),
        "area_tot_u": (0, 2_000_000_000),
        "p_wse": (-1500, 150_000),
        "p_wse_var": (0, 10_000),
        "p_length": (10, 1000),
    },
)


# Lakes.

_COARSE = Real(width=17, decimals=3)
_FINE = Real(width=20, decimals=6)
_CORRECTIONS = "geoid_hght solid_tide load_tidef load_tideg pole_tide dry_trop_c wet_trop_c iono_c xovr_cal_c"
"""These are in metres, but have the fine columns."""
# Names, least, greatest.
_LAKE_RANGES = (
    ("wse wse_std p_ref_wse", -1000, 100_000),
    ("wse_u wse_r_u", 0, 100),
    ("area_total area_tot_u area_detct area_det_u", 0, 200_000),
    ("xtrk_dist", -75_000, 75_000),
    ("ds1_l ds1_l_u ds1_q ds1_q_u ds2_l ds2_l_u ds2_q ds2_q_u p_ds_t0", -1000, 1000),
    ("quality_f", 0, 3),
    ("qual_f_b", 0, 2**28),
    ("dark_frac partial_f", 0, 1),
    ("ice_clim_f ice_dyn_f", 0, 2),
    ("geoid_hght", -150, 150),
    ("solid_tide", -1, 1),
    ("load_tidef load_tideg pole_tide", -0.2, 0.2),
    ("dry_trop_c", -3, -1.5),
    ("wet_trop_c", -1, 0),
    ("iono_c", -0.5, 0),
    ("xovr_cal_c", -10, 10),
    ("p_res_id", 0, 10_000),
    ("p_lon", -180, 180),
    ("p_lat", -90, 90),
    ("p_ref_area", 0, 500_000),
    ("p_storage", 0, 30_000),
)


def _lake_layout() -> Layout:
    reals = {"s": _COARSE, "m": _COARSE}
    reals |= dict.fromkeys(_CORRECTIONS.split(), _FINE)
    valid_ranges = {}
    for names, least, greatest in _LAKE_RANGES:
        for name in names.split():
            valid_ranges[name] = (least, greatest)
    return Layout(
        reals=reals,
        other_reals=_FINE,
        valid_ranges=valid_ranges,
        xml_sections=("global_metadata", "attribute_metadata"),
        xml_types={"text": "text", "real": "float", "short": "int4", "integer": "int9"},
        text_widths={"lake_id": 10, "obs_id": 13, "time_str": 20, "p_date_t0": 10},
    )


LAKE_LAYOUT = _lake_layout()
LAKE_AVERAGE_LAYOUT = replace(
    LAKE_LAYOUT,
    reals={"s": _COARSE, "m": _COARSE},
    valid_ranges={**LAKE_LAYOUT.valid_ranges, "quality_f": (0, 1)},
)
