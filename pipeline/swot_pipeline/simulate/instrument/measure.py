"""From the image and its errors to the tiles of a pixel cloud.

`measure` computes the variables of a whole swath. `cut_tiles` then divides it into tiles that overlap, as the mission's
do.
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
"""Seconds: the leap seconds so far."""
_FIRST_TILE = 100
"""The number of a scene's first tile. It is arbitrary."""
_OVERLAP_LINES = 5
"""How many lines a tile takes from each neighbour."""


@dataclass(frozen=True, eq=False)
class Swath:
    """One side's pixels, before they are cut into tiles."""

    image: Image
    true_place: Place
    variables: dict[str, np.ndarray | float]
    """By PIXC name. A number stands for the same value at every pixel."""


def measure(surface: Surface, track: Track, image: Image, echoes: NoisyEchoes) -> Swath:
    """Geolocate each pixel. Every error turns its look angle, and so moves it along its range circle."""
    window = image.window
    slant_range = image.slant_range
    at_each_line = track.platform(line_centre(np.array(window.lines)))
    platform = at_each_line.take(image.line - window.lines.start)

    # The circle across track gives the look angle; one Newton step puts the pixel on the ellipsoid's own height.
    rough_look = window.sign * track.look_angle(slant_range, image.height)
    incidence = track.incidence(rough_look, image.height)
    height_per_look = slant_range * np.sin(incidence)
    rough_place = geodetic(platform.target(slant_range, rough_look))
    miss = rough_place.height - image.height
    true_look = rough_look - miss / height_per_look
    true_place = geodetic(platform.target(slant_range, true_look))

    # The errors, as changes of the look angle.
    look_per_phase = WAVELENGTH / (2 * np.pi * BASELINE * np.cos(true_look))
    offset_look = window.sign * track.look_angle(slant_range, image.height + echoes.height_offset)
    offset = offset_look - rough_look
    look = true_look + offset + echoes.phase_error * look_per_phase
    target = platform.target(slant_range, look)
    place = geodetic(target)
    one_radian_on = geodetic(platform.target(slant_range, look + look_per_phase))

    phase = platform.phase(target) + echoes.rare_phase_excess
    magnitude = echoes.coherence * echoes.power
    real_and_imaginary = np.column_stack([np.cos(phase), np.sin(phase)])

    # Areas and sensitivities are those at the true surface, as if the reference elevation model were perfect.
    tilt = surface.cross_slope(image.body, image.point)
    range_per_ground = np.abs(np.sin(incidence) - tilt * np.cos(incidence))
    area = LINE_SPACING * RANGE_SPACING / range_per_ground
    time = time_at(image.point[:, 0])
    variables: dict[str, np.ndarray | float] = {
        "latitude": place.latitude,
        "longitude": place.longitude,
        "height": place.height,
        "cross_track": track.radius * (track.incidence(look, place.height) - look),
        "classification": echoes.classification,
        "interferogram": magnitude[:, None] * real_and_imaginary,
        "pixel_area": area,
        "inc": np.degrees(np.abs(incidence)),
        "dheight_dphase": height_per_look * look_per_phase,
        "dlatitude_dphase": one_radian_on.latitude - place.latitude,
        "dlongitude_dphase": wrap(one_radian_on.longitude - place.longitude),
        "dheight_droll": np.radians(height_per_look),  # per degree of roll
        "dheight_dbaseline": -height_per_look * np.tan(true_look) / BASELINE,
        "dheight_drange": -np.cos(incidence),
        "darea_dheight": -area / (np.tan(true_look) * height_per_look),
        "illumination_time": time,
        "illumination_time_tai": time + TAI_MINUS_UTC,
        "prior_water_prob": np.minimum(image.water_fraction, 1),
        "geoid": surface.geoid(image.point),
    }
    variables.update(_radiometry(echoes))
    variables.update(_corrections(surface))
    # Last, so that simulated flags replace the faultless ones.
    variables.update(echoes.diagnostics)
    return Swath(image=image, true_place=true_place, variables=variables)


def _radiometry(echoes: NoisyEchoes) -> dict[str, np.ndarray | float]:
    """The variables that come from the echoes' power, and the flags of a faultless product."""
    return {
        "power_plus_y": echoes.power,
        "power_minus_y": echoes.power,
        "coherent_power": echoes.power,
        "x_factor_plus_y": echoes.x_factor,
        "x_factor_minus_y": echoes.x_factor,
        "eff_num_rare_looks": LOOKS,
        "eff_num_medium_looks": echoes.medium_looks,
        "phase_noise_std": echoes.phase_noise_std,
        "sig0": echoes.sig0,
        "sig0_uncert": echoes.sig0_uncert,
        "water_frac": echoes.water_frac,
        "water_frac_uncert": echoes.water_frac_uncert,
        "false_detection_rate": 0,
        "missed_detection_rate": 0,
        "layover_impact": 0,
        "bright_land_flag": 0,
        "interferogram_qual": 0,
        "classification_qual": 0,
        "geolocation_qual": 0,
        "sig0_qual": 0,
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
    """The part of a swath that goes into one file."""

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
        """Which of the swath's pixels it holds."""
        limits = [self.lines.start, self.lines.stop]
        start, stop = np.searchsorted(self.swath.image.line, limits).tolist()
        return slice(start, stop)


def cut_tiles(swath: Swath, cuts: tuple[float, ...]) -> list[TileCut]:
    """Start a new tile at each of `cuts`, which are in metres along track."""
    window = swath.image.window
    first = window.lines.start
    last = window.lines.stop
    cut_lines = [int(cut // LINE_SPACING) for cut in cuts]

    tiles = []
    for index, (start, stop) in enumerate(pairwise([first, *cut_lines, last])):
        if start >= stop:
            raise SwotError(
                f"tile_cuts {list(cuts)} leave a tile with no line. Put them between "
                f"{window.along[0]:.0f} and {window.along[1]:.0f} m, at least {LINE_SPACING:.0f} m apart."
            )
        shared_start = max(start - _OVERLAP_LINES, first)
        shared_stop = min(stop + _OVERLAP_LINES, last)
        # Real tiles start at different ranges; these step both ways, so that a wrong sign in joining them shows.
        bin_shift = 7 * index % 11
        tile = TileCut(
            swath=swath,
            number=_FIRST_TILE + index,
            own_lines=range(start, stop),
            lines=range(shared_start, shared_stop),
            first_bin=window.bins.start - bin_shift,
        )
        tiles.append(tile)
    return tiles
