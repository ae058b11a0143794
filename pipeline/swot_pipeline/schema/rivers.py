"""The fields of RiverSP, the mission's river product for a single pass (version D), in file order.

It has a table of nodes and a table of reaches. In the names, `wse` is water surface elevation, `p_` marks a value that
is copied from the prior, `_u` an uncertainty, `_r_u` its random part, `_q` a grade and `_q_b` the bits behind it.
"""

from swot_pipeline.schema.fields import CAVEATS, DATUM, Field

FLOW_LAWS = {"m": "MetroMan", "b": "BAM", "h": "HiVDI", "o": "MOMMA", "s": "SADS", "i": "SIC4DVar"}
"""The six ways of estimating discharge, by the letter that their fields carry. Their consensus is `c`."""


def _with_error(name: str, error: str, unit: str, meaning: str) -> tuple[Field, Field]:
    """A value, and its uncertainty under the name `error`."""
    value = Field(name, "real", unit, meaning)
    uncertainty = Field(error, "real", unit, f"Uncertainty (1σ) of {name}")
    return value, uncertainty


def _with_errors(name: str, unit: str, meaning: str) -> tuple[Field, ...]:
    """A value, its total uncertainty, and the random part of that."""
    value, total = _with_error(name, f"{name}_u", unit, meaning)
    random = Field(f"{name}_r_u", "real", unit, f"Random part of {name}_u")
    return value, total, random


def _discharge(letter: str, law: str) -> tuple[Field, ...]:
    """The four fields of one estimate of discharge."""
    name = f"dschg_{letter}"
    return (
        *_with_error(name, f"{name}_u", "m³/s", f"Discharge: {law}"),
        Field(f"{name}sf", "real", "1", f"Systematic share of {name}_u"),
        Field(f"{name}_q", "integer", "", f"Validity of {name}; always null", fill=-999),
    )


def _all_discharges() -> list[Field]:
    fields: list[Field] = []
    laws = {"c": "consensus", **FLOW_LAWS}
    for letter, law in laws.items():
        # Each law comes twice: with parameters fitted without river gauges, and with them.
        fields += _discharge(letter, law)
        fields += _discharge(f"g{letter}", f"{law}, gauge-constrained")
    return fields


# Runs of fields that nodes and reaches share.
_REACH_ID = Field("reach_id", "id", "", "The prior reach: CBBBBBRRRRT, for continent, basin, reach and type")
_NAME = Field("river_name", "text", "", "The prior's name for the river")
_TIMES = (
    Field("time", "real", "s", "Mean time of observation, since 2000-01-01 UTC"),
    Field("time_tai", "real", "s", "The same on the TAI scale"),
    Field("time_str", "text", "", "The same as UTC text"),
)
_WIDTH = _with_error("width", "width_u", "m", "Water area over length")
_AREAS = (
    *_with_error("area_total", "area_tot_u", "m²", "Water area, with dark water"),
    *_with_error("area_detct", "area_det_u", "m²", "Water area, without dark water"),
    Field("area_wse", "real", "m²", "Area of the pixels that gave heights"),
)
_LAYOVER = Field("layovr_val", "real", "m", "Height error expected from layover")
_NODE_DISTANCE = Field("node_dist", "real", "m", "Distance of the observed node from the prior one")
_CROSS_TRACK = Field("xtrk_dist", "real", "m", "Median distance from nadir; negative on the left")
_DARK_AND_ICE = (
    Field("dark_frac", "real", "1", "Share of the area that is dark water"),
    Field("ice_clim_f", "short", "", "Usual ice on this day of the year: 0 none, 1 uncertain, 2 full"),
    Field("ice_dyn_f", "short", "", "Observed ice; always null"),
)
_CROSSOVER = Field("xovr_cal_q", "short", "", "Crossover calibration: 0 good, 1 suspect, 2 bad")
_GEOID = Field("geoid_hght", "real", "m", "Geoid above the ellipsoid")
_CORRECTIONS = (
    Field("solid_tide", "real", "m", "Solid Earth tide, removed from wse"),
    Field("load_tidef", "real", "m", "Load tide (FES), removed from wse"),
    Field("load_tideg", "real", "m", "Load tide (GOT), not removed"),
    Field("pole_tide", "real", "m", "Pole tide, removed from wse"),
    Field("dry_trop_c", "real", "m", "Dry troposphere correction, already in the pixel heights"),
    Field("wet_trop_c", "real", "m", "Wet troposphere correction, already in the pixel heights"),
    Field("iono_c", "real", "m", "Ionosphere correction, already in the pixel heights"),
    Field("xovr_cal_c", "real", "m", "Crossover correction, already in the pixel heights"),
)
_PRIOR_SHAPE = (
    Field("p_wse", "real", "m", "Prior height"),
    Field("p_wse_var", "real", "m", "Its variability"),
    Field("p_width", "real", "m", "Prior width"),
    Field("p_wid_var", "real", "m²", "Its variance"),
)
_PRIOR_DISTANCES = (
    Field("p_dist_out", "real", "m", "Prior distance from the outlet"),
    Field("p_length", "real", "m", "Prior length"),
)
_PRIOR_CHANNELS = (
    Field("p_dam_id", "integer", "", "Prior dam number in GROD; 0 if there is none"),
    Field("p_n_ch_max", "short", "1", "Prior largest number of channels"),
    Field("p_n_ch_mod", "short", "1", "Prior usual number of channels"),
)
_GRADES = "0 good, 1 suspect, 2 degraded, 3 bad"

NODE_FIELDS = (
    _REACH_ID,
    Field("node_id", "id", "", "The prior node: CBBBBBRRRRNNNT. It grows upstream, except where prior_repaired"),
    *_TIMES,
    Field("lat", "real", "°", "Median latitude of the height pixels"),
    Field("lon", "real", "°", "Their median longitude"),
    Field("lat_u", "real", "°", "Uncertainty (1σ) of lat"),
    Field("lon_u", "real", "°", "Uncertainty (1σ) of lon"),
    _NAME,
    *_with_errors("wse", "m", "Water surface elevation above the datum"),
    *_with_error("wse_sm", "wse_sm_u", "m", "The Bayesian profile at this node"),
    Field("wse_sm_q", "short", "", f"Quality of wse_sm: {_GRADES}"),
    Field("wse_sm_q_b", "integer", "", "Its bits: the node's if it was kept, else partially_observed"),
    *_WIDTH,
    *_AREAS,
    _LAYOVER,
    _NODE_DISTANCE,
    _CROSS_TRACK,
    Field("flow_angle", "real", "°", "Direction of flow against the direction of flight, 0 to 360"),
    Field("node_q", "short", "", f"Quality: {_GRADES}"),
    Field("node_q_b", "integer", "", "Quality bits"),
    *_DARK_AND_ICE,
    Field("partial_f", "short", "", "Whether the node is partly observed; always null"),
    Field("n_good_pix", "integer", "1", "Pixels that gave the height"),
    _CROSSOVER,
    *_with_error("rdr_sig0", "rdr_sig0_u", "1", "Mean backscatter, linear"),
    Field("rdr_pol", "text", "", "Polarisation: H or V"),
    _GEOID,
    *_CORRECTIONS,
    *_PRIOR_SHAPE,
    *_PRIOR_DISTANCES,
    *_PRIOR_CHANNELS,
    DATUM,
    CAVEATS,
)

REACH_FIELDS = (
    _REACH_ID,
    *_TIMES,
    Field("p_lat", "real", "°", "Latitude of the prior centre"),
    Field("p_lon", "real", "°", "Its longitude"),
    _NAME,
    *_with_errors("wse", "m", "Mean water surface elevation above the datum"),
    *_with_error("wse_c", "wse_c_u", "m", "Height on the prior height–width curve"),
    *_with_errors("slope", "m/m", "Water surface slope; positive where it falls downstream"),
    *_with_errors("slope2", "m/m", "Enhanced slope, smoothed with the neighbouring reaches"),
    *_WIDTH,
    *_with_error("width_c", "width_c_u", "m", "Width on the prior height–width curve"),
    *_AREAS,
    *_with_error("d_x_area", "d_x_area_u", "m²", "Change of cross-section from that at median flow"),
    _LAYOVER,
    _NODE_DISTANCE,
    Field("loc_offset", "real", "m", "How far upstream of the prior centre the observed one lies"),
    _CROSS_TRACK,
    *_all_discharges(),
    Field("dschg_q_b", "integer", "", "Quality bits of the unconstrained discharges"),
    Field("dschg_gq_b", "integer", "", "Quality bits of the gauge-constrained discharges"),
    Field("reach_q", "short", "", f"Quality: {_GRADES}"),
    Field("reach_q_b", "integer", "", "Quality bits"),
    *_DARK_AND_ICE,
    Field("partial_f", "short", "", "1 if too small a share of the nodes was kept"),
    Field("n_good_nod", "short", "1", "Nodes that gave the height"),
    Field("obs_frac_n", "real", "1", "Their share of the prior nodes"),
    _CROSSOVER,
    _GEOID,
    Field("geoid_slop", "real", "m/m", "Slope of the geoid along the reach"),
    *_CORRECTIONS,
    Field("n_reach_up", "short", "1", "Neighbours upstream"),
    Field("n_reach_dn", "short", "1", "Neighbours downstream"),
    Field("rch_id_up", "text", "", "Their ids, in four slots"),
    Field("rch_id_dn", "text", "", "Their ids, in four slots"),
    *_PRIOR_SHAPE,
    Field("p_n_nodes", "short", "1", "Prior number of nodes"),
    *_PRIOR_DISTANCES,
    Field("p_maf", "real", "m³/s", "Mean annual flow; always null"),
    *_PRIOR_CHANNELS,
    Field("p_low_slp", "short", "", "1 if the prior slope is too low for the usual flow laws"),
    DATUM,
    CAVEATS,
)
