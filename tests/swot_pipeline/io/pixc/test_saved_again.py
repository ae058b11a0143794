"""A granule after xarray, ncks or PixCDust has saved it again."""

import gc
import pickle
import shutil
import warnings

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from swot_pipeline import open_scene
from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.passes import find_passes
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model.cloud import FLAG_FILL
from swot_pipeline.model.points import REQUIRED
from swot_pipeline.model.variables import INDICES, MEASURES, QUALITY_WORDS, TIMES

OPTIONAL = (*INDICES, *QUALITY_WORDS, *TIMES, *MEASURES, "classification", "bright_land_flag", "interferogram")
FEW = [*REQUIRED, *INDICES, "classification", "water_frac", "pixel_area", "geolocation_qual", "illumination_time"]


@pytest.fixture(scope="module")
def agen(shared):
    return shared / "reference/agen"


@pytest.fixture(scope="module")
def clean(agen):
    return read_cloud([agen / "pixc.nc"])


@pytest.fixture(scope="module")
def tree(agen):
    return xr.load_datatree(agen / "pixc.nc")


@pytest.fixture(scope="module")
def points(tree):
    """Decoded, with no encoding: integers are floats, and times are dates."""
    return tree["pixel_cloud"].to_dataset().reset_coords().drop_encoding()


def save(data, path, **options):
    if path.suffix == ".zarr":
        data.to_zarr(path, consolidated=False, **options)
    else:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            data.to_netcdf(path, **options)
    return path


def codes(cloud):
    return {notice.code for notice in cloud.notices}


def assert_same(cloud, clean, names=None):
    for name in set(names or cloud.variables) & set(clean.variables) - {"pixc_index"}:
        # Dates are rounded to nanoseconds and back, and 360 added to a longitude costs its last bits.
        slack = {"longitude": 1e-12} | dict.fromkeys(TIMES, 1e-6)
        np.testing.assert_allclose(cloud[name], clean[name], rtol=0, atol=slack.get(name, 0), err_msg=name)


def flattened(tree):
    """What `ncks -G : -C -x -v /tvp/latitude,/tvp/longitude` gives."""
    tvp = tree["tvp"].to_dataset().drop_vars(["latitude", "longitude"])
    return tree["pixel_cloud"].to_dataset().merge(tvp).assign_attrs(tree.attrs)


@pytest.mark.parametrize(("name", "flat"), [("tree.nc", False), ("flat.nc", True), ("tree.zarr", False)])
def test_a_whole_granule_loses_nothing(tree, clean, tmp_path, name, flat):
    cloud = read_cloud([save(flattened(tree) if flat else tree, tmp_path / name)])
    assert (set(cloud.variables), cloud.notices) == (set(clean.variables), clean.notices)
    assert_same(cloud, clean)
    np.testing.assert_array_equal(cloud.trajectory.plus_antenna, clean.trajectory.plus_antenna)
    assert (cloud.tiles[0].number, cloud.wavelength) == (clean.tiles[0].number, clean.wavelength)


@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize(
    ("name", "options"), [("a.nc", {}), ("a.zarr", {"zarr_format": 2}), ("a.zarr", {"zarr_format": 3})]
)
def test_fills_survive_in_one_shuffled_group(agen, clean, tmp_path, name, options, decoded):
    stored = xr.load_dataset(agen / "pixc.nc", group="pixel_cloud", decode_cf=False)[FEW]
    for variable in ("water_frac", "geolocation_qual", "illumination_time"):
        stored[variable][clean["pixc_index"][0]] = stored[variable].attrs["_FillValue"]
    stored = stored.isel(points=np.random.default_rng(0).permutation(stored.sizes["points"]))
    stored = xr.decode_cf(stored).drop_encoding() if decoded else stored
    stored = stored.assign(longitude=stored.longitude - 360).rename(longitude="LON", latitude="lat")
    cloud = read_cloud([save(stored, tmp_path / name, **options)])
    assert any("illumination_time at 1, water_frac at 1" in notice.message for notice in cloud.notices)
    assert cloud["illumination_time"][0] == pytest.approx(clean["illumination_time"][0], abs=0.1)  # A neighbour's.
    assert cloud["geolocation_qual"].tolist() == [FLAG_FILL, *clean["geolocation_qual"][1:].tolist()]
    # The 120 ns of float64 seconds since 2000.
    np.testing.assert_allclose(cloud["illumination_time"][1:], clean["illumination_time"][1:], rtol=0, atol=1e-6)
    assert_same(cloud, clean, [*REQUIRED, "row", "column", "classification", "pixel_area"])
    assert "chunks_absent" not in codes(cloud)


def test_a_classic_file_has_signed_integers(points, clean, tmp_path):
    """As `ncks -3 -g pixel_cloud` writes them. The last bytes matter, though the header is longer than they are."""
    words = points.geolocation_qual.astype(np.uint32).astype(np.int32).drop_attrs()
    classic = points[FEW[:-1]].drop_attrs().assign(geolocation_qual=words).assign_attrs(history="ncks " * 1000)
    path = save(classic, tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    assert_same(read_cloud([path]), clean, FEW[:-1])
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(FileError, match="truncated or damaged"):
        read_cloud([path])


@pytest.mark.parametrize("source", ["reference", "simulated"])
@pytest.mark.parametrize("clue", ["description", "trajectory"])
def test_positions_overwritten_with_the_spacecrafts_are_refused(agen, demo_files, tmp_path, source, clue):
    """`ncks -3` of a whole granule writes tvp/latitude, with its attributes, over the first pixels' latitudes."""
    whole = xr.load_datatree(agen / "pixc.nc" if source == "reference" else demo_files.pixc[0], decode_times=False)
    merged, tvp = (whole[name].to_dataset().reset_coords().drop_encoding() for name in ("pixel_cloud", "tvp"))
    merged = merged[list(REQUIRED)]
    if clue == "trajectory":
        merged = merged.assign(tvp[["x", "y", "z"]]).drop_attrs()
    assert len(read_cloud([save(merged, tmp_path / "sound.nc")]))
    for name in ("longitude", "latitude"):
        merged[name][: tvp[name].size] = tvp[name].to_numpy()
        merged[name].attrs = tvp[name].attrs if clue == "description" else {}
    with pytest.raises(FileError, match=r"overwritten with the spacecraft's.*adding -g pixel_cloud"):
        read_cloud([save(merged, tmp_path / "a.nc")])


def test_a_subset_with_no_positions_says_so(points, tmp_path):
    path = save(points[["height", "classification"]], tmp_path / "a.nc", group="pixel_cloud")
    assert "its points have no longitude or latitude" in str(find_passes([tmp_path]).refused[0])
    with pytest.raises(FileError, match="its points have no longitude or latitude"):
        read_cloud([path])


def test_two_clouds_in_one_file_are_not_taken_for_the_first(points, tmp_path):
    both = xr.DataTree.from_dict({"left": points[list(REQUIRED)], "right": points[list(REQUIRED)]})
    with pytest.raises(FileError, match="several of its groups hold points: left, right"):
        read_cloud([save(both, tmp_path / "a.nc")])


def test_where_spreads_line_flags_over_the_points_and_transposes_nothing_away(points, clean, tmp_path):
    few = points[[*FEW, "interferogram", "pixc_line_qual"]].isel(num_pixc_lines=slice(3))
    cloud = read_cloud([save(few.where(few.classification > 1, drop=True).transpose(..., "points"), tmp_path / "a.nc")])
    assert_same(cloud, clean, [*FEW, "interferogram_real", "interferogram_imag", "at_edge"])


def test_float32_is_never_trusted_beyond_its_bits(agen, clean, tmp_path):
    stored = xr.load_dataset(agen / "pixc.nc", group="pixel_cloud", decode_cf=False)[FEW].drop_attrs()
    stored["geolocation_qual"][clean["pixc_index"][:3]] = [FLAG_FILL, 2**23 + 1, 2**31 + 1]
    cloud = read_cloud([save(stored.astype(np.float32), tmp_path / "a.nc")])
    assert cloud["geolocation_qual"][:3].tolist() == [FLAG_FILL, 2**23 + 1, 2**31]
    assert not cloud.has("illumination_time")
    assert {"rounded_quality_flags", "rounded_times", "rounded_positions"} <= codes(cloud)


def test_a_fill_of_the_users_choosing_is_no_index_and_no_flag(points, clean, tmp_path):
    spoilt = points[FEW].copy(deep=True)
    spoilt["range_index"][clean["pixc_index"][0]] = spoilt["geolocation_qual"][clean["pixc_index"][1]] = np.nan
    encoding = {name: {"dtype": "uint16", "_FillValue": 60_000} for name in ("range_index", "geolocation_qual")}
    cloud = read_cloud([save(spoilt, tmp_path / "a.nc", encoding=encoding)])
    assert (cloud.dropped["no radar index"], cloud["geolocation_qual"][0]) == (1, FLAG_FILL)


@settings(max_examples=8, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32 - 1), share=st.sampled_from([0.1, 0.5, 0.9]))
def test_any_subset_of_variables_runs(agen, tree, tmp_path_factory, seed, share):
    random = np.random.default_rng(seed)
    stored = tree["pixel_cloud"].to_dataset().reset_coords().drop_encoding().isel(points=slice(5000))
    names = [*REQUIRED, *(name for name in OPTIONAL if name in stored and random.random() < share)]
    groups = {"/": xr.Dataset(attrs=tree.attrs), "pixel_cloud": stored[names]}
    groups |= {"tvp": tree["tvp"].to_dataset().drop_encoding()} if random.random() < share else {}
    path = save(xr.DataTree.from_dict(groups), tmp_path_factory.mktemp("subset") / "a.nc")
    result, cloud = open_scene(path, sword=agen / "sword.nc").run(), read_cloud([path])
    for name in {*names} & {*MEASURES, *QUALITY_WORDS, *REQUIRED}:
        np.testing.assert_array_equal(cloud[name], stored[name].to_numpy()[cloud["pixc_index"]], err_msg=name)
    told = {"geoid": "no_geoid", "pixel_area": "no_pixel_area", "range_index": "no_radar_indices"}
    assert all(code in codes(cloud) for name, code in told.items() if name not in names)
    heights = result.nodes["wse"].dropna()
    above_geoid = stored["height"] - (stored["geoid"] if "geoid" in names else 0)
    # Tides are under half a metre.
    assert len(heights) and heights.between(float(above_geoid.min()) - 0.5, float(above_geoid.max()) + 0.5).all()


def test_a_granule_beside_its_extract_counts_once(agen, points, clean, tmp_path):
    bare = points[[*REQUIRED, "classification"]].astype(np.float32)
    copy = shutil.copyfile(agen / "pixc.nc", tmp_path / "pixc (1).nc")
    cloud = read_cloud([save(bare, tmp_path / "a.nc"), agen / "pixc.nc", copy, agen / "pixc.nc"])
    assert (len(cloud.tiles), set(cloud.variables)) == (1, set(clean.variables))
    assert_same(cloud, clean)
    assert "repeated_input" in codes(cloud)


def partition(collection, second, table, **labels):
    """One granule as PixCDust's zcollection holds it: format 2, with dates as such, and the orbit at every point."""
    (collection / "year=2023/month=04/day=07/hour=01/minute=02").mkdir(parents=True, exist_ok=True)
    (collection / ".zcollection").write_text("{}")
    group = zarr.open_group(collection / f"year=2023/month=04/day=07/hour=01/minute=02/second={second}", zarr_format=2)
    for name, column in table.assign(**labels).items():
        group.create_array(name, data=column.to_numpy())


def test_a_zcollection_is_sorted_into_its_passes(points, clean, tmp_path):
    store, table = tmp_path / "lake.zarr", points[FEW].to_dataframe()
    partition(store, 10, table, cycle_number=1, pass_number=16, tile_number=78)
    cloud = read_cloud([store])
    assert_same(cloud, clean, [*FEW, "row", "column"])
    partition(store, 20, table[list(REQUIRED)], cycle_number=2, pass_number=16, tile_number=78)
    for argument in (store, tmp_path, tmp_path / "**"):
        found = find_passes([argument])
        assert ([one.name for one in found.passes], found.refused) == (["cycle_001_pass_016", "cycle_002_pass_016"], ())
    with pytest.raises(SwotError, match="A scene is one pass"):
        read_cloud([store])


def test_merged_granules_are_told_by_their_labels(points, tmp_path):
    table, path = points[FEW[:-1]].to_dataframe(), tmp_path / "a.parquet"
    half = np.arange(len(table)) < len(table) / 2
    table.assign(cycle_number=1 + half).to_parquet(path)
    with pytest.raises(FileError, match="several passes: cycle_number is 1, 2"):
        read_cloud([path])
    table.assign(tile_num=np.where(half, "078L", "079L")).to_parquet(path)
    cloud = read_cloud([path])
    assert (cloud.grid, "radar_cells_shared" in codes(cloud)) == ("ground", True)


def test_pixcdusts_geopackage_has_a_layer_for_each_granule(points, tmp_path):
    table, path = points[FEW].to_dataframe().query("classification > 1").head(50), tmp_path / "a.gpkg"
    granule = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.longitude, table.latitude), crs=4326)
    granule.set_geometry(granule.to_crs(2154).buffer(9)).to_file(path, layer="20230407_483_16_78L_10__h3")
    granule.to_file(path, layer="20230407_483_16_78L")
    assert sorted(read_cloud([path])["height"]) == sorted(table.height)
    granule.to_file(path, layer="20230408_484_16_78L")
    with pytest.raises(FileError, match="several of its layers hold points with heights: 20230407_483_16_78L, 2023"):
        read_cloud([path])


@pytest.mark.parametrize(("version", "chunk", "header"), [(2, "1", ".zarray"), (3, "c/1", "zarr.json")])
def test_a_store_copied_in_part(points, tmp_path, version, chunk, header):
    few = points[[*REQUIRED, *INDICES, "pixel_area"]]
    store = save(few, tmp_path / "a.zarr", zarr_format=version, encoding={"height": {"chunks": 9000}})
    for file in (store / "height" / chunk, store / "height" / header):
        content = file.read_bytes()
        file.write_bytes(content[: len(content) // 2])
        with pytest.raises(FileError, match="a Zarr store but is truncated or damaged"):
            read_cloud([store])
        file.write_bytes(content)
    (store / "height" / chunk).unlink()
    assert any("has no chunk for part of height" in notice.message for notice in read_cloud([store]).notices)


def test_a_blosc_chunk_that_lacks_only_its_last_bytes_is_refused(points, tmp_path):
    """Noise does not compress, so Blosc stores it as it is, and has nothing to trip over in what follows."""
    noisy = points[list(REQUIRED)]
    words = np.random.default_rng(0).integers(2**32, size=noisy.sizes["points"], dtype=np.uint32)
    store = save(noisy.assign(geolocation_qual=("points", words)), tmp_path / "a.zarr", zarr_format=2)
    chunk = store / "geolocation_qual" / "0"
    chunk.write_bytes(chunk.read_bytes()[:-4])
    with pytest.raises(FileError, match="a Zarr store but is truncated or damaged"):
        read_cloud([store])


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.mkdir, ()


def test_several_damaged_arrays_are_one_error_and_log_no_traceback(points, tmp_path, caplog):
    store = save(points[FEW], tmp_path / "a.zarr", zarr_format=2)
    for name in FEW:
        (store / name / ".zarray").write_text("{")
    with pytest.raises(FileError, match="truncated or damaged"):
        read_cloud([store])
    gc.collect()
    assert caplog.text == ""


def test_a_pickled_array_is_not_unpickled(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=2)
    for name in REQUIRED:
        group.create_array(name, shape=(3,), dtype="f8", compressors={"id": "pickle"})
        (tmp_path / "a.zarr" / name / "0").write_bytes(pickle.dumps(MakesAFolder(tmp_path / "made")))
    # Later versions of Zarr refuse it before we do.
    with pytest.raises(FileError, match=r"is pickled|truncated or damaged"):
        read_cloud([tmp_path / "a.zarr"])
    assert not (tmp_path / "made").exists()
