import gzip

import numpy as np
import pytest

from swot_pipeline.errors import FileError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.geoid import geoid_heights
from swot_pipeline.io.priors.centreline import read_centreline
from swot_pipeline.io.priors.lakes import read_lakes
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.model.cloud import Box

AGEN = Box(0.4, 44.0, 1.0, 44.4)
PIXC, SWORD, PLD = (f"reference/agen/{name}" for name in ("pixc.nc", "sword.nc", "pld.gpkg"))
KML, GEOJSON = "data/pixc/orco/Orco_CL_25832.kml", "data/pixc/orco/PIXC_029_234R_20250408.geojson"
PARQUET = "data/pixc/khordad/cycle012_094_095L.parquet"
ROLES = ("cloud", "sword", "lakes", "centreline", "geoid")


@pytest.fixture(scope="module")
def refusal(shared):
    cloud = read_cloud([shared / PIXC])
    readers = {
        "cloud": lambda path: read_cloud([path]),
        "sword": lambda path: read_sword(path, AGEN),
        "lakes": lambda path: read_lakes(path, AGEN),
        "centreline": lambda path: read_centreline(path, cloud, 100),
        "geoid": lambda path: geoid_heights(path, np.zeros(1), np.zeros(1)),
    }

    def message(role, path):
        with pytest.raises(FileError) as caught:
            readers[role](path)
        assert str(caught.value).startswith(f"{path}: ")
        return str(caught.value)

    return message


@pytest.mark.parametrize("role", ROLES)
def test_what_is_no_data_at_all(refusal, tmp_path, role):
    path = tmp_path / "data.nc"
    assert "there is no such file" in refusal(role, path)
    assert "it is a folder" in refusal(role, tmp_path)
    for content, wording in (
        (b"", "the file is empty"),
        (b"\n<!DOCTYPE html><html><title>Earthdata Login</title>", "it is a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (gzip.compress(b"data"), "a gzip archive"),
        (b'{"error": "unauthorised"}', "JSON text"),
        (bytes(range(256)), "unknown format"),
    ):
        path.write_bytes(content)
        assert wording in refusal(role, path)


@pytest.mark.parametrize(
    ("role", "name"),
    [("cloud", PIXC), ("cloud", PARQUET), ("cloud", GEOJSON), ("sword", SWORD), ("lakes", PLD), ("centreline", KML)],
)
def test_half_a_download(refusal, shared, tmp_path, role, name):
    content, path = (shared / name).read_bytes(), tmp_path / (shared / name).name
    path.write_bytes(content[: len(content) // 2])
    assert "truncated or damaged. Download or copy it again." in refusal(role, path)


def test_damage_in_the_middle_of_a_granule(refusal, shared, tmp_path):
    content = bytearray((shared / "data/pixc/khordad/SWOT_15Khordad_small.nc").read_bytes())
    content[8:2000] = bytes(1992)
    (tmp_path / "pixc.nc").write_bytes(content)
    assert "truncated or damaged" in refusal("cloud", tmp_path / "pixc.nc")


@pytest.mark.parametrize(
    ("role", "name", "wording"),
    [
        ("cloud", SWORD, "seems to be a SWORD river database, not a pixel cloud"),
        ("cloud", PLD, "holds MultiPolygon features, not the points of a pixel cloud"),
        ("cloud", "data/official/sacramento_rivertile.nc", "seems to be a river product"),
        ("cloud", "reference/agen/nodes.csv", "not a pixel cloud: it has no"),
        ("sword", PIXC, "seems to be a pixel cloud, not SWORD"),
        ("sword", PLD, "seems to be a GeoPackage or SQLite database, not SWORD"),
        ("lakes", SWORD, "seems to be a SWORD river database, not a lake database"),
        ("lakes", GEOJSON, "holds Point features, not lake polygons"),
        ("centreline", PLD, "holds Polygon features but no line"),
        ("geoid", PIXC, "seems to be a pixel cloud"),
    ],
)
def test_one_input_given_as_another(refusal, shared, role, name, wording):
    assert wording in refusal(role, shared / name)


@pytest.mark.parametrize(
    ("text", "wording"),
    [
        ("lon,lat,wse\n1,2,3\n", "it has no height column, only lon, lat, wse"),
        ("lon,lat,height\n1,2,3\n1,2,high\n", "line 3 has 'high' as height, which is not a number"),
        ("lon,lat,height\n1,2,3\n1,2,3,4\n", "rows do not match its header"),
        ("lon,lat,height\n1,2,3\n1,2", "last row is cut short"),
        ("lon,lat,height\n500000,4900000,3\n", "positions are not in degrees"),
        ("lon,lat,height,class\n1,2,3,40\n", "none of the PIXC classes"),
    ],
)
def test_a_faulty_table(refusal, tmp_path, text, wording):
    (tmp_path / "points.csv").write_text(text)
    assert wording in refusal("cloud", tmp_path / "points.csv")
