"""What must hold for any scene and any settings."""

from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swot_pipeline as sp
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model.cloud import PixelCloud, wrap
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.result import run_of
from swot_pipeline.run import TABLES
from swot_pipeline.settings.catalogue import CATALOGUE, PRESETS
from swot_pipeline.simulate import Lake, Reach, River, SceneSpec, circle, simulate
from swot_pipeline.simulate.spec import REALISTIC
from tests.conftest import open_simulated

SPEC = SceneSpec(
    rivers=[
        River(
            centreline=[(0, 30_000), (3000, 30_800), (8000, 30_000)],
            width=120,
            reaches=[Reach(nodes=25), Reach(nodes=5, type=3), Reach(nodes=10)],
        )
    ],
    lakes=[
        Lake(outline=circle((5500, 30_400), 400), level=101.7),
        Lake(outline=circle((2000, 31_150), 350), level=103),
        Lake(outline=circle((1000, 29_000), 200), level=99, priors=()),
    ],
    errors=REALISTIC,
)
MEASURED = ["wse", "wse_u", "area_total"]
each_preset = pytest.mark.parametrize("preset", list(map(sp.Settings.preset, PRESETS)), ids=list(PRESETS))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate(SPEC, tmp_path_factory.mktemp("properties"))


@pytest.fixture(scope="module")
def scene(files):
    return open_simulated(files)


def with_cloud(scene, cloud):
    run = run_of(scene.run())
    return sp.Scene(SceneInputs.of_cloud(cloud, run.get(RiverPriors), run.get(LakePriors)))


def assert_close(ours, theirs, raised=0.0):
    for name in TABLES:
        a, b = getattr(ours, name)[MEASURED], getattr(theirs, name)[MEASURED]
        assert len(b)
        pd.testing.assert_frame_equal(a.assign(wse=a["wse"] - raised), b, rtol=1e-6, atol=1e-4, obj=name)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_order_of_the_pixels_does_not_matter(files, scene, tmp_path, seed):
    path = tmp_path / "shuffled.nc"
    path.write_bytes(files.pixc[0].read_bytes())
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.set_auto_maskandscale(False)
        points = dataset["pixel_cloud"]
        order = np.random.default_rng(seed).permutation(len(points["height"]))
        for variable in points.variables.values():
            if variable.dimensions[0] == "points":
                variable[:] = variable[:][order]
    shuffled, result = with_cloud(scene, read_cloud([path])).run(), scene.run()
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(shuffled, name), getattr(result, name), check_exact=True)


@each_preset
@settings(max_examples=3)
@given(st.floats(-300, 3000))
def test_a_constant_added_to_all_heights_moves_heights_and_nothing_else(scene, preset, constant):
    # Through the geoid, so that the pixels stay where the radar saw them.
    cloud = run_of(scene.run()).get(PixelCloud)
    raised = replace(cloud, variables={**cloud.variables, "geoid": cloud["geoid"].astype(float) - constant})
    ours, theirs = with_cloud(scene, raised).run(preset), scene.run(preset)
    assert_close(ours, theirs, raised=constant)
    pd.testing.assert_frame_equal(
        ours.reaches[["slope", "reach_q_b"]], theirs.reaches[["slope", "reach_q_b"]], atol=1e-8
    )
    assert (ours.pixels["node_id"] == theirs.pixels["node_id"]).all()


@each_preset
def test_moving_the_scene_across_180_changes_nothing(scene, tmp_path, preset):
    shift = 180 - scene.run().nodes["lon"].median()
    moved = open_simulated(simulate(SPEC.model_copy(update={"origin": (SPEC.origin[0] + shift, 45)}), tmp_path))
    ours, theirs = moved.run(preset), scene.run(preset)
    assert ours.nodes["lon"].min() < -179 and ours.nodes["lon"].max() > 179
    assert_close(ours, theirs)
    assert np.nanmax(np.abs(wrap((ours.nodes["lon"] - theirs.nodes["lon"] - shift).to_numpy()))) < 1e-7


def valid_values(entry):
    if entry.choices:
        return st.sampled_from(entry.choices)
    if entry.is_switch:
        return st.booleans()
    if entry.is_classes:
        return st.lists(st.integers(2, 7), max_size=6)
    numbers = st.sampled_from(entry.bounds) | (st.integers if entry.is_whole else st.floats)(*entry.bounds)
    return st.none() | numbers if entry.optional else numbers


CHANGES = st.lists(st.sampled_from(list(CATALOGUE)), min_size=5, max_size=25, unique=True).flatmap(
    lambda keys: st.fixed_dictionaries({key: valid_values(CATALOGUE[key]) for key in keys})
)


@settings(max_examples=60)
@given(st.sampled_from(list(PRESETS)), CHANGES)
def test_any_valid_settings_run_and_give_no_pixel_two_owners(scene, preset, changes):
    result = scene.run(sp.Settings.preset(preset).updated(changes))
    pixels = result.pixels
    shared = (pixels["node_id"] > 0) & (pixels["obs_id"] != "")
    assert (pixels["reach_id"][shared] % 10 == 3).all()
    for name in TABLES:
        table = getattr(result, name)
        assert not np.isinf(table.select_dtypes(float).to_numpy()).any(), name
        assert table.geometry.dropna().is_valid.all(), name
