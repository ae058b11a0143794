"""The PIXC variable behind each product field that is a mean of a reference surface or a correction."""

GEOID_AND_TIDES = {
    "geoid_hght": "geoid",
    "solid_tide": "solid_earth_tide",
    "load_tidef": "load_tide_fes",
    "load_tideg": "load_tide_got",
    "pole_tide": "pole_tide",
}
RANGE_CORRECTIONS = {
    "dry_trop_c": "model_dry_tropo_cor",
    "wet_trop_c": "model_wet_tropo_cor",
    "iono_c": "iono_cor_gim_ka",
    "xovr_cal_c": "height_cor_xover",
}
"""These are already in `height`."""
