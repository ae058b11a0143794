"""Scenes from TOML and from polygons."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.simulate import REALISTIC, read_scene, simulate

EXAMPLES = Path(__file__).parents[3] / "data" / "scenes"
RIVER = "[[rivers]]\ncentreline = [[0, 30000], [2000, 30000]]\n"


@pytest.mark.parametrize(("name", "levels"), [("dammed-river", [105]), ("own-polygons", [52.5, 50])])
def test_examples(tmp_path, name, levels):
    assert read_scene(EXAMPLES / f"{name}.toml").errors.tails == REALISTIC.tails
    assert list(pd.read_csv(simulate(EXAMPLES / f"{name}.toml", tmp_path).truth_lakes).wse) == levels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rivers = [", "not valid TOML"),
        ("format_version = 2", "format_version is 2"),
        ("", "the file is empty"),
        ("heading = 13", "needs a river or a lake"),
        (RIVER + "[errors]\nrealistic = 'yes'", "errors.realistic: it must be true or false"),
        (RIVER + "widht = 3", r"rivers\[0\].widht: there is no such key"),
        (RIVER + "width = -3", r"rivers\[0\].width: it must be greater than 0"),
        ("[[lakes]]\noutline = { radius = 5 }", r"lakes\[0\].outline.centre: it is missing"),
        (f"[polygons]\nfile = '{EXAMPLES / 'ponds.geojson'}'", "no column 'level'"),
        (f"[polygons]\nfile = '{EXAMPLES / 'ponds.geojson'}'\nlevel_column = 'stage'", "1 of the values in 'stage'"),
        (f"origin = [0, 0]\n[polygons]\nfile = '{EXAMPLES / 'ponds.geojson'}'\nlevel = 1", "km from nadir"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "scene.toml").write_text(text)
    with pytest.raises(FileError, match=message):
        read_scene(tmp_path / "scene.toml")


def test_projected_polygons_stay_where_they_are(tmp_path):
    lake = shapely.box(500_000, 5e6, 501_000, 5_000_800).difference(shapely.Point(500_500, 5_000_400).buffer(100))
    gpd.GeoDataFrame({"level": [12.0]}, geometry=[lake], crs=32631).to_file(tmp_path / "lake.gpkg")
    water = gpd.read_file(simulate(tmp_path / "lake.gpkg", tmp_path / "out").truth_water).to_crs(32631)
    assert list(water.wse) == [12]
    # Straight edges differ between the frames by millimetres.
    assert water.geometry[0].hausdorff_distance(lake) < 0.05
