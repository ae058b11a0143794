import io
import struct
import zipfile
from xml.etree import ElementTree

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from swot_pipeline import open_scene
from swot_pipeline.io.official.metadata import tile_granules
from swot_pipeline.io.official.products import write_lake_sp, write_pixcvec
from swot_pipeline.io.products.columns import FIELDS
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.cloud import Tile
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.result import save
from swot_pipeline.workflows.averaging import average
from tests.riverobs import SETTINGS

LAKES = ("lakes_obs", "lakes_prior", "lakes_unassigned")


def saved(case, folder):
    scene = open_scene(sorted(case.glob("pixc*.nc")), sword=case / "sword.nc", pld=case / "pld.gpkg")
    result = scene.run(SETTINGS)
    save(result, {}, folder, "official")
    return result, folder


@pytest.fixture(scope="module")
def agen(shared, tmp_path_factory):
    return saved(shared / "reference/agen", tmp_path_factory.mktemp("agen"))


def part(path, suffix):
    return zipfile.ZipFile(io.BytesIO(path.read_bytes())).read(path.stem + suffix)


def columns(path):
    content = part(path, ".dbf")
    descriptors = struct.iter_unpack("<11sc4xBB14x", content[32 : struct.unpack_from("<H", content, 8)[0] - 1])
    # obs_id is as wide as its longest list.
    return [(name, kind, name.startswith(b"obs_id") or width, decimals) for name, kind, width, decimals in descriptors]


def pixcvec(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        values = {
            name: netCDF4.chartostring(v[:], "utf-8") if v.ndim == 2 else v[:] for name, v in file.variables.items()
        }
        return pd.DataFrame(values), [(v.name, v.dtype, v.dimensions, v.shape) for v in file.variables.values()]


def test_prior_columns_are_those_of_version_d(agen, shared):
    paths = next(agen[1].glob("*Prior*_EU_*")), next((shared / "data/official").glob("*LakeSP_Prior*"))
    assert columns(paths[0]) == columns(paths[1])
    ours, theirs = (ElementTree.fromstring(part(path, ".shp.xml")) for path in paths)
    assert [(f.tag, f.findtext("type")) for f in ours[1]] == [(f.tag, f.findtext("type")) for f in theirs[1]]
    assert [section.tag for section in ours] == [section.tag for section in theirs]
    assert ours.findtext("global_metadata/source").startswith("Made by swotviz")


@pytest.mark.parametrize("name", LAKES)
def test_the_lakes_come_back(agen, name):
    result, folder = agen
    assert not (folder / "products.gpkg").exists()
    key = "lake_id" if name == "lakes_prior" else "obs_id"
    made = getattr(result, name).sort_values(key, ignore_index=True)
    read = pd.concat([product.table for product in read_products([folder], [name])]).sort_values(key, ignore_index=True)
    names = [field.name for field in FIELDS[name] if field.official]
    assert len(made) > 0
    # Half of the third decimal.
    pd.testing.assert_frame_equal(pd.DataFrame(read[names]), pd.DataFrame(made[names]), rtol=0, atol=5.01e-4)
    assert (read.geometry.geom_equals(made.geometry) | (read.geometry.isna() & made.geometry.isna())).all()
    assert not shapely.is_ccw(shapely.get_exterior_ring(shapely.get_parts(read.geometry.to_numpy()))).any()


def test_pixcvec_agrees_with_locnes(agen, shared):
    ours, form = pixcvec(next(agen[1].glob("*PIXCVec_*")))
    theirs, their_form = pixcvec(shared / "reference/agen/native/pixcvec_077L.nc")
    assert form == their_form
    for name in ("azimuth_index", "range_index", "reach_id", "node_id", "lake_id"):
        assert_array_equal(ours[name], theirs[name], name)
    peers = pd.read_parquet(shared / "reference/agen/pixels_peers.parquet").set_index("pixc_index").sort_index()
    ours = ours.loc[peers.index]
    # Features are numbered differently, and must pair off.
    pairs = set(zip(ours["obs_id"], peers["vec_obs_id"], strict=True))
    assert len(pairs) == ours["obs_id"].nunique() == peers["vec_obs_id"].nunique() > 1
    # LOCNES also leaves positions on a few pixels that nothing owns. We place owned pixels only.
    placed = (peers["vec_obs_id"] != "") | (peers["vec_node_id"] != "")
    assert_array_equal(ours["latitude_vectorproc"] <= 90, placed)
    ours, peers = ours[placed], peers[placed]
    here = to_cartesian(ours["longitude_vectorproc"].to_numpy(), ours["latitude_vectorproc"].to_numpy())
    there = to_cartesian(peers["vec_lon"].to_numpy(), peers["vec_lat"].to_numpy())
    assert np.linalg.norm(here - there, axis=1).max() < 0.05  # Far under a pixel; above float32 heights' effect.
    assert_allclose(ours["height_vectorproc"], peers["vec_height"], rtol=0, atol=2e-3)  # As for lake heights.


def test_each_tile_of_a_pass_has_its_own_points(shared, tmp_path):
    case = shared / "reference/negro"
    result, folder = saved(case, tmp_path)
    pixels = result.pixels.to_dataframe()
    files = list(zip(result.pixels.tiles, sorted(folder.glob("*PIXCVec_*")), strict=True))
    assert len(files) == 2
    for tile, (source, path) in enumerate(files):
        ours, own = pixcvec(path)[0], pixels[pixels["tile"] == tile]
        with xr.open_dataset(case / source, group="pixel_cloud", decode_cf=False) as cloud:
            assert_array_equal(ours["azimuth_index"], cloud["azimuth_index"])
        assert_array_equal(ours["obs_id"][own["pixc_index"]], own["obs_id"].to_numpy(str))
        assert (ours["obs_id"] != "").sum() == (own["obs_id"] != "").sum() > 0
    (prior,) = read_products([folder], ["lakes_prior"])[-1:]
    assert prior.table["lake_id"].tolist() == result.lakes_prior["lake_id"].tolist()


def test_a_long_id_is_kept_whole_and_land_is_fill(tmp_path):
    (tmp_path / "points.csv").write_text("longitude,latitude,height\n")
    (granule,) = tile_granules([Tile(tmp_path / "points.csv", 3)], "geoid")
    entries = {"pixc_index": np.array([2, 0]), "lake_id": pd.Categorical(["Étang de la Gruère", None])}
    (notice,) = write_pixcvec(tmp_path, granule, [entries])
    assert "lake_id is wider than the mission's 10 characters" in notice.message
    assert pixcvec(next(tmp_path.glob("*.nc")))[0]["lake_id"].tolist() == ["", "", "Étang de la Gruère"]


def test_lakes_go_by_continent_and_long_lists_are_cut_between_ids(agen, tmp_path):
    tables = {name: getattr(agen[0], name).iloc[:0] for name in LAKES}
    ids = [f"232077L{number:06d}" for number in range(30)]
    tables["lakes_prior"] = (
        agen[0].lakes_prior.iloc[:3].assign(lake_id=["2320000012", "4320000012", "My own pond"], obs_id=";".join(ids))
    )
    (notice,) = write_lake_sp(tmp_path, tables, [Tile(tmp_path / "tile.nc", 0)], "geoid")
    assert "obs_id of LakeSP_Prior" in notice.message
    for continent, lake in {"EU": "2320000012", "AS": "4320000012", "XX": "My own pond"}.items():
        prior = gpd.read_file(next(tmp_path.glob(f"*Prior_XXX_XXX_{continent}_*")))
        assert (prior["lake_id"].item(), prior["obs_id"].item().split(";")) == (lake, ids[:18])


@pytest.mark.parametrize("format", ["gpkg", "parquet", "official"])
def test_our_own_pass_averages_to_itself(agen, tmp_path, format):
    save(agen[0], {}, tmp_path, format)
    averages = average([tmp_path])
    lakes = pd.concat(basin.table for basin in averages.lakes).set_index("lake_id")
    prior = agen[0].lakes_prior.set_index("lake_id").loc[lakes.index]
    assert len(averages.rivers) == 1 and len(lakes) == len(agen[0].lakes_prior) and lakes["npass"].any()
    assert_allclose(lakes["wse_avg"], prior["wse"], rtol=0, atol=5.01e-4)  # Half of the shapefile's last decimal.
