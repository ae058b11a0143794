"""Columns and valid ranges of the lake shapefiles, as in version D of the Prior product."""

from dataclasses import replace

from swot_pipeline.io.official.layout import Layout, Real

_COARSE, _FINE = Real(17, 3), Real(20, 6)
_CORRECTIONS = "geoid_hght solid_tide load_tidef load_tideg pole_tide dry_trop_c wet_trop_c iono_c xovr_cal_c"

# Names, least, greatest.
_RANGES = (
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

LAKE_LAYOUT = Layout(
    reals={"s": _COARSE, "m": _COARSE} | dict.fromkeys(_CORRECTIONS.split(), _FINE),
    other_reals=_FINE,
    valid_ranges={name: (least, greatest) for names, least, greatest in _RANGES for name in names.split()},
    xml_sections=("global_metadata", "attribute_metadata"),
    xml_types={"text": "text", "real": "float", "short": "int4", "integer": "int9"},
    text_widths={"lake_id": 10, "obs_id": 13, "time_str": 20, "p_date_t0": 10},
)
LAKE_AVERAGE_LAYOUT = replace(
    LAKE_LAYOUT, reals={"s": _COARSE, "m": _COARSE}, valid_ranges={**LAKE_LAYOUT.valid_ranges, "quality_f": (0, 1)}
)
