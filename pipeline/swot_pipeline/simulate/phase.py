"""Errors of phase beyond thermal noise: averaging between pixels, wrong turns, and errors shared over a distance."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.fields import Neighbours, Patches, smooth_field
from swot_pipeline.simulate.imaging import Image
from swot_pipeline.simulate.spec import SceneSpec
from swot_pipeline.simulate.surface import inside

_AVERAGES_WITH = np.zeros((6, 6), bool)
"""By a pixel's class and its neighbour's. Open water takes in no shore, and water no land."""
_AVERAGES_WITH[[1, 2, 2, 3, 3, 4, 5], [1, 1, 2, 3, 4, 4, 5]] = True


@dataclass(frozen=True, eq=False)
class Phase:
    """Each pixel's error and stated deviation in radians, and how many pixels were averaged for it."""

    error: np.ndarray
    std: np.ndarray
    pixels: np.ndarray | float = 1.0


def average_phase(rare: Phase, classification: np.ndarray, neighbours: Neighbours) -> Phase:
    """The medium layer: the mean over those of a 3 by 3 window that are of a like class."""
    used = neighbours.present & _AVERAGES_WITH[classification, neighbours.around(classification)]
    pixels = used.sum(axis=0)
    return Phase(
        error=neighbours.around(rare.error).sum(axis=0, where=used) / pixels,
        std=np.sqrt(neighbours.around(rare.std**2).sum(axis=0, where=used)) / pixels,
        pixels=pixels,
    )


def wrong_turns(image: Image, share: float, rng: np.random.Generator) -> tuple[Patches, np.ndarray]:
    """Patches that are unwrapped wrongly, and each pixel's error in whole turns."""
    patches = Patches.draw(rng, image.point, share, (400, 400))
    return patches, patches.spread(rng.choice([-2, -1, 1, 2], patches.count, p=[0.05, 0.45, 0.45, 0.05]))


def height_offsets(image: Image, spec: SceneSpec, rng: np.random.Generator) -> np.ndarray:
    """Errors in metres that the product knows nothing of."""
    errors = spec.errors
    offset = errors.height_bias + errors.roll * image.point[:, 1]
    if errors.ripple:
        offset += errors.ripple * smooth_field(rng, image.point, 200)
    for patch in spec.height_errors:
        offset[inside(patch.outline, image.point)] += patch.offset
    return offset
