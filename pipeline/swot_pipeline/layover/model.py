"""The layover model's equations: from the land's roughness to the errors of a node, a reach and its discharge.

The radar sorts echoes by their range. A hill beside a river is nearer to the radar than its foot is, so its echo can
share a range with the water's: it is laid over the water. That biases the water's height, and adds noise to it.

Equations are numbered as in Durand et al. (2020), "How will radar layover impact SWOT measurements of water surface
elevation and slope, and estimates of river discharge?". The model changes no product, so its `Parameters` stand apart
from `Settings`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import Standalone, setting

WAVELENGTH = 8.3858e-3
"""Metres: that of SWOT's Ka-band radar."""
BASELINE = 10.0
"""Metres between the radar's two antennas."""
EARTH_RADIUS = 6_371_000.0
"""Metres. The model takes the Earth as a sphere."""
ROUGHNESS_BOX = 1000.0
"""Metres a side of the box in which roughness is measured. C_T was calibrated for this box alone."""
SCALE_RANGE = (1.0, 4.0)
"""The least and greatest C_T: the factor from the roughness to the spread of land heights, in (1)."""

_SNR_CENTRE = 40_000.0
"""Metres from nadir at which the signal-to-noise ratio is highest, in (8)."""
_SNR_HALF_WIDTH = 40_000.0
"""Metres from there to where it has fallen to its base."""
_FEWEST_NODES_FOR_SLOPE = 3


class Parameters(Standalone):
    """The constants of the layover model. Give any of them by keyword.

    Parameters
    ----------
    roughness_scale : float, default 2
        C_T: the spread of land heights over the roughness, from 1 to 4.
    discarded : float, default 0
        The share of the laid-over samples that is flagged and left out. Leaving them out trades bias for noise.
    contrast : float, default 10
        The power of water's echo over that of land, linear.
    correlation_length : float, default 200
        Metres along the river over which the errors of nodes go together. The paper's conservative case is 800.
    node_length : float, default 200
        The nominal length of a node, in metres.
    altitude : float, default 891000
        That of the satellite, in metres.
    range_resolution : float, default 0.75
        The radar's resolution in slant range, in metres.
    along_resolution : float, default 5
        Metres between independent looks along the track.
    near_swath, far_swath : float, default 10000 and 60000
        Metres from nadir. Nodes that are nearer or farther are not observed.
    snr_amplitude, snr_offset : float, default 8.5 and −2.5
        The rise of the signal-to-noise ratio to mid-swath, and its value before that rise, in dB.
    widest : float, default 10000
        The cap on a node's extent across the track, in metres.
    systematic_height : float, default 0.089577
        The height error that no averaging removes, in metres.
    systematic_slope : float, default 3.3599e-6
        The slope error that no averaging removes, in m/m.
    width_coefficient, width_exponent : float, default 7.2 and 0.5
        a and b in width = a Q^b, for a discharge Q, in SI units.
    depth_coefficient, depth_exponent : float, default 0.27 and 0.39
        c and f in depth = c Q^f, in SI units.
    usable_discharge : float, default 0.2
        The largest relative error of discharge at which Manning's law serves.

    Raises
    ------
    SwotError
        If a name is unknown, a value is out of its range, `near_swath` is not less than `far_swath`, or
        `correlation_length` is less than `node_length`.

    Examples
    --------
    >>> from swot_pipeline import layover
    >>> conservative = layover.Parameters(correlation_length=800)
    >>> conservative.correlation_length, conservative.roughness_scale
    (800.0, 2.0)
    """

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
class NodeUncertainty:
    """Heights in metres. NaN outside the swath, where an input is missing, and where every sample is discarded."""

    total: np.ndarray
    """`bias` + `noise`: the plain sum is the paper's (18)."""
    bias: np.ndarray
    """How far the land's echo raises the height."""
    noise: np.ndarray
    """The random error."""
    without_layover: np.ndarray
    """`total` on flat land."""
    laid_over: np.ndarray
    """The share of the samples that land shares its range with, before any is discarded."""
    looks: np.ndarray
    """How many independent samples are kept."""
    coherence: np.ndarray
    """How alike the echoes at the two antennas are, from 0 to 1. The lower it is, the noisier the height."""


@dataclass(frozen=True, eq=False)
class Viewing:
    """How the radar sees points on the ground, in metres and radians."""

    slant_range: np.ndarray
    """The distance from the satellite."""
    look: np.ndarray
    """The ray's angle from the vertical at the satellite."""
    incidence: np.ndarray
    """Its angle from the vertical at the ground."""
    ground_resolution: np.ndarray
    """The size of a sample across the track."""
    ambiguity_height: np.ndarray
    """The change of height that turns the phase between the antennas by one whole cycle."""
    snr: np.ndarray
    """The signal-to-noise ratio, linear."""


@dataclass(frozen=True)
class ReachUncertainty:
    """Heights in metres and slopes in m/m; NaN where too few nodes are observed."""

    height: float
    random_height: float
    """`height` without the systematic error."""
    slope: float
    random_slope: float
    nodes: int
    """How many are observed."""
    partial: bool
    """Whether any is not."""


@dataclass(frozen=True, eq=False)
class DischargeUncertainty:
    """As shares of the discharge. A slope that is not positive leaves `total` and `from_slope` NaN."""

    total: np.ndarray
    from_height: np.ndarray
    from_slope: np.ndarray
    depth: np.ndarray
    """The depth that was taken, in metres."""
    usable: np.ndarray
    """Whether `total` is known, and small enough for Manning's law to serve."""


def node_uncertainty(
    roughness: ArrayLike,
    cross_track: ArrayLike,
    *,
    width: ArrayLike = 100.0,
    flow_direction: ArrayLike = 90.0,
    parameters: Parameters = DEFAULTS,
    length: ArrayLike | None = None,
) -> NodeUncertainty:
    """Predict the height error of river nodes, by equations (1) to (18) of Durand et al. (2020).

    The arrays broadcast against each other. The systematic error, which all the nodes of a reach share, is left out.

    Parameters
    ----------
    roughness : array_like
        The standard deviation of the ground's heights in a 1 km box about the node, in metres.
    cross_track : array_like
        The node's distance from nadir, the line below the satellite, in metres. Its sign is ignored.
    width : array_like, default 100
        The river's width, in metres.
    flow_direction : array_like, default 90
        ψ, in degrees from the cross-track axis. A river at 90° runs along the ground track.
    parameters : Parameters, optional
        The model's constants.
    length : array_like, optional
        The node's length, in metres. By default it is `parameters.node_length`.

    Returns
    -------
    NodeUncertainty
        A record of arrays. They are NaN outside the swath, where an input is NaN, and where every sample is discarded.

        total : numpy.ndarray
            The 68th percentile of absolute height error, in metres: `bias` + `noise`.
        bias : numpy.ndarray
            How far the land's echo raises the height, in metres.
        noise : numpy.ndarray
            The random error, in metres.
        without_layover : numpy.ndarray
            `total` on flat land, in metres.
        laid_over : numpy.ndarray
            The share of the node's samples that land is laid over, from 0 to 1, before any is discarded.

    Raises
    ------
    SwotError
        If a roughness is negative, a width or length is not positive, or any of them or a direction is infinite.

    Examples
    --------
    The error is greatest beside low hills. The echo of high ones is so mixed in phase that it acts only as noise.

    >>> from swot_pipeline import layover
    >>> layover.node_uncertainty([0, 5, 50], 30_000).total.round(3).tolist()
    [0.175, 0.475, 0.204]
    """
    if length is None:
        length = parameters.node_length
    roughness, cross_track, width, flow_direction, length = np.broadcast_arrays(
        np.asarray(roughness, float),
        np.asarray(cross_track, float),
        np.asarray(width, float),
        np.asarray(flow_direction, float),
        np.asarray(length, float),
    )
    _refuse("roughness", roughness, roughness < 0, "metres, 0 or more")
    _refuse("width", width, width <= 0, "metres, more than 0")
    _refuse("node length", length, length <= 0, "metres, more than 0")
    _refuse("flow direction", flow_direction, np.isinf(flow_direction), "degrees")
    view = viewing_geometry(cross_track, parameters)

    # (1) The land's heights are taken to be spread evenly, from the water's level up to this far above it.
    spread = parameters.roughness_scale * roughness
    # (2) The water's extent across the track. It is capped, since a river that runs across the track has no end to it.
    sine = np.abs(np.sin(np.radians(flow_direction)))
    extent = width / np.maximum(sine, width / parameters.widest)
    # (3) to (5) A look is one independent sample.
    sample_area = parameters.along_resolution * view.ground_resolution
    looks = length * width / sample_area
    # (6) Land that stands h above the water shares its range with water that is h / tan(incidence) nearer to nadir.
    laid_over = np.minimum(spread / (np.tan(view.incidence) * extent), 1)

    kept_share = 1 - parameters.discarded * laid_over
    kept_share = np.where(kept_share > 0, kept_share, np.nan)
    kept_looks = looks * kept_share
    # (7), inverted: the power of the land's echo over the water's. In this form, flat land divides nothing by zero.
    kept_laid_over = (1 - parameters.discarded) * laid_over
    land_power = kept_laid_over / (parameters.contrast * kept_share)

    # (11) and (12) The water's echo is 1. The land's is summed over the cycles of phase that its heights span.
    cycles = spread / view.ambiguity_height
    land_echo = land_power * np.sinc(cycles) * np.exp(1j * np.pi * cycles)
    echo = 1 + land_echo
    noise_power = 1 / view.snr
    coherence = np.abs(echo) / (1 + land_power + noise_power)
    # (15) The denominator of (11) is real, so the phase is the numerator's.
    bias = view.ambiguity_height * np.angle(echo) / (2 * np.pi)
    noise = _height_noise(view, coherence, kept_looks)

    flat_coherence = 1 / (1 + noise_power)
    return NodeUncertainty(
        total=bias + noise,
        bias=bias,
        noise=noise,
        without_layover=_height_noise(view, flat_coherence, looks),
        laid_over=laid_over,
        looks=kept_looks,
        coherence=coherence,
    )


def viewing_geometry(cross_track: ArrayLike, parameters: Parameters = DEFAULTS) -> Viewing:
    """How the radar sees points this many metres from nadir, on a spherical Earth. NaN outside the swath."""
    distance = np.abs(np.asarray(cross_track, float))
    in_swath = (distance >= parameters.near_swath) & (distance <= parameters.far_swath)
    distance = np.where(in_swath, distance, np.nan)

    # The triangle of the satellite, the point and the Earth's centre: the law of cosines, then the law of sines.
    central_angle = distance / EARTH_RADIUS
    orbit_radius = EARTH_RADIUS + parameters.altitude
    cross_term = 2 * EARTH_RADIUS * orbit_radius * np.cos(central_angle)
    slant_range = np.sqrt(EARTH_RADIUS**2 + orbit_radius**2 - cross_term)
    look = np.arcsin(EARTH_RADIUS * np.sin(central_angle) / slant_range)
    incidence = look + central_angle

    # (8) The signal is strongest in mid-swath.
    from_peak = np.pi * (distance - _SNR_CENTRE) / (2 * _SNR_HALF_WIDTH)
    snr_db = parameters.snr_amplitude * np.cos(from_peak) ** 2 + parameters.snr_offset
    return Viewing(
        slant_range=slant_range,
        look=look,
        incidence=incidence,
        ground_resolution=parameters.range_resolution / np.sin(incidence),
        ambiguity_height=WAVELENGTH * slant_range * np.tan(look) / BASELINE,  # (10)
        snr=10 ** (snr_db / 10),  # (9)
    )


def from_cross_track_axis(flow_angle: ArrayLike) -> np.ndarray:
    """The model's ψ, 0 to 90°, from the flow's angle to the direction of flight.

    >>> from_cross_track_axis([0, 90, 150, 270, -30]).tolist()
    [90.0, 0.0, 60.0, 0.0, 60.0]
    """
    return np.abs(90 - np.asarray(flow_angle, float) % 180)


def _height_noise(view: Viewing, coherence: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """The least noise that this many looks allow: the Cramér–Rao bound on the phase (16), as a height (17)."""
    squared = coherence**2
    phase_noise = np.sqrt((1 - squared) / (2 * looks * squared))
    metres_per_radian = view.ambiguity_height / (2 * np.pi)
    return metres_per_radian * phase_noise


def _refuse(name: str, values: np.ndarray, is_wrong: np.ndarray, wanted: str) -> None:
    """Raise for the first value that is wrong or infinite. NaN passes, since it only says that a value is missing."""
    refused = values[is_wrong | np.isinf(values)]
    if refused.size:
        raise SwotError(f"A {name} of {refused[0]:g} is not possible. Give {wanted}.")


def reach_uncertainty(
    node_errors: ArrayLike, parameters: Parameters = DEFAULTS, *, lengths: ArrayLike | None = None
) -> ReachUncertainty:
    """Equations (19) to (23), from the uncertainty of each node in order along the reach; NaN for one not observed.

    >>> round(reach_uncertainty([0.36] * 50).height, 3)
    0.103
    """
    errors = np.asarray(node_errors, float)
    if lengths is None:
        lengths = parameters.node_length
    node_lengths = np.broadcast_to(np.asarray(lengths, float), errors.shape)
    observed = np.flatnonzero(np.isfinite(errors))
    count = len(observed)

    random_height = math.nan
    random_slope = math.nan
    if count:
        # Errors cannot be correlated over more nodes than there are.
        correlated_nodes = min(parameters.correlation_length / parameters.node_length, count)
        mean_square = np.mean(errors[observed] ** 2)  # The square of (22).
        effective_error = math.sqrt(correlated_nodes * mean_square)
        random_height = effective_error / math.sqrt(count)  # (19)
        if count >= _FEWEST_NODES_FOR_SLOPE:
            random_slope = effective_error / math.sqrt(_leverage(node_lengths, observed))  # (21)
    return ReachUncertainty(
        height=math.hypot(random_height, parameters.systematic_height),  # (20)
        random_height=random_height,
        slope=math.hypot(random_slope, parameters.systematic_slope),  # (23)
        random_slope=random_slope,
        nodes=count,
        partial=count < len(errors),
    )


def _leverage(lengths: np.ndarray, observed: np.ndarray) -> float:
    """The sum of the observed nodes' squared distances from their middle, in m². The more, the firmer the slope."""
    count = len(observed)
    spanned = observed[-1] - observed[0] + 1
    if spanned == count:
        # The closed form of (21), which holds only without gaps.
        return count * lengths[observed].sum() ** 2 / 12
    centres = np.cumsum(lengths) - lengths / 2
    return count * centres[observed].var()


def discharge_uncertainty(
    height_error: ArrayLike,
    slope_error: ArrayLike,
    width: ArrayLike,
    slope: ArrayLike,
    parameters: Parameters = DEFAULTS,
    *,
    depth: ArrayLike | None = None,
) -> DischargeUncertainty:
    """The relative error of discharge by Manning's law: equation (27), in metres and m/m."""
    if depth is None:
        # Hydraulic geometry: width and depth are both powers of the discharge, so the one gives the other.
        power = parameters.depth_exponent / parameters.width_exponent
        scaled_width = _positive(width) / parameters.width_coefficient
        depth = parameters.depth_coefficient * scaled_width**power
    depth = _positive(depth)

    # Discharge goes as area^(5/3) and slope^(1/2) (24). A change of area takes two heights, hence the √2 (26).
    from_height = 5 / 3 * math.sqrt(2) * np.asarray(height_error, float) / depth
    from_slope = np.asarray(slope_error, float) / (2 * _positive(slope))
    total = np.hypot(from_height, from_slope)
    return DischargeUncertainty(
        total=total,
        from_height=from_height,
        from_slope=from_slope,
        depth=depth,
        usable=total <= parameters.usable_discharge,
    )


def _positive(values: ArrayLike) -> np.ndarray:
    """The values, with NaN for any that is not above zero."""
    numbers = np.asarray(values, float)
    return np.where(numbers > 0, numbers, np.nan)
