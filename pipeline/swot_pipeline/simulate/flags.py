"""What the product says of its own errors. It misses some, and suspects some good pixels."""

import numpy as np

from swot_pipeline.simulate.clutter import Clutter
from swot_pipeline.simulate.fields import Neighbours, Patches, smooth_field
from swot_pipeline.simulate.imaging import Image

_LAYOVER, _PHASE_NOISE, _UNWRAPPING, _RINGING = 1 << 0, 1 << 1, 1 << 2, 1 << 19
_NO_PRIOR_WATER, _BRIGHT_LAND = 1 << 2, 1 << 3


def raise_flags(
    image: Image,
    classification: np.ndarray,
    phase_std: np.ndarray,
    clutter: Clutter,
    unwrapped_wrongly: Patches,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Variables by PIXC name. The rates of hits and false alarms are assumed, not measured."""

    def false_alarms(share: float) -> np.ndarray:
        return Patches.draw(rng, image.point, share, (400, 400)).within

    water = classification >= 3
    bright = clutter.bright.some(rng, 0.5) & clutter.on_bright_land | false_alarms(0.003)
    ringing = _RINGING * (clutter.ringing.some(rng, 0.7) | false_alarms(0.002))
    unwrapping = unwrapped_wrongly.some(rng, 0.6) | false_alarms(0.03)
    layover = clutter.layover * np.exp(0.6 * smooth_field(rng, image.point, 700))
    prior = _prior_water(image, rng)
    geolocation = _LAYOVER * (np.abs(layover) > 0.3) | _PHASE_NOISE * (phase_std > 0.5) | _UNWRAPPING * unwrapping
    return {
        "prior_water_prob": prior,
        "layover_impact": layover,
        "bright_land_flag": bright * np.where(prior > 0.5, 2, 1),
        "geolocation_qual": geolocation | ringing,
        "classification_qual": water * (_NO_PRIOR_WATER * (prior == 0) | _BRIGHT_LAND * bright) | ringing,
        "interferogram_qual": ringing,
        "sig0_qual": ringing,
    }


def _prior_water(image: Image, rng: np.random.Generator) -> np.ndarray:
    """A map of how often each place is wet: blurred, and with the shore of other days."""
    neighbours = Neighbours.of(image)
    blurred = np.minimum(image.water_fraction, 1)
    for _ in range(2):
        blurred = neighbours.around(blurred).mean(axis=0)
    return np.clip(blurred + 0.25 * smooth_field(rng, image.point, 500), 0, 1)
