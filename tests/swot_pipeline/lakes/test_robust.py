"""The methods of the `robust` preset, on lakes whose answer is known."""

import numpy as np
import pytest
import shapely

from swot_pipeline.lakes.tables import LakeTables

LAKE = np.s_[10:40, 10:50]
NOISE = 0.3


def only_lake(canvas, trajectory=False, **settings):
    (lake,) = canvas.run(canvas.cloud(trajectory), otsu_depth=0, **settings).get(LakeTables).unassigned.itertuples()
    return lake


def with_phase_noise(canvas):
    for name, value in {"phase_noise_std": 0.1, "dheight_dphase": NOISE / 0.1}.items():
        canvas.variable(name, value)
    return canvas


def test_a_patch_at_another_level_does_not_move_the_height(canvas):
    with_phase_noise(canvas).water(LAKE, noise=NOISE).water(np.s_[10:40, 10:26], 112, noise=NOISE)
    assert only_lake(canvas).wse == pytest.approx(104.8, abs=0.05)
    lake = only_lake(canvas, level_width=3)
    assert lake.wse == pytest.approx(100, abs=0.04)  # Three standard errors of 720 pixels.
    assert lake.wse_std > 3


def test_a_lake_with_no_scatter_keeps_its_height(canvas):
    assert only_lake(canvas.water(LAKE), level_width=1).wse == 100


def test_the_systematic_error_adds_in_quadrature(canvas):
    canvas.water(LAKE, noise=NOISE)
    assert only_lake(canvas, systematic_height_error=0.05).wse_u == pytest.approx(
        np.hypot(only_lake(canvas).wse_u, 0.05)
    )


def test_an_outline_by_fraction_runs_along_the_shore_and_round_an_island(canvas):
    island = np.s_[20:30, 20:30]
    canvas.water(LAKE).water(island, kind=0)
    true = canvas.box(LAKE) - canvas.box(island)

    def overlap(method):
        drawn = only_lake(canvas, trajectory=True, outline_method=method).geometry
        return (drawn & true).area / (drawn | true).area

    assert overlap("fraction") > 0.995  # Only the corners are cut.
    assert overlap("centres") < 0.93


def test_a_wetter_shore_lies_farther_out(canvas):
    canvas.water(LAKE).water(np.s_[10:40, 50], kind=2)
    east = []
    for fraction in (0, 0.4):
        canvas.variable("water_frac", 0)[:] = fraction
        east.append(shapely.bounds(only_lake(canvas, trajectory=True, outline_method="fraction").geometry)[2])
    # From 1 to 0.4, a half is reached five sixths of the way.
    assert (np.array(east) - canvas.west) / canvas.STEP == pytest.approx([49.5, 49 + 5 / 6], abs=0.01)


def test_without_a_trajectory_the_outline_falls_back_and_says_so(canvas):
    run = canvas.water(LAKE).run(outline_method="fraction")
    assert run.get(LakeTables).unassigned.geometry[0] == only_lake(canvas).geometry
    assert "no_contours" in {notice.code for notice in run.notices()}


def test_small_water_is_kept_only_in_a_prior_lake(canvas):
    pond, stray = np.s_[10:14, 10:14], np.s_[30:34, 30:34]  # 0.64 ha each.
    canvas.water(pond).water(stray).prior("2320000012", pond)
    assert len(canvas.run(preset="version-d").get(LakeTables).obs) == 0
    lakes = canvas.run(preset="robust").get(LakeTables)
    assert (list(lakes.obs["lake_id"]), len(lakes.unassigned)) == (["2320000012"], 0)
