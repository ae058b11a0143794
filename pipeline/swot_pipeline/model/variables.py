"""The names of a pixel cloud's variables, each declared once with its unit and meaning.

Most variables are optional, because users' extracts often keep only a few. A stage therefore asks `cloud.has(name)`,
and falls back if the answer is no. Were any name accepted there, a misspelt one would quietly switch the fallback on.
So the cloud answers only to the names declared here.

Variables that come from a file keep the names of the mission's pixel cloud product, PIXC.
"""

import difflib
from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    """One quantity that has a value at every pixel."""

    name: str
    unit: str
    """`1` for a pure number. Empty for an index, a class or a flag."""
    meaning: str


VARIABLES: dict[str, Variable] = {}
"""Every variable that a `PixelCloud` may hold, by name."""


def _declare(*variables: Variable) -> tuple[str, ...]:
    """Add these to `VARIABLES`, and return their names in order."""
    for variable in variables:
        VARIABLES[variable.name] = variable
    return tuple(variable.name for variable in variables)


POSITION = _declare(
    Variable("longitude", "degrees", "East of Greenwich, from −180 up to 180"),
    Variable("latitude", "degrees", "North of the equator"),
    Variable("height", "m", "Above the WGS84 ellipsoid, with the geoid and the tides still in it"),
)
"""The only variables that a file must have."""

CLASSES = _declare(
    Variable("classification", "", "Land or a kind of water: see `CLASS_NAMES`"),
    Variable("bright_land_flag", "", "Not 0 where land is known to echo as brightly as water, as cities do"),
)

INDICES = _declare(
    Variable("azimuth_index", "", "The line of the radar image, counted along the track"),
    Variable("range_index", "", "The bin of the radar image, counted away from the radar"),
)
"""A point's place in its own tile. Readers turn them into the cloud's `row` and `column`."""

QUALITY_WORDS = _declare(
    Variable("classification_qual", "", "Doubts about the class and the water fraction"),
    Variable("geolocation_qual", "", "Doubts about the height and the position"),
    Variable("sig0_qual", "", "Doubts about the backscatter"),
    Variable("interferogram_qual", "", "Doubts about the interferogram"),
)
"""A quality word is a 32-bit integer with one bit for each doubt. `schema.flags` names the bits."""

TIMES = _declare(
    Variable("illumination_time", "s", "When the radar saw the pixel, since 2000-01-01 UTC"),
    Variable("illumination_time_tai", "s", "The same in atomic time (TAI), which has no leap seconds"),
)

MEASURES = _declare(
    # For areas.
    Variable("water_frac", "1", "Estimated share of the pixel that is water; noise can take it beyond 0 to 1"),
    Variable("water_frac_uncert", "1", "Uncertainty (1σ) of water_frac"),
    Variable("false_detection_rate", "1", "Chance that land here is taken for water"),
    Variable("missed_detection_rate", "1", "Chance that water here is taken for land"),
    Variable("pixel_area", "m²", "Area of the pixel on the ground"),
    Variable("darea_dheight", "m²/m", "Change of pixel_area with the height assumed for the pixel"),
    # Height is measured by the difference of phase between two antennas, so its errors follow from those of phase.
    Variable("phase_noise_std", "rad", "Standard deviation of the noise in the phase"),
    Variable("dheight_dphase", "m/rad", "Change of height with phase"),
    Variable("dlatitude_dphase", "degrees/rad", "Change of latitude with phase"),
    Variable("dlongitude_dphase", "degrees/rad", "Change of longitude with phase"),
    # The interferogram is one antenna's echo times the conjugate of the other's. Its angle is that phase.
    Variable("interferogram_real", "1", "Real part of the interferogram"),
    Variable("interferogram_imag", "1", "Imaginary part of the interferogram"),
    Variable("power_plus_y", "1", "Power received by the +y antenna"),
    Variable("power_minus_y", "1", "Power received by the −y antenna"),
    # A look is one independent echo. Noise falls as more of them are averaged.
    Variable("eff_num_rare_looks", "1", "Looks in the interferogram, which is only lightly averaged"),
    Variable("eff_num_medium_looks", "1", "Looks in the smoothed interferogram that gave the height"),
    Variable("sig0", "1", "Backscatter (σ0): how bright the surface is to the radar, on a linear scale"),
    Variable("sig0_uncert", "1", "Uncertainty (1σ) of sig0"),
    Variable("cross_track", "m", "Distance from the satellite's ground track, negative on the left"),
    Variable("layover_impact", "m", "Height error expected from land whose echo arrives with the water's"),
    # Models of the Earth, which turn a height above the ellipsoid into a water surface elevation.
    Variable("geoid", "m", "Height of the geoid, which is mean sea level, above the ellipsoid"),
    Variable("solid_earth_tide", "m", "Tide of the solid Earth"),
    Variable("load_tide_fes", "m", "Sinking of the crust under the ocean's tide, by the FES model"),
    Variable("load_tide_got", "m", "The same by the GOT model"),
    Variable("pole_tide", "m", "Tide from the wobble of the Earth's axis"),
    # Corrections that are already in `height`. The products only report them.
    Variable("model_dry_tropo_cor", "m", "Correction for the delay in dry air"),
    Variable("model_wet_tropo_cor", "m", "Correction for the delay in water vapour"),
    Variable("iono_cor_gim_ka", "m", "Correction for the delay in the ionosphere"),
    Variable("height_cor_xover", "m", "Correction for the instrument's errors, found where passes cross"),
)
"""The other floating-point variables, in the order in which they are read."""

ADDED_ON_READING = _declare(
    Variable("row", "", "The pixel's line on the cloud's grid: along the track, or northward on a ground grid"),
    Variable("column", "", "Its place in that line: away from the radar, or eastward on a ground grid"),
    Variable("tile", "", "The file that it came from, as a place in `PixelCloud.tiles`"),
    Variable("pixc_index", "", "Its place among that file's points, from 0"),
    Variable("tvp_index", "", "The record of the satellite's trajectory that is nearest in time, or −1"),
    Variable("at_edge", "", "True where the data stop: a granule's last valid bin or line, or an extract's cut"),
    Variable("edge_unknown", "", "True where the file cannot tell whether the data stop"),
    Variable("outside_window", "", "True beyond the valid range bins of the pixel's line"),
    Variable("damage", "", "Bits of `Damage`: what the values that were replaced on reading would have spoilt"),
    Variable("lost_beside", "1", "Points next to the pixel that may have been water, but could not be used"),
)
"""Our own bookkeeping, which no file holds."""


def check_variable(name: str) -> None:
    """Raise `KeyError` unless a variable of this name is declared. It is a slip in the code, not in a user's file.

    >>> check_variable("cross_trak")
    Traceback (most recent call last):
    KeyError: "'cross_trak' is not a pixel variable. The nearest name in model/variables.py is 'cross_track'."
    """
    if name in VARIABLES:
        return
    nearest = difflib.get_close_matches(name, VARIABLES, n=1, cutoff=0)[0]
    raise KeyError(f"{name!r} is not a pixel variable. The nearest name in model/variables.py is {nearest!r}.")
