import numpy as np
import pandas as pd
import pytest
import shapely
from bokeh.models import TileRenderer

from swot_pipeline import open_scene
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swotviz.dashboard import Dashboard
from swotviz.plotting.mercator import project
from swotviz.plotting.raster import GridPoints, MapPoints
from swotviz.plotting.viewport import Screen, Window
from swotviz.state.choices import feature_at, features_by_size, pixel_of
from swotviz.state.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView

PANELS = ("slant", "assigned", "profile", "lakes")


def place(session, pixels):
    return project(session.cloud, session.cloud["longitude"][pixels], session.cloud["latitude"][pixels])


def square_lake(path, longitude):
    """A lake a kilometre wide, as an extract."""
    east, north = np.mgrid[-25:25, -25:25].reshape(2, -1) * 20 / 111_320
    points = {"longitude": (longitude + east + 180) % 360 - 180, "latitude": north, "height": 10.0}
    pd.DataFrame(points).to_csv(path, index=False)
    dashboard = Dashboard(Session(open_scene(path)))
    dashboard.session.compute()
    return dashboard


def test_a_change_redraws_only_the_panels_that_it_affects(session):
    dashboard = Dashboard(session)
    for key, value, affected in [
        ("rivers.bayes_tau", 300, {"profile"}),
        ("rivers.bayes_u", 0.05, {"profile"}),
        ("rivers.outlier_threshold", 0.3, {"profile"}),
        ("lakes.otsu_min_size", 5, {"lakes"}),
        ("rivers.extreme_distance_coef", 1, {"assigned", "profile", "lakes"}),
    ]:
        before = {name: getattr(dashboard, name).drawing for name in PANELS}
        session.change(key, value)
        assert {name for name in PANELS if getattr(dashboard, name).drawing is not before[name]} == affected
        assert [getattr(dashboard, name).drawing.empty for name in PANELS] == [""] * 4


def test_the_profile_draws_the_node_product(session):
    view, nodes = ProfileView(session), session.scene.run(session.settings).nodes
    for row, reach_id in session.rivers.reaches["reach_id"][session.rivers.reported].items():
        session.reach = row
        own = nodes[nodes["reach_id"].astype(str) == str(reach_id)]
        wse = own.set_index(own["node_id"].astype(str))["wse"]
        kept = view.heights.data("kept")
        np.testing.assert_array_equal(kept["y"], wse[kept["node"]].to_numpy(float))
        np.testing.assert_array_equal(view.heights.data("bayes")["y"], own["wse_sm"].to_numpy(float))
        np.testing.assert_array_equal(view.widths.data("width")["y"], own["width"].to_numpy(float))
        # Nodes are good to a decimetre or so; truth from the wrong reach would be metres off.
        assert np.nanmedian(np.abs(view.heights.data("truth")["y"] - own["wse"].to_numpy(float))) < 0.3
    rise = np.ptp(view.heights.data("fit")["y"])
    view.mode.value = "Slope removed"
    assert view.heights.data("fit")["y"][[0, -1]] == pytest.approx([0, 0]) and rise > 0


def test_the_extreme_distance_is_drawn_where_pixels_are_cut(session):
    session.change("rivers.extreme_distance_coef", 2)
    drawn = AssignedView(session).plots[0].data("extreme")
    ring = np.column_stack([drawn["xs"][0], drawn["ys"][0]])
    limit = shapely.Polygon(np.split(ring, np.flatnonzero(np.isnan(ring[:, 0])))[0])
    run = session.run
    nearest_reach = session.rivers.node_reach[run.get(NearestNodes).node]
    pixels = np.flatnonzero(run.get(ReachClaims).claimed & (nearest_reach == session.reach))
    points, kept = shapely.points(*place(session, pixels)), run.get(Assignment).node[pixels] >= 0
    wrong = shapely.contains(limit, points) != kept
    assert kept.any() and not kept.all()
    # Web Mercator takes the Earth for a sphere, which shifts a limit of 400 m by a metre or two.
    assert shapely.distance(limit.boundary, points[wrong]).max(initial=0) < 5


def test_a_click_chooses_and_a_choice_frames(session):
    assigned, lakes = AssignedView(session), LakesView(session)
    other = next(row for row in np.flatnonzero(session.rivers.reported) if row != session.reach)
    x, y = place(session, session.run.get(Assignment).by_node[session.rivers.nodes_of(other).start + 10])
    assigned.viewport.frame(assigned.points.extent)
    assigned.refresh()
    assigned.click(x.mean(), y.mean())
    window = assigned.viewport.screen.window
    assert session.reach == other
    assert window.left < x.mean() < window.right and window.height < assigned.points.extent.height

    feature = int(features_by_size(session.run)[-1])
    x, y = place(session, pixel_of(session.run, feature))
    lakes.click(x, y)
    window = lakes.viewport.screen.window
    assert feature_at(session.run, session.lake) == feature
    assert window.left < x < window.right and window.bottom < y < window.top


def test_water_is_solid_when_zoomed_in(session):
    lake = np.flatnonzero(session.run.get(LakePixels).feature == feature_at(session.run, session.lake))
    x, y = (np.median(values) for values in place(session, lake))
    on_map = MapPoints(session.cloud).raster(Screen(Window(x - 300, x + 300, y - 300, y + 300), 500, 500))
    column, row = (float(np.median(session.cloud[name][lake])) for name in ("column", "row"))
    on_grid = GridPoints(session.cloud).raster(Screen(Window(column - 5.3, column + 5, row - 5, row + 5.7), 500, 500))
    assert (on_map.pixel >= 0).all() and (on_grid.pixel >= 0).all()
    pixel = on_grid.pixel_near(column, row)
    assert (session.cloud["column"][pixel], session.cloud["row"][pixel]) == pytest.approx((column, row), abs=0.5)


def test_each_colouring_of_the_slant_plane_is_its_own_picture(session):
    view, pictures = SlantView(session), set()
    for mode in view.mode.values:
        view.mode.value = mode
        pictures.add(view.plots[0].data("pixels")["image"][0].tobytes())
    assert len(pictures) == 4


def test_islands_and_split_lakes_are_drawn(session):
    view = LakesView(session)
    assert len(view.histogram.data("threshold")["y"]) == 1
    assert len(set(view.map.data("lakes")["color"])) >= 3
    view.viewport.frame(MapPoints(session.cloud).extent)
    view.refresh()
    assert any(len(part) > 1 for lake in view.map.data("lakes")["xs"] for part in lake)
    assert not view.map.figure.select(TileRenderer)


def test_a_lake_across_the_antimeridian_is_drawn_in_one_piece(tmp_path):
    dashboard = square_lake(tmp_path / "lake.csv", 180)
    [[[shore]]] = dashboard.lakes.map.data("lakes")["xs"]
    # Outlines run through the outer cells' middles, so they fall a cell or two short.
    assert np.ptp(shore) == pytest.approx(1000, abs=80)
    assert dashboard.assigned.points.extent.width == pytest.approx(1000, abs=80)


def test_empty_panels_say_why_and_names_stay_text(tmp_path):
    dashboard = square_lake(tmp_path / "a&lt;b.csv", 10)
    assert "no prior reach" in dashboard.profile.drawing.empty
    assert "no radar indices" in dashboard.slant.drawing.caption
    assert "a&amp;lt;b.csv" in dashboard.sidebar.__panel__()[0].object
    dashboard.session.change("lakes.min_size", 100)
    assert dashboard.lakes.drawing.empty == "Every water body was dropped: under the minimum size (1)."


def test_a_cloud_of_land_alone_says_so_in_every_panel(tmp_path):
    land = {"longitude": [1.0, 1.001], "latitude": [2.0, 2.001], "height": 3.0, "classification": 1}
    pd.DataFrame(land).to_csv(tmp_path / "land.csv", index=False)
    dashboard = Dashboard(Session(open_scene(tmp_path / "land.csv")))
    dashboard.session.compute()
    for view in (dashboard.slant, dashboard.assigned, dashboard.lakes):
        assert view.drawing.empty.startswith("The file has no water pixel. Left out on reading: land, 2")
    assert "no prior reach" in dashboard.profile.drawing.empty
