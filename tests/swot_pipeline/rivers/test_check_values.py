"""Small cases with values worked out independently of this code."""

import numpy as np
import pytest

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.lines import Line
from swot_pipeline.radar.grid import window_median
from swot_pipeline.rivers.nodes.aggregation import NodePixels, node_areas
from swot_pipeline.rivers.reaches.bayes import NodeObservations, ProfilePrior, bayesian_reconstruction
from swot_pipeline.rivers.reaches.slopes import enhanced_slope, first_to_last, fitted_line
from swot_pipeline.settings.rivers import NodeSettings, ReachSettings


def four_pixel_areas(water_frac, darea_dheight=1e-4):
    constant = {"pixel_area": 400, "water_frac_uncert": 0.3, "darea_dheight": darea_dheight, "height": 0}
    constant |= {"false_detection_rate": 0.02, "missed_detection_rate": 0.05}
    variables = {name: np.full(4, value, np.float32) for name, value in constant.items()}
    variables |= {"classification": np.uint8([2, 3, 4, 5]), "water_frac": np.float32(water_frac)}
    node = Groups.from_labels(np.zeros(4, int), 1)
    return node_areas(PixelCloud(variables, (1, 4), "slant", (), None), NodePixels(*[node] * 4), NodeSettings())


def test_node_area_and_its_uncertainty():
    # The check value takes darea_dheight = 1e-4 as a share of the pixel's 400 m²; we take it in m²/m.
    areas = four_pixel_areas([0.2, 0.7, 1.1, 0.1], darea_dheight=1e-4 * 400)
    assert (areas.total[0], areas.detected[0], areas.error[0]) == pytest.approx((1160, 760, 211.4367), abs=1e-4)


def test_a_file_with_darea_dheight_as_a_share_loses_little():
    # At 10 km from nadir, where it is largest, a pixel's area changes by 0.78 % a metre.
    meant, read = (four_pixel_areas([0.2, 0.7, 1.1, 0.1], value).error[0] for value in (0.0078 * 400, 0.0078))
    assert 0.98 < read / meant < 1


def test_darea_dheight_is_in_square_metres_a_metre():
    flat, tilted = (four_pixel_areas([1, 1, 1, 1], value).error[0] for value in (0, -2))
    # 10 m of height make 20 m² on each of three detected pixels, two of them on the shore.
    added = 3 * 20**2 * (2 / 3 * 0.5 * (0.3**2 + 1) + 1 / 3 * 0.25 * (1 + 0.02 - 0.05))
    assert tilted**2 - flat**2 == pytest.approx(added, rel=1e-5)


def test_wild_water_fractions_are_clipped_and_applied_once_at_edges_only():
    assert four_pixel_areas([-17, 0.5, 23, 23]).total[0] == 400 * (-3 + 0.5 + 1 + 1)


def test_bayesian_profile():
    distance, seen = np.arange(200.0, 1001, 200), [0, 1, 3, 4]
    wse, error = np.array([10, 10.1, 10.15, 10.3]), np.array([0.1, 0.1, 0.2, 0.1])
    prior = Line.fit(distance[seen], wse, error**-2)(distance)
    posterior = bayesian_reconstruction(
        distance, prior, NodeObservations(distance[seen], wse - prior[seen], error), ProfilePrior(1.5, 10_000)
    )
    found = posterior.estimate(distance, np.arange(5))
    assert (found.wse, found.wse_error) == pytest.approx((10.143705, 0.177582), abs=1e-6)
    assert (found.slope, found.slope_error) == pytest.approx((3.491052e-4, 4.273297e-4), abs=1e-10)


def test_fitted_line_errors_are_the_sandwich_estimator():
    random = np.random.default_rng(0)
    x, y, weight = np.arange(12) * 200.0, random.normal(size=12), random.uniform(1, 9, 12)
    design = np.column_stack([x - 900, np.ones(12)])
    bread = np.linalg.inv(design.T * weight @ design)
    solution = bread @ (design.T * weight) @ y
    meat = design.T * (weight * (y - design @ solution)) ** 2 @ design
    found = fitted_line(x, y, weight, centre=900)
    assert (found.slope, found.wse) == pytest.approx(solution)
    assert (found.slope_error, found.wse_error) == pytest.approx(np.sqrt(np.diag(bread @ meat @ bread)))


def test_first_to_last_carries_the_mean_to_the_centre():
    found = first_to_last(np.array([0.0, 100, 500]), np.array([1.0, 4, 4]), centre=700)
    assert (found.slope, found.wse) == pytest.approx((3 / 500, 3 + 3))
    assert np.isnan(found.wse_error)


def test_enhanced_slope_of_a_plane_is_its_slope_without_neighbours():
    x = np.arange(30) * 200.0
    found = enhanced_slope(x, 5 + 3e-4 * x, np.full(30, 0.1), np.ones(30, bool), ReachSettings())
    assert found.slope == pytest.approx(3e-4)


def test_window_median_equals_a_plain_one():
    random = np.random.default_rng(0)
    row, column = (index.astype(np.int32) for index in np.nonzero(random.random((20, 30)) < 0.6))
    height, counted = random.normal(size=len(row)).astype(np.float32), random.random(len(row)) < 0.9
    cloud = PixelCloud({"row": row, "column": column, "height": height}, (20, 30), "slant", (), None)
    pixels = np.flatnonzero(counted)[::2]
    near = [counted & (abs(row - row[i]) <= 2) & (abs(column - column[i]) <= 2) for i in pixels]
    assert window_median(cloud, height, pixels, counted, 2) == pytest.approx(
        [np.median(height[n]) for n in near], abs=1e-6
    )
