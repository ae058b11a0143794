"""Random fields over the scene, and sums over a pixel's neighbours in the radar image."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, special

from swot_pipeline.simulate.geometry import RANGE_SPACING
from swot_pipeline.simulate.imaging import Image
from swot_pipeline.simulate.spec import Point


def smooth_field(rng: np.random.Generator, points: np.ndarray, size: float) -> np.ndarray:
    """Gaussian, of unit variance. Its correlation falls to 1/e in `size` metres."""
    grid, at = _grid(rng, points, (size, size))
    return ndimage.map_coordinates(grid, at, order=1)


@dataclass(frozen=True, eq=False)
class Patches:
    """Irregular patches, numbered from 1. A point in none has the label 0."""

    label: np.ndarray
    count: int

    @classmethod
    def draw(cls, rng: np.random.Generator, points: np.ndarray, share: float, size: Point) -> Self:
        """Over about this share of the ground. `size` is their scale along and across track, in metres."""
        if not share:
            return cls(np.zeros(len(points), int), 0)
        grid, at = _grid(rng, points, size)
        within = ndimage.map_coordinates(grid, at, order=1) > -special.ndtri(share)
        # A point within a patch is at most one cell from a grid point within it.
        labels, count = ndimage.label(ndimage.maximum_filter(grid > -special.ndtri(share), 3))
        return cls(labels[tuple(np.rint(at).astype(int))] * within, count)

    @property
    def within(self) -> np.ndarray:
        return self.label > 0

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each patch, given to its points; 0 elsewhere."""
        return np.append(np.zeros(1, values.dtype), values)[self.label]

    def some(self, rng: np.random.Generator, share: float) -> np.ndarray:
        """The points of a random share of the patches."""
        return self.spread(rng.random(self.count) < share)


def _grid(rng: np.random.Generator, points: np.ndarray, size: Point) -> tuple[np.ndarray, np.ndarray]:
    at = ((points - points.min(axis=0, initial=np.inf)) / size * 2).T
    shape = at.max(axis=1, initial=0).astype(int) + 12
    grid = ndimage.gaussian_filter(rng.standard_normal(tuple(shape)), 1, mode="wrap")
    # The filter leaves a variance of 1 / 4π, and interpolating between grid points 86 % of that.
    return grid * np.sqrt(4 * np.pi / 0.86), at


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Each pixel's 3 by 3 window, shaped (9, pixels). Where it is not in the cloud, the pixel stands in."""

    index: np.ndarray
    present: np.ndarray

    @classmethod
    def of(cls, image: Image) -> Self:
        stride = image.window.bins.stop + 2
        cell = image.line * stride + np.rint(image.slant_range / RANGE_SPACING).astype(int)
        wanted = cell + (np.arange(-1, 2)[:, None] * stride + np.arange(-1, 2)).reshape(9, 1)
        index = np.minimum(np.searchsorted(cell, wanted), len(cell) - 1)
        present = cell[index] == wanted
        return cls(np.where(present, index, np.arange(len(cell))), present)

    def around(self, values: np.ndarray) -> np.ndarray:
        return values[self.index]
