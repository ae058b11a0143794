"""Each error does what it says, and the suite is as large as it promises."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline.simulate import Bar, Errors, Lake, Reach, River, RiverPrior, SceneSpec, rectangle, simulate
from swot_pipeline.simulate.run import suite_scenes
from swot_pipeline.simulate.surface import Channel


def pixels(folder, noise=1, side=1, length=6000, **errors):
    lakes = [Lake(outline=rectangle((0, length), (side * y, side * (y + 500)))) for y in (29_000, 30_000, 31_000)]
    files = simulate(SceneSpec(lakes=lakes, noise=noise, errors=Errors(**errors)), folder)
    with netCDF4.Dataset(files.pixc[0]) as dataset:
        columns = {k: np.asarray(v[:]) for k, v in dataset["pixel_cloud"].variables.items() if v.shape[1:] == ()}
    truth = pd.read_parquet(files.truth_pixels)
    table = truth.assign(**{k: v for k, v in columns.items() if len(v) == len(truth)})
    return table.assign(error=table.height - table.true_height)


def test_averaging_correlates_noise_and_states_it(tmp_path):
    water = pixels(tmp_path, averaging=True).query("classification == 4")
    score = water.error / (water.phase_noise_std * water.dheight_dphase)
    # About 3,000 independent windows; neighbours share six of nine pixels.
    assert score.std() == pytest.approx(1, abs=0.05)
    assert score.autocorr() == pytest.approx(2 / 3, abs=0.05)
    assert (water.eff_num_medium_looks / water.eff_num_rare_looks).median() == pytest.approx(9)


def test_roll_tilts_the_swath(tmp_path):
    table = pixels(tmp_path, noise=0, side=-1, roll=1e-5, height_bias=0.1)
    np.testing.assert_allclose(table.error, 0.1 + 1e-5 * table.cross_track, atol=1e-3)


def test_unwrapping_errors_are_whole_turns_and_flagged_imperfectly(tmp_path):
    table = pixels(tmp_path, noise=0, length=30_000, unwrapping=0.05, flags=True)
    turns = table.error / (2 * np.pi * table.dheight_dphase)
    # The ambiguity height changes by 1 % over the 750 m that a turn moves a pixel.
    np.testing.assert_allclose(turns, turns.round(), atol=0.06)
    wrong, flagged = turns.round() != 0, (table.geolocation_qual & 4) > 0
    assert 0 < flagged[~wrong].mean() < flagged[wrong].mean() < 1


@pytest.mark.parametrize("side", [1, -1])
def test_terrain_raises_the_far_shore(tmp_path, side):
    water = pixels(tmp_path, noise=0, side=side, roughness=2.5, flags=True).query("true_wet and true_body == 0")
    far = water.cross_track.abs() > 29_250
    assert water.error[far].mean() > 0.01 > abs(water.error[~far].mean())
    assert water.error.corr(water.layover_impact) > 0.5


@pytest.mark.parametrize("cause", ["bright_land", "ringing"])
def test_stray_echoes_turn_land_into_water(tmp_path, cause):
    land = [pixels(tmp_path, detection=True, **{cause: share}).query("not true_wet") for share in (0, 0.3)]
    without, with_cause = ((each.classification >= 3).mean() for each in land)
    assert 0 < without < with_cause - 0.05


def test_dark_water_is_mostly_classed_as_dark(tmp_path):
    water = pixels(tmp_path, detection=True, dark_water=0.3).query("true_wet")
    assert (water.classification == 5).mean() > max(0.1, (water.classification == 1).mean())


def test_a_dam_and_a_wrong_prior(tmp_path):
    prior = RiverPrior(shift=(0, 100), width_factor=0.5, level_error=2)
    reaches = [Reach(nodes=9), Reach(nodes=2, type=4), Reach(nodes=9)]
    river = River(centreline=((0, 3e4), (4000, 3e4)), slope=0, steps=[(2000, 3)], reaches=reaches, prior=prior)
    files = simulate(SceneSpec(rivers=[river]), tmp_path)
    truth = pd.read_csv(files.truth_nodes)
    assert list(truth.wse) == [100] * 10 + [103] * 10
    with netCDF4.Dataset(files.sword) as sword:
        np.testing.assert_allclose(sword["nodes/wse"][:], truth.wse + 2)
        np.testing.assert_allclose(sword["nodes/width"][:], truth.width / 2)
        assert (sword["nodes/x"][:] > truth.lon.to_numpy() + 0.001).all()


def test_a_bar_leaves_the_area_of_water_alone():
    river = River(centreline=((0, 3e4), (4000, 3e4)), bars=[Bar(start=1000, stop=2000, width=300)])
    water = Channel(river).stretch(0, 4000)
    assert not water.contains(shapely.Point(1500, 30_140))
    assert water.area == pytest.approx(4000 * 200, rel=1e-3)


def test_the_suite_has_enough_reaches_and_lakes():
    scenes = suite_scenes(3)
    usable = 0
    for river in (river for scene in scenes for river in scene.rivers if river.in_sword):
        ends = 200 * np.cumsum([reach.nodes for reach in river.reaches])
        for start, stop in zip([0, *ends[:-1]], ends, strict=True):
            usable += stop - start > 8000 and Channel(river).width(np.arange(start, stop, 100)).mean() > 100
    areas = np.array([shapely.Polygon(lake.outline).area for scene in scenes for lake in scene.lakes if lake.priors])
    assert usable >= 300
    assert (areas > 62_500).sum() >= 1000
    assert (areas > 1e6).sum() >= 50
