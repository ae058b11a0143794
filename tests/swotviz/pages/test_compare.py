from urllib.parse import parse_qs

import pandas as pd
import pytest

from swot_pipeline import Settings
from swotviz.cli import main
from swotviz.pages.compare import ComparePage
from swotviz.pages.passes import PassesPage
from swotviz.server.browser_tab import BrowserTab
from swotviz.server.files import DataFolder
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address, AddressInputs
from swotviz.views.profile import ProfileView
from tests.swotviz.browsing import Tab


@pytest.fixture
def files(demo, tmp_path):
    """The demo's nodes: 10 cm lower as a Hydrocron reply, and 1 m lower as a survey in feet."""
    nodes = demo.scene.run().nodes.dropna(subset="wse")
    reply = nodes[["node_id", "time_str", "geometry"]].assign(wse=nodes["wse"] - 0.1)
    reply.to_csv(tmp_path / "reply.csv", index=False)
    nodes[["node_id"]].assign(level=(nodes["wse"] - 1) / 0.3048).to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "reply.csv", tmp_path / "survey.csv"


def test_the_command_compares_real_gauges_and_overwrites_nothing(shared, tmp_path, capsys):
    path = shared / "data/hydrocron/lakes_with_usgs_gauges.csv"
    arguments = ["compare", "--gauges", str(path), "--unit", "ft", "--out"]
    for code, out in ((0, tmp_path / "out"), (0, tmp_path / "out"), (1, tmp_path)):
        with pytest.raises(SystemExit, match=str(code)):
            main([*arguments, str(out)])
    printed = capsys.readouterr()
    assert "The levels were in ft" in printed.out
    assert "swotviz did not write it" in printed.err
    assert len(pd.read_csv(tmp_path / "out/matches.csv")) == 382
    assert (tmp_path / "out/curves.png").exists()


def test_files_are_compared_and_laid_over_the_profile(session, files):
    page, profile = ComparePage(session), ProfileView(session)
    page.open("official", files[0])
    page.datum.value = "<script>"
    page.open("gauge", files[1])
    assert "survey.csv: the unit of level is not known" in page.problems["gauge"].object
    page.unit.value = "ft"
    assert "above &lt;script&gt;" in page.reports["gauge"].object
    assert "<td>0.1</td>" in page.reports["official"].object
    kept, official, gauge = (profile.heights.data(name) for name in ("kept", "official", "gauge"))
    for layer, lower in ((official, 0.1), (gauge, 1)):
        assert pd.Series(layer["y"], layer["x"])[kept["x"]].to_numpy() == pytest.approx(kept["y"] - lower)
    page.remove("gauge")
    assert len(profile.heights.data("gauge")["x"]) == 0


def test_a_gauge_with_no_id_is_placed_on_the_page(session, demo, tmp_path):
    reach = demo.scene.run().reaches.dropna(subset="wse").iloc[0]
    (tmp_path / "gauge.csv").write_text(f"Date,level\n{reach['time_str'][:-1]},{100 * (reach['wse'] - 0.25)}\n")
    page = ComparePage(session)
    page.unit.value = "cm"
    page.open("gauge", tmp_path / "gauge.csv")
    assert "Give its id" in page.problems["gauge"].object
    page.feature_id.value = f" {reach['reach_id']} "
    report = page.reports["gauge"].object
    assert "<td>0.250 (? to ?)</td>" in report
    assert report.index("Grave:") < report.index("Times with no zone") < report.index("gauge.csv")


def test_overlays_reach_the_time_series_and_the_next_pass(passes_folder, tmp_path):
    library = SceneCache(None, Settings(), DataFolder(passes_folder))

    def visit_at(address):
        visit = BrowserTab(library, address, library.loading(address).outcome.result())
        visit.session.compute()
        return visit

    first = visit_at(Address(AddressInputs(pixc=("cycle1.nc", "cycle2.nc"), priors=(("sword", "sword.nc"),))))
    reach = first.address.selection.reach
    (tmp_path / "gauge.csv").write_text(f"reach_id,level_m\n{reach},12.5\n")
    ComparePage(first.session).open("gauge", tmp_path / "gauge.csv")
    first.step_to(first.passes[1].name)
    arrived = Address.parse(parse_qs(first.destination.query().lstrip("?")))
    assert PassesPage(visit_at(arrived).session).heights.data("gauge")["y"].tolist() == [12.5, 12.5]
    assert visit_at(arrived).session.overlays == {}


def test_uploads_are_compared_in_a_browser(browser, url, files, tmp_path):
    with Tab(browser, url, 1280, 720) as tab:
        tab.turn_to("Compare")
        tab.page.locator(".upload-official input").set_input_files(files[0])
        tab.page.locator(".report-official").get_by_text("minus the file").wait_for()
        tab.page.get_by_label("Unit", exact=True).select_option(label="Feet")
        tab.page.locator(".upload-gauge input").set_input_files(files[1])
        tab.page.locator(".report-gauge").get_by_text("The levels were in ft").wait_for()
        tab.page.wait_for_function("rows('profile.gauge') > 0 && rows('gauge_curves.error') > 0")
        tab.page.screenshot(path=tmp_path / "compare.png")
        assert tab.rows("profile.official") == tab.rows("profile.gauge")
