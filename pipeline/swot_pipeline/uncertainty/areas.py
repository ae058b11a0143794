"""The uncertainty of a water area summed from pixels."""

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.kernels import compiled, in_parts

_NEEDED = ("water_frac_uncert", "false_detection_rate", "missed_detection_rate", "darea_dheight")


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
    if not cloud.has(*_NEEDED) or {"pixel_area", "water_frac"} & cloud.derived:
        return np.full(len(summed), np.nan)
    detected = population.where(cloud.of_class((2, 3, 4, 6, 7)))
    edge_share = detected.where(edge).count / np.maximum(detected.count, 1)
    variance = np.empty(len(summed))
    groups = (summed.members, summed.bounds, population.members, population.bounds)
    pixels = (edge, cloud["pixel_area"], cloud["water_frac"], *(cloud[name] for name in _NEEDED))
    in_parts(_variance, len(summed), *groups, edge_share, height_error * 1.0, *pixels, variance, bounds=summed.bounds)
    return np.sqrt(np.where((population.count > 0) & (variance >= 0), variance, np.nan))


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
    for group in range(start, stop):
        share, total, stated = edge_share[group], 0.0, 0
        for i in summed[summed_bounds[group] : summed_bounds[group + 1]]:
            area2, size = np.float64(pixel_area[i]) ** 2, (height_error * area_per_height[i]) ** 2
            f2, error2 = np.float64(fraction[i]) ** 2, np.float64(fraction_error[i]) ** 2
            by_fraction = area2 * (0.5 * error2 + 0.1 * f2) + 0.5 * size * (error2 + f2)
            by_detection = area2 * (0.05 + 0.25 * false_rate[i] + 0.2 * missed_rate[i])
            by_detection += 0.25 * size * (1 + false_rate[i] - missed_rate[i])
            term = area2 * edge[i] / 240 + share * by_fraction + (1 - share) * by_detection
            if not np.isnan(term):
                total, stated = total + term, stated + 1
        if not stated and summed_bounds[group + 1] > summed_bounds[group]:
            total = np.nan
        bias, own_bias = 0.0, 0.0
        for i in population[population_bounds[group] : population_bounds[group + 1]]:
            term = (1 - share) * pixel_area[i] * (false_rate[i] - missed_rate[i]) / 4
            if not np.isnan(term):
                bias += term
                own_bias += term**2
        variance[group] = total + bias**2 - own_bias
