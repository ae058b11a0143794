import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pydantic
import pyogrio
import pytest
import xarray as xr

import swot_pipeline as sp
from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.simulate import SCENES, Lake, Reach, River, SceneSpec, circle, rectangle, simulate

SMALL = SCENES["small"]
STRAIGHT = ((0, 30_000), (4000, 30_000))


def changed(**fields):
    return SceneSpec.model_validate(SMALL.model_dump() | fields)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def own_pixels(path):
    tree = xr.load_datatree(path, decode_times=False, mask_and_scale=False)
    cloud = tree["pixel_cloud"].to_dataset()
    own = cloud.isel(points=cloud.pixc_line_qual.values[cloud.azimuth_index] == 0).drop_dims("num_pixc_lines")
    first_bin = round(tree.near_range / tree.nominal_slant_range_spacing)
    return own.assign(range_index=own.range_index + first_bin).drop_vars("azimuth_index")


def test_the_seed_settles_every_byte_and_only_the_noise(tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate("small", tmp_path / folder, seed)
    first, same, other = (contents(tmp_path / folder) for folder in "abc")
    assert len(first) == 8
    assert [name for name in first if first[name] != same[name]] == []
    assert [name for name in first if first[name] != other[name]] == ["pixc.nc"]
    assert not own_pixels(tmp_path / "a/pixc.nc").height.equals(own_pixels(tmp_path / "c/pixc.nc").height)


def test_files_say_they_are_simulated(tmp_path):
    files = simulate("small", tmp_path)
    for path in (*files.pixc, files.sword):
        with netCDF4.Dataset(path) as dataset:
            assert dataset.source.startswith("Simulated")
    for path in (files.pld, files.truth_water):
        assert pyogrio.read_info(path, layer=0)["dataset_metadata"]["source"].startswith("Simulated")


def test_truth_has_the_columns_of_the_reference_cases(tmp_path, shared):
    files = simulate("small", tmp_path)
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".gpkg": gpd.read_file}
    for path in (files.truth_nodes, files.truth_reaches, files.truth_pixels, files.truth_water):
        ours, theirs = (readers[path.suffix](file) for file in (path, shared / "reference/agen" / path.name))
        assert list(ours) == [name for name in theirs if name != "src_fid"]


def test_tiles_hold_the_pixels_of_the_uncut_scene(tmp_path):
    whole, cut = simulate("small", tmp_path / "whole"), simulate(changed(tile_cuts=(1500, 3000)), tmp_path / "cut")
    assert [path.name for path in cut.pixc] == ["pixc_100R.nc", "pixc_101R.nc", "pixc_102R.nc"]
    xr.testing.assert_equal(xr.concat([*map(own_pixels, cut.pixc)], "points"), own_pixels(whole.pixc[0]))
    trees = [xr.load_datatree(path) for path in cut.pixc]
    assert len({tree.near_range for tree in trees}) == 3
    assert [int(tree["pixel_cloud"].pixc_line_qual.sum()) for tree in trees] == [5, 10, 5]
    assert trees[0].outer_last_latitude == trees[1].outer_first_latitude


def test_reaches_follow_the_scene(tmp_path):
    reaches = [Reach(nodes=1, type=6), Reach(nodes=9, type=3, lakeflag=1), Reach(nodes=8)]
    river = River(centreline=STRAIGHT, width=((0, 100), (4000, 300)), slope=((0, 1e-4), (2000, 5e-4)), reaches=reaches)
    unlisted = River(centreline=((0, 31_000), (900, 31_000)), in_sword=False)
    files = simulate(SceneSpec(rivers=[unlisted, river]), tmp_path)
    truth, sword = pd.read_csv(files.truth_reaches), xr.load_dataset(files.sword, group="reaches")
    assert truth.reach_id.tolist() == [23200000016, 23200000023, 23200000031]
    np.testing.assert_allclose(truth.slope, [np.nan, 1e-4, 5e-4])
    np.testing.assert_allclose(truth.width, [105, 155, 240])
    np.testing.assert_allclose(truth.wse, [100.01, 100.11, 100.6])
    assert sword.lakeflag.values.tolist() == [0, 1, 0]
    assert sword.rch_id_up[0].values.tolist() == [23200000023, 23200000031, 0]
    assert sword.rch_id_dn[0].values.tolist() == [0, 23200000016, 23200000023]


def test_priors_can_differ_from_the_water(tmp_path):
    halves = [rectangle((0, 500), (30_000, 31_000)), rectangle((500, 1000), (30_000, 31_000))]
    lakes = [
        Lake(outline=rectangle((0, 1000), (30_000, 31_000)), priors=halves),
        Lake(outline=circle((3000, 30_000), 800), islands=[circle((3000, 30_000), 500)], priors=()),
        Lake(outline=circle((3000, 30_000), 200), level=101),
    ]
    files = simulate(SceneSpec(lakes=lakes, dry_lakes=[circle((1500, 32_000), 200)]), tmp_path)
    truth = pd.read_csv(files.truth_lakes, dtype={"lake_id": str}, keep_default_na=False)
    assert truth.lake_id.tolist() == ["2320000012;2320000022", "", "2320000032"]
    assert truth.n_islands.tolist() == [0, 1, 0]
    prior, influence = (gpd.read_file(files.pld, layer=layer) for layer in ("lake", "lake_influence"))
    assert prior.representative_point().within(influence).tolist() == [True] * 4
    found = sp.open_scene(files.pixc, sword=files.sword, pld=files.pld).run()
    assert found.lakes_prior.sort_values("lake_id").wse.notna().tolist() == [True, True, True, False]
    assert (len(found.lakes_obs), len(found.lakes_unassigned)) == (2, 1)


def test_a_side_with_no_water_gives_an_empty_tile(tmp_path):
    left, right = simulate(changed(sides="LR"), tmp_path).pixc
    assert (left.name, own_pixels(left).sizes["points"]) == ("pixc_100L.nc", 0)
    assert own_pixels(right).cross_track.min() > 0


def test_an_earlier_simulation_is_replaced_whole(tmp_path):
    simulate(changed(tile_cuts=(3000,)), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    simulate("small", tmp_path)
    assert [path.name for path in tmp_path.glob("pixc*")] == ["pixc.nc"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["sword.nc", "pld.gpkg", "truth_nodes.csv"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(FileError, match=f"{name}: it exists and is not from this simulator"):
        simulate("small", tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(FileError, match="out: it is a file, not a folder"):
        simulate("small", tmp_path / "out")


@pytest.mark.parametrize(
    ("scene", "seed", "message"),
    [
        ("dmeo", 0, "no scene 'dmeo'. Did you mean 'demo'"),
        ("small", -1, "The seed is -1"),
        (changed(tile_cuts=(90_000,)), 0, "leave a tile with no line"),
        (changed(lakes=SMALL.lakes * 2), 0, r"lakes\[1\] lies wholly under"),
        (SceneSpec(lakes=[Lake(outline=circle((0, 0), 500))]), 0, "within 2 km of nadir"),
        (SceneSpec(rivers=[River(centreline=((0, 10_000), (0, 11_000)), slope=0.03)]), 0, "lies over itself"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, scene, seed, message):
    with pytest.raises(SwotError, match=message):
        simulate(scene, tmp_path, seed)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "needs a river or a lake"),
        ({"lakes": [{"outline": [(0, 0), (1, 1), (1, 0), (0, 1)]}]}, "not cross itself"),
        ({"rivers": [{"centreline": STRAIGHT, "reaches": [{"nodes": 21}]}]}, "21 nodes, but .* room for 20"),
        ({"rivers": [{"centreline": STRAIGHT, "slope": [(5, 0), (1, 0)]}]}, "distances must increase"),
    ],
)
def test_a_malformed_scene_is_refused(fields, message):
    with pytest.raises(pydantic.ValidationError, match=message):
        SceneSpec.model_validate(fields)


def test_a_scene_is_plain_data():
    assert SceneSpec.model_validate_json(SMALL.model_dump_json()) == SMALL
