"""Random patterns over the ground, for errors that neighbouring pixels share.

Calm water, rough terrain and wrong unwrapping come in patches, not pixel by pixel. Each pattern here is white noise on
a coarse grid, smoothed, and then read at the pixels' places.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, special

from swot_pipeline.simulate.spec import Point


def smooth_field(rng: np.random.Generator, points: np.ndarray, size: float) -> np.ndarray:
    """A Gaussian field of unit variance at these points. Its correlation falls to 1/e in `size` metres."""
    grid, coordinates = _smoothed_noise(rng, points, (size, size))
    return ndimage.map_coordinates(grid, coordinates, order=1)


@dataclass(frozen=True, eq=False)
class Patches:
    """Irregular patches, numbered from 1. A point in none has the label 0."""

    label: np.ndarray
    count: int

    @classmethod
    def draw(cls, rng: np.random.Generator, points: np.ndarray, share: float, size: Point) -> Self:
        """Cover about this share of the ground. `size` is the patches' scale along and across track, in metres."""
        if not share:
            return cls(label=np.zeros(len(points), int), count=0)
        grid, coordinates = _smoothed_noise(rng, points, size)
        # The patches are where a Gaussian field exceeds the value that `share` of it does.
        threshold = -special.ndtri(share)
        within = ndimage.map_coordinates(grid, coordinates, order=1) > threshold

        # A point within a patch is at most one cell from a grid point within it.
        grown = ndimage.maximum_filter(grid > threshold, 3)
        labels, count = ndimage.label(grown)
        rows, columns = np.rint(coordinates).astype(int)
        return cls(label=labels[rows, columns] * within, count=count)

    @property
    def within(self) -> np.ndarray:
        """Which points are in a patch."""
        return self.label > 0

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each patch's value to its points, and 0 to the others."""
        by_label = np.append(np.zeros(1, values.dtype), values)
        return by_label[self.label]

    def some(self, rng: np.random.Generator, share: float) -> np.ndarray:
        """Choose a random share of the patches, and say which points are in those."""
        chosen = rng.random(self.count) < share
        return self.spread(chosen)


def _smoothed_noise(rng: np.random.Generator, points: np.ndarray, size: Point) -> tuple[np.ndarray, np.ndarray]:
    """A grid with two cells to each `size`, and the points' coordinates in it, shaped (2, points)."""
    corner = points.min(axis=0, initial=np.inf)
    coordinates = ((points - corner) / size * 2).T
    # The filter wraps round; the spare cells keep opposite edges of the scene independent.
    shape = coordinates.max(axis=1, initial=0).astype(int) + 12
    noise = rng.standard_normal(tuple(shape))
    grid = ndimage.gaussian_filter(noise, 1, mode="wrap")
    # The filter leaves a variance of 1 / 4π, and interpolating between grid points 86 % of that.
    return grid * np.sqrt(4 * np.pi / 0.86), coordinates
