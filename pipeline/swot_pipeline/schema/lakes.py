"""The fields of LakeSP, the mission's lake product for a single pass, in their official order and units.

A feature is one sheet of water as it was observed, and a prior lake is one that the lake database lists. In a flood,
one feature may cover several prior lakes; in a drought, one prior lake may be seen as several features. So there are
three tables: Obs for the features that overlap a prior lake, Prior for the prior lakes, and Unassigned for the rest.
"""

from enum import IntFlag

from swot_pipeline.schema.fields import CAVEATS, DATUM, Field


class LakeQuality(IntFlag):
    """The bits of `qual_f_b`. Each member's lower-cased name is its official one."""

    # Suspect.
    CLASSIFICATION_QUAL_SUSPECT = 1 << 0
    GEOLOCATION_QUAL_SUSPECT = 1 << 1
    FEW_OPEN_WATER_SUSPECT = 1 << 3
    WSE_STD_SUSPECT = 1 << 5
    DIFF_FROM_PLD_AREA_SUSPECT = 1 << 6
    XOVR_CAL_SUSPECT = 1 << 8
    NO_PRIOR_SUSPECT = 1 << 10
    WATER_FALSE_DETECTION_RATE_SUSPECT = 1 << 11
    # Degraded.
    CLASSIFICATION_QUAL_DEGRADED = 1 << 15
    GEOLOCATION_QUAL_DEGRADED = 1 << 16
    LOW_COH_DEGRADED = 1 << 18
    SPECULAR_RINGING_DEGRADED = 1 << 19
    # Bad.
    LOW_COH_BAD = 1 << 23
    XOVR_CAL_BAD = 1 << 24
    SPECULAR_RINGING_BAD = 1 << 26


# Runs of fields that several of the tables share.
_OBS_ID = Field("obs_id", "text", "", "The observed feature")
_REACH_ID = Field("reach_id", "text", "", "Connected-lake reaches of the prior lake")
_N_OVERLAP = Field("n_overlap", "text", "", "Length of the overlap list")

_MEASURED = (
    Field("time", "real", "s", "UTC time since 2000-01-01"),
    Field("time_tai", "real", "s", "TAI time since 2000-01-01"),
    Field("time_str", "text", "", "UTC time"),
    Field("wse", "real", "m", "Water surface elevation, tides removed"),
    Field("wse_u", "real", "m", "Uncertainty of wse, from the scatter of its pixels"),
    Field("wse_r_u", "real", "m", "Uncertainty of wse from phase noise"),
    Field("wse_std", "real", "m", "Clipped standard deviation of pixel elevations"),
    Field("area_total", "real", "km²", "Water area with dark water"),
    Field("area_tot_u", "real", "km²", "Uncertainty of area_total"),
    Field("area_detct", "real", "km²", "Water area without dark water"),
    Field("area_det_u", "real", "km²", "Uncertainty of area_detct"),
    Field("layovr_val", "real", "m", "Height error expected from layover"),
    Field("xtrk_dist", "real", "m", "Distance from nadir, negative to the left"),
)


def _storage_fields() -> list[Field]:
    """Four estimates of the change in a lake's volume, from `ds1_l` to `ds2_q`, each with its uncertainty."""
    fields = []
    # Direct goes from the reference level to the observed one in a single step. Incremental follows the lake's curve.
    for number, route in ((1, "direct"), (2, "incremental")):
        # Within a step, the area is taken to grow linearly or quadratically with the level.
        for letter, shape in (("l", "linear"), ("q", "quadratic")):
            name = f"ds{number}_{letter}"
            fields.append(Field(name, "real", "km³", f"Storage change, {route} and {shape}"))
            fields.append(Field(f"{name}_u", "real", "km³", f"Uncertainty of {name}"))
    return fields


_FLAGS_AND_CORRECTIONS = (
    Field("quality_f", "short", "", "0 good, 1 not; with qual_f_b, 0 good, 1 suspect, 2 degraded, 3 bad"),
    Field("qual_f_b", "integer", "", "Reasons for quality_f, as bits"),
    Field("dark_frac", "real", "", "Share of area_total that is dark water"),
    Field("ice_clim_f", "short", "", "Usual ice cover: 0 none, 1 uncertain, 2 full"),
    Field("ice_dyn_f", "short", "", "Observed ice cover: 0 none, 1 partial, 2 full"),
    Field("partial_f", "short", "", "0 wholly seen, 1 cut by the swath or the end of the data, null if unknown"),
    Field("xovr_cal_q", "short", "", "Crossover calibration: 0 good, 1 suspect, 2 missing"),
    Field("geoid_hght", "real", "m", "Geoid above the ellipsoid"),
    Field("solid_tide", "real", "m", "Solid Earth tide"),
    Field("load_tidef", "real", "m", "Load tide of the FES model, removed from wse"),
    Field("load_tideg", "real", "m", "Load tide of the GOT model, not removed"),
    Field("pole_tide", "real", "m", "Pole tide"),
    Field("dry_trop_c", "real", "m", "Dry troposphere correction"),
    Field("wet_trop_c", "real", "m", "Wet troposphere correction"),
    Field("iono_c", "real", "m", "Ionosphere correction"),
    Field("xovr_cal_c", "real", "m", "Crossover correction"),
)

_NAMES = (
    Field("lake_name", "text", "", "Names of the prior lake"),
    Field("p_res_id", "integer", "", "Reservoir number in GRanD"),
)

OBS_FIELDS = (
    _OBS_ID,
    Field("lake_id", "text", "", "Linked prior lakes, by decreasing overlap"),
    Field("overlap", "text", "%", "Share of the feature in each of those lakes"),
    _N_OVERLAP,
    _REACH_ID,
    *_MEASURED,
    *_FLAGS_AND_CORRECTIONS,
    *_NAMES,
    DATUM,
    CAVEATS,
)

PRIOR_FIELDS = (
    Field("lake_id", "text", "", "The prior lake"),
    _REACH_ID,
    Field("obs_id", "text", "", "Features observed in the lake, by decreasing overlap"),
    Field("overlap", "text", "%", "Share of the lake under each of those features"),
    _N_OVERLAP,
    *_MEASURED,
    *_storage_fields(),
    *_FLAGS_AND_CORRECTIONS,
    *_NAMES,
    # Fields that begin with p_ are copied from the prior, not measured.
    Field("p_lon", "real", "degrees", "Longitude of the prior lake"),
    Field("p_lat", "real", "degrees", "Latitude of the prior lake"),
    Field("p_ref_wse", "real", "m", "Reference elevation"),
    Field("p_ref_area", "real", "km²", "Reference area"),
    Field("p_date_t0", "text", "", "Date that storage change is counted from"),
    Field("p_ds_t0", "real", "km³", "Storage on that date, less that of the reference"),
    Field("p_storage", "real", "km³", "Largest known storage"),
    Field("unobserved", "text", "", "Why the lake has no measurement; null if it has one", official=False),
    DATUM,
    CAVEATS,
)

UNASSIGNED_FIELDS = (_OBS_ID, *_MEASURED, *_FLAGS_AND_CORRECTIONS, DATUM, CAVEATS)
