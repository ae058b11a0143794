"""The constants of the layover model. They change no product, and so stand apart from `Settings`.

The height uncertainty of one node on one pass. Equations are numbered as in Durand et al. (2020).

The uncertainty of a reach's height, slope and discharge. Equations are numbered as in Durand et al. (2020).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import Standalone, setting

WAVELENGTH = 8.3858e-3
BASELINE = 10.0
EARTH_RADIUS = 6_371_000.0
ROUGHNESS_BOX = 1000.0
"""Metres a side. C_T was calibrated for this box alone."""
SCALE_RANGE = (1.0, 4.0)
_SNR_CENTRE = _SNR_HALF_WIDTH = 40_000.0
_LEAST_FOR_SLOPE = 3


class Parameters(Standalone):
    """The model's constants, given by keyword. Lengths are in metres. A value out of range raises `SwotError`."""

    title = "The layover model"

    roughness_scale: float = setting(2.0, "C_T: the spread of land heights over the roughness", within=SCALE_RANGE)
    discarded: float = setting(0.0, "Share of the laid-over samples that is flagged and left out", within=(0, 1))
    contrast: float = setting(10.0, "Power of water over that of land, linear", within=(1, 1000))
    correlation_length: float = setting(200.0, "Of node errors; 800 is conservative", "m", within=(50, 20_000))
    node_length: float = setting(200.0, "Nominal length of a node", "m", within=(50, 1000))
    altitude: float = setting(891_000.0, "Of the satellite", "m", within=(857_000, 920_000))
    range_resolution: float = setting(0.75, "In slant range", "m", within=(0.5, 1.5))
    along_resolution: float = setting(5.0, "Spacing of independent looks along track", "m", within=(2.5, 10))
    near_swath: float = setting(10_000.0, "Nearer nodes are not observed", "m", within=(5000, 70_000))
    far_swath: float = setting(60_000.0, "Farther nodes are not observed", "m", within=(5000, 70_000))
    snr_amplitude: float = setting(8.5, "Rise of the signal-to-noise ratio to mid-swath", "dB", within=(0, 20))
    snr_offset: float = setting(-2.5, "Signal-to-noise ratio before that rise", "dB", within=(-10, 10))
    widest: float = setting(10_000.0, "Cap on a node's cross-track extent", "m", within=(1000, 50_000))
    systematic_height: float = setting(0.089577, "Height error that no averaging removes", "m", within=(0, 10))
    systematic_slope: float = setting(3.3599e-6, "Slope error that no averaging removes", "m/m", within=(0, 1e-3))
    width_coefficient: float = setting(7.2, "a in width = a Q^b", within=(0.1, 100))
    width_exponent: float = setting(0.5, "b in width = a Q^b", within=(0.05, 1))
    depth_coefficient: float = setting(0.27, "c in depth = c Q^f", within=(0.01, 10))
    depth_exponent: float = setting(0.39, "f in depth = c Q^f", within=(0.05, 1))
    usable_discharge: float = setting(0.2, "Largest relative error at which Manning's law serves", within=(0, 1))

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        if self.near_swath >= self.far_swath:
            raise SwotError("near_swath is not less than far_swath. Widen the swath.")
        if self.correlation_length < self.node_length:
            raise SwotError("correlation_length is less than node_length. Make it at least as long.")


DEFAULTS = Parameters()


@dataclass(frozen=True, eq=False)
class Viewing:
    """In metres and radians."""

    slant_range: np.ndarray
    look: np.ndarray
    incidence: np.ndarray
    ground_resolution: np.ndarray
    ambiguity_height: np.ndarray
    snr: np.ndarray
    """Linear."""


@dataclass(frozen=True, eq=False)
class NodeUncertainty:
    """Heights in metres. NaN outside the swath, where an input is missing, and where every sample is discarded."""

    total: np.ndarray
    """`bias` + `noise`: the plain sum is the paper's (18)."""
    bias: np.ndarray
    noise: np.ndarray
    without_layover: np.ndarray
    """`total` on flat land."""
    laid_over: np.ndarray
    """The share of the samples that land shares its range with, before any is discarded."""
    looks: np.ndarray
    """The independent samples that are kept."""
    coherence: np.ndarray
    """Its magnitude, 0 to 1."""


def viewing_geometry(cross_track: ArrayLike, parameters: Parameters = DEFAULTS) -> Viewing:
    """On a sphere, with (8) to (10). NaN outside the swath."""
    distance = np.abs(np.asarray(cross_track, float))
    distance = np.where((distance >= parameters.near_swath) & (distance <= parameters.far_swath), distance, np.nan)
    central, orbit = distance / EARTH_RADIUS, EARTH_RADIUS + parameters.altitude
    slant_range = np.sqrt(EARTH_RADIUS**2 + orbit**2 - 2 * EARTH_RADIUS * orbit * np.cos(central))
    look = np.arcsin(EARTH_RADIUS * np.sin(central) / slant_range)
    shape = np.cos(np.pi * (distance - _SNR_CENTRE) / (2 * _SNR_HALF_WIDTH)) ** 2
    return Viewing(
        slant_range,
        look,
        incidence=look + central,
        ground_resolution=parameters.range_resolution / np.sin(look + central),
        ambiguity_height=WAVELENGTH * slant_range * np.tan(look) / BASELINE,
        snr=10 ** ((parameters.snr_amplitude * shape + parameters.snr_offset) / 10),
    )


def from_cross_track_axis(flow_angle: ArrayLike) -> np.ndarray:
    """The model's ψ, 0 to 90°, from the flow's angle to the direction of flight.

    >>> from_cross_track_axis([0, 90, 150, 270, -30]).tolist()
    [90.0, 0.0, 60.0, 0.0, 60.0]
    """
    return np.abs(90 - np.asarray(flow_angle, float) % 180)


def node_uncertainty(
    roughness: ArrayLike,
    cross_track: ArrayLike,
    *,
    width: ArrayLike = 100.0,
    flow_direction: ArrayLike = 90.0,
    parameters: Parameters = DEFAULTS,
    length: ArrayLike | None = None,
) -> NodeUncertainty:
    """The height error of nodes, by equations (1) to (18). The arguments broadcast.

    `roughness`, the `cross_track` distance from nadir, and a node's `width` and `length` are in metres.
    `flow_direction` is ψ, in degrees from the cross-track axis: a river at 90° runs along the ground track.

    >>> node_uncertainty([0, 5, 50], 30_000).total.round(3).tolist()
    [0.175, 0.475, 0.204]
    """
    given = (roughness, cross_track, width, flow_direction, parameters.node_length if length is None else length)
    rough, distance, wide, direction, long = np.broadcast_arrays(*(np.asarray(value, float) for value in given))
    _refuse("roughness", rough, rough < 0, "metres, 0 or more")
    _refuse("width", wide, wide <= 0, "metres, more than 0")
    _refuse("node length", long, long <= 0, "metres, more than 0")
    _refuse("flow direction", direction, np.isinf(direction), "degrees")

    view = viewing_geometry(distance, parameters)
    spread = parameters.roughness_scale * rough
    extent = wide / np.maximum(np.abs(np.sin(np.radians(direction))), wide / parameters.widest)
    looks = long * wide / (parameters.along_resolution * view.ground_resolution)
    laid_over = np.minimum(spread / (np.tan(view.incidence) * extent), 1)

    kept = 1 - parameters.discarded * laid_over
    kept = np.where(kept > 0, kept, np.nan)
    land = (1 - parameters.discarded) * laid_over / (parameters.contrast * kept)
    turns = spread / view.ambiguity_height
    # The denominator of (11) is real, so the phase is the numerator's.
    echo = 1 + land * np.sinc(turns) * np.exp(1j * np.pi * turns)
    coherence = np.abs(echo) / (1 + land + 1 / view.snr)
    bias = view.ambiguity_height * np.angle(echo) / (2 * np.pi)
    noise = _height_noise(view, coherence, looks * kept)
    flat = _height_noise(view, 1 / (1 + 1 / view.snr), looks)
    return NodeUncertainty(bias + noise, bias, noise, flat, laid_over, looks * kept, coherence)


def _height_noise(view: Viewing, coherence: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """The Cramér–Rao bound, (16) and (17)."""
    return view.ambiguity_height / (2 * np.pi) * np.sqrt((1 - coherence**2) / (2 * looks * coherence**2))


def _refuse(name: str, values: np.ndarray, wrong: np.ndarray, wanted: str) -> None:
    if (wrong := wrong | np.isinf(values)).any():
        raise SwotError(f"A {name} of {values[wrong][0]:g} is not possible. Give {wanted}.")


@dataclass(frozen=True)
class ReachUncertainty:
    """Heights in metres and slopes in m/m; NaN where too few nodes are observed."""

    height: float
    random_height: float
    slope: float
    random_slope: float
    nodes: int
    """Those observed."""
    partial: bool


@dataclass(frozen=True, eq=False)
class DischargeUncertainty:
    """As shares of the discharge. A slope that is not positive leaves `total` and `from_slope` NaN."""

    total: np.ndarray
    from_height: np.ndarray
    from_slope: np.ndarray
    depth: np.ndarray
    usable: np.ndarray
    """Whether `total` is known, and small enough for Manning's law to serve."""


def reach_uncertainty(
    node_errors: ArrayLike, parameters: Parameters = DEFAULTS, *, lengths: ArrayLike | None = None
) -> ReachUncertainty:
    """Equations (19) to (23), from the uncertainty of each node in order along the reach; NaN for one not observed.

    >>> round(reach_uncertainty([0.36] * 50).height, 3)
    0.103
    """
    errors = np.asarray(node_errors, float)
    long = np.broadcast_to(np.asarray(parameters.node_length if lengths is None else lengths, float), errors.shape)
    seen = np.flatnonzero(np.isfinite(errors))
    count, height, slope = len(seen), math.nan, math.nan
    if count:
        # Errors cannot be correlated over more nodes than there are.
        together = min(parameters.correlation_length / parameters.node_length, count)
        typical = math.sqrt(together * np.mean(errors[seen] ** 2))
        height = typical / math.sqrt(count)
    if count >= _LEAST_FOR_SLOPE:
        slope = typical / math.sqrt(_leverage(long, seen))
    return ReachUncertainty(
        height=math.hypot(height, parameters.systematic_height),
        random_height=height,
        slope=math.hypot(slope, parameters.systematic_slope),
        random_slope=slope,
        nodes=count,
        partial=count < len(errors),
    )


def _leverage(lengths: np.ndarray, seen: np.ndarray) -> float:
    """The sum of squared distances from the middle. The closed form of (21) holds only without gaps."""
    if seen[-1] - seen[0] + 1 == len(seen):
        return len(seen) * lengths[seen].sum() ** 2 / 12
    return len(seen) * (np.cumsum(lengths) - lengths / 2)[seen].var()


def discharge_uncertainty(
    height_error: ArrayLike,
    slope_error: ArrayLike,
    width: ArrayLike,
    slope: ArrayLike,
    parameters: Parameters = DEFAULTS,
    *,
    depth: ArrayLike | None = None,
) -> DischargeUncertainty:
    """Equation (27), in metres and m/m. Without a `depth`, hydraulic geometry gives one from the width."""
    if depth is None:
        power = parameters.depth_exponent / parameters.width_exponent
        depth = parameters.depth_coefficient * (_positive(width) / parameters.width_coefficient) ** power
    from_height = 5 / 3 * math.sqrt(2) * np.asarray(height_error, float) / _positive(depth)
    from_slope = np.asarray(slope_error, float) / (2 * _positive(slope))
    total = np.hypot(from_height, from_slope)
    return DischargeUncertainty(total, from_height, from_slope, _positive(depth), total <= parameters.usable_discharge)


def _positive(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float)
    return np.where(numbers > 0, numbers, np.nan)
