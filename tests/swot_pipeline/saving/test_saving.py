import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from geopandas.testing import assert_geodataframe_equal
from numpy.testing import assert_allclose, assert_array_equal

from swot_pipeline import SwotError, open_scene
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.result import save
from swot_pipeline.run import TABLES
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS
from tests.riverobs import SETTINGS, answers, reference_scene


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def record(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.fixture(scope="module")
def agen(shared):
    return reference_scene(shared / "reference/agen").run(SETTINGS)


@pytest.fixture(scope="module")
def official(agen, tmp_path_factory):
    folder = tmp_path_factory.mktemp("official")
    assert save(agen, {}, folder, "official") == ()
    return folder


def test_geoparquet_holds_the_tables_exactly(agen, tmp_path):
    save(agen, {}, tmp_path, "parquet")
    assert record(tmp_path)["format"] == "parquet"
    assert set(record(tmp_path)["files"]) == {f"{name}.parquet" for name in (*TABLES, "pixels")}
    for name in TABLES:
        assert_geodataframe_equal(gpd.read_parquet(tmp_path / f"{name}.parquet"), getattr(agen, name))


def test_an_unknown_format_is_refused(agen, tmp_path):
    with pytest.raises(SwotError, match=r"no format 'xlsx'\. Choose from gpkg, parquet, csv, official"):
        save(agen, {}, tmp_path, "xlsx")


def test_files_have_the_official_names(official):
    names = [re.sub(r"_\d{3}_\d{3}_(\w+?)(_\d{8}T\d{6}){2}", r" \1 ", path.name) for path in official.glob("SWOT*")]
    assert sorted(names) == [
        "SWOT_L2_HR_LakeSP_Obs XX _SVIZ_01.zip",
        "SWOT_L2_HR_LakeSP_Prior XX _SVIZ_01.zip",
        "SWOT_L2_HR_LakeSP_Unassigned XX _SVIZ_01.zip",
        "SWOT_L2_HR_PIXCVec 077L _SVIZ_01.nc",
        "SWOT_L2_HR_PIXCVecRiver 077L _SVIZ_01.nc",
        "SWOT_L2_HR_RiverSP_Node EU _SVIZ_01.zip",
        "SWOT_L2_HR_RiverSP_Reach EU _SVIZ_01.zip",
        "SWOT_L2_HR_RiverTile 077L _SVIZ_01.nc",
    ]


@pytest.mark.parametrize(
    ("kind", "name", "fields"), [("Node", "nodes", NODE_FIELDS), ("Reach", "reaches", REACH_FIELDS)]
)
def test_every_number_comes_back(agen, official, kind, name, fields):
    made = getattr(agen, name)
    shapes = gpd.read_file(only(official, f"*RiverSP_{kind}*"))
    tile = xr.load_dataset(only(official, "*RiverTile*"), group=name, decode_times=False)
    assert shapes.geometry.geom_equals_exact(made.geometry, 0).all() and shapes.crs == made.crs
    assert tile["river_name"].to_series().fillna("no_data").tolist() == made["river_name"].fillna("no_data").tolist()
    for field in fields:
        if field.official and field.kind != "text":
            expected = made[field.name].to_numpy(float, na_value=np.nan)
            assert_array_equal(tile[field.name], expected, field.name)
            stored = shapes[field.name].astype(float).replace([-999, -99_999_999, -999_999_999_999], np.nan)
            # Half of the last decimal that the official columns keep.
            atol = {"m²": 0.05, "m/m": 5e-11, "°": 5e-8}.get(field.unit, 5e-4) * 1.001
            assert_allclose(stored, expected, rtol=0, atol=atol, err_msg=field.name)


def test_the_tile_has_riverobs_neighbours_and_prior_positions(shared, official):
    paths = only(official, "*RiverTile*"), shared / "reference/agen/native/rivertile_077L.nc"
    for group, names in (("reaches", ("rch_id_up", "rch_id_dn")), ("nodes", ("lon_prior", "lat_prior"))):
        ours, theirs = (xr.load_dataset(path, group=group, decode_cf=False) for path in paths)
        for name in names:
            assert_allclose(ours[name], theirs[name], rtol=0, atol=1e-9)  # Rounding alone.


def test_pixcvec_river_agrees_with_riverobs(shared, official):
    paths = only(official, "*PIXCVecRiver*"), shared / "reference/agen/native/pixcvecriver_077L.nc"
    files = [xr.load_dataset(path, decode_cf=False) for path in paths]
    forms = [[(name, values.dtype, values._FillValue) for name, values in file.items()] for file in files]
    assert forms[0] == forms[1]
    ours, theirs = (file.to_dataframe().set_index("pixc_index").sort_index() for file in files)
    assert list(ours.index) == list(theirs.index)
    # RiverObs leaves this fill in its pixel file. We copy it from the node.
    theirs["ice_clim_f"] = theirs["node_id"].map(answers(shared / "reference/agen", "nodes")["ice_clim_f"])
    for name in ours.select_dtypes("integer").columns:
        assert_array_equal(ours[name], theirs[name], name)
    for name in ("distance_to_node", "along_reach", "cross_reach", "height_vectorproc"):
        assert_allclose(ours[name], theirs[name], rtol=0, atol=1, err_msg=name)  # A tenth of the smallest pixel.
    places = [to_cartesian(t["longitude_vectorproc"].values, t["latitude_vectorproc"].values) for t in (ours, theirs)]
    assert np.linalg.norm(places[0] - places[1], axis=1).max() < 1  # Likewise.


def test_each_reach_is_in_the_one_tile_with_most_of_its_pixels(shared, tmp_path):
    result = reference_scene(shared / "reference/negro").run(SETTINGS)
    save(result, {}, tmp_path, "official")
    reaches = [
        xr.load_dataset(path, group="reaches")["reach_id"].values for path in sorted(tmp_path.glob("*RiverTile*"))
    ]
    pixels = [xr.load_dataset(path)["reach_id"].values for path in sorted(tmp_path.glob("*PIXCVecRiver*"))]
    assert len(reaches) == 2 and sorted(np.concatenate(reaches)) == result.reaches["reach_id"].tolist()
    assert set(pixels[0]) & set(pixels[1]) and sum(map(len, pixels)) == np.count_nonzero(result.pixels["node_id"])
    for own, other in ((0, 1), (1, 0)):
        assert all(np.sum(pixels[own] == reach) >= np.sum(pixels[other] == reach) for reach in reaches[own])


@pytest.mark.parametrize("with_rivers", [True, False])
def test_a_bare_extract_gets_placeholders_and_a_warning(agen, shared, tmp_path, with_rivers):
    points = pd.DataFrame({name: agen.pixels[name].values for name in ("longitude", "latitude", "classification")})
    points.assign(height=90.0).to_parquet(tmp_path / "extract.parquet")
    sword = shared / "reference/agen/sword.nc" if with_rivers else None
    folder = tmp_path / "out"
    (notice,) = save(open_scene(tmp_path / "extract.parquet", sword=sword).run(), {}, folder, "official")
    assert "above the ellipsoid" in notice.message and notice.code in [
        each["code"] for each in record(folder)["notices"] if each["severity"] == "grave"
    ]
    assert len(list(folder.glob("*RiverSP*.zip"))) == 2 * with_rivers
    tile = xr.load_dataset(folder / "SWOT_L2_HR_RiverTile_XXX_XXX_XXXX_XXXXXXXXTXXXXXX_XXXXXXXXTXXXXXX_SVIZ_01.nc")
    assert tile.vertical_datum == "ellipsoid" and "cycle_number" not in tile.attrs
    pixels = xr.load_dataset(only(folder, "*PIXCVecRiver*"))
    assert (pixels.sizes["points"] > 0) == with_rivers and pixels["azimuth_index"].isnull().all()


def test_made_up_ids_name_no_continent(agen, tmp_path):
    save(agen, {"centreline": "line.geojson"}, tmp_path, "official")
    assert "_XX_" in only(tmp_path, "*RiverSP_Reach*").name
