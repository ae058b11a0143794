"""What keeps a long sitting pleasant: early repaints, shared pixels and bounded memory."""

import asyncio
import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import numpy as np

from swot_pipeline import Settings
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.run import GRAPH
from swot_pipeline.simulate import simulate
from swotviz.components.sidebar import EXTREME, SPANS
from swotviz.dashboard import Dashboard
from swotviz.state.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView
from tests.conftest import open_simulated


def test_the_profile_is_repainted_and_obeys_its_menu_while_the_lakes_are_under_way(session, monkeypatch):
    stage, release, view = GRAPH.stages[LakeTables], threading.Event(), ProfileView(session)

    def held(*arguments):
        assert release.wait(60)
        return stage(*arguments)

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    async def move():
        old, widths = session.run, view.widths.data("width")["y"]
        session.background = True
        session.change(EXTREME, 0.321)
        await until(lambda: not np.array_equal(view.widths.data("width")["y"], widths, equal_nan=True))
        view.mode.value = "Slope removed"
        await until(lambda: "chord" in view.drawing.caption)
        assert session.run is old and session.activity
        release.set()
        await until(lambda: session.run.settings[EXTREME] == 0.321)

    monkeypatch.setitem(GRAPH.stages, LakeTables, held)
    # A thread of its own, since Playwright may be running a loop in this one.
    with ThreadPoolExecutor() as thread:
        thread.submit(asyncio.run, move()).result()


def test_the_profile_goes_back_when_the_lakes_fail(session, monkeypatch):
    view = ProfileView(session)
    widths = view.widths.data("width")["y"]
    monkeypatch.setitem(GRAPH.stages, LakeTables, lambda *_: 1 / 0)
    session.change(EXTREME, 0.322)
    assert "last settings that worked" in session.error
    np.testing.assert_array_equal(view.widths.data("width")["y"], widths)


def test_two_tabs_share_pixels_and_results_but_not_settings(demo):
    one, other = (Session(demo.scene) for _ in range(2))
    one.change("rivers.bayes_u", 3)
    other.compute()
    assert other.settings == other.run.settings == Settings() != one.run.settings
    assert one.cloud is other.cloud
    assert all(view(one).points is view(other).points for view in (SlantView, AssignedView))
    assert one.run.get(Assignment) is other.run.get(Assignment)


def test_100_moves_leave_only_the_latest_results_alive(tmp_path, monkeypatch):
    monkeypatch.setattr("swot_pipeline.scene._LEAST_MEMORY", 0)
    session = Dashboard(Session(open_simulated(simulate("small", tmp_path)))).session
    runs, assignments = weakref.WeakSet(), weakref.WeakSet()
    for move, key in zip(range(100), cycle(SPANS)):
        session.change(key, SPANS[key][1] * (0.3 + move / 200))
        assert session.run.computed and not session.error
        runs.add(session.run)
        assignments.add(session.run.get(Assignment))
    gc.collect()
    assert len(runs) <= 2  # The one shown, and the one that it is compared with.
    assert len(assignments) <= 10  # Of the 20 that were made; the scene has room for a few.
