"""Simulated lakes whose levels and areas are known, in one tile and across several."""

import netCDF4
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import swot_pipeline as sp
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.result import run_of
from swot_pipeline.schema.lakes import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.simulate import Geoid, Lake, Reach, River, circle, rectangle
from tests.conftest import open_simulated
from tests.spoiling import FLOAT_FILL, hide, overwrite

ROUND = Lake(outline=circle((1000, 30_000), 700), level=100)
ROUND_AREA = np.pi * 0.7**2


def run(scene, settings=None):
    result = scene.run(sp.Settings(settings))
    for table in (result.lakes_obs, result.lakes_prior, result.lakes_unassigned):
        assert table.geometry.dropna().is_valid.all()
    return result


def terraces(levels):
    """Lakes of 0.8 km² in a row along track, parted by banks narrower than a pixel."""
    return [
        Lake(outline=rectangle((810 * i, 810 * i + 800), (30_000, 31_000)), level=level)
        for i, level in enumerate(levels)
    ]


@pytest.mark.parametrize("levels", [(100, 106), (100, 106, 118, 124)])
def test_levels_merged_in_the_image_come_apart(simulated, levels):
    scene = simulated(lakes=terraces(levels))
    assert len(run(scene, {"lakes.otsu_depth": 0}).lakes_obs) == 1
    # With four equal lakes Otsu's threshold sits at the foot of an empty gap, which only the ATBD's test accepts.
    lakes = run(scene, {"lakes.otsu_threshold_in_gap": len(levels) == 2}).lakes_obs.sort_values("wse")
    assert lakes["wse"].tolist() == pytest.approx(levels, abs=0.05)  # Three standard errors.
    assert lakes["area_total"].to_numpy() == pytest.approx(0.8, rel=0.04)  # A line of pixels is 2.7 %.


@pytest.mark.parametrize("noise", [1, 3])
def test_one_noisy_lake_is_not_split(simulated, noise):
    (lake,) = run(simulated(lakes=[ROUND], noise=noise)).lakes_obs.itertuples()
    assert lake.wse == pytest.approx(100, abs=3 * lake.wse_u)
    assert lake.area_total == pytest.approx(ROUND_AREA, rel=0.01)


def test_area_errors_grow_towards_nadir_only_as_the_pixels_do(simulated):
    lakes = [Lake(outline=circle((1000, cross), 500)) for cross in (12_000, 48_000)]
    near, far = run(simulated(lakes=lakes)).lakes_obs.sort_values("xtrk_dist")["area_tot_u"]
    # Pixels four times as large double the error, and more of them are shore. The archive's ratio is about 2.3.
    assert 2 < near / far < 3


def test_a_big_lake_on_a_sloping_geoid_keeps_its_shore(simulated):
    outline = rectangle((0, 12_000), (12_000, 16_500))
    scene = simulated(lakes=[Lake(outline=outline)], geoid=Geoid(along_slope=2e-4), noise=0)
    result, level = run(scene), run(scene, {"lakes.big_lake_size": None})
    (lake,) = result.lakes_obs.itertuples()
    assert lake.wse == pytest.approx(100, abs=0.001) and lake.area_total == pytest.approx(54, rel=0.001)
    # At one height the ends are 1.2 m off, which moves them 70 m across track; a pixel is 45 m wide.
    true_shore = run_of(result).get(LakePriors).lakes.geometry[0]
    spill = [found.lakes_obs.geometry[0].difference(true_shore).area for found in (result, level)]
    assert spill[0] < 0.5 * spill[1]


def test_an_island_with_its_own_pond(simulated):
    lake = Lake(outline=circle((1500, 30_000), 1200), islands=[circle((1500, 30_000), 700)])
    pond = Lake(outline=circle((1500, 30_000), 250), level=102)
    outer, inner = run(simulated(lakes=[lake, pond], noise=0)).lakes_obs.sort_values("wse").itertuples()
    assert (outer.wse, inner.wse) == pytest.approx((100, 102), abs=0.002)
    assert (outer.area_total, inner.area_total) == pytest.approx((np.pi * 0.95, np.pi * 0.0625), rel=0.01)
    (island,) = outer.geometry.interiors
    assert shapely.Polygon(island).contains(inner.geometry)


def test_one_body_over_two_prior_lakes(simulated):
    halves = [rectangle(along, (30_000, 31_000)) for along in ((0, 1450), (1550, 2000))]
    result = run(simulated(lakes=[Lake(outline=rectangle((0, 2000), (30_000, 31_000)), priors=halves)], noise=0))
    (body,) = result.lakes_obs.itertuples()
    prior = result.lakes_prior.sort_values("area_total", ascending=False)
    assert body.lake_id.split(";") == prior["lake_id"].tolist() and set(prior["obs_id"]) == {body.obs_id}
    assert prior["area_total"].sum() == pytest.approx(body.area_total)
    assert prior["area_total"].tolist() == pytest.approx([1.5, 0.5], abs=0.05)  # As far as the gap is wide.


def test_a_lake_in_both_swaths_is_one_prior_record(simulated):
    scene = simulated(lakes=[Lake(outline=rectangle((0, 1000), (-11_000, 13_000)))], noise=0)
    result = run(scene, {"lakes.cross_track_by_magnitude": True})
    sides, (lake,) = result.lakes_obs, result.lakes_prior.itertuples()
    assert sorted(obs_id[6] for obs_id in sides["obs_id"]) == ["L", "R"]
    assert (lake.n_overlap, lake.partial_f, len(lake.geometry.geoms)) == ("2", 1, 2) and np.isnan(lake.ds1_l)
    assert lake.wse == pytest.approx(100, abs=0.002)
    assert lake.area_total == pytest.approx(4, rel=0.03)  # Each cut at 10 km falls within a 60 m pixel.
    assert lake.xtrk_dist == pytest.approx((1 * 10_500 + 3 * 11_500) / 4, abs=100)


def test_the_sides_are_averaged_by_area_or_pooled(simulated):
    scene = simulated(lakes=[Lake(outline=rectangle((0, 1000), (-11_000, 13_000)))])
    result = run(scene)
    for name in ("wse", "wse_u"):
        weighted = np.average(result.lakes_obs[name], weights=result.lakes_obs["area_total"])
        assert result.lakes_prior[name][0] == pytest.approx(weighted)
    assert run(scene, {"lakes.merge_swaths": "pool"}).lakes_prior["wse_u"][0] < result.lakes_obs["wse_u"].min()


@pytest.mark.parametrize("cuts", [(1000,), (805, 2500), (300, 320, 1500, 2900)])
def test_cutting_into_tiles_changes_nothing(simulated, cuts):
    winding = Lake(outline=circle((1700, 27_000), 1500), islands=[circle((1700, 27_200), 1000)], level=90)
    lakes = [winding, *terraces((100, 106)), Lake(outline=circle((2500, 33_000), 200), priors=())]
    whole, cut = run(simulated(lakes=lakes)), run(simulated(lakes=lakes, tile_cuts=cuts))
    for name, count in (("lakes_obs", 3), ("lakes_prior", 3), ("lakes_unassigned", 1)):
        ours, theirs = getattr(cut, name), getattr(whole, name)
        assert len(ours) == count and not ours["partial_f"].any()
        assert_allclose(ours["wse"], theirs["wse"], rtol=0, atol=0.001)
        assert_allclose(ours["area_total"], theirs["area_total"], rtol=0.001)
        assert ours.geometry.geom_equals_exact(theirs.geometry, 1e-7).all()


def test_a_missing_tile_parts_a_lake_and_marks_it_partial(simulated_files):
    files = simulated_files(lakes=[Lake(outline=rectangle((0, 3000), (30_000, 31_000)))], tile_cuts=(1000, 2000))
    result = run(sp.open_scene(files.pixc[::2], pld=files.pld))
    assert result.lakes_obs["partial_f"].tolist() == [1, 1] and result.lakes_prior["partial_f"].tolist() == [1]
    assert result.lakes_prior["area_total"][0] == pytest.approx(2, abs=0.25)  # With the lines that overlap it.


def test_a_connected_lake_goes_through_both_processors(simulated):
    reaches = [Reach(nodes=10), Reach(nodes=10, type=3), Reach(nodes=10)]
    river = River(centreline=[(0, 30_000), (6000, 30_000)], slope=0, reaches=reaches)
    result = run(simulated(rivers=[river], lakes=[Lake(outline=circle((3000, 30_000), 900))], noise=0))
    pixels = result.pixels
    shared = (pixels["node_id"] > 0) & (pixels["obs_id"] != "")
    assert shared.any() and (pixels["reach_id"][shared] % 10 == 3).all()
    assert (result.reaches["wse"][1], result.lakes_obs["wse"][0]) == pytest.approx((100, 100), abs=0.005)


def test_an_unobserved_lake_says_why(simulated):
    river = River(centreline=[(0, 14_000), (3000, 14_000)], width=400)
    tiny = Lake(outline=circle((2500, 12_000), 50), priors=[circle((2500, 12_000), 120)])
    near_nadir = Lake(outline=circle((500, 9000), 300))
    dry = [circle((500, 12_000), 300), circle((1500, 14_000), 150), circle((2500, 8800), 200)]
    seen = Lake(outline=circle((1500, 11_000), 300))
    prior = run(simulated(rivers=[river], lakes=[tiny, near_nadir, seen], dry_lakes=dry, noise=0)).lakes_prior
    reasons = prior.set_index((1000 * np.sqrt(prior["p_ref_area"] / np.pi)).round(-1))["unobserved"].fillna("")
    assert sorted(reasons.items()) == [
        (120, "too small"),
        (150, "taken by a river"),
        (200, "outside the swath"),
        (300, ""),
        (300, "no water seen"),
        (300, "outside the swath"),
    ]
    assert prior["wse"].isna().equals(prior["unobserved"].notna())


def test_storage_change_follows_the_level_and_needs_the_geoid(simulated_files):
    files = simulated_files(lakes=[ROUND], noise=0)
    with netCDF4.Dataset(files.pixc[0], "a") as dataset:
        dataset["pixel_cloud/height"][:] += 2
    assert run(open_simulated(files)).lakes_prior["ds1_l"][0] == pytest.approx(2 * ROUND_AREA / 1000, rel=0.005)
    hide(files.pixc[0], "pixel_cloud/geoid")
    assert np.isnan(run(open_simulated(files)).lakes_prior["ds1_l"][0])


@pytest.mark.parametrize(
    ("origin", "heading"), [((179.617, 45), 13), ((359.617, 45), 13), ((20, 78), 90), ((1, 45), 193)]
)
@pytest.mark.parametrize("side", [1, -1])
def test_anywhere_on_earth_and_on_either_side(simulated, origin, heading, side):
    lake = Lake(outline=circle((1000, side * 30_000), 1500))
    result = run(simulated(lakes=[lake], origin=origin, heading=heading, noise=0))
    (found,) = result.lakes_prior.itertuples()
    assert (found.wse, found.area_total) == pytest.approx((100, np.pi * 1.5**2), rel=0.003, abs=0.002)
    assert int(found.overlap) >= 98 and found.xtrk_dist == pytest.approx(side * 30_000, abs=100)
    assert (found.geometry.bounds[2] == 180) == (origin[0] == 179.617 and side == 1)


def test_the_wrong_continent_leaves_lakes_unassigned_and_says_where_it_looked(simulated_files):
    here, there = simulated_files(lakes=[ROUND]), simulated_files(lakes=[ROUND], origin=(-60, 10))
    result = run(sp.open_scene(here.pixc, pld=there.pld))
    tables = (result.lakes_obs, result.lakes_prior, result.lakes_unassigned)
    assert [len(table) for table in tables] == [0, 0, 1]
    for table, fields in zip(tables, (OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS), strict=True):
        assert list(table.columns) == [*(field.name for field in fields), "geometry"]
    assert any("was searched, and the file covers -" in notice.message for notice in result.notices)


def spoilt(files, **changes):
    for name, (where, value) in changes.items():
        overwrite(files.pixc[0], f"pixel_cloud/{name}", where, value)
    return open_simulated(files)


def test_fills_and_zero_uncertainties_spoil_no_figure(simulated_files):
    names = ("height", "water_frac", "geoid", "phase_noise_std", "cross_track", "layover_impact")
    changes = {name: (slice(i, None, 211), FLOAT_FILL) for i, name in enumerate(names)}
    changes |= {"dheight_dphase": (slice(9, None, 50), 0), "geolocation_qual": (slice(7, None, 50), 0xFFFFFFFF)}
    lakes = run(spoilt(simulated_files(lakes=[ROUND], noise=0), **changes)).lakes_obs
    assert (lakes["wse"][0], lakes["xovr_cal_q"][0]) == pytest.approx((100, 0), abs=0.002)
    assert lakes["area_total"][0] == pytest.approx(ROUND_AREA, rel=0.02)  # One pixel in a hundred is lost.
    assert np.nanmax(np.abs(lakes.select_dtypes("number").to_numpy(float, na_value=np.nan))) < 1e10


def test_wild_water_fractions_count_once_unclipped_and_only_at_the_shore(simulated_files):
    files = simulated_files(lakes=[ROUND], noise=0)
    before = run(open_simulated(files)).lakes_obs["area_total"][0]
    with netCDF4.Dataset(files.pixc[0]) as dataset:
        classes, area, fraction = (
            dataset[f"pixel_cloud/{n}"][:] for n in ("classification", "pixel_area", "water_frac")
        )
    shore, inside = np.flatnonzero(classes == 3)[0], np.flatnonzero(classes == 4)[0]
    after = run(spoilt(files, water_frac=([shore, inside], [23, -17]))).lakes_obs["area_total"][0]
    assert 1e6 * (after - before) == pytest.approx(area[shore] * (23 - fraction[shore]), rel=1e-4)
