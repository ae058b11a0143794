import shutil
from dataclasses import replace

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from swot_pipeline.errors import SwotError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.priors.centreline import read_centreline
from swot_pipeline.io.priors.sword import no_rivers, read_sword
from swot_pipeline.model.cloud import Box, wrap

AGEN = Box(0.6, 44.1, 0.8, 44.2)
GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def sword(shared, tmp_path):
    return shutil.copyfile(shared / "reference/agen/sword.nc", tmp_path / "eu_sword_v17b.nc")


def messages(priors):
    return {notice.code: notice.message for notice in priors.notices}


def test_sword_is_read_with_its_topology_and_lines(sword):
    priors = read_sword(sword, AGEN)
    ids = priors.reaches["reach_id"].tolist()
    assert (ids, len(priors.nodes), priors.version) == ([23214000011, 23214000021, 23214000031], 100, "17b")
    assert priors.upstream[:, 0].tolist() == [*ids[1:], 0]
    assert priors.downstream[:, 0].tolist() == [0, *ids[:2]]
    assert (priors.ice.shape, priors.notices) == ((3, 366), ())
    lengths = [GEOD.geometry_length(line) for line in priors.reaches.geometry]
    # A line ends at its last 30 m point, short of each end of the reach.
    np.testing.assert_allclose(lengths, priors.reaches["length"], atol=60)


def test_row_order_does_not_matter_and_fills_are_missing(sword):
    expected = read_sword(sword, AGEN)
    with netCDF4.Dataset(sword, "a") as dataset:
        for group in dataset.groups.values():
            for variable in group.variables.values():
                variable[:] = variable[:][..., ::-1]
        dataset["nodes/width"][-1] = dataset["nodes/grod_id"][-1] = dataset["reaches/iceflag"][0, -1] = -9999
    priors = read_sword(sword, AGEN)
    expected.nodes.loc[0, ["width", "grod_id"]] = np.nan
    pd.testing.assert_frame_equal(priors.nodes, expected.nodes)
    np.testing.assert_array_equal(priors.upstream, expected.upstream)
    assert priors.reaches.geometry.tolist() == expected.reaches.geometry.tolist()
    assert priors.ice[:, 0].tolist() == [-1, 0, 0]


def test_only_whole_reaches_near_the_box_are_read(sword):
    whole = read_sword(sword, AGEN)
    part = read_sword(sword, Box(0.2, 44.1, 0.37, 44.2))
    assert part.reaches["reach_id"].tolist() == [23214000011]
    pd.testing.assert_frame_equal(part.nodes, whole.nodes[whole.nodes_of(0)])


def test_sword_across_the_antimeridian(sword):
    with netCDF4.Dataset(sword, "a") as dataset:
        for name in ("nodes/x", "centerlines/x", "reaches/x", "reaches/x_min", "reaches/x_max"):
            dataset[name][:] = wrap(dataset[name][:] + 179.3)
        bounds = np.sort([dataset["reaches/x_min"][:], dataset["reaches/x_max"][:]], axis=0)
        dataset["reaches/x_min"][:], dataset["reaches/x_max"][:] = bounds
    priors = read_sword(sword, Box(179.9, 44.1, 180.1, 44.2))
    assert (len(priors.nodes), priors.notices) == (100, ())
    assert shapely.length(priors.reaches.geometry.to_numpy()).max() < 1
    assert read_sword(sword, AGEN).nodes.empty


def test_the_wrong_continent_gives_empty_tables_and_both_areas(sword):
    priors = read_sword(sword, Box(-60, 0, -59, 1))
    assert messages(priors)["no_reach_in_area"].endswith(
        "-60.25 to -58.75° E, -0.25 to 1.25° N was searched, and the file covers 0.61 to 0.80° E, 44.13 to 44.18° N."
    )
    full = read_sword(sword, AGEN)
    for empty in (priors, no_rivers(), read_sword(sword, None)):
        assert (len(empty.nodes), empty.upstream.shape) == (0, (0, 4))
        assert empty.nodes.dtypes.equals(full.nodes.dtypes)
        assert empty.reaches.dtypes.equals(full.reaches.dtypes)


@pytest.fixture(scope="module")
def orco(shared):
    return read_cloud([shared / "data/pixc/orco/PIXC_029_234R_20250408.geojson"])


@pytest.fixture(scope="module")
def kml(shared):
    return shared / "data/pixc/orco/Orco_CL_25832.kml"


def test_a_centreline_becomes_linked_reaches_that_run_upstream(orco, kml):
    priors = read_centreline(kml, orco, 150)
    nodes, ids = priors.nodes, priors.reaches["reach_id"].tolist()
    assert ids == [99000000011, 99000000021, 99000000031]
    assert nodes["node_id"].tolist()[:2] == [99000000010011, 99000000010021]
    assert priors.upstream[:, 0].tolist() == [*ids[1:], 0]
    assert priors.downstream[:, 0].tolist() == [0, *ids[:2]]
    assert nodes["length"].sum() == pytest.approx(GEOD.geometry_length(gpd.read_file(kml).geometry[0]))
    assert (nodes["length"].round() == 200).all()
    assert (nodes["width"] == 150).all()
    assert nodes["latitude"].iloc[0] < nodes["latitude"].iloc[-1], "the Orco flows south, out of the Alps"
    assert "flows as it was drawn, falling 3.7" in messages(priors)["flow_direction"]


def test_direction_projection_and_pieces_do_not_matter(orco, kml, tmp_path):
    points = gpd.read_file(kml).to_crs(25832).get_coordinates().to_numpy()[::-1]
    pieces = [shapely.LineString(points[100:]), shapely.LineString(points[:101])]
    gpd.GeoSeries(pieces, crs=25832).to_file(tmp_path / "line.shp")
    priors = read_centreline(tmp_path / "line.shp", orco, None)
    pd.testing.assert_frame_equal(priors.nodes, read_centreline(kml, orco, 200).nodes, rtol=1e-8)
    assert "against the way it was drawn" in messages(priors)["flow_direction"]
    assert "200 m is assumed" in messages(priors)["default_width"]


def test_level_water_keeps_the_drawn_direction(orco, kml):
    level = {name: values for name, values in orco.variables.items() if name != "geoid" and "tide" not in name}
    priors = read_centreline(kml, replace(orco, variables=level | {"height": np.zeros(len(orco))}), 200)
    assert set(messages(priors)) == {"flow_direction_assumed"}
    pd.testing.assert_frame_equal(priors.nodes, read_centreline(kml, orco, 200).nodes)


def test_a_confluence_is_linked(orco, tmp_path):
    fork = (7.9, 45.25)
    lines = [[(7.88, 45.26), fork], [(7.92, 45.26), fork], [fork, (7.9, 45.23)]]
    gpd.GeoSeries(shapely.linestrings(lines), crs=4326).to_file(tmp_path / "fork.geojson")
    priors = read_centreline(tmp_path / "fork.geojson", orco, 100)
    trunk = priors.reaches["latitude"].argmin()
    assert sorted(priors.rows_of(priors.upstream[trunk])) == sorted({0, 1, 2} - {trunk})
    assert np.count_nonzero(priors.downstream) == 2


def test_a_centreline_elsewhere_is_announced(shared, kml):
    priors = read_centreline(kml, read_cloud([shared / "reference/agen/pixc.nc"]), 200)
    assert priors.nodes.empty
    assert "the file covers 7.66 to 7.8" in messages(priors)["no_reach_in_area"]


@pytest.mark.parametrize("width", [0, -5, float("nan"), 1e9])
def test_an_impossible_width_is_refused(orco, kml, width):
    with pytest.raises(SwotError, match=r"river width of .* is not possible"):
        read_centreline(kml, orco, width)
