from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy import s_
from skimage.measure import find_contours

from swot_pipeline.lakes.geometry.outlines import trace_rings
from swot_pipeline.lakes.segmentation.height_split import HeightSplit
from swot_pipeline.lakes.tables import LakeTables


def speckle(seed, share):
    mask = np.pad(np.random.default_rng(seed).random((24, 24)) < share, 1)
    mask[5:7, 5:7] = True
    return mask


def only_polygon(run):
    (polygon,) = run.get(LakeTables).unassigned.geometry
    return polygon


@given(st.integers(0, 10**6), st.floats(0.3, 0.95))
def test_rings_are_those_of_marching_squares(seed, share):
    mask = speckle(seed, share)
    cells = np.argwhere(mask).astype(np.int32)
    rings = trace_rings(*cells.T, np.array([0, len(cells)]))
    ours = [list(map(tuple, cells[ring].tolist())) for ring in np.split(rings.vertices, rings.bounds[1:-1])]
    # In the same order and from the same start, which decides the chords across narrow water.
    theirs = [list(dict.fromkeys(map(tuple, ring.round().astype(int).tolist()))) for ring in find_contours(mask, 0.99)]
    assert sorted(ours) == sorted(theirs)


@given(seed=st.integers(0, 10**6), share=st.floats(0.4, 0.95))
def test_every_polygon_is_valid(new_canvas, seed, share):
    canvas = new_canvas((26, 26)).water(speckle(seed, share))
    polygons = canvas.run(min_size=0).get(LakeTables).unassigned.geometry.dropna()
    assert len(polygons) and polygons.is_valid.all()
    assert set(polygons.geom_type) <= {"Polygon", "MultiPolygon"}


def test_islands_are_holes(canvas):
    canvas.water(s_[0:31, 0:41]).water(s_[5:10, 5:10], kind=0).water(s_[15:18, 20:29], kind=2)
    polygon = only_polygon(canvas.run())
    # Rings join pixel centres, so an island grows by half a pixel all round, less half a pixel at each corner.
    holes = sorted(shapely.Polygon(ring).area / canvas.STEP**2 for ring in polygon.interiors)
    assert holes == pytest.approx([6 * 6 - 2, 4 * 10 - 2])
    assert polygon.area / canvas.STEP**2 == pytest.approx(30 * 40 - 34 - 38)
    assert not polygon.exterior.is_ccw


def test_a_pond_on_an_island_keeps_its_own_islet(canvas):
    for inset, kind in ((0, 4), (5, 2), (10, 4), (18, 2)):
        canvas.water(s_[inset : 41 - inset, inset : 41 - inset], kind=kind)
    parts = only_polygon(canvas.run()).geoms
    assert sorted(part.area / canvas.STEP**2 for part in parts) == pytest.approx([20**2 - 34, 40**2 - (32**2 - 2)])


def test_a_line_of_pixels_has_figures_but_no_outline(canvas):
    lakes = canvas.water(s_[5, 5:40]).water(s_[5:30, 5]).run().get(LakeTables).unassigned
    assert (lakes.geometry[0], lakes["area_total"][0]) == (None, pytest.approx(59 * 400e-6))


def test_positions_out_of_range_order_do_not_fold_the_shore(canvas):
    cloud = canvas.water(s_[0:21, 0:21]).cloud()
    longitude = cloud["longitude"].reshape(21, 21)
    longitude[10, [0, 4]] = longitude[10, [4, 0]]
    assert only_polygon(canvas.run(cloud)).area / canvas.STEP**2 == pytest.approx(400)


def test_a_lake_across_the_antimeridian_is_like_any_other(new_canvas):
    tables = []
    for west in (10, 179.997):
        canvas = new_canvas(west=west).water(s_[0:31, 0:41]).water(s_[10:15, 12:22], kind=0)
        prior = canvas.box(s_[0:31, 0:31])
        halves = [shapely.clip_by_rect(prior, -180, -90, 180, 90), shapely.clip_by_rect(prior, 180, -90, 360, 90)]
        canvas.prior("1110000012", halves[0].union(shapely.transform(halves[1], lambda xy: xy - (360, 0))))
        tables.append(canvas.run(canvas.cloud(trajectory=True)).get(LakeTables))
    for here, there in ((tables[0].obs, tables[1].obs), (tables[0].prior, tables[1].prior)):
        assert there.drop(columns="geometry").equals(here.drop(columns="geometry"))
        assert there.geometry[0].is_valid and there.total_bounds[[0, 2]].tolist() == [-180, 180]
        assert there.geometry[0].area == pytest.approx(here.geometry[0].area)


def test_a_ground_grid_may_hold_several_pixels_a_cell(canvas):
    canvas.water(s_[0:40, 0:31], 100, noise=0.1).water(s_[0:40, 31:60], 106, noise=0.1).water(s_[8:16, 8:16], kind=0)
    cloud = canvas.cloud()
    cells = {"row": cloud["row"] // 2, "column": cloud["column"] // 2}
    order = np.lexsort((cells["column"], cells["row"]))
    variables = {name: values[order] for name, values in (cloud.variables | cells).items()}
    run = canvas.run(replace(cloud, variables=variables, grid="ground", cell_size=40.0))
    assert run.get(HeightSplit).bodies.count.tolist() == [40 * 31 - 64, 40 * 29]
    lower, upper = run.get(LakeTables).unassigned.geometry
    assert (len(lower.interiors), len(upper.interiors)) == (1, 0)
    assert upper.area / canvas.STEP**2 == pytest.approx(38 * 27.5)
