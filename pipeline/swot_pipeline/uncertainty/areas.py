"""The uncertainty of a water area that is summed from pixels, for river nodes and for lakes.

A pixel in open water counts whole, and errs if it was wrongly detected as water or wrongly missed. A pixel on the
shore, an *edge* pixel, counts by its estimated water fraction, and errs as that estimate does.
"""

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.kernels import compiled, in_parts

_NEEDED = ("water_frac_uncert", "false_detection_rate", "missed_detection_rate", "darea_dheight")
_DETECTED_CLASSES = (2, 3, 4, 6, 7)
"""All but dark water (5), which is too dim to detect and is known only from a prior water map."""


def area_uncertainty(
    cloud: PixelCloud, summed: Groups, population: Groups, edge: np.ndarray, height_error: float
) -> np.ndarray:
    """One standard deviation of each group's area, in m²; NaN where its pixels lack the detection statistics.

    The terms are edge sampling, water fraction, detection and a correlated bias (RiverSP ATBD §3.2.4.2, LakeSP ATBD
    §3.6.3.2). Their constants embody a 0.9 probability of correct assignment and priors of 0.5. `summed` holds the
    detected pixels in the area. `population` holds those that set the share of `edge` pixels, and the bias.

    `darea_dheight` is taken in its declared unit, m²/m, so `height_error` times it is the error of a pixel's area.
    Multiplying by the area once more would overstate errors tens of times at near range, as the archive's are not.
    """
    # The stated errors do not describe areas or fractions that we had to work out ourselves.
    areas_derived = bool({"pixel_area", "water_frac"} & cloud.derived)
    if areas_derived or not cloud.has(*_NEEDED):
        return np.full(len(summed), np.nan)

    detected = population.where(cloud.of_class(_DETECTED_CLASSES))
    edge_share = detected.where(edge).count / np.maximum(detected.count, 1)

    variance = np.empty(len(summed))
    in_parts(
        _variance,
        len(summed),
        summed.members,
        summed.bounds,
        population.members,
        population.bounds,
        edge_share,
        float(height_error),  # An integer would have the kernel compiled a second time.
        edge,
        cloud["pixel_area"],
        cloud["water_frac"],
        cloud["water_frac_uncert"],
        cloud["false_detection_rate"],
        cloud["missed_detection_rate"],
        cloud["darea_dheight"],
        variance,
        bounds=summed.bounds,
    )
    known = (population.count > 0) & (variance >= 0)
    return np.sqrt(np.where(known, variance, np.nan))


@compiled()
def _variance(
    start: int,
    stop: int,
    summed: np.ndarray,
    summed_bounds: np.ndarray,
    population: np.ndarray,
    population_bounds: np.ndarray,
    edge_share: np.ndarray,
    height_error: float,
    edge: np.ndarray,
    pixel_area: np.ndarray,
    fraction: np.ndarray,
    fraction_error: np.ndarray,
    false_rate: np.ndarray,
    missed_rate: np.ndarray,
    area_per_height: np.ndarray,
    variance: np.ndarray,
) -> None:
    """Fill `variance` for the groups from `start` to `stop`."""
    for group in range(start, stop):
        share = edge_share[group]
        first = summed_bounds[group]
        end = summed_bounds[group + 1]

        # The errors that are independent from pixel to pixel.
        total = 0.0
        pixels_with_errors = 0
        for i in summed[first:end]:
            area_squared = np.float64(pixel_area[i]) ** 2
            area_variance = (height_error * area_per_height[i]) ** 2
            fraction_squared = np.float64(fraction[i]) ** 2
            fraction_variance = np.float64(fraction_error[i]) ** 2

            by_sampling = area_squared * edge[i] / 240
            by_fraction = area_squared * (0.5 * fraction_variance + 0.1 * fraction_squared)
            by_fraction += 0.5 * area_variance * (fraction_variance + fraction_squared)
            by_detection = area_squared * (0.05 + 0.25 * false_rate[i] + 0.2 * missed_rate[i])
            by_detection += 0.25 * area_variance * (1 + false_rate[i] - missed_rate[i])

            # Edge pixels count by their water fraction and the others by detection, so the two errors mix likewise.
            term = by_sampling + share * by_fraction + (1 - share) * by_detection
            if not np.isnan(term):
                total += term
                pixels_with_errors += 1
        if pixels_with_errors == 0 and end > first:
            total = np.nan

        # Unequal rates of false and missed detection push every pixel the same way, so this error does not average out.
        bias = 0.0
        own_bias = 0.0
        for i in population[population_bounds[group] : population_bounds[group + 1]]:
            term = (1 - share) * pixel_area[i] * (false_rate[i] - missed_rate[i]) / 4
            if not np.isnan(term):
                bias += term
                own_bias += term**2

        # The square of the sum less the sum of the squares leaves only the products of different pixels.
        variance[group] = total + bias**2 - own_bias
