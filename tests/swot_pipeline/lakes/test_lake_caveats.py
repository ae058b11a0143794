"""Water that is not what its row would suggest gets the right result, or a caveat on that row."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import s_

import swot_pipeline as sp
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.caveats import codes_in
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.result import run_of
from swot_pipeline.simulate import Lake, Reach, River, circle, rectangle
from tests.conftest import STRAIGHT

JOINED = "joined_to_other_water"


def have(table, code):
    return [code in codes_in(cell) for cell in table["caveats"]]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("fall", "noise", "sloping"), [(3, 0.3, True), (0.3, 0.02, False), (0, 3, False)])
def test_a_surface_that_falls_by_more_than_its_noise_is_sloping(canvas, axis, fall, noise, sloping):
    canvas.water(s_[0:50, 0:50], noise=noise).prior("2320000012", s_[0:50, 0:50])
    canvas.height += fall * np.indices(canvas.height.shape)[axis] / 50
    tables = canvas.run().get(LakeTables)
    assert have(tables.obs, "sloping_water") == have(tables.prior, "sloping_water") == [sloping]


def test_a_river_with_no_prior_is_sloping_water_and_the_lake_near_it_is_not(simulated):
    river = River(centreline=[(0, 30_000), (3000, 30_000)], slope=1e-3, in_sword=False)
    result = simulated(rivers=[river], lakes=[Lake(outline=circle((1000, 31_500), 400))]).run()
    assert have(result.lakes_unassigned, "sloping_water") == [True]
    assert result.lakes_obs["caveats"].tolist() == [""]
    assert "sloping_lakes" in {notice.code for notice in result.notices}


def test_water_that_the_nodes_left_is_beside_the_river(simulated):
    # The prior stops half way along the river. A pond, in no prior either, lies 800 m from the bank.
    river = STRAIGHT.model_copy(update={"reaches": (Reach(nodes=30),)})
    pond = Lake(outline=circle((2000, 31_100), 200), priors=())
    lakes = simulated(rivers=[river], lakes=[pond]).run().lakes_unassigned.sort_values("area_total")
    assert have(lakes, "beside_river") == [False, True]


@pytest.mark.parametrize("preset", ["atbd", "version-d", "robust"])
def test_lagoons_open_to_the_sea_have_their_own_area_or_say_that_they_do_not(simulated, preset):
    lagoons = [rectangle((start, start + 1000), (30_000, 31_000)) for start in (300, 2700)]
    sea = Lake(outline=rectangle((0, 4000), (30_000, 35_000)), level=1, priors=lagoons)
    inland = Lake(outline=circle((2000, 28_500), 500))
    result = simulated(lakes=[sea, inland]).run(sp.Settings.preset(preset))
    lakes = result.lakes_prior.sort_values("wse")
    swollen = (lakes["area_total"] > 2 * lakes["p_ref_area"]).tolist()
    assert have(lakes, JOINED) == swollen == [True, True, False]
    assert lakes["ds1_l"].isna().tolist() == swollen
    assert have(result.lakes_obs.sort_values("wse"), JOINED) == [True, False]


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
def test_ponds_under_a_flood_are_not_passed_off_as_dry(new_canvas, preset):
    canvas = new_canvas(shape=(140, 280)).water(s_[0:114, 0:258])
    for number, (row, column) in enumerate(np.ndindex(19, 43)):
        canvas.prior(f"232{number:06d}2", s_[6 * row + 1 : 6 * row + 3, 6 * column + 1 : 6 * column + 3])
    canvas.water(s_[125:135, 265:275]).prior("2329999982", s_[125:135, 265:275]).prior("2329999992", s_[125:135, 0:9])
    run = canvas.run(preset=preset)
    tables = run.get(LakeTables)
    assert have(tables.prior, JOINED) == [True] * 817 + [False, False]
    assert set(tables.prior["unobserved"][:817]) == {"part of another feature"}
    assert have(tables.unassigned, JOINED) == [True]
    assert "lakes_submerged" in {notice.code for notice in run.notices()}


def test_a_lake_in_two_pieces_is_not_whole_if_one_may_be_cut(canvas):
    canvas.water(s_[0:20, 0:20]).water(s_[0:20, 30:50]).prior("2320000012", s_[0:20, 0:50])
    canvas.variable("at_edge", False, bool)
    canvas.variable("edge_unknown", False, bool)[0, 0] = True
    prior = canvas.run().get(LakeTables).prior
    assert prior["partial_f"].isna().all()
    assert have(prior, "edge_unknown") == [True]


def test_flags_are_null_where_the_file_has_none_to_read(canvas):
    lake = canvas.water(s_[0:20, 0:20]).run(preset="version-d").get(LakeTables).unassigned.iloc[0]
    assert pd.isna(lake[["quality_f", "qual_f_b", "xovr_cal_q", "partial_f", "dark_frac"]]).all()


@pytest.mark.parametrize("missing", [s_[5, 5], s_[0:12, 0:12]], ids=["one pixel", "a patch"])
def test_two_levels_come_apart_though_pixels_lack_a_geoid(canvas, missing):
    canvas.water(s_[0:30, 0:30], 140, noise=0.1).water(s_[0:30, 30:60], 147, noise=0.1)
    canvas.variable("geoid", 40)[missing] = np.nan
    lakes = canvas.run().get(LakeTables).unassigned.sort_values("wse")
    assert lakes["wse"].tolist() == pytest.approx([100, 107], abs=0.02)  # Four standard errors.
    assert lakes["area_total"].tolist() == pytest.approx([0.36, 0.36])


@pytest.mark.parametrize("preset", ["atbd", "robust"])
def test_one_missing_value_in_any_variable_moves_no_lake(simulated, canvas, preset):
    terraces = [Lake(outline=rectangle((810 * i, 810 * i + 800), (30_000, 31_000)), level=100 + 7 * i) for i in (0, 1)]
    cloud = run_of(simulated(lakes=terraces).run()).get(PixelCloud)
    pixel = np.flatnonzero(cloud["classification"] == 4)[500]
    figures = ["wse", "wse_u", "wse_r_u", "area_total", "area_tot_u", "geoid_hght", "xtrk_dist"]

    def lakes(cloud):
        # The canvas only lends its empty rivers and priors.
        canvas.classes, canvas.river = np.ones(len(cloud)), np.zeros(len(cloud), bool)
        return canvas.run(cloud, preset).get(LakeTables).unassigned.sort_values("wse")[figures].to_numpy()

    sound = lakes(cloud)
    assert sound[:, 0] == pytest.approx([100, 107], abs=0.05)
    for name, values in cloud.variables.items():
        if values.dtype.kind == "f" and name not in ("longitude", "latitude", "height"):
            spoilt = values.copy()
            spoilt[pixel] = np.nan
            # One pixel is a two-thousandth of a lake.
            found = lakes(replace(cloud, variables={**cloud.variables, name: spoilt}))
            np.testing.assert_allclose(found, sound, rtol=0.01, err_msg=name)
            np.testing.assert_allclose(found[:, 0], sound[:, 0], atol=0.002, err_msg=name)


def test_the_sample_with_one_fill_pixel_gives_two_lakes(shared):
    folder = shared / "failing/one-fill-pixel"
    lakes = sp.open_scene(folder / "one_fill.nc", pld=folder / "pld.gpkg").run().lakes_obs
    assert sorted(lakes["wse"]) == pytest.approx([100, 107], abs=0.05)  # Three standard errors.
