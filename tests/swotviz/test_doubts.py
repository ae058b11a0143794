"""A number is shown with its doubts: in the line of figures, the stories, the tables, the series and the report."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE
from swot_pipeline import Notice, Settings, open_node_passes
from swot_pipeline.explain import lake_story, node_story, pixel_story, reach_story
from swot_pipeline.explain.story import lake_rows, node_rows, reach_rows
from swot_pipeline.model.caveats import NO_GEOID, UNSCREENED, caveats_in
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.rivers.nodes.aggregation import NodePixels
from swot_pipeline.scene import Scene
from swot_pipeline.simulate import simulate
from swotviz.components.status import KeyValuesLine, Notices
from swotviz.pages.find import FindPage
from swotviz.report import lake_report, reach_report
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address
from swotviz.state.choices import feature_at
from swotviz.state.session import Session
from swotviz.state.sources import file_series
from swotviz.state.time_series import standings
from swotviz.views.profile import ProfileView
from tests.conftest import open_simulated
from tests.swotviz.browsing import Tab

GRAVE = Notice("made_up", "The <b>heights</b> are wrong.", "grave")
SLIGHT = Notice("slight", "A slight matter.", "note")


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def computed(scene):
    session = Session(scene)
    session.compute()
    assert session.error == ""
    return session


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A simulated river and lake, with every variable."""
    return computed(open_simulated(simulate("small", tmp_path_factory.mktemp("small"))))


@pytest.fixture(scope="module")
def bare(whole):
    """The same, without quality flags or the error rates of water detection, and with a grave notice."""
    cloud = whole.cloud
    lacking = ("_qual", "_detection_rate")
    variables = {name: values for name, values in cloud.variables.items() if not name.endswith(lacking)}
    cloud = replace(cloud, variables=variables, notices=(SLIGHT, GRAVE))
    return computed(Scene(SceneInputs.of_cloud(cloud, whole.run.get(RiverPriors), whole.run.get(LakePriors))))


def test_the_figures_have_the_products_uncertainties(whole):
    line = KeyValuesLine(whole)
    reach = reach_rows(whole.run).loc[whole.reach]
    lake = lake_rows(whole.run).loc[feature_at(whole.run, whole.lake)]
    shown = words(line.numbers.object)
    assert f"{reach.wse:.3f} ± {reach.wse_u:.3f} m" in shown
    assert f"{reach.slope * 1e5:.2f} ± {reach.slope_u * 1e5:.2f} cm/km" in shown
    assert f"{lake.area_total:.3f} ± {lake.area_tot_u:.3f} km²" in shown
    assert "scatter of its pixels" in line.doubts.object
    assert line.grave.object == ""


def test_the_figures_carry_caveats_and_say_why_an_uncertainty_is_unknown(bare):
    line = KeyValuesLine(bare)
    assert words(line.numbers.object).count("⚠") == 5
    assert "± ? km²" in line.numbers.object
    doubts = words(line.doubts.object)
    assert "± ? is an unknown uncertainty: the data do not give the errors of their water areas" in doubts
    assert doubts.count(f"unscreened (all values): {UNSCREENED.meaning} {UNSCREENED.advice}") == 2


def test_a_null_flag_is_unknown_and_never_good(bare):
    run = bare.run
    nodes = node_rows(run)
    node = nodes.index[nodes["node_q"].isna()][0]
    assert "Graded unknown. Flags: unknown." in node_story(run, node).lines
    assert "Graded unknown. Flags: unknown." in lake_story(run, bare.lake).lines
    assert "a height, graded unknown" in str(pixel_story(run, int(run.get(NodePixels).height[node][0])))
    assert "Lake height · quality unknown" in words(KeyValuesLine(bare).numbers.object)
    find = FindPage(bare)
    assert find.lakes.rows["Quality"].iloc[0] == "unknown"
    assert "good" not in find.reaches.rows["Quality"].tolist()
    qualities = ProfileView(bare).heights.data("kept")["quality"]
    assert "unknown" in qualities and "good" not in qualities


def test_stories_and_reports_explain_every_caveat_of_the_row(bare):
    run = bare.run
    reach, lake = reach_rows(run).loc[bare.reach], lake_rows(run).loc[feature_at(run, bare.lake)]
    told = [
        (reach, str(reach_story(run, bare.reach))),
        (reach, words(reach_report(run, bare.reach))),
        (lake, str(lake_story(run, bare.lake))),
        (lake, words(lake_report(run, bare.lake))),
    ]
    for row, text in told:
        assert UNSCREENED in caveats_in(row["caveats"])
        assert all(f"{caveat.meaning} {caveat.advice}" in text for caveat in caveats_in(row["caveats"]))
        assert "(uncertainty unknown: the data do not give" in text


def test_the_tables_have_uncertainties_and_are_searched_by_caveat(whole, bare):
    listed = FindPage(whole)
    np.testing.assert_array_equal(listed.reaches.rows["Height ±"], reach_rows(whole.run)["wse_u"])
    listed.query.value = "unscreened"
    assert listed.lakes.shown.empty
    listed = FindPage(bare)
    listed.query.value = "unscreened"
    assert len(listed.lakes.shown) == len(lake_rows(bare.run))
    assert UNSCREENED.advice in words(listed.notes.object)


def test_grave_notices_come_first_and_stay_text(bare):
    banner, listed = KeyValuesLine(bare).grave.object, words(Notices(bare).text.object)
    assert f"Grave: {GRAVE.message}" in words(banner) and "<b>heights" not in banner
    assert SLIGHT.message not in banner
    assert listed.index(GRAVE.message) < listed.index(SLIGHT.message)
    report = words(reach_report(bare.run, bare.reach))
    assert report.index(f"Grave: {GRAVE.message}") < report.index("Height ")


def test_bad_and_doubtful_passes_stand_out_from_the_rest():
    passes = [
        (0, 0, "", "good", "good"),
        (1, 0, "", "flagged", "flagged"),
        (np.nan, 0, "", "flagged", "flagged"),
        (0, np.nan, "", "flagged", "flagged"),
        (0, 0, None, "flagged", "flagged"),
        (2, 0, "", "doubtful", "doubtful"),
        (0, 0, "cut_by_edge", "good", "doubtful"),
        (3, 0, "graded_bad", "bad", "bad"),
    ]
    series = pd.DataFrame(passes, columns=["reach_q", "partial_f", "caveats", "height", "area"]).assign(wse=1, width=1)
    for quantity in ("height", "area"):
        assert standings(series, "reach", quantity).tolist() == series[quantity].tolist()


def test_a_caveat_of_every_measured_pass_does_not_hide_the_worse_ones():
    caveats = ["no_tides", "centre_not_seen;no_tides", ""]
    series = pd.DataFrame({"wse": [1, 1, np.nan], "reach_q": 0, "partial_f": 0, "caveats": caveats})
    assert standings(series, "reach", "height")[:2].tolist() == ["flagged", "doubtful"]


def test_the_wabashs_bad_nodes_are_told_as_bad_and_its_uncertainty_as_assumed(shared, tmp_path):
    table = pd.read_csv(shared / "data/hydrocron/wabash_74266700241_nodes.csv")
    table = table[table["time_str"].str.startswith("2024-11-28", na=False)]
    table.to_csv(tmp_path / "nodes.csv", index=False)
    bad_heights = ((table["node_q"] == 3) & (table["wse"] > 0)).sum()
    session = computed(open_node_passes(tmp_path / "nodes.csv")[0])

    fates = [node_story(session.run, node).lines[0] for node in node_rows(session.run).index]
    assert fates.count("Outlier: its source graded it bad, so it enters no fit.") == bad_heights > 0
    assert f"{bad_heights} of them for being graded bad" in str(reach_story(session.run, session.reach))
    assert np.isfinite(ProfileView(session).widths.data("width_bad")["y"]).sum() >= bad_heights
    assert KeyValuesLine(session).numbers.object.count("(± assumed)") == 2


def test_khordads_doubts_fit_on_a_small_screen_with_the_sliders_and_panels(browser, serve_library, shared):
    path = shared / "data/pixc/khordad/SWOT_15Khordad_small.nc"
    library = SceneCache(file_series([path], {}), Settings())
    library.loading(Address()).outcome.result(PATIENCE)
    with Tab(browser, serve_library(library), 1366, 768) as tab:
        page = tab.page
        expect(page.locator(".figures")).to_contain_text("m (ellipsoid) ⚠")
        expect(page.locator(".grave").get_by_text("The cloud has no geoid")).to_be_in_viewport(ratio=1)
        assert page.locator(".noUi-base").count() == 5
        for slider in page.locator(".noUi-base").all():
            expect(slider).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollHeight") <= 768
        places = "names => names.map(name => view(name).el.getBoundingClientRect().toJSON())"
        for place in page.evaluate(places, ["slant", "assigned", "widths", "lakes"]):
            assert place["bottom"] <= 768 and place["height"] > 90

        sentence = page.locator(".doubts").get_by_text(f"no_geoid (height and slope): {NO_GEOID.meaning}")
        expect(sentence).to_be_hidden()
        page.locator(".doubts summary").click()
        expect(sentence).to_be_in_viewport(ratio=1)
