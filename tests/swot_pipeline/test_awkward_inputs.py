"""Kinds of input that have broken other SWOT tools, on one simulated scene with a river and a lake."""

import shutil
from dataclasses import replace

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import swot_pipeline as sp
from swot_pipeline.io.output.folder import read_record
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.lakes.segmentation.selection import LakeSelection
from swot_pipeline.model.cloud import FLAG_FILL
from swot_pipeline.result import run_of, save
from swot_pipeline.run import TABLES
from swot_pipeline.settings.catalogue import PRESETS
from swot_pipeline.simulate import Lake, River, SceneSpec, circle, simulate
from swot_pipeline.simulate.spec import RiverPrior
from tests.conftest import open_simulated
from tests.spoiling import FLOAT_FILL, hide, overwrite

RIVER = River(centreline=[(0, 30_000), (3000, 30_000)])
LAKE = Lake(outline=circle((1500, 32_000), 400), level=105)
LEVELS = approx((100.45, 105), abs=0.005)  # Without noise, only the rounding to pixels is left.


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    spec = SceneSpec(rivers=[RIVER], lakes=[LAKE], origin=(-60, 10), noise=0)
    return simulate(spec, tmp_path_factory.mktemp("awkward"))


@pytest.fixture(scope="module")
def clean(original):
    return open_simulated(original).run()


@pytest.fixture
def files(original, tmp_path):
    def copy(path):
        return shutil.copyfile(path, tmp_path / path.name)

    return replace(original, pixc=[copy(original.pixc[0])], sword=copy(original.sword), pld=copy(original.pld))


def levels(result):
    return result.reaches["wse"].item(), result.lakes_prior["wse"].item()


def codes(result):
    return {notice.code for notice in result.notices}


def assert_same(result, clean):
    for name in ("nodes", "reaches", "lakes_obs", "lakes_prior"):
        ours, theirs = getattr(result, name), getattr(clean, name)
        pd.testing.assert_frame_equal(ours.drop(columns="geometry"), theirs.drop(columns="geometry"), obj=name)
        assert ours.geometry.geom_equals_exact(theirs.geometry, 1e-9).all(), name


def change_lakes(files, change):
    lakes = change(gpd.read_file(files.pld, layer="lake"))
    files.pld.unlink()
    lakes.to_file(files.pld, layer="lake")


def test_longitudes_from_0_to_360_in_the_cloud_and_in_both_priors(files, clean):
    for name in ("nodes/x", "centerlines/x", "reaches/x", "reaches/x_min", "reaches/x_max"):
        overwrite(files.sword, name, ..., lambda values: values + 360)
    overwrite(files.pixc[0], "pixel_cloud/longitude", ..., lambda values: values + 360)
    change_lakes(files, lambda lakes: lakes.assign(geometry=lakes.translate(360), lon=lakes["lon"] + 360))
    assert_same(open_simulated(files).run(), clean)


@pytest.mark.parametrize("preset", PRESETS)
def test_no_pixel_leaves_every_prior_unobserved(files, clean, preset):
    overwrite(files.pixc[0], "pixel_cloud/classification", ..., 1)
    result = open_simulated(files).run(sp.Settings.preset(preset))
    assert [len(getattr(result, name)) for name in TABLES] == [15, 1, 0, 1, 0] and "no_pixels" in codes(result)
    for name in TABLES:
        assert getattr(result, name).dtypes.equals(getattr(clean, name).dtypes)
        assert getattr(result, name)["wse"].isna().all()


def test_settings_that_remove_every_lake_pixel_name_the_rule(original):
    result = open_simulated(original).run(sp.Settings({"lakes.classes": [7]}))
    assert result.lakes_obs.empty and result.lakes_prior["unobserved"].item() == "pixels screened out"
    assert any("Lake selection removed every pixel: class not used" in notice.message for notice in result.notices)


def test_fills_in_the_priors_are_never_numbers(files, clean):
    with netCDF4.Dataset(files.sword) as dataset:
        placing = {"x", "y", "x_min", "x_max", "y_min", "y_max"}
        reals = [
            f"{group}/{name}"
            for group in ("nodes", "reaches")
            for name, variable in dataset[group].variables.items()
            if variable.dtype == float and name not in placing
        ]
    for name in reals:
        overwrite(files.sword, name, ..., -9999)
    fills = {"ref_wse": -9999, "ref_area": -999_999_999_999, "ds_t0": -999, "res_id": -99_999_999}
    change_lakes(files, lambda lakes: lakes.assign(**fills))
    result = open_simulated(files).run()
    assert levels(result) == LEVELS and result.reaches["slope"].item() == approx(3e-4, rel=0.01)
    for table in (result.nodes, result.reaches):
        assert table[["p_wse", "p_width", "p_dist_out"]].isna().all(axis=None)
    assert result.lakes_prior[["p_ref_wse", "p_ref_area", "p_ds_t0", "p_res_id", "ds1_l"]].isna().all(axis=None)


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
def test_a_fill_quality_word_lowers_a_lakes_grade_and_sets_no_single_flag(files, preset):
    for word in ("classification_qual", "geolocation_qual"):
        overwrite(files.pixc[0], f"pixel_cloud/{word}", slice(None, None, 3), FLAG_FILL)
    lakes = open_simulated(files).run(sp.Settings.preset(preset)).lakes_prior
    assert (lakes["quality_f"].item(), lakes["xovr_cal_q"].item()) == (1 if preset == "atbd" else 2, 0)
    assert preset == "atbd" or lakes["qual_f_b"].item() == 1 << 15 | 1 << 16
    assert all(pd.api.types.is_integer_dtype(lakes[name]) for name in ("quality_f", "qual_f_b", "xovr_cal_q"))


def test_a_lake_with_only_fill_for_flags_has_no_crossover_grade(files):
    with netCDF4.Dataset(files.pixc[0]) as dataset:
        on_river = np.asarray(dataset["pixel_cloud/cross_track"][:]) < 31_000
    overwrite(files.pixc[0], "pixel_cloud/geolocation_qual", ..., np.where(on_river, 0, FLAG_FILL))
    assert open_simulated(files).run().lakes_prior["xovr_cal_q"].isna().all()


def test_one_bit_can_be_made_bad_for_lakes_and_its_cost_counted(files, clean):
    overwrite(files.pixc[0], "pixel_cloud/geolocation_qual", slice(None, None, 20), 1 << 2)
    strict = open_simulated(files).run(sp.Settings({"lakes.geolocation_bad": 1 << 2}))
    removed = run_of(strict).get(LakeSelection).verdicts.counts().set_index("rule")["alone"]["bad geolocation flag"]
    assert removed / len(strict.pixels["wse"]) == approx(1 / 20, rel=0.2)  # The file's land is not counted.
    assert strict.lakes_prior["area_total"].item() == approx(0.95 * clean.lakes_prior["area_total"].item(), rel=0.02)


def test_a_lake_outside_the_declared_box_is_kept(files, clean):
    with netCDF4.Dataset(files.pixc[0], "a") as dataset:
        for name in dataset.ncattrs():
            if name.endswith("latitude") or name.startswith("geospatial_lat"):
                dataset.setncattr(name, dataset.getncattr(name) + 1)
    assert_same(open_simulated(files).run(), clean)


@pytest.mark.parametrize("noise", [0, FLOAT_FILL])
def test_a_pixel_with_no_uncertainty_has_no_weight(files, noise):
    overwrite(files.pixc[0], "pixel_cloud/phase_noise_std", slice(None, None, 11), noise)
    overwrite(files.pixc[0], "pixel_cloud/height", slice(None, None, 11), lambda height: height + 1)
    assert levels(open_simulated(files).run()) == LEVELS


@pytest.mark.parametrize("preset", ["atbd", "robust"])
def test_pixels_that_all_have_no_uncertainty_weigh_alike(files, preset):
    overwrite(files.pixc[0], "pixel_cloud/phase_noise_std", ..., 0)
    assert levels(open_simulated(files).run(sp.Settings.preset(preset))) == LEVELS


def test_an_area_whose_pixels_state_no_error_has_none(files):
    overwrite(files.pixc[0], "pixel_cloud/water_frac_uncert", slice(100, None), FLOAT_FILL)
    result = open_simulated(files).run()
    for table in (result.nodes[2:], result.reaches, result.lakes_prior):
        assert table["area_total"].notna().all() and table["area_tot_u"].isna().all()


def test_no_trajectory_and_no_flags_are_recorded(files, clean):
    hide(files.pixc[0], "tvp/time", "tvp", "pixel_cloud/geolocation_qual", "pixel_cloud/classification_qual")
    result = open_simulated(files).run()
    assert {"no_trajectory", "no_quality_flags", "node_error_from_scatter"} <= codes(result)
    for name in ("nodes", "lakes_prior"):
        ours, theirs = getattr(result, name), getattr(clean, name)
        assert ours[["wse", "area_total"]].equals(theirs[["wse", "area_total"]]) and ours["xovr_cal_q"].isna().all()
    assert result.lakes_prior[["wse_r_u", "quality_f"]].isna().all(axis=None)


def test_swords_profile_is_no_prior_for_heights_above_the_ellipsoid(files):
    overwrite(files.pixc[0], "pixel_cloud/height", ..., lambda height: height + 40)
    hide(files.pixc[0], "pixel_cloud/geoid")
    scene = open_simulated(files)
    result = scene.run(sp.Settings({"rivers.bayes_prior": "sword"}))
    assert result.nodes["wse_sm"].equals(scene.run().nodes["wse_sm"])
    assert any("above the ellipsoid, so the prior profile is a weighted line" in n.message for n in result.notices)


def test_a_river_that_has_left_its_centreline_shows_as_unassigned_water(simulated):
    moved = RIVER.model_copy(update={"prior": RiverPrior(shift=(0, 600))})
    result = simulated(rivers=[moved], noise=0).run()
    assert result.nodes["wse"].isna().all() and result.reaches["reach_q"].item() == 3
    assert result.lakes_unassigned["area_total"].sum() == approx(0.6, rel=0.05)  # A line of pixels at either end.


def test_the_version_of_sword_and_lists_of_lakes_are_recorded(files, tmp_path):
    def halved(lakes):
        west, south, east, north = lakes.total_bounds
        halves = [lakes.clip_by_rect(west, south, x, north) for x in (0.7 * east + 0.3 * west, east)]
        shapes = [halves[0][0], halves[1][0] - halves[0][0]]
        return gpd.GeoDataFrame({"lake_id": [9_999_999_992.0, 1_110_000_012.0]}, geometry=shapes, crs=4326)

    change_lakes(files, halved)
    sword = files.sword.rename(tmp_path / "sa_sword_v16.nc")
    save(open_simulated(replace(files, sword=sword)).run(), {}, tmp_path / "out")
    assert read_record(tmp_path / "out")["sword_version"] == "16"
    (obs,) = read_products([tmp_path / "out"], ["lakes_obs"])
    assert obs.table["lake_id"].item() == "9999999992;1110000012"
