"""Which points are water, in an extract that kept `water_frac` but not `classification`."""

import numpy as np
from scipy.spatial import KDTree

from swot_pipeline.radar.earth import to_cartesian

_NEIGHBOURS = 9
_HEIGHT_STRETCH = 25.0
"""In mid-swath, a height error of a metre moves a pixel about this many metres across track."""
_CHUNK = 250_000


def detect_water(longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, water_frac: np.ndarray) -> np.ndarray:
    """Points where `water_frac` is above one half at most of the nearest nine.

    Speckle makes a single pixel's fraction unreliable: alone, it would punch holes in lakes and sprinkle water on land.
    Neighbours are sought in height as well, since land with a wrong height is often placed over the water.
    """
    wet = water_frac > 0.5
    if len(wet) < _NEIGHBOURS:
        return wet
    points = np.column_stack([to_cartesian(longitude, latitude), height * _HEIGHT_STRETCH])
    tree, water = KDTree(points), np.zeros(len(wet), bool)
    for start in range(0, len(wet), _CHUNK):
        part = slice(start, start + _CHUNK)
        water[part] = wet[tree.query(points[part], _NEIGHBOURS)[1]].mean(axis=1) > 0.5
    return water & ~np.isnan(water_frac)
