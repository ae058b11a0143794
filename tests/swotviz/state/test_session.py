import asyncio
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import swotviz
from swot_pipeline import Settings, SwotError
from swot_pipeline.rivers.reaches.heights import Profiles
from swot_pipeline.run import GRAPH
from swotviz.components.sidebar import EXTREME, SPANS, Sidebar
from swotviz.components.status import KeyValuesLine
from swotviz.state.choices import feature_at
from swotviz.state.key_values import KeyValue, key_values
from swotviz.state.session import AS_OPENED, Session

U, TAU, THRESHOLD = "rivers.bayes_u", "rivers.bayes_tau", "rivers.outlier_threshold"


def test_importing_swotviz_loads_no_plotting_library():
    check = "import sys, swotviz; assert not {'panel', 'bokeh', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
    assert "explore" in swotviz.__all__


def test_explore_wants_a_scene_and_a_truth_that_exists(demo, tmp_path):
    with pytest.raises(TypeError, match="must be a Scene, not str"):
        swotviz.explore("pixc.nc")
    with pytest.raises(SwotError, match=r"truth_nodes\.csv: there is no such file"):
        swotviz.explore(demo.scene, truth=tmp_path)
    (tmp_path / "truth_nodes.csv").write_text("a,b\n1,2\n")
    with pytest.raises(SwotError, match="not a table of node_id, reach_id or lake_id"):
        swotviz.explore(demo.scene, truth=tmp_path)


def test_figures_are_those_of_the_products(session):
    result = session.scene.run(session.settings)
    lake_id = result.pixels["obs_id"].values[session.lake]
    lake = result.lakes_obs.set_index("obs_id").loc[lake_id]
    for row, reach_id in session.rivers.reaches["reach_id"][session.rivers.reported].items():
        shown = {figure.label: figure.value for figure in key_values(session.run, row, session.lake)}
        reach = result.reaches[result.reaches["reach_id"].astype(str) == str(reach_id)].iloc[0]
        assert (shown["Reach height"], shown["Reach width"]) == (reach["wse"], reach["width"])
        assert shown["Reach slope"] == pytest.approx(reach["slope"] * 100 * 1000)
    assert (shown["Lake height"], shown["Lake area"]) == pytest.approx((lake["wse"], lake["area_total"]))
    assert shown["Lakes"] == len(result.lakes_obs) + len(result.lakes_unassigned)
    assert shown["River pixels"] == np.count_nonzero(result.pixels["node_id"])


@pytest.mark.parametrize(
    ("before", "after", "step"), [(2, 1.5, "−0.5"), (1, 1.01, ""), (np.nan, np.nan, ""), (1, np.nan, "was 1.0 m")]
)
def test_a_difference_shows_only_when_there_is_one(before, after, step):
    assert KeyValue("", after, "m", 1).since(KeyValue("", before, "m", 1)) == step


def test_a_drag_is_compared_with_where_it_began(session, monkeypatch):
    monkeypatch.setattr("swotviz.state.session._GESTURE", np.inf)
    line = KeyValuesLine(session)
    for value in (0.6, 0.7, 0.8):
        session.change(U, value)
    assert "Bayes u 0.5 → 0.8" in line.state.object
    session.change(TAU, 500)
    assert "Bayes τ 10000 → 500" in line.state.object


def test_the_chosen_water_stays_chosen_when_lakes_are_joined(session):
    def area():
        return key_values(session.run, None, session.lake)[-1].value

    lake, part = session.lake, area()
    session.change("lakes.otsu_min_size", 10)
    assert session.lake == lake and area() > part


@pytest.mark.parametrize("value", [0.123456789, 0.002, 19.5])
def test_a_slider_holds_a_value_off_its_steps_or_beyond_its_span(session, value):
    slider = Sidebar(session).sliders[U]
    session.change(U, value)
    assert session.settings[U] == float(slider.box.value) == value
    assert slider.steps[slider.slider.value] == min(slider.steps, key=lambda step: abs(step - value))


def test_every_step_of_every_slider_is_valid(session):
    for key, slider in Sidebar(session).sliders.items():
        assert (slider.steps[0], slider.steps[-1]) == SPANS[key]
        assert [Settings({key: step})[key] for step in slider.steps] == slider.steps


def test_a_typed_value_out_of_range_is_refused_by_name(session):
    box = Sidebar(session).sliders[U].box
    box.value = "500"
    assert "rivers.bayes_u = '500' is not valid: it takes 0.001 to 20" in session.error
    assert (box.value, session.settings[U]) == ("0.5", 0.5)
    box.value = "2"
    assert (session.error, session.run.settings[U]) == ("", 2)


def test_the_extreme_distance_can_be_set_and_unset(session):
    sidebar = Sidebar(session)
    sidebar.sliders[EXTREME].slider.value = 0
    assert (session.settings[EXTREME], sidebar.unset.value) == (0.2, False)
    sidebar.unset.value = True
    assert (session.settings[EXTREME], sidebar.sliders[EXTREME].box.value) == (None, "")


def test_presets_reset_and_the_outlier_unit(demo):
    opened = Settings({TAU: 1234})
    session = Session(demo.scene, opened)
    sidebar = Sidebar(session)
    assert sidebar.preset.value == AS_OPENED and "(m)" in sidebar.sliders[THRESHOLD].label.object
    sidebar.preset.value = "version-d"
    assert "(m per m/km)" in sidebar.sliders[THRESHOLD].label.object
    session.change(U, 3)
    sidebar.reset.clicks += 1
    assert session.run.settings == Settings.preset("version-d")
    sidebar.preset.value = AS_OPENED
    assert session.run.settings == opened


def test_the_menus_and_the_session_follow_each_other(session):
    sidebar = Sidebar(session)
    other = next(feature for feature in sidebar.lake.values if feature != sidebar.lake.value)
    sidebar.lake.value = other
    assert feature_at(session.run, session.lake) == other
    session.reach = sidebar.reach.values[-1]
    assert sidebar.reach.value == session.reach


def test_a_failed_stage_leaves_the_last_run_and_a_message(session, monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError("<b>singular</b>")

    line, good = KeyValuesLine(session), session.run
    with monkeypatch.context() as patch:
        patch.setitem(GRAPH.stages, Profiles, singular)
        session.change(U, 0.4321)
    assert session.run is good
    assert (
        "LinAlgError: &lt;b&gt;singular&lt;/b&gt;). Please report this. The panels show the last settings"
        in line.state.object
    )
    session.change(U, 0.4322)
    assert (session.error, session.run.settings[U]) == ("", 0.4322)


def test_newer_changes_supersede_older_ones_off_the_event_loop(demo, monkeypatch):
    stage, entered, release, computed = GRAPH.stages[Profiles], threading.Event(), threading.Event(), []

    def held(*arguments):
        computed.append(arguments[-1].bayes_tau)
        entered.set()
        assert release.wait(60)
        return stage(*arguments)

    async def drag():
        session, shown = Session(demo.scene, background=True), asyncio.Queue()
        session.param.watch(lambda event: shown.put_nowait(event.new), "run")
        session.change(TAU, 701)
        assert await asyncio.to_thread(entered.wait, 60)
        session.change(TAU, 702)
        session.change(TAU, 703)
        release.set()
        return await asyncio.wait_for(shown.get(), 60)

    monkeypatch.setitem(GRAPH.stages, Profiles, held)
    # A thread of its own, since Playwright may be running a loop in this one.
    with ThreadPoolExecutor() as thread:
        assert thread.submit(asyncio.run, drag()).result().settings[TAU] == 703
    assert computed == [701, 703]
