"""Every panel and page, for a pass that came as a table of river nodes and so has no pixels and no lakes."""

import logging

import pytest

from swot_pipeline import open_node_passes, simulate_scene
from swotviz.pages import build_page
from swotviz.report import reach_report
from swotviz.state.address import PAGES
from swotviz.state.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.base import ONLY_NODES
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView


@pytest.fixture(scope="module")
def node_scene(tmp_path_factory):
    """The nodes of a simulated scene, written as a table and opened again."""
    path = tmp_path_factory.mktemp("nodes") / "nodes.csv"
    simulate_scene("small").scene.run().nodes.drop(columns="geometry").to_csv(path, index=False)
    return open_node_passes(path)[0]


@pytest.fixture
def session(node_scene, caplog):
    session = Session(node_scene)
    session.compute()
    assert session.error == ""
    yield session
    # A worker logs a fault and carries on, so nothing would be raised.
    assert [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.mark.parametrize("title", PAGES)
def test_every_page_builds_and_refreshes(session, title):
    build_page(title, session)
    session.change("rivers.bayes_u", 0.01)
    session.node = session.rivers.nodes_of(session.reach).start
    assert session.error == ""


@pytest.mark.parametrize("panel", [SlantView, AssignedView, LakesView])
def test_a_panel_of_pixels_says_why_it_is_empty(session, panel):
    view = panel(session)
    session.change("rivers.bayes_u", 0.01)
    session.basemap = True
    view.click(0.5, 0.5)
    assert view.drawing.empty == ONLY_NODES


def test_what_needs_only_nodes_is_shown(session):
    assert ProfileView(session).drawing.empty == ""
    assert build_page("Reach", session).grid.visible
    assert "nodes.csv" in reach_report(session.run, session.reach)
    find = build_page("Find", session)
    assert len(find.reaches.rows) == session.rivers.reported.sum()
    assert "none in this scene" in find.lakes.heading.object


def test_what_needs_pixels_says_so(session):
    assert ONLY_NODES in build_page("Lake", session).text.object
    assert ONLY_NODES in build_page("Settings", session).removals.object


def test_two_runs_are_compared_by_their_reaches(session):
    page = build_page("A/B", session)
    page.pin.clicks += 1
    session.change("rivers.bayes_u", 0.01)
    assert len(page.difference.reaches)
    assert page.profiles.drawing.empty == ""
    assert page.map.drawing.empty == ONLY_NODES
