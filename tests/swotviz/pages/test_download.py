import io
import json
import re
import zipfile

import pytest

from swot_pipeline import Settings
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.rivers.reaches.heights import Profiles
from swot_pipeline.run import GRAPH
from swot_pipeline.simulate import Lake, River, circle
from swotviz.pages.download import DownloadPage, zipped_products
from swotviz.report import lake_report, reach_report
from swotviz.state.session import Session
from tests.swotviz.browsing import Tab

NAME = "<script>alert(1)</script>"


def unstyled(html):
    return re.sub(' style="[^"]*"', "", html)


@pytest.fixture
def named(simulated):
    river = River(centreline=[(0, 30_000), (4000, 30_000)], name=NAME)
    scene = simulated(rivers=[river], lakes=[Lake(outline=circle((2000, 32_000), 500), name=NAME)])
    session = Session(scene, Settings({"rivers.bayes_tau": 4321}))
    session.compute()
    return session


@pytest.mark.parametrize("format", ["gpkg", "parquet", "official"])
def test_products_come_in_every_format_with_the_settings_shown(named, tmp_path, format):
    zipfile.ZipFile(io.BytesIO(zipped_products(named.scene, named.run, format))).extractall(tmp_path)
    assert json.loads((tmp_path / "swotviz/run.json").read_text())["settings"]["rivers.bayes_tau"] == 4321
    (reaches,) = read_products([tmp_path / "swotviz"], ["reaches"])
    assert reaches.table["wse"][0] == pytest.approx(named.scene.run(named.settings).reaches["wse"][0], abs=1e-4)


def test_reports_hold_the_figures_and_settings_and_show_names_as_text(named):
    result = named.scene.run(named.settings)
    reports = (reach_report(named.run, named.reach), lake_report(named.run, named.lake))
    for report, table in zip(reports, (result.reaches, result.lakes_obs), strict=True):
        assert f"<td>wse</td><td>{table['wse'][0]:.10g}</td>" in unstyled(report)
        assert "<td>rivers.bayes_tau</td><td>4321</td>" in unstyled(report)
        assert "<svg" in report and "The data are simulated" in report
        assert "<script" not in report and "&lt;script&gt;alert(1)" in report


def test_there_is_no_report_of_what_is_not_there(simulated):
    session = Session(simulated(lakes=[Lake(outline=circle((0, 32_000), 500), priors=())]))
    session.compute()
    page = DownloadPage(session)
    assert page.reach.disabled and not page.lake.disabled
    assert "<td>obs_id</td>" in unstyled(lake_report(session.run, session.lake))


def test_nothing_is_offered_while_the_run_is_not_of_the_settings_shown(named, monkeypatch):
    page = DownloadPage(named)
    with monkeypatch.context() as patch:
        patch.setitem(GRAPH.stages, Profiles, lambda *_: 1 / 0)
        named.change("rivers.bayes_u", 2)
    assert page.products.disabled and page.reach.disabled and page.lake.disabled
    named.change("rivers.bayes_u", 3)
    assert not (page.products.disabled or page.reach.disabled or page.lake.disabled)


def test_downloading_in_the_browser(browser, url, tmp_path):
    with Tab(browser, url) as tab:
        tab.turn_to("Download")
        for label in ("Download the products", "Report of the chosen lake", "Report of the chosen reach"):
            with tab.page.expect_download() as download:
                tab.page.get_by_text(label).click()
            download.value.save_as(tmp_path / download.value.suggested_filename)
    assert "swotviz/products.gpkg" in zipfile.ZipFile(tmp_path / "swotviz.zip").namelist()
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        for name in ("lake.html", "reach.html"):
            page.set_content((tmp_path / name).read_text(encoding="utf-8"))
            assert page.locator("svg").is_visible() and "Figures" in page.inner_text("body")
