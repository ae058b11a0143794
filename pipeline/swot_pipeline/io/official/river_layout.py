"""Decimals and valid ranges of the river shapefiles, as in version D of the reach product."""

from dataclasses import replace

from swot_pipeline.io.official.layout import Layout, Real
from swot_pipeline.io.river_fields import FLOW_LAWS

_WIDTH = 13


def _discharges(suffix: str) -> str:
    return " ".join(f"dschg_{gauged}{letter}{suffix}" for letter in ("c", *FLOW_LAWS) for gauged in ("", "g"))


# Names, decimals, least, greatest.
_NUMBERS = (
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
_DECIMALS = {"s": 3, "m/m": 11, "°": 7, "1": 11} | {
    name: decimals for names, decimals, _, _ in _NUMBERS for name in names.split()
}

REACH_LAYOUT = Layout(
    reals={name: Real(_WIDTH, decimals) for name, decimals in _DECIMALS.items()},
    other_reals=Real(_WIDTH, 5),
    valid_ranges={name: (least, greatest) for names, _, least, greatest in _NUMBERS for name in names.split()},
)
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
