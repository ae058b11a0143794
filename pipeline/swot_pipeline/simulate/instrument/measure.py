"""From the image and its errors to the variables of a pixel cloud.

Cutting a swath into tiles that overlap, as the mission's do.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swot_pipeline.errors import SwotError
from swot_pipeline.model.cloud import wrap
from swot_pipeline.simulate.geometry import (
    BASELINE,
    LINE_SPACING,
    RANGE_SPACING,
    WAVELENGTH,
    Place,
    Track,
    geodetic,
    line_centre,
    time_at,
)
from swot_pipeline.simulate.instrument.error_model import LOOKS, NoisyEchoes
from swot_pipeline.simulate.instrument.imaging import Image
from swot_pipeline.simulate.surface import Surface

TAI_MINUS_UTC = 37.0
_FIRST_TILE = 100
_OVERLAP_LINES = 5


@dataclass(frozen=True, eq=False)
class Swath:
    """One side's pixels, before they are cut into tiles."""

    image: Image
    true_place: Place
    variables: dict[str, np.ndarray | float]
    """By PIXC name. A number stands for the same value at every pixel."""


def measure(surface: Surface, track: Track, image: Image, echoes: NoisyEchoes) -> Swath:
    """Geolocate each pixel. Every error turns its look angle, and so moves it along its range circle."""
    window, slant_range = image.window, image.slant_range
    platform = track.platform(line_centre(np.array(window.lines))).take(image.line - window.lines.start)

    # The circle across track gives the look angle; one Newton step puts the pixel on the ellipsoid's own height.
    on_circle = window.sign * track.look_angle(slant_range, image.height)
    incidence = track.incidence(on_circle, image.height)
    miss = geodetic(platform.target(slant_range, on_circle)).height - image.height
    true_look = on_circle - miss / (slant_range * np.sin(incidence))
    true_place = geodetic(platform.target(slant_range, true_look))

    look_per_phase = WAVELENGTH / (2 * np.pi * BASELINE * np.cos(true_look))
    offset = window.sign * track.look_angle(slant_range, image.height + echoes.height_offset) - on_circle
    look = true_look + offset + echoes.phase_error * look_per_phase
    target = platform.target(slant_range, look)
    place, one_radian_on = geodetic(target), geodetic(platform.target(slant_range, look + look_per_phase))
    phase = platform.phase(target) + echoes.rare_phase_excess

    # Areas and sensitivities are those at the true surface, as if the reference elevation model were perfect.
    tilt = surface.cross_slope(image.body, image.point)
    area = LINE_SPACING * RANGE_SPACING / np.abs(np.sin(incidence) - tilt * np.cos(incidence))
    height_per_look = slant_range * np.sin(incidence)
    time = time_at(image.point[:, 0])
    variables = {
        "latitude": place.latitude,
        "longitude": place.longitude,
        "height": place.height,
        "cross_track": track.radius * (track.incidence(look, place.height) - look),
        "classification": echoes.classification,
        "interferogram": (echoes.coherence * echoes.power)[:, None] * np.column_stack([np.cos(phase), np.sin(phase)]),
        "pixel_area": area,
        "inc": np.degrees(np.abs(incidence)),
        "dheight_dphase": height_per_look * look_per_phase,
        "dlatitude_dphase": one_radian_on.latitude - place.latitude,
        "dlongitude_dphase": wrap(one_radian_on.longitude - place.longitude),
        "dheight_droll": np.radians(height_per_look),
        "dheight_dbaseline": -height_per_look * np.tan(true_look) / BASELINE,
        "dheight_drange": -np.cos(incidence),
        "darea_dheight": -area / (np.tan(true_look) * height_per_look),
        "illumination_time": time,
        "illumination_time_tai": time + TAI_MINUS_UTC,
        "prior_water_prob": np.minimum(image.water_fraction, 1),
        "geoid": surface.geoid(image.point),
    }
    return Swath(image, true_place, {**variables, **_radiometry(echoes), **_corrections(surface), **echoes.diagnostics})


def _radiometry(echoes: NoisyEchoes) -> dict[str, np.ndarray | float]:
    return {
        **dict.fromkeys(("power_plus_y", "power_minus_y", "coherent_power"), echoes.power),
        **dict.fromkeys(("x_factor_plus_y", "x_factor_minus_y"), echoes.x_factor),
        "eff_num_rare_looks": LOOKS,
        "eff_num_medium_looks": echoes.medium_looks,
        "phase_noise_std": echoes.phase_noise_std,
        "sig0": echoes.sig0,
        "sig0_uncert": echoes.sig0_uncert,
        "water_frac": echoes.water_frac,
        "water_frac_uncert": echoes.water_frac_uncert,
        **dict.fromkeys(("false_detection_rate", "missed_detection_rate", "layover_impact", "bright_land_flag"), 0),
        **dict.fromkeys(("interferogram_qual", "classification_qual", "geolocation_qual", "sig0_qual"), 0),
    }


def _corrections(surface: Surface) -> dict[str, float]:
    """The tides are in the heights. The media and crossover terms are typical values, taken as already applied."""
    tides = surface.spec.tides
    return {
        "solid_earth_tide": tides.solid_earth,
        "load_tide_fes": tides.load,
        "load_tide_got": tides.load,
        "pole_tide": tides.pole,
        "model_dry_tropo_cor": -2.3,
        "model_wet_tropo_cor": -0.15,
        "iono_cor_gim_ka": -0.005,
        "height_cor_xover": 0.1,
    }


@dataclass(frozen=True, eq=False)
class TileCut:
    swath: Swath
    number: int
    own_lines: range
    lines: range
    """Its own lines, and those it shares with its neighbours."""
    first_bin: int
    """The range bin that has index 0."""

    @property
    def name(self) -> str:
        return f"{self.number:03d}{self.swath.image.window.side}"

    @property
    def pixels(self) -> slice:
        return slice(*np.searchsorted(self.swath.image.line, [self.lines.start, self.lines.stop]).tolist())


def cut_tiles(swath: Swath, cuts: tuple[float, ...]) -> list[TileCut]:
    window = swath.image.window
    first, last = window.lines.start, window.lines.stop
    limits = [first, *(int(cut // LINE_SPACING) for cut in cuts), last]
    if any(start >= stop for start, stop in pairwise(limits)):
        raise SwotError(
            f"tile_cuts {list(cuts)} leave a tile with no line. "
            f"Put them between {window.along[0]:.0f} and {window.along[1]:.0f} m, at least {LINE_SPACING:.0f} m apart."
        )
    return [
        TileCut(
            swath,
            number=_FIRST_TILE + index,
            own_lines=range(start, stop),
            lines=range(max(start - _OVERLAP_LINES, first), min(stop + _OVERLAP_LINES, last)),
            # Real tiles start at different ranges; these step both ways, so that a wrong sign in joining them shows.
            first_bin=window.bins.start - 7 * index % 11,
        )
        for index, (start, stop) in enumerate(pairwise(limits))
    ]
