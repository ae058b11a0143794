"""Each of these thresholds, moved from its default, changes the decision that it names."""

import numpy as np
import pytest
from numpy import s_

from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.height_split import HeightSplit
from swot_pipeline.lakes.tables import LakeTables


@pytest.mark.parametrize(("few", "bodies"), [(399, 2), (400, 1)])
def test_a_level_needs_more_than_a_few_pixels(canvas, few, bodies):
    canvas.water(s_[0:20, 0:20], 100, noise=0.2).water(s_[0:20, 20:40], 105, noise=0.2)
    assert len(canvas.run(otsu_few_pixels=few).get(HeightSplit).bodies) == bodies


def test_a_surface_of_degree_zero_is_the_mean_height(canvas):
    row, _ = np.indices(canvas.height.shape)
    canvas.water(s_[:, :]).height[:] = 100 + 0.01 * row
    run = canvas.run(canvas.cloud(trajectory=True), big_lake_size=1, surface_degree=0)
    # Sliding stops within 0.1 mm.
    assert run.get(LakePixels).height == pytest.approx(canvas.height.mean(), abs=1e-4)


@pytest.mark.parametrize(("few", "codes"), [(400, []), (401, ["few_height_pixels"])])
def test_the_notice_of_few_height_pixels_has_its_own_limit(canvas, few, codes):
    run = canvas.water(s_[0:20, 0:20]).run(few_height_pixels=few)
    assert [notice.code for notice in run.get(FeatureAttributes).notices] == codes


@pytest.mark.parametrize(("least", "sloping"), [(100, True), (101, False)])
def test_a_slope_needs_enough_pixels_in_each_quarter(canvas, least, sloping):
    row, _ = np.indices(canvas.height.shape)
    canvas.water(s_[0:20, 0:20], noise=0.1).height += 0.1 * row
    (caveats,) = canvas.run(sloping_min_pixels=least).get(LakeTables).unassigned["caveats"]
    assert ("sloping_water" in caveats) == sloping


@pytest.mark.parametrize(("least", "reason"), [(10, "part of another feature"), (60, "no water seen")])
def test_an_outline_explains_an_absence_only_if_it_covers_enough(canvas, least, reason):
    # The outline covers 45 % of the prior lake, which is 1 % of the outline: too little for a link.
    canvas.water(s_[0:50, 0:50]).prior("2320000012", s_[10:15, 45:55])
    prior = canvas.run(unobserved_min_overlap=least).get(LakeTables).prior
    assert prior["unobserved"].tolist() == [reason]
