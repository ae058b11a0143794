"""Along a user's centreline the pixels, not the guessed width, decide what is river."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import swot_pipeline as sp
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.simulate import Lake, rectangle
from tests.conftest import STRAIGHT


def with_centreline(files, tmp_path, width):
    """The scene with its true line as a user's file."""
    nodes = read_sword(files.sword, read_cloud(np.atleast_1d(files.pixc).tolist(), None).box).nodes
    line = shapely.LineString(np.column_stack([nodes["longitude"], nodes["latitude"]]))
    gpd.GeoSeries([line], crs=4326).to_file(tmp_path / "line.geojson")
    return sp.open_scene(files.pixc, centreline=tmp_path / "line.geojson", width=width)


def test_the_orco_is_the_same_river_whatever_width_is_guessed(shared):
    folder = shared / "data" / "pixc" / "orco"
    medians = []
    for width in (40, 80, 250):
        scene = sp.open_scene(next(folder.glob("*.geojson")), centreline=next(folder.glob("*.kml")), width=width)
        result = scene.run()
        assert result.pixels["node_id"].notnull().mean() >= 0.9
        assert result.lakes_unassigned.empty
        medians.append(result.nodes["width"].median())
    assert max(medians) < 1.1 * min(medians)

    # Only the lowest 8 of the upper reach's 57 nodes are in the extract.
    lower, upper = result.reaches.dropna(subset="wse")["caveats"]
    assert "centre_not_seen" in upper
    assert "centre_not_seen" not in lower
    assert "part_of_reach" in lower  # Its lowest third is not in the extract either.


@pytest.mark.parametrize("width", [20, 2000])
def test_a_pond_at_the_level_of_the_river_stays_a_lake(simulated_files, tmp_path, width):
    pond = Lake(outline=rectangle((2000, 2600), (30_250, 30_650)), level=100.7)
    result = with_centreline(simulated_files(rivers=[STRAIGHT], lakes=[pond]), tmp_path, width).run()
    # A node holds 9 or 10 lines of pixels, so single widths vary by a tenth. The pond would treble them.
    assert result.nodes["width"][1:-1].between(160, 240).all()
    assert result.lakes_unassigned["area_total"].max() == pytest.approx(0.6 * 0.4, rel=0.1)  # km²


def test_the_given_width_decides_again_when_the_corridor_is_not_measured(simulated_files, tmp_path):
    pond = Lake(outline=rectangle((2000, 2600), (30_250, 30_650)), level=100.7)
    scene = with_centreline(simulated_files(rivers=[STRAIGHT], lakes=[pond]), tmp_path, 2000)
    assert scene.run(sp.Settings({"rivers.measure_corridor": False})).nodes["width"].max() > 500


def test_a_lake_that_joins_the_river_is_still_held_off_by_the_extreme_distance(simulated_files, tmp_path):
    lake = Lake(outline=rectangle((2000, 3000), (30_050, 32_000)), level=100.75)
    scene = with_centreline(simulated_files(rivers=[STRAIGHT], lakes=[lake], noise=0), tmp_path, 200)
    result = scene.run(sp.Settings({"rivers.extreme_distance_coef": 1}))
    assert result.nodes["width"][11:14].mean() == pytest.approx(300, abs=25)

    left_out = np.flatnonzero(result.nodes["caveats"].str.contains("water_left_out"))
    assert {11, 12, 13} <= set(left_out) <= set(range(9, 16))
    assert "water_left_out" in {notice.code for notice in result.notices}
