"""Small files that ask for a great deal of memory are refused before they get it."""

import json
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import zarr

from swot_pipeline.errors import FileError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model import limits
from swot_pipeline.model.points import REQUIRED
from tests.conftest import ROOT

BILLIONS = 3_000_000_000
UNDER_A_CAP = """
import json, resource, sys
from pathlib import Path
import rasterio
from swot_pipeline import SwotError
from swot_pipeline.io.formats import zarr_store
from swot_pipeline.io.pixc import extracts, geoid
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.radar import ground_grid

read_cloud([Path("sound.parquet")])  # So that the libraries' own threads and pools are in place.
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
for name in sys.argv[1:]:
    try:
        read_cloud([Path("sound.parquet")], Path(name)) if "geoid" in name else read_cloud([Path(name)])
    except SwotError as error:
        print(json.dumps([name, str(error)]))
"""
REFUSALS = {
    "range.parquet": "2,000,000,001 range bins, far more than any tile has",
    "azimuth.parquet": "300,000,001 lines by 1 range bins, far more than any tile has",
    "points.nc": "it declares 3,000,000,000 points, over the limit of 100,000,000",
    "points.zarr": "it declares 3,000,000,000 points, over the limit of 100,000,000",
    "far.parquet": "1 of its 100 points lie over 500 km from their middle, as at 0.000° E, 0.000° N",
    "far_on_grid.parquet": "1 of its 100 points lie over 500 km from their middle",
    "near.parquet": "too far for one ground grid",
    "wide_geoid.tif": "its grid is 2 by 1,000,000,000 nodes, over the limit of 2,000,000 a side",
    "fine_geoid.tif": "of its nodes, over the limit of 100,000,000",
    "wide_geoid.nc": "its grid is 90,000,000 by 90,000,000 nodes, over the limit",
}


def lake():
    row, column = np.divmod(np.arange(100), 10)
    return pd.DataFrame({"longitude": 10 + column * 2e-4, "latitude": 45 + row * 2e-4, "height": 5.0}), row, column


def write_clouds(folder):
    sound, row, column = lake()
    last = sound.index == 99

    def moved(longitude, latitude):
        return sound.assign(
            longitude=sound.longitude.mask(last, longitude), latitude=sound.latitude.mask(last, latitude)
        )

    tables = {
        "sound": sound,
        "range": sound.assign(azimuth_index=row, range_index=np.where(last, 2_000_000_000, column)),
        "azimuth": sound.assign(azimuth_index=np.where(last, 300_000_000, sound.index), range_index=0),
        "far": moved(0, 0),
        "far_on_grid": moved(0, 0).assign(azimuth_index=row, range_index=column, pixel_area=400.0),
        "near": moved(14, 48),
    }
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet")
    store = zarr.open_group(folder / "points.zarr")
    with netCDF4.Dataset(folder / "points.nc", "w") as dataset:
        dataset.createDimension("points", BILLIONS)
        for name in REQUIRED:
            dataset.createVariable(name, "f8", "points", chunksizes=[1000])
            store.create_array(name, shape=(BILLIONS,), dtype="f8")


def write_geoids(folder):
    for name, width, height, step in (("wide", 10**9, 2, 1e-7), ("fine", 50_000, 50_000, 5e-8)):
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(step, 0, 9.9999, 0, -step, 45.002)}
        layout = {"sparse_ok": True, "tiled": True, "blockxsize": 2**16, "blockysize": 16, "bigtiff": "yes"}
        rasterio.open(
            folder / f"{name}_geoid.tif", "w", "GTiff", width, height, 1, dtype="float32", **place, **layout
        ).close()
    with netCDF4.Dataset(folder / "wide_geoid.nc", "w") as dataset:
        for axis in ("lat", "lon"):
            dataset.createDimension(axis, 90_000_000)
            dataset.createVariable(axis, "f8", axis, chunksizes=[1000])
        dataset.createVariable("geoid", "f4", ("lat", "lon"), chunksizes=[100, 100])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_each_is_refused_with_half_a_gigabyte_to_spare(tmp_path):
    write_clouds(tmp_path)
    write_geoids(tmp_path)
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *REFUSALS], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    messages = dict(map(json.loads, done.stdout.splitlines()))
    for name, wording in REFUSALS.items():
        assert wording in messages[name]


@pytest.mark.parametrize(
    ("limit", "write", "wording"),
    [
        ("MOST_POINTS", pd.DataFrame.to_parquet, "declares 100 points, over the limit of 99"),
        ("LARGEST_TEXT", pd.DataFrame.to_csv, "GB of text, over the limit"),
    ],
)
def test_tables_are_measured_before_they_are_parsed(monkeypatch, tmp_path, limit, write, wording):
    write(lake()[0], tmp_path / "points")
    monkeypatch.setattr(limits, limit, 99)
    with pytest.raises(FileError, match=wording):
        read_cloud([tmp_path / "points"])


def test_the_manual_states_every_limit():
    table = (ROOT / "docs/inputs.md").read_text("utf-8").partition("## Limits")[2]
    scales = {"LARGEST_TEXT": 1e9, "WIDEST_CLOUD": 1e3}
    for name in filter(str.isupper, vars(limits)):
        assert f"| {getattr(limits, name) / scales.get(name, 1):,.0f} " in table, name
