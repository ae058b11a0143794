"""Kinds of input that have broken other SWOT tools: those that concern rivers alone."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

import swot_pipeline as sp
from swot_pipeline.model.cloud import FLAG_FILL
from swot_pipeline.result import run_of
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.schema.flags import RiverFlag, flag_names
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS
from swot_pipeline.settings.catalogue import PRESETS
from swot_pipeline.simulate import Reach, River
from tests.conftest import STRAIGHT, open_simulated
from tests.spoiling import FLOAT_FILL, overwrite

SHORT = River(centreline=[(0, 30_000), (5000, 30_000)])


def along(path, start, stop):
    """The pixels between two along-track distances."""
    with netCDF4.Dataset(path) as dataset:
        line = np.asarray(dataset["pixel_cloud/azimuth_index"][:])
    distance = (line - line.min()) / np.ptp(line) * 12_000
    return (distance > start) & (distance < stop)


def with_reaches(*reaches):
    return River(**dict(STRAIGHT) | {"reaches": reaches})


def assert_plausible(result):
    for table in (result.nodes, result.reaches):
        numbers = table.select_dtypes("number").drop(columns=["reach_id", "node_id"], errors="ignore")
        values = numbers.to_numpy(float, na_value=np.nan)
        assert not (np.abs(values) > 1e10).any() and not np.isin(values, [-9999, -999]).any()


@pytest.mark.parametrize("origin", [(179.62, 45), (-0.38, 45), (359.62, 45), (20, 78)])
def test_anywhere_on_earth(simulated, origin):
    result = simulated(rivers=[SHORT], origin=origin, noise=0).run()
    if origin[1] == 45:
        assert result.nodes["lon"].min() < 0 < result.nodes["lon"].max()
    reach = result.reaches.iloc[0]
    assert (reach["wse"], reach["n_good_nod"]) == pytest.approx((100.75, 25), abs=0.005)
    assert (reach["slope"], reach["width"]) == pytest.approx((3e-4, 200), rel=0.01)
    assert result.nodes["node_dist"].max() < 20
    assert_allclose(result.nodes["flow_angle"], 180, atol=0.5)


def test_the_wrong_continent_gives_empty_products_and_says_where_it_looked(simulated_files):
    here, there = simulated_files(rivers=[SHORT]), simulated_files(rivers=[SHORT], origin=(-60, 10))
    result = sp.open_scene(here.pixc, sword=there.sword).run()
    for table, fields in ((result.nodes, NODE_FIELDS), (result.reaches, REACH_FIELDS)):
        assert table.empty and list(table.columns) == [*(field.name for field in fields), "geometry"]
    assert any("was searched, and the file covers -59" in notice.message for notice in result.notices)


def test_settings_that_remove_every_pixel_name_the_rule(simulated):
    result = simulated(rivers=[SHORT]).run(
        sp.Settings({f"rivers.{c}_classes": [7] for c in ("water", "height", "area")})
    )
    assert set(result.nodes["node_q_b"]) == {520093696} and set(result.reaches["reach_q_b"]) == {469762048}
    assert result.nodes[["wse", "width", "n_good_pix"]].isna().all(axis=None) and result.reaches["partial_f"][0] == 1
    assert any("removed every pixel: class not used" in notice.message for notice in result.notices)


@pytest.mark.parametrize("preset", PRESETS)
def test_reaches_of_one_two_and_three_nodes_and_ghosts(simulated, preset):
    sizes = [Reach(nodes=1), Reach(nodes=2), Reach(nodes=3), Reach(nodes=10, type=6), Reach(nodes=44)]
    result = simulated(rivers=[with_reaches(*sizes)], noise=0).run(sp.Settings.preset(preset))
    reaches = result.reaches
    assert reaches["p_n_nodes"].tolist() == [2, 3, 44] and len(result.nodes) == 49
    assert np.isnan(reaches["wse"][0]) and "no_wse_observations" in flag_names(reaches["reach_q_b"][0], of_reach=True)
    assert reaches["wse"][1] == pytest.approx(100 + 3e-4 * 900, abs=0.01)
    assert result.nodes["width"].between(180, 220).all()  # The ghost's pixels go to no neighbour.


def test_an_empty_reach_between_full_ones(simulated_files):
    files = simulated_files(rivers=[with_reaches(*[Reach(nodes=20)] * 3)], noise=0)
    overwrite(files.pixc[0], "pixel_cloud/classification", along(files.pixc[0], 3800, 8200), 1)
    reaches = open_simulated(files).run().reaches
    assert_allclose(reaches["wse"], [100.6, np.nan, 103.0], atol=0.005)
    assert reaches["reach_q_b"][1] == 469762048


@pytest.mark.parametrize(
    ("preset", "kind", "blank", "lake"),
    [
        ("atbd", {"type": 3}, True, True),
        ("atbd", {"type": 4}, True, False),
        ("atbd", {"type": 5}, False, False),
        ("version-d", {"type": 3}, False, False),
        ("version-d", {"type": 4}, False, False),
        ("version-d", {"lakeflag": 1}, True, True),
    ],
)
def test_lakes_dams_and_unreliable_topology(simulated, preset, kind, blank, lake):
    result = simulated(rivers=[with_reaches(Reach(nodes=20, **kind))]).run(sp.Settings.preset(preset))
    reach = result.reaches.iloc[0]
    assert np.isfinite(reach["wse"]) and result.nodes["wse"].notna().all()
    assert (
        set(reach[["slope", "slope2_u", "width", "area_total"]].isna()) == set(result.nodes["width"].isna()) == {blank}
    )
    assert bool(reach["reach_q_b"] & RiverFlag.LAKE_FLAGGED) == (reach["reach_q"] == 3) == lake


def test_fills_never_reach_the_products(simulated_files):
    files = simulated_files(rivers=[SHORT], noise=0)
    for offset, name in enumerate(("height", "water_frac", "geoid", "sig0", "pixel_area", "cross_track")):
        overwrite(files.pixc[0], f"pixel_cloud/{name}", slice(offset, None, 53), FLOAT_FILL)
    for name in ("wse", "width", "max_width", "wth_coef", "ext_dist_coef", "dist_out"):
        overwrite(files.sword, f"nodes/{name}", slice(0, 5), -9999)
    result = open_simulated(files).run()
    assert_plausible(result)
    assert result.reaches["wse"][0] == pytest.approx(100.75, abs=0.005)
    assert result.nodes["p_wse"][:5].isna().all() and result.nodes["wse"].notna().all()


def test_a_fill_quality_word_is_bad_and_sets_no_single_flag(simulated_files):
    files = simulated_files(rivers=[SHORT])
    overwrite(files.pixc[0], "pixel_cloud/geolocation_qual", slice(None, None, 20), FLAG_FILL)
    result = open_simulated(files).run()
    counts = run_of(result).get(Screening).verdicts.counts().set_index("rule")["alone"]
    assert counts["bad geolocation flag"] == pytest.approx(len(result.pixels["wse"]) / 20, rel=0.3)
    assert set(result.nodes["xovr_cal_q"]) == {0} and set(result.nodes["node_q"]) == {0}


def test_one_bit_can_be_made_bad_and_its_cost_counted(simulated_files):
    files = simulated_files(rivers=[STRAIGHT])
    overwrite(files.pixc[0], "pixel_cloud/geolocation_qual", along(files.pixc[0], 1000, 12_001), 1 << 2)
    scene = open_simulated(files)
    assert scene.run().nodes["wse"].count() == 60
    strict = scene.run(sp.Settings({"rivers.geolocation_bad": "0xFE000004"}))
    removed = run_of(strict).get(Screening).verdicts.counts()["in_turn"].sum()
    assert strict.nodes["wse"].count() == 5 and removed / len(strict.pixels["wse"]) == pytest.approx(11 / 12, abs=0.01)


@pytest.mark.parametrize(
    ("cross", "flag"), [(-8000, "near_range_suspect"), (-62_000, "far_range_suspect"), (-30_000, None)]
)
def test_swath_limits_apply_to_the_left_by_magnitude(simulated, cross, flag):
    reach = simulated(rivers=[River(centreline=[(0, cross), (3000, cross)], width=400)], noise=0).run().reaches.iloc[0]
    assert flag_names(reach["reach_q_b"]) == ([flag] if flag else [])
    assert reach["xtrk_dist"] == pytest.approx(cross, abs=50)


def test_a_braid_outside_the_corridor_shows_as_unassigned_water(simulated):
    braid = River(centreline=[(0, 30_600), (5000, 30_600)], width=300, in_sword=False)
    result = simulated(rivers=[SHORT, braid], noise=0).run()
    pixels = result.pixels
    assert result.reaches["width"][0] == pytest.approx(200, rel=0.02)
    assert result.lakes_unassigned["area_total"].sum() == pytest.approx(1.5, rel=0.05)
    assert not ((pixels["node_id"] > 0) & (pixels["obs_id"] != "")).any()


def test_water_beyond_the_centre_of_a_bend_blocks_the_width(simulated):
    turn = np.linspace(0, np.pi, 20)
    bend = [(-2000, 29_700), *zip(300 * np.sin(turn), 30_000 - 300 * np.cos(turn), strict=True), (-2000, 30_300)]
    for width, expected in ((100, False), (590, True)):
        nodes = simulated(rivers=[River(centreline=bend, width=width)], noise=0).run().nodes
        blocked = nodes["node_q_b"].to_numpy(int) & RiverFlag.BLOCKING_WIDTH_SUSPECT > 0
        assert blocked.any() == expected and not blocked[[0, 3, -4, -1]].any()
