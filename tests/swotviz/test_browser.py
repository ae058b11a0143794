import io
import socket
import threading

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE, serving
from swot_pipeline import Settings
from swot_pipeline.rivers.reaches.heights import Profiles
from swot_pipeline.run import GRAPH
from swotviz.plotting import style
from swotviz.plotting.mercator import project
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address
from swotviz.state.sources import PassList, PassSource, file_series
from tests.swotviz.browsing import Tab

PANEL_OF = {"widths": "profile", "histogram": "lakes"}
ZOOMED = ("slant", "assigned", "profile", "lakes")


@pytest.fixture(scope="module")
def open_tab(browser, url):
    with Tab(browser, url) as tab:
        yield tab


@pytest.fixture
def tab(open_tab):
    yield open_tab
    assert open_tab.faults == []


def panels_changed(before, after):
    plots = {layer.split(".")[0] for layer in before if before[layer] != after[layer]}
    return {PANEL_OF.get(plot, plot) for plot in plots}


def painted(tab, plot, colour):
    """How many of the screen's pixels over a plot are of this colour: data can arrive and still not be seen."""
    place = tab.page.evaluate("name => view(name).el.getBoundingClientRect().toJSON()", plot)
    picture = np.asarray(Image.open(io.BytesIO(tab.page.screenshot(clip=place))).convert("RGB"))
    # Thin marks are blended a little with what lies behind them.
    return np.count_nonzero((np.abs(picture - np.array(list(bytes.fromhex(colour[1:])))) < 16).all(axis=-1))


def test_the_demo_is_painted_and_called_simulated(tab):
    expect(tab.page.get_by_text("Simulated scene")).to_be_visible()
    for plot in ("slant", "assigned", "profile", "histogram"):
        assert painted(tab, plot, style.BLUE) > 50
    assert painted(tab, "lakes", style.ORANGE) > 50


def test_each_slider_changes_its_own_panels_and_keeps_the_zoom(tab):
    unzoomed, coarse = {plot: tab.window(plot) for plot in ZOOMED}, tab.layers()
    for plot in ZOOMED:
        tab.zoom_in(plot)
    tab.wait_for_change("slant.pixels", coarse)
    tab.wait_for_change("assigned.pixels", coarse)
    start = before = tab.settle()
    zoomed = {plot: tab.window(plot) for plot in ZOOMED}
    assert all(zoomed[plot] != unzoomed[plot] for plot in ZOOMED)
    reach = tab.page.locator(".reach select").input_value()
    for setting, share, layer, panels in [
        ("outlier_threshold", 0.2, "profile.outliers", {"profile"}),
        ("bayes_u", 0.2, "profile.bayes", {"profile"}),
        ("bayes_tau", 0.2, "profile.bayes", {"profile"}),
        ("otsu_min_size", 0.95, "lakes.lakes", {"lakes"}),
        ("extreme_distance_coef", 0.25, "assigned.pixels", {"assigned", "profile", "lakes"}),
    ]:
        tab.slide(setting, share)
        tab.wait_for_change(layer, before)
        after = tab.settle()
        # The lakes that the river gives up may lie out of sight.
        assert panels_changed(before, after) in (panels, panels - {"lakes"} or panels), setting
        assert {plot: tab.window(plot) for plot in ZOOMED} == zoomed, setting
        expect(tab.page.locator(".state")).to_contain_text(f"→ {tab.box(setting).input_value()}")
        before = after
    assert tab.page.locator(".reach select").input_value() == reach
    tab.page.get_by_role("button", name="Reset").first.click()
    tab.wait_for_layers(start)
    assert tab.settle() == start


def test_sliders_take_the_keyboard_and_tabs_keep_their_own_settings(tab, browser, url):
    before = tab.layers()
    tab.page.locator(".bayes_u .noUi-handle").press("ArrowRight")
    tab.wait_for_change("profile.bayes", before)
    expect(tab.box("bayes_u")).to_have_value("0.55")
    with Tab(browser, url) as other:
        expect(other.box("bayes_u")).to_have_value("0.5")


def test_a_click_on_the_map_chooses_the_reach(tab, session):
    rivers, before = session.rivers, tab.layers()
    left, right, bottom, top = tab.window("assigned")
    x, y = project(session.cloud, rivers.nodes["longitude"], rivers.nodes["latitude"])
    # Bring the next reach into view, as panning would.
    reach = next(row for row in np.flatnonzero(rivers.reported) if row != session.reach)
    node = rivers.nodes_of(reach).start + 10
    while not (left < x[node] < right and bottom < y[node] < top):
        tab.point_at("assigned")
        tab.page.mouse.wheel(0, 300)
        tab.settle()
        assert tab.window("assigned")[0] < left
        left, right, bottom, top = tab.window("assigned")
    tab.point_at("assigned", x[node], y[node])
    tab.page.mouse.down()
    tab.page.mouse.up()
    tab.wait_for_change("profile.kept", before)
    expect(tab.page.get_by_text(f"reach {rivers.reaches['reach_id'][reach]}, above")).to_be_visible()
    tab.settle()
    assert painted(tab, "assigned", style.BLUE) > 500


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (1920, 1080), (1440, 900)])
def test_the_layout_fits_the_screen_and_maps_keep_their_shape(tab, width, height):
    tab.page.set_viewport_size({"width": width, "height": height})
    tab.settle()
    page = tab.page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]")
    assert page == [width, height]
    corner = tab.page.evaluate("view('histogram').el.getBoundingClientRect().toJSON()")
    assert width - 30 < corner["right"] <= width and height - 30 < corner["bottom"] <= height
    for plot in ("assigned", "lakes"):
        left, right, bottom, top = tab.window(plot)
        shape = tab.page.evaluate("name => view(name).frame.bbox.aspect", plot)
        assert (right - left) / (top - bottom) == pytest.approx(shape, rel=0.01)  # Sizes are whole screen pixels.


def test_panel_serve_shows_the_panels(browser):
    with socket.create_server(("localhost", 0)) as free:
        port = free.getsockname()[1]
    arguments = ("-m", "panel", "serve", "app.py", "--address", "localhost", "--port", port)
    with serving(*arguments) as server, Tab(browser, server.url) as tab:
        assert painted(tab, "slant", style.BLUE) > 50
        assert min(map(tab.rows, ["assigned.pixels", "profile.kept", "lakes.lakes", "histogram.bars"])) > 0


@pytest.fixture(scope="module")
def real(shared, serve_library):
    """Gives the address of the app on a real file, once that is loaded."""

    def address_of(name, **priors):
        library = SceneCache(file_series([shared / "data/pixc" / name], priors), Settings())
        library.loading(Address()).outcome.result(PATIENCE)
        return serve_library(library)

    return address_of


def test_the_page_shows_progress_and_then_the_dashboard(browser, serve_library, demo, monkeypatch):
    read, processed, stage = threading.Event(), threading.Event(), GRAPH.stages[Profiles]

    def held_read():
        assert read.wait(PATIENCE)
        return demo.scene, demo.truth

    def held_stage(*arguments):
        assert processed.wait(PATIENCE)
        return stage(*arguments)

    def watch(page):
        page.get_by_text("Reading <b>pixc.nc").wait_for()
        read.set()
        page.get_by_text("Processing: held stage").wait_for()
        assert int(page.locator("progress").get_attribute("value")) > 1
        processed.set()

    monkeypatch.setitem(GRAPH.stages, Profiles, held_stage)
    series = PassList("Reading <b>pixc.nc", lambda: [PassSource("demo", held_read)])
    with Tab(browser, serve_library(SceneCache(series, Settings({"rivers.bayes_u": 0.777}))), loading=watch) as tab:
        assert tab.rows("profile.kept") > 0


def test_khordad_shows_its_reservoir(browser, real):
    with Tab(browser, real("khordad/SWOT_15Khordad_small.nc")) as tab:
        expect(tab.page.locator(".figures")).to_contain_text("1,426.4")
        expect(tab.page.get_by_text("There is no prior reach under this pixel cloud")).to_be_visible()
        expect(tab.page.locator(".notices")).to_contain_text("radar indices")
        assert tab.rows("lakes.lakes") > 0 and painted(tab, "assigned", style.GREY) > 1000


def test_orco_shows_its_profile(browser, real, shared):
    line = shared / "data/pixc/orco/Orco_CL_25832.kml"
    with Tab(browser, real("orco/PIXC_029_234R_20250408.geojson", centreline=line, width=200)) as tab:
        heights = tab.page.evaluate("[...model('profile.kept').data.y]")
        # The stretch that was seen falls from 221.5 to 186.9 m.
        assert len(heights) > 30 and 185 < heights[0] < heights[-1] < 223
        assert painted(tab, "assigned", style.BLUE) > 50


def test_guiana_says_what_it_lacks(browser, real):
    with Tab(browser, real("guiana/swot_pixc.nc")) as tab:
        expect(tab.page.locator(".notices")).to_contain_text("trajectory")
        assert tab.rows("slant.pixels") == tab.rows("assigned.pixels") == 1
