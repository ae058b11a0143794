"""What users are told of the variables that a cloud lacks."""

from collections.abc import Collection

from swot_pipeline.errors import Notice, Severity

# The notice's code, the variables that are needed, and what follows if one is absent.
_CONSEQUENCES = (
    ("no_geoid", ("geoid",), "heights are above the WGS84 ellipsoid. Give --geoid a value or a grid to change that"),
    ("no_tides", ("solid_earth_tide", "load_tide_fes", "pole_tide"), "heights are not corrected for {them}"),
    (
        "no_phase_noise",
        ("phase_noise_std", "dheight_dphase"),
        "heights are medians, and their uncertainty comes from the scatter of the pixels",
    ),
    ("no_quality_flags", ("classification_qual", "geolocation_qual"), "no pixel is screened by {them}"),
    ("no_time", ("illumination_time",), "times are null. Give --time, or name a column with --column time=NAME"),
    ("no_cross_track", ("cross_track",), "no swath limits are applied"),
    (
        "no_detection_statistics",
        ("water_frac_uncert", "false_detection_rate", "missed_detection_rate", "darea_dheight"),
        "areas and widths have no uncertainty",
    ),
)
_SEVERITIES: dict[str, Severity] = {"no_geoid": "grave"}
"""Without a geoid a height means something else. The other absences only make the numbers rougher."""


def absence_notices(present: Collection[str]) -> list[Notice]:
    """A notice for each group of optional variables that is incomplete.

    >>> absence_notices({"solid_earth_tide", "pole_tide"})[1].message
    'The cloud has no load_tide_fes: heights are not corrected for it.'
    """
    notices = []
    for code, needed, consequence in _CONSEQUENCES:
        if absent := [name for name in needed if name not in present]:
            *most, last = absent
            names = f"{', '.join(most)} or {last}" if most else last
            outcome = consequence.format(them="them" if most else "it")
            notices.append(Notice(code, f"The cloud has no {names}: {outcome}.", _SEVERITIES.get(code, "warning")))
    return notices
