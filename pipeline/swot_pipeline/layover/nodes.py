"""The height uncertainty of one node on one pass. Equations are numbered as in Durand et al. (2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swot_pipeline.errors import SwotError
from swot_pipeline.layover.parameters import BASELINE, DEFAULTS, EARTH_RADIUS, WAVELENGTH, Parameters

_SNR_CENTRE = _SNR_HALF_WIDTH = 40_000.0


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
