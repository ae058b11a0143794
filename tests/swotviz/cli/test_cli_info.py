import shutil

import numpy as np
import pytest
import rasterio
import xarray as xr

from swot_pipeline.simulate import simulate
from tests.commands import swotviz
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return simulate("small", tmp_path_factory.mktemp("small")).sword.parent


def said(path):
    """The kind, and each fact by its label."""
    first, *lines = swotviz("info", path).out.splitlines()
    facts = (line.strip().partition("  ") for line in lines)
    return first.removeprefix(f"{path}: "), {label: value.strip() for label, _, value in facts}


@pytest.mark.parametrize(
    ("name", "kind", "label", "value"),
    [
        ("pixc/guiana/swot_pixc.nc", "a pixel cloud", "Points", "10,001, of which 1,082 are used"),
        ("pixc/khordad/cycle012_094_095L.parquet", "a pixel cloud", "Heights", "above the ellipsoid"),
        ("pixc/orco/PIXC_029_234R_20250408.geojson", "a pixel cloud", "Points", "2,630"),
        ("pixc/orco/Orco_CL_25832.kml", "river lines", "Lines", "1, 34.4 km"),
        ("priors/maroni", "a SWORD river database", "Covers", "-54.76 to -54.18° E"),
        ("priors/maroni/example_reaches_cplx.shp", "a SWORD river database", "Use", "--sword"),
        ("priors/central-asia/Tajikistan_2_simple.shp", "lake polygons", "Polygons", "170"),
        ("hydrocron/wabash_74266700241_nodes.csv", "a table of river nodes", "Passes", "52"),
        ("hydrocron/reach_d_comprehensive.geojson", "river or lake products", "SWORD", "17b"),
        ("hydrocron/lakes_with_usgs_gauges.csv", "gauge readings or a survey", "Unit", "ft"),
        ("official/*Reach_049*", "river or lake products", "Pass", "cycle 49, pass 58"),
        ("official/sacramento_rivertile.nc", "river or lake products", "reaches", "37 rows"),
        ("icesat2/chaohu_one_beam.h5", "ICESat-2 water heights", "Heights from", "ht_ortho"),
        ("icesat2/danube/atl13_points.csv", "ICESat-2 water heights", "Segments", "5,126"),
    ],
)
def test_real_files(shared, name, kind, label, value):
    found, facts = said(*(shared / "data").glob(name))
    assert found == kind and value in facts[label]


def test_a_simulated_scene_is_called_so_in_every_part(small):
    kinds = {name: said(small / name)[0] for name in (".", "pixc.nc", "sword.nc", "pld.gpkg")}
    assert list(kinds.values()) == [
        f"{kind} (simulated)"
        for kind in ("a scene with its truth", "a pixel cloud", "a SWORD river database", "lake polygons")
    ]
    assert said(small / "truth_nodes.csv")[1]["Rows"] == "30, by node_id"


def test_our_own_folders_and_files(small, tmp_path):
    settings = ("--preset", "robust", "--set", "rivers.bayes_u=2")
    swotviz("process", small / "pixc.nc", "--sword", small / "sword.nc", *settings, "--out", tmp_path / "out")
    (folder,) = (tmp_path / "out").iterdir()
    kind, facts = said(folder)
    assert kind == "one pass, processed by swotviz" and facts["nodes"] == "30 rows, 30 with a height"
    assert facts["Settings"] == "preset robust, with rivers.bayes_u=2"
    assert said(folder / "products.gpkg")[0] == said(folder / "pixels.parquet")[0] == f"part of {kind}"
    assert said(tmp_path / "out")[0] == "river or lake products"
    (folder / "pixels.parquet").unlink()
    assert "files are missing" in said(folder)[1]["GRAVE"]
    (tmp_path / "mine.toml").write_text('preset = "version-d"\n[lakes]\nmin_size = 1')
    assert said(tmp_path / "mine.toml")[1]["Settings"] == "preset version-d, with lakes.min_size=1"
    assert said(ROOT / "data/scenes/dammed-river.toml")[0] == "a scene to simulate"


def test_grids_curves_gauges_and_a_folder_of_granules(small, tmp_path):
    heights = xr.DataArray(np.full((3, 3), 48.0), {"lat": [44.0, 45, 46], "lon": [0.0, 1, 2]}, name="geoid")
    heights.to_netcdf(tmp_path / "geoid.nc")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 0, 0, -1, 46)}
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 3, 3, 1, dtype="float64", **place) as grid:
        grid.write(heights.to_numpy(), 1)
    (tmp_path / "curves.csv").write_text("lake_id,wse,area\n12,100,1\n12,101,2")
    (tmp_path / "gauge.csv").write_text("reach_id,time,level_ft\n23200000011,2024-01-31T12:00Z,3")
    shutil.copy(small / "pixc.nc", tmp_path)
    uses = {"geoid.nc": "--geoid", "dem.tif": "--dem", "curves.csv": "--hypsometry", "gauge.csv": "--gauges"}
    assert [name for name, option in uses.items() if option not in said(tmp_path / name)[1]["Use"]] == []
    assert said(tmp_path)[1]["cycle_001_pass_001"] == "pixc.nc"


@pytest.mark.parametrize(
    ("content", "wording"),
    [
        (b"<!DOCTYPE html><html>Sign in", "it is a web page"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "truncated or damaged"),
        (b"Dear colleague,\nhello", "it seems to be plain text, not an input of swotviz"),
        # Its columns are those of a survey too.
        (b"lon,lat,height\n1,45,3\n1,45,4\n100,45,5", "lie over 500 km from their middle"),
        (b"node_id,wse\n7.42667E+13,3", "has lost its last digits"),
    ],
)
def test_a_faulty_file_is_one_line_and_stops_no_other(small, tmp_path, content, wording):
    (tmp_path / "a.nc").write_bytes(content)
    outcome = swotviz("info", tmp_path / "a.nc", small / "sword.nc", code=1)
    (error,) = outcome.errors
    assert error.startswith(f"error: {tmp_path / 'a.nc'}: ") and wording in error and "SWORD" in outcome.out
