"""Each feature's pixels, moved to its smooth height (LakeSP ATBD §3.6.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import WetAreas
from swot_pipeline.model.cloud import PixelCloud, wrap
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.geolocation import Positions, can_slide, slide_to_height
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.settings.lakes import GeolocationSettings
from swot_pipeline.units import KM2

_SURFACE_DEGREES = (2, 2)
_SURFACE_CHUNK = 20_000
"""Pixels taken at a time, so that a lake the size of a tile needs no large design matrix."""


@dataclass(frozen=True, eq=False)
class GeolocatedPixels:
    pixels: Groups
    """The pixels that each feature keeps. One that keeps none is not reported."""
    positions: Positions
    """Over the pixels of the cloud. If `corrected`, NaN outside the features; otherwise as the file gives them."""
    corrected: bool
    verdicts: PixelRemovals
    """Over the pixels of the cloud: why this stage discarded one."""
    eroded: np.ndarray
    """Over the pixels of the cloud: kept in its feature, but not in the outline."""


def locate_pixels(
    cloud: PixelCloud, heights: PixelHeights, areas: WetAreas, features: Features, settings: GeolocationSettings
) -> GeolocatedPixels:
    """Slide every pixel to its feature's target height, and discard those that cannot get there."""
    pixels = features.pixels.members
    corrected = settings.improve_geolocation and can_slide(cloud)
    target = _target_height(cloud, heights, areas, features, settings)
    unreachable, far = np.zeros((2, len(cloud)), bool)
    if settings.max_height_difference is not None:
        far[pixels] = np.abs(cloud["height"][pixels] - target) > settings.max_height_difference
    if corrected:
        positions = slide_to_height(cloud, pixels, target)
        unreachable[pixels] = np.isnan(positions.height)[pixels]
        for values in (positions.longitude, positions.latitude, positions.height):
            values[far] = np.nan
    else:
        positions = Positions(cloud["longitude"], cloud["latitude"], cloud["height"])
    verdicts = PixelRemovals.of({"cannot reach the lake's height": unreachable, "too far from the lake's height": far})
    return GeolocatedPixels(features.pixels.where(verdicts.kept), positions, corrected, verdicts, areas.eroded)


def _target_height(
    cloud: PixelCloud, heights: PixelHeights, areas: WetAreas, features: Features, settings: GeolocationSettings
) -> np.ndarray:
    """Above the ellipsoid, for each member of the features."""
    groups = features.pixels
    telling = groups.where(features.gives_height)
    if settings.target_height == "weighted" and heights.weighted:
        level = telling.mean(cloud["height"], heights.weight)
    else:
        level = telling.median(cloud["height"])
    # A feature with no height pixel reports no elevation, but still needs an outline.
    for feature in np.flatnonzero(np.isnan(level)).tolist():
        level[feature] = np.median(cloud["height"][groups[feature]])
    target = groups.spread(level)

    for feature in np.flatnonzero(groups.sum(areas.area) >= (settings.big_lake_size or np.inf) * KM2).tolist():
        pixels = groups[feature]
        fitted = np.isin(cloud["classification"][pixels], settings.surface_classes)
        above_level = cloud["height"][pixels] - level[feature]
        relief = _fit_surface(cloud["longitude"][pixels], cloud["latitude"][pixels], above_level, fitted)
        target[groups.bounds[feature] : groups.bounds[feature + 1]] += relief
    return target


def _fit_surface(longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """The least-squares biquadratic through the `fitted` heights, at every point."""
    x, y = _unit_range(wrap(longitude - longitude[0])), _unit_range(latitude)
    chunks = [slice(first, first + _SURFACE_CHUNK) for first in range(0, len(x), _SURFACE_CHUNK)]
    terms = np.prod(np.add(_SURFACE_DEGREES, 1))
    normal, moments = np.zeros((terms, terms)), np.zeros(terms)
    for chunk in chunks:
        design = polynomial.polyvander2d(x[chunk], y[chunk], _SURFACE_DEGREES).T * fitted[chunk]
        normal += design @ design.T
        moments += design @ height[chunk]
    coefficients = np.linalg.lstsq(normal, moments)[0].reshape(np.add(_SURFACE_DEGREES, 1))
    return np.concatenate([polynomial.polyval2d(x[chunk], y[chunk], coefficients) for chunk in chunks])


def _unit_range(values: np.ndarray) -> np.ndarray:
    return 2 * (values - values.min()) / (np.ptp(values) or 1) - 1
