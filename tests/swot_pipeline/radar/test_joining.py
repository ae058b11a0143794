"""Tiles of a pass give what one tile would."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import swot_pipeline as sp
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.result import run_of
from swot_pipeline.simulate import River
from tests.commands import swotviz
from tests.conftest import open_simulated
from tests.riverobs import SETTINGS, reference_scene

SLANTING = River(centreline=[(0, 29_000), (4000, 31_000), (8000, 30_500)], width=150)


def assert_same_rivers(ours, whole):
    for name in ("nodes", "reaches"):
        a, b = getattr(ours, name), getattr(whole, name)
        assert b["wse"].notna().all()
        assert_allclose(a[["wse", "wse_r_u"]], b[["wse", "wse_r_u"]], rtol=0, atol=0.001)
        assert_allclose(a["area_total"], b["area_total"], rtol=0.001)


def edited(paths, change):
    for path in paths:
        with netCDF4.Dataset(path, "a") as dataset:
            change(dataset)


def hide(*names):
    return lambda dataset: [dataset["pixel_cloud"].renameVariable(name, f"x_{name}") for name in names]


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("cuts", [(10,), (1234,), (4000,), (7990,), (3000, 3030, 6000)])
def test_cutting_at_any_line_changes_nothing(simulated, simulated_files, cuts):
    files = simulated_files(rivers=[SLANTING], tile_cuts=cuts)
    joined = sp.open_scene(files.pixc[::-1], sword=files.sword).run()
    whole = simulated(rivers=[SLANTING]).run()
    assert_same_rivers(joined, whole)
    assert (joined.pixels["label"] == whole.pixels["label"]).all()


def test_pixels_lead_back_to_their_files(simulated_files):
    files = simulated_files(rivers=[SLANTING], tile_cuts=[3000])
    cloud = run_of(open_simulated(files).run()).get(PixelCloud)
    for index, path in enumerate(files.pixc):
        pixels = np.flatnonzero(cloud["tile"] == index)
        with netCDF4.Dataset(path) as dataset:
            stored = [dataset["pixel_cloud"][f"{axis}_index"][:] for axis in ("azimuth", "range")]
        assert np.array_equal(cloud.radar_index(pixels), [values[cloud["pixc_index"][pixels]] for values in stored])


def test_a_missing_tile_is_not_bridged(simulated_files):
    files = simulated_files(rivers=[River(centreline=[(0, 30_000), (6000, 30_000)])], tile_cuts=(2000, 4000))
    result = sp.open_scene(files.pixc[::2], sword=files.sword).run()
    assert result.pixels["label"].max() == 2 and result.nodes["wse"][11:19].isna().all()


def test_both_sides_give_each_reach_once(simulated):
    rivers = [River(centreline=[(0, y), (4000, y)], level=level) for y, level in ((-20_000, 50), (30_000, 80))]
    reaches = simulated(rivers=rivers, tile_cuts=[2000], noise=0).run().reaches
    assert reaches["wse"].tolist() == pytest.approx([50.6, 80.6], abs=0.005)
    assert (reaches["node_dist"] < 20).all() and np.sign(reaches["xtrk_dist"]).tolist() == [-1, 1]


def test_without_line_flags_the_overlap_is_found_by_time(simulated, simulated_files):
    files = simulated_files(rivers=[SLANTING], tile_cuts=[3000])
    edited(files.pixc, hide("pixc_line_qual"))
    assert_same_rivers(open_simulated(files).run(), simulated(rivers=[SLANTING]).run())


@pytest.mark.parametrize("more", [(), ("illumination_time",)])
def test_without_radar_indices_the_overlap_still_counts_once(simulated, simulated_files, more):
    files = simulated_files(rivers=[SLANTING], tile_cuts=[3000])
    edited(files.pixc, hide("azimuth_index", *more))
    count = len(simulated(rivers=[SLANTING]).run().pixels["wse"])
    # The ten shared lines hold about 130 pixels; by position, part of one line may be lost.
    assert len(open_simulated(files).run().pixels["wse"]) == pytest.approx(count, abs=15 if more else 0)


def test_a_variable_of_only_some_tiles_is_used_in_none(simulated_files):
    files = simulated_files(rivers=[SLANTING], tile_cuts=[3000])
    edited(files.pixc[:1], hide("geoid"))
    result = open_simulated(files).run()
    assert "variables_differ" in codes(result) and set(result.nodes["datum"]) == {"ellipsoid"}
    assert result.nodes["wse"].diff().abs().max() < 1


def test_a_granule_given_twice_counts_once(simulated_files, tmp_path):
    files = simulated_files(rivers=[SLANTING])
    twice = sp.open_scene([*files.pixc, shutil.copy(files.pixc[0], tmp_path / "copy.nc")], sword=files.sword).run()
    assert_same_rivers(twice, open_simulated(files).run())
    assert "repeated_input" in codes(twice)


def test_two_versions_of_a_tile_are_refused(simulated_files):
    paths = [simulated_files(rivers=[SLANTING], noise=noise).pixc[0] for noise in (1, 2)]
    with pytest.raises(sp.SwotError, match=r"but with other points\. Give one version of each tile"):
        sp.open_scene(paths)


def test_passes_are_told_apart_by_their_headers(simulated_files, tmp_path):
    first, second = (simulated_files(rivers=[SLANTING], tile_cuts=[3000]) for _ in range(2))
    edited(second.pixc, lambda dataset: dataset.setncattr("cycle_number", np.int16(77)))
    paths = [first.pixc[1], second.pixc[0], first.pixc[0], second.pixc[1]]
    with pytest.raises(sp.SwotError, match=r"A scene is one pass, but .* is of cycle 77"):
        sp.open_scene(paths)
    lines = swotviz("process", *paths, "--sword", first.sword, "--out", tmp_path).out.splitlines()
    lines = [line for line in lines if line.startswith(str(tmp_path))]
    assert len(lines) == 2 and all(f"{SLANTING.node_count} nodes, 1 reaches" in line for line in lines)


def test_negro_gives_each_reach_once_and_whole(shared):
    folder = shared / "reference/negro"
    result = reference_scene(folder).run(SETTINGS)
    truth = pd.read_csv(folder / "truth_reaches.csv")
    assert result.reaches["reach_id"].tolist() == truth["reach_id"].tolist()
    assert result.nodes["n_good_pix"].notna().all() and len(result.nodes) == truth["n_nodes"].sum()
    assert_allclose(result.reaches["wse"], truth["wse"], rtol=0, atol=0.06)
