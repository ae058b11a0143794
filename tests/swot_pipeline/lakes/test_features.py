"""Selection, trimming, geolocation and attributes."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
from numpy import s_

from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import LakeSelection, WetAreas
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.schema.lakes import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS, LakeQuality

LAKE = s_[0:20, 0:20]


def only_lake(run):
    (lake,) = run.get(LakeTables).unassigned.itertuples()
    return lake


def test_a_river_parts_the_water_on_its_two_sides(canvas):
    canvas.water(s_[0:20, 0:42]).river[:, 20:22] = True
    run = canvas.run()
    assert run.get(LakeTables).unassigned["area_total"].tolist() == pytest.approx([0.16, 0.16])
    assert run.get(LakeSelection).verdicts.reasons(20) == ["belongs to a river"]


def test_version_d_drops_what_the_atbd_keeps(canvas):
    canvas.water(LAKE).variable("cross_track", 20_000)[0] = -20_000
    canvas.variable("classification_qual", 0, np.uint32)[1] = 1 << 2 | 1 << 19
    canvas.variable("outside_window", False, bool)[2] = True
    assert canvas.run().get(LakeSelection).verdicts.kept.all()
    counts = canvas.run(preset="version-d").get(LakeSelection).verdicts.counts().query("alone > 0")
    assert dict(zip(counts["rule"], counts["alone"], strict=True)) == {
        "wrong side of nadir": 20,
        "beyond the valid range": 20,
        "doubtful, with no prior water": 20,
    }


@pytest.mark.parametrize("side", [1, -1])
def test_the_swath_limit_cuts_a_lake_and_marks_it_partial(canvas, side):
    canvas.water(LAKE).variable("at_edge", False, bool)
    canvas.variable("cross_track", 0)[:] = side * (9900 + 20 * np.arange(80))
    cut, whole = only_lake(canvas.run()), only_lake(canvas.run(min_cross_track=None))
    assert (cut.area_total, cut.partial_f, cut.xtrk_dist) == (pytest.approx(0.12), 1, side * 10_140)
    assert (whole.area_total, whole.partial_f) == (pytest.approx(0.16), 0)


def test_dropped_bodies_say_why(canvas):
    features = canvas.water(s_[0:3, 0:3]).water(s_[10, 0:60]).run().get(Features)
    assert [features.verdicts.reasons(body) for body in (0, 1)] == [
        ["under the minimum size"],
        ["a single line or column"],
    ]
    assert "under the minimum size (1); a single line or column (1)" in features.notices[0].message


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
@pytest.mark.parametrize("side", [0, 2])
def test_no_lake_gives_empty_products_with_every_field(canvas, preset, side):
    full = canvas.water(LAKE).run().get(LakeTables)
    canvas.water(LAKE, kind=0).water(s_[0:side, 0:side])
    run = canvas.run(canvas.cloud(trajectory=True), preset)
    for name, fields in (("obs", OBS_FIELDS), ("prior", PRIOR_FIELDS), ("unassigned", UNASSIGNED_FIELDS)):
        table = getattr(run.get(LakeTables), name)
        assert table.empty and list(table) == [field.name for field in fields] + ["geometry"]
        assert table.dtypes.equals(getattr(full, name).dtypes)
    assert run.get(LakePixels).feature.tolist() == [-1] * side**2


def test_areas_weight_the_shore_and_count_dark_water(canvas):
    lake = only_lake(canvas.water(LAKE).water(s_[0:2, 0:20], kind=3).water(s_[5:10, 5:15], kind=5).run())
    assert [lake.area_total, lake.area_detct] == pytest.approx([380 * 400e-6, 330 * 400e-6])
    assert lake.dark_frac == pytest.approx(50 / 380)


def test_height_is_the_weighted_mean_of_open_water_above_the_geoid(canvas):
    canvas.water(LAKE, 100).water(s_[10:20, 0:20], 101).water(s_[20, 0:20], 90, kind=3)
    canvas.variable("phase_noise_std", 0.1)[10:] = 0.2
    for name, value in {"dheight_dphase": 5, "geoid": 30, "eff_num_medium_looks": 36, "eff_num_rare_looks": 4}.items():
        canvas.variable(name, value)
    lake = only_lake(canvas.run(otsu_depth=0))
    assert [lake.wse, lake.wse_u, lake.wse_std] == pytest.approx([70.2, 0.4 * (9 / 400) ** 0.5, 0.5])
    assert (lake.datum, lake.geoid_hght) == ("geoid", 30)


def test_a_bare_extract_gives_a_median_and_leaves_the_unknown_null(canvas):
    run = canvas.water(LAKE, noise=0.3).water(s_[3, 0:20:4], 60).run()
    lake = run.get(LakeTables).unassigned.iloc[0]
    # The plain mean is 0.5 m low. The error is that of a median, at nine pixels a sample. Both within 2.5σ.
    assert lake.wse == pytest.approx(100, abs=0.05)
    assert lake.wse_u == pytest.approx(1.25 * 0.3 / (400 / 9) ** 0.5, rel=0.15)
    assert lake.datum == "ellipsoid"
    assert lake[["time", "time_str", "wse_r_u", "area_tot_u", "xtrk_dist", "quality_f", "partial_f"]].isna().all()
    assert np.isnan(run.get(LakePixels).longitude).all()


def test_a_lake_with_no_open_water_has_a_height_only_in_version_d(canvas):
    cloud = canvas.water(LAKE, kind=3).cloud(trajectory=True)
    run = canvas.run(cloud)
    assert np.isnan(only_lake(run).wse) and only_lake(run).geometry.is_valid
    assert run.get(FeatureAttributes).notices[0].code == "lakes_without_height"
    assert only_lake(canvas.run(cloud, "version-d")).wse == 100


@pytest.mark.parametrize(
    ("word", "value", "rows", "reasons", "grade"),
    [
        ("geolocation_qual", 4, 5, 0, 0),
        ("geolocation_qual", 4, 7, LakeQuality.GEOLOCATION_QUAL_SUSPECT, 1),
        ("classification_qual", 1 << 19, 7, 1 << 15 | LakeQuality.SPECULAR_RINGING_DEGRADED, 2),
        ("geolocation_qual", 1 << 23, 1, LakeQuality.XOVR_CAL_BAD, 3),
    ],
)
def test_quality_follows_the_share_of_flagged_pixels(canvas, word, value, rows, reasons, grade):
    words = {name: canvas.variable(name, 0, np.uint32) for name in ("classification_qual", "geolocation_qual")}
    words[word][:rows] = value
    canvas.water(LAKE)
    lake = only_lake(canvas.run(preset="version-d"))
    assert (lake.qual_f_b, lake.quality_f) == (reasons, grade)
    assert only_lake(canvas.run()).quality_f == (rows > 6)


def test_a_big_lake_follows_its_sloping_surface(canvas):
    row, column = np.indices(canvas.height.shape)
    canvas.water(s_[:, :]).height[:] = surface = 100 + 0.01 * row + 2e-4 * column**2
    cloud = canvas.cloud(trajectory=True)
    # Sliding stops within 0.1 mm; the surface has 1.8 m of relief.
    assert canvas.run(cloud, big_lake_size=1).get(LakePixels).height == pytest.approx(surface.ravel(), abs=1e-4)
    assert canvas.run(cloud).get(LakePixels).height == pytest.approx(np.median(surface), abs=1e-4)


def test_pixels_far_from_the_lakes_height_can_be_discarded(canvas):
    run = canvas.water(LAKE).water(s_[0, 3], 140).run(canvas.cloud(trajectory=True), max_height_difference=20)
    pixels = run.get(LakePixels)
    assert np.flatnonzero(pixels.feature < 0).tolist() == np.flatnonzero(np.isnan(pixels.height)).tolist() == [3]
    assert run.get(GeolocatedPixels).verdicts.reasons(3) == ["too far from the lake's height"]


@pytest.mark.parametrize(("pixels", "codes"), [(1, ["few_height_pixels"]), (4, ["few_height_pixels"]), (5, [])])
def test_a_height_from_few_pixels_is_noticed(canvas, pixels, codes):
    canvas.water(LAKE, kind=3).water(s_[5, 5 : 5 + pixels]).water(s_[30:50, 0:20])
    notices = canvas.run().get(FeatureAttributes).notices
    assert [notice.code for notice in notices] == codes
    assert all("fewer than 5 pixels: 1 of 2" in notice.message for notice in notices)
    assert not canvas.run(min_height_pixels=5).get(FeatureAttributes).notices


def test_the_geoid_is_averaged_over_the_height_pixels_or_over_all(canvas):
    canvas.water(LAKE).water(s_[0:5, 0:20], kind=5).variable("geoid", 30)[0:5] = 31
    lake = only_lake(canvas.run(otsu_depth=0))
    assert (lake.geoid_hght, lake.wse + lake.geoid_hght) == (30, 100)
    assert only_lake(canvas.run(otsu_depth=0, geoid_pixels="all")).geoid_hght == 30.25


@pytest.mark.parametrize("sea", [s_[0:20, 30:50], s_[45:60, 30:50], s_[25:40, 0:20], s_[25:40, 60:80]])
def test_water_that_reaches_outside_the_basins_can_be_dropped(canvas, sea):
    canvas.water(s_[25:40, 30:50]).water(sea)
    halves = [canvas.box(s_[5:55, 5:40]), canvas.box(s_[5:55, 40:75])]
    layers = {"basins": gpd.GeoDataFrame({"basin_id": ["111", "112"]}, geometry=halves, crs=4326)}
    assert len(canvas.run(layers=layers).get(LakeTables).unassigned) == 2
    run = canvas.run(layers=layers, exclude_coastal=True)
    assert only_lake(run).geometry.within(canvas.box(s_[25:40, 30:50]))
    assert sorted(run.get(Features).verdicts.reasons(body) for body in (0, 1)) == [[], ["coastal"]]


def test_without_basins_nothing_is_coastal(canvas):
    features = canvas.water(LAKE).run(exclude_coastal=True).get(Features)
    assert len(features.pixels) == 1 and "exclude_coastal was not applied" in features.notices[0].message


def test_the_leading_shore_can_be_left_out_of_area_and_outline(canvas):
    canvas.water(s_[4:26, 0:20], kind=2).water(s_[5:25, 0:20], kind=3).water(s_[6:24, 0:20])
    whole, eroded = only_lake(canvas.run()), only_lake(canvas.run(drop_leading_shore=True))
    assert whole.area_total - eroded.area_total == pytest.approx(20 * 200e-6)
    assert np.divide(whole.geometry.bounds[1::2], canvas.STEP) == pytest.approx([5, 24])
    assert np.divide(eroded.geometry.bounds[1::2], canvas.STEP) == pytest.approx([6, 24])


def test_a_ground_grid_has_no_leading_shore(canvas):
    cloud = replace(canvas.water(s_[5:25, 0:20], kind=3).cloud(), grid="ground", cell_size=20.0)
    areas = canvas.run(cloud, drop_leading_shore=True).get(WetAreas)
    assert areas.counted.all() and "drop_leading_shore was not applied" in areas.notices[0].message


def test_areas_can_be_those_of_the_outlines(canvas):
    canvas.water(LAKE).water(s_[5:10, 5:13], kind=5).water(s_[0:20, 30:50]).prior("1110000012", s_[0:20, 0:50])
    tables = canvas.water(s_[40, 5:40]).water(s_[40:55, 5]).run(area_method="polygon").get(LakeTables)
    # A degree at the equator is 111.319 km by 110.574 km.
    square = (19 * canvas.STEP) ** 2 * 111.319 * 110.574
    assert tables.obs["area_total"].tolist() == pytest.approx([square, square], rel=1e-4)
    assert tables.obs["area_detct"].tolist() == pytest.approx([0.9 * square, square], rel=1e-4)
    assert tables.prior["area_total"].tolist() == pytest.approx([2 * square], rel=1e-4)
    assert tables.unassigned["area_total"].isna().tolist() == [True]
