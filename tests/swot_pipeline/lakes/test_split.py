import numpy as np
import pytest
from numpy import s_
from skimage.filters import threshold_otsu

from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.height_split import HeightSplit, SplitOutcome, separate_bodies, two_levels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import PixelHeights


def terraces(canvas, levels, noise=0.2):
    """Touching lakes of 20 × 20 pixels, 0.16 km² each."""
    for step, level in enumerate(levels):
        canvas.water(s_[10:30, 20 * step : 20 * step + 20], level, noise=noise)
    return canvas


def test_threshold_is_scikit_images():
    random = np.random.default_rng(3)
    label = random.integers(0, 40, 8000)
    wse = random.normal(300, 1, 8000) + label * random.integers(0, 2, 8000) / 4
    ours = two_levels(Groups.from_labels(label, 40), wse, np.ones(8000), 256)
    assert ours["threshold"].tolist() == pytest.approx([threshold_otsu(wse[label == k]) for k in range(40)], abs=1e-9)


@pytest.mark.parametrize(
    ("levels", "in_gap"), [([100], True), ([100, 105], True), ([100, 116, 120], True), ([100, 104, 130, 134], False)]
)
def test_merged_lakes_come_apart_at_their_levels(canvas, levels, in_gap):
    run = terraces(canvas, levels).run(otsu_threshold_in_gap=in_gap)
    lakes = run.get(LakeTables).unassigned.sort_values("wse")
    # Three standard errors of the median of 400 pixels with 0.2 m of noise.
    assert lakes["wse"].tolist() == pytest.approx(levels, abs=0.04)
    assert lakes["area_total"].tolist() == pytest.approx([0.16] * len(levels))
    assert run.get(Features).region.tolist() == [0] * len(levels)


@pytest.mark.parametrize(
    ("levels", "noise", "settings", "outcome", "bodies"),
    [
        ([100, 100], 2.0, {}, SplitOutcome.NOT_SEPARATE, 1),
        ([100, 100], 0.0, {}, SplitOutcome.FLAT, 1),
        ([100, 105], 0.2, {"otsu_min_size": 0.17}, SplitOutcome.TOO_SMALL, 1),
        ([100, 100, 105], 0.2, {"otsu_min_size": 0.17}, SplitOutcome.SMALL_LEVEL, 1),
        ([100, 105, 100, 105], 0.2, {"otsu_min_size": 0.17}, SplitOutcome.SMALL_PIECES, 1),
        ([100, 105, 100, 105], 0.2, {"otsu_min_size": 0.15}, SplitOutcome.SPLIT, 4),
        ([100, 105], 0.2, {"otsu_depth": 0}, SplitOutcome.SWITCHED_OFF, 1),
        ([100, 116, 120], 0.2, {"otsu_depth": 1}, SplitOutcome.SPLIT, 2),
        # Otsu's threshold sits at the foot of an empty gap, which is within 2σ of a pair of equal lakes below it.
        ([100, 104, 130, 134], 0.2, {}, SplitOutcome.THRESHOLD_IN_LEVEL, 1),
    ],
)
def test_the_reason_is_kept(canvas, levels, noise, settings, outcome, bodies):
    split = terraces(canvas, levels, noise).run(**settings).get(HeightSplit)
    assert split.outcome.tolist() == [outcome]
    assert len(split.bodies) == bodies


def test_only_a_region_with_no_elevation_at_all_is_left_whole(canvas):
    geoid = terraces(canvas, [100, 105]).variable("geoid", 30)
    geoid[12, 12] = np.nan
    assert canvas.run().get(HeightSplit).outcome.tolist() == [SplitOutcome.SPLIT]
    geoid[:] = np.nan
    assert canvas.run().get(HeightSplit).outcome.tolist() == [SplitOutcome.MISSING_HEIGHT]


def test_levels_and_histogram_describe_the_region(canvas):
    run = terraces(canvas.water(s_[0:3, 0:3]), [100, 100, 105]).run()
    split = run.get(HeightSplit)
    assert split.tests_of(0).empty
    assert split.tests_of(1)["depth"].tolist() == [0, 1, 1]
    test = split.tests_of(1).iloc[0]
    assert (test.lower_area, test.upper_area) == (320_000, 160_000)
    assert [test.lower_mean, test.upper_mean, test.lower_std] == pytest.approx([100, 105, 0.2], abs=0.03)
    histogram = split.histogram(1, run.get(PixelHeights))
    assert (len(histogram.counts), histogram.counts.sum()) == (256, 1200)
    assert histogram.edges[[0, -1]].tolist() == [test.lowest, test.highest]


def test_stray_pixels_stay_with_the_lake_around_them(canvas):
    terraces(canvas, [100, 105]).water(s_[14:17, 4:7], 105).water(s_[15, 5], 100)
    assert canvas.run().get(HeightSplit).bodies.count.tolist() == [400, 400]


def test_a_small_piece_joins_the_neighbour_that_it_touches_most():
    level = np.zeros((6, 12), int)
    level[:, 7:] = 1
    level[2:4, 5:7] = 2
    row, column = np.indices(level.shape).reshape(2, -1)
    body = separate_bodies(row, column, level.ravel(), np.ones(level.size), 10)
    assert np.array_equal(body, column >= 7)


def test_the_otsu_size_is_not_the_smallest_lake(canvas):
    assert len(terraces(canvas, [100]).run(otsu_min_size=5).get(LakeTables).unassigned) == 1
    assert canvas.run(min_size=5).get(LakeTables).unassigned.empty
