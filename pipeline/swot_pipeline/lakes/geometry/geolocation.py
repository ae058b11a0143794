"""Height-constrained geolocation of lakes (LakeSP ATBD §3.6.1).

An error of a metre in a pixel's height moves it tens of metres across track, which frays a lake's shore. A lake is
nearly flat, so each pixel is moved to where it would lie at the lake's own height. This module chooses that *target
height*, and `radar.geolocation` does the moving.
"""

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
    """Slide every pixel to its feature's target height, and discard those that cannot get there (§3.6.1)."""
    pixels = features.pixels.members
    target = _target_height(cloud, heights, areas, features, settings)

    too_far = np.zeros(len(cloud), bool)
    if settings.max_height_difference is not None:
        difference = np.abs(cloud["height"][pixels] - target)
        too_far[pixels] = difference > settings.max_height_difference

    unreachable = np.zeros(len(cloud), bool)
    corrected = settings.improve_geolocation and can_slide(cloud)
    if corrected:
        positions = slide_to_height(cloud, pixels, target)
        unreachable[pixels] = np.isnan(positions.height)[pixels]
        for values in (positions.longitude, positions.latitude, positions.height):
            values[too_far] = np.nan
    else:
        positions = Positions(
            longitude=cloud["longitude"],
            latitude=cloud["latitude"],
            height=cloud["height"],
        )

    rules = {
        "cannot reach the lake's height": unreachable,
        "too far from the lake's height": too_far,
    }
    verdicts = PixelRemovals.of(rules)
    return GeolocatedPixels(
        pixels=features.pixels.where(verdicts.kept),
        positions=positions,
        corrected=corrected,
        verdicts=verdicts,
        eroded=areas.eroded,
    )


def _target_height(
    cloud: PixelCloud, heights: PixelHeights, areas: WetAreas, features: Features, settings: GeolocationSettings
) -> np.ndarray:
    """The height above the ellipsoid to move each pixel to, in the order of `features.pixels.members`."""
    groups = features.pixels
    height = cloud["height"]
    height_pixels = groups.where(features.gives_height)
    if settings.target_height == "weighted" and heights.weighted:
        level = height_pixels.mean(height, heights.weight)
    else:
        level = height_pixels.median(height)
    # A feature with no height pixel reports no elevation, but still needs an outline.
    for feature in np.flatnonzero(np.isnan(level)).tolist():
        level[feature] = np.median(height[groups[feature]])
    target = groups.spread(level)

    # Water follows the geoid, so across a big lake its height above the ellipsoid is not one number.
    big_area = (settings.big_lake_size or np.inf) * KM2
    is_big = groups.sum(areas.area) >= big_area
    for feature in np.flatnonzero(is_big).tolist():
        pixels = groups[feature]
        relief = _fit_surface(
            longitude=cloud["longitude"][pixels],
            latitude=cloud["latitude"][pixels],
            height=height[pixels] - level[feature],
            fitted=np.isin(cloud["classification"][pixels], settings.surface_classes),
            degree=settings.surface_degree,
        )
        target[groups.bounds[feature] : groups.bounds[feature + 1]] += relief
    return target


def _fit_surface(
    longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, fitted: np.ndarray, degree: int
) -> np.ndarray:
    """The least-squares polynomial surface through the `fitted` heights, evaluated at every point."""
    x = _unit_range(wrap(longitude - longitude[0]))
    y = _unit_range(latitude)
    chunks = [slice(first, first + _SURFACE_CHUNK) for first in range(0, len(x), _SURFACE_CHUNK)]

    # The normal equations are sums over pixels, so they can be built a chunk at a time.
    terms = (degree + 1) ** 2
    normal = np.zeros((terms, terms))
    moments = np.zeros(terms)
    for chunk in chunks:
        powers = polynomial.polyvander2d(x[chunk], y[chunk], (degree, degree))
        design = powers.T * fitted[chunk]
        normal += design @ design.T
        moments += design @ height[chunk]
    solution = np.linalg.lstsq(normal, moments)[0]
    coefficients = solution.reshape(degree + 1, degree + 1)
    return np.concatenate([polynomial.polyval2d(x[chunk], y[chunk], coefficients) for chunk in chunks])


def _unit_range(values: np.ndarray) -> np.ndarray:
    """Scaled to run from −1 to 1, which keeps the fit well conditioned."""
    extent = np.ptp(values) or 1
    return 2 * (values - values.min()) / extent - 1
