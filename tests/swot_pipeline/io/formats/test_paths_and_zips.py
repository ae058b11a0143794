"""Inputs wherever people keep them: zipped, under awkward names, and in folders that must stay as they are."""

import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.passes import find_passes
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.geoid import geoid_heights
from swot_pipeline.io.priors.centreline import read_centreline
from swot_pipeline.io.priors.lakes import read_lakes
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.model.cloud import Box, PixelCloud

AGEN = Box(0.4, 44.0, 1.0, 44.4)
AWKWARD = "Données [2024] (été) #1; 50% {x}!"
NO_PIXELS = PixelCloud(
    dict.fromkeys(("longitude", "latitude", "height"), np.zeros(0)) | {"classification": np.zeros(0, np.uint8)},
    (0, 0),
    "ground",
    (),
    AGEN,
)
READERS = {
    "cloud": lambda path: read_cloud([path])["height"].tolist(),
    "sword": lambda path: read_sword(path, AGEN).nodes["node_id"].tolist(),
    "lakes": lambda path: read_lakes(path, AGEN).lakes["lake_id"].tolist(),
    "centreline": lambda path: read_centreline(path, NO_PIXELS, 100).nodes["longitude"].tolist(),
    "geoid": lambda path: geoid_heights(path, np.array([0.5]), np.array([44.2]))[0].tolist(),
}
FILES = {
    "cloud": [f"cloud.{suffix}" for suffix in ("nc", "zarr", "parquet", "csv", "gpkg", "geojson", "shp")],
    "sword": ["sword.nc", "sword.gpkg", "sword_nodes.shp"],
    "lakes": ["lakes.gpkg", "lakes.sqlite", "lakes.shp"],
    "centreline": ["line.kml", "line.shp"],
    "geoid": ["geoid.nc", "geoid.tif"],
}
INPUTS = [(role, name) for role, names in FILES.items() for name in names]
SHAPEFILES = [(role, name) for role, name in INPUTS if name.endswith(".shp")]


@pytest.fixture(scope="module")
def plain(shared, tmp_path_factory):
    """A folder with a small input of every kind and format."""
    folder, agen = tmp_path_factory.mktemp("plain"), shared / "reference/agen"
    table = pd.DataFrame({"longitude": np.linspace(0.5, 0.501, 9), "latitude": 44.2, "height": np.arange(90.0, 99)})
    table.to_xarray().to_netcdf(folder / "cloud.nc")
    table.to_xarray().to_zarr(folder / "cloud.zarr", consolidated=False)
    table.to_parquet(folder / "cloud.parquet")
    table.to_csv(folder / "cloud.csv")
    for suffix in ("gpkg", "geojson", "shp"):
        as_points(table).to_file(folder / f"cloud.{suffix}")
    rivers = read_sword(shutil.copyfile(agen / "sword.nc", folder / "sword.nc"), AGEN)
    nodes = as_points(rivers.nodes[["node_id", "reach_id", "width", "longitude", "latitude"]])
    for layer, features in (("nodes", nodes), ("reaches", rivers.reaches[["reach_id", "geometry"]])):
        features.to_file(folder / "sword.gpkg", layer=layer)
        features.to_file(folder / f"sword_{layer}.shp")
    lakes = read_lakes(shutil.copyfile(agen / "pld.sqlite", folder / "lakes.sqlite"), AGEN).lakes[
        ["lake_id", "geometry"]
    ]
    lakes.to_file(folder / "lakes.shp")
    # GDAL would copy this metadata to an .aux.xml, and SQLite would leave a log beside a database in this mode.
    lakes.to_file(folder / "lakes.gpkg", dataset_metadata={"source": "a test"})
    with closing(sqlite3.connect(folder / "lakes.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    for suffix, driver in (("kml", "KML"), ("shp", "ESRI Shapefile")):
        rivers.reaches[["geometry"]].head(1).to_file(folder / f"line.{suffix}", driver=driver)
    geoid = xr.DataArray(
        np.full((40, 40), 48.0), {"lat": np.arange(20.0, 60), "lon": np.arange(-20.0, 20)}, name="geoid"
    )
    geoid.to_netcdf(folder / "geoid.nc")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, -20, 0, -1, 60)}
    with rasterio.open(folder / "geoid.tif", "w", "GTiff", 40, 40, 1, dtype="float64", **place) as grid:
        grid.write(geoid.to_numpy(), 1)
    return folder


def as_points(table):
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.longitude, table.latitude), crs=4326)


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def zipped(plain, name, archive, inside=""):
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for part in plain.glob(f"{name[:4]}*"):
            if part.suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                opened.write(part, inside + part.name)
                opened.writestr(f"__MACOSX/{inside}._{part.name}", b"\0\5\26\7")
    return archive


def test_awkward_paths_change_nothing_and_nothing_is_written(plain, tmp_path):
    folder = shutil.copytree(plain, tmp_path / AWKWARD)
    for path in list(folder.iterdir()):
        path.rename(folder / f"{AWKWARD} {path.name}")
    before = contents(folder)
    for role, name in INPUTS:
        assert READERS[role](folder / f"{AWKWARD} {name}") == READERS[role](plain / name) != [], name
    assert contents(folder) == before
    assert pyogrio.get_gdal_config_option("GDAL_PAM_ENABLED") is None
    for argument, passes in ((folder, 2), (folder / "*.nc", 1), (folder / f"{AWKWARD} cloud.zarr", 1)):
        found = find_passes([argument])
        assert (len(found.passes), found.refused) == (passes, ())


@pytest.mark.parametrize(("role", "name"), SHAPEFILES)
def test_a_zipped_shapefile_is_found_at_any_depth(plain, tmp_path, role, name):
    expected = READERS[role](plain / name)
    for archive, inside in (("a.zip", ""), (f"{AWKWARD}.zip", "Mes données/v 2/"), ("A.ZIP", "b/"), ("download", "")):
        assert READERS[role](zipped(plain, name, tmp_path / archive, inside)) == expected


def test_a_zip_of_another_format_is_to_be_unzipped(plain, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(plain / "lakes.gpkg", "pld/lakes.gpkg")
    with pytest.raises(FileError, match=r"a zip archive of lakes\.gpkg.*Unzip it first"):
        read_lakes(tmp_path / "a.zip", AGEN)


def test_two_layers_of_lakes_are_not_taken_for_the_first(plain, tmp_path):
    for layer in ("basin_23", "basin_24"):
        gpd.read_file(plain / "lakes.shp").to_file(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(FileError, match="several of its layers may hold the lakes: basin_23, basin_24"):
        read_lakes(tmp_path / "a.gpkg", AGEN)


def test_every_format_cut_short_is_refused(plain, tmp_path):
    folder = shutil.copytree(plain, tmp_path / "copy")
    # A table cut between rows is a table still, and a store is cut chunk by chunk.
    cases = [(role, name, name) for role, name in INPUTS if not name.endswith((".csv", ".zarr"))]
    cases += [(role, name, name.replace("shp", part)) for role, name in SHAPEFILES for part in ("shx", "dbf")]
    cases += [("lakes", zipped(plain, "lakes", folder / "a.zip").name, "a.zip")]
    for role, name, part in cases:
        content = (folder / part).read_bytes()
        for kept in (0.3, 0.9) if role != "geoid" else (0.3,):
            (folder / part).write_bytes(content[: int(kept * len(content))])
            with pytest.raises(FileError, match=r"truncated or damaged\. Download or copy it again\.$"):
                READERS[role](folder / name)
        (folder / part).write_bytes(content)


@pytest.mark.parametrize("role", READERS)
def test_every_input_given_for_every_other_is_refused(plain, role):
    # SWORD's reaches are lines like any others.
    for name in (name for kind, name in INPUTS if kind != role and (role, name) != ("centreline", "sword.gpkg")):
        with pytest.raises(SwotError, match=r"(it seems to be|it holds|it is a folder|it is not)") as caught:
            READERS[role](plain / name)
        assert str(caught.value).startswith(f"{plain / name}: ")
