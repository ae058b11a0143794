"""Outlines along the line where pixels are half water. This is ours, not the ATBD's."""

import numpy as np
import shapely
from skimage.measure import find_contours

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.polygons import middle_longitude, repaired, unwrap
from swot_pipeline.radar.groups import Groups

_HALF = 0.5
_CLEAR_OF_HALF = 0.01
_SHORE_CLASSES = (2, 3, 6)


def contour(cloud: PixelCloud, located: Located, sets: Groups, water: np.ndarray) -> np.ndarray:
    """A polygon or None for each set, from corrected positions on the radar grid.

    `water` marks the pixels inside. Their water fractions, and those of the land beside them, only place the shore
    between the two: they are too noisy to make islands or pools of their own.
    """
    middle, place = middle_longitude(cloud), located.positions
    shore = cloud.of_class(_SHORE_CLASSES)
    polygons = np.full(len(sets), None)
    for group in np.flatnonzero(sets.any(water)).tolist():
        pixels = sets[group]
        fraction = np.where(shore[pixels], cloud["water_frac"][pixels], water[pixels])
        wet, dry = np.fmax(fraction, _HALF + _CLEAR_OF_HALF), np.fmin(fraction, _HALF - _CLEAR_OF_HALF)
        cells = np.column_stack([cloud["row"][pixels], cloud["column"][pixels]])
        points = np.column_stack([unwrap(place.longitude[pixels], middle), place.latitude[pixels]])
        fraction = np.where(water[pixels], wet, dry).clip(0, 1)
        polygons[group] = _polygon(cells - cells.min(axis=0) + 1, fraction, points, cloud["pixel_area"][pixels])
    return repaired(polygons)


def _polygon(cells: np.ndarray, fraction: np.ndarray, points: np.ndarray, area: np.ndarray) -> shapely.Geometry | None:
    """`cells` leave a margin of one on every side."""
    steps, _, rank, _ = np.linalg.lstsq(cells - cells.mean(axis=0), points - points.mean(axis=0))
    if rank < 2:
        return None
    image, pixel = np.zeros(cells.max(axis=0) + 2), np.zeros(cells.max(axis=0) + 2, np.int32)
    image[*cells.T], pixel[*cells.T] = fraction, np.arange(len(cells))
    rings = find_contours(image, _HALF)
    vertices = np.concatenate(rings)
    # A vertex lies between a wet cell and a dry one, and is placed from the wet one.
    before, after = np.floor(vertices).astype(int), np.ceil(vertices).astype(int)
    anchor = np.where(image[*before.T] > _HALF, pixel[*before.T], pixel[*after.T])
    offset = vertices - cells[anchor]
    offset[:, 1] *= np.nan_to_num(area[anchor] / np.mean(area), nan=1)  # Range bins widen towards nadir.
    ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    lines = shapely.linestrings(points[anchor] + offset @ steps, indices=ring)
    polygon = shapely.build_area(shapely.node(shapely.multilinestrings(lines)))
    return None if polygon.is_empty else polygon
