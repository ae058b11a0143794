"""The constants of the layover model. They change no product, and so stand apart from `Settings`."""

from typing import Any

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import setting
from swot_pipeline.settings.standalone import Standalone

WAVELENGTH = 8.3858e-3
BASELINE = 10.0
EARTH_RADIUS = 6_371_000.0
ROUGHNESS_BOX = 1000.0
"""Metres a side. C_T was calibrated for this box alone."""
SCALE_RANGE = (1.0, 4.0)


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
