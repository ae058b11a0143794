import numpy as np
import pandas as pd
import pytest

from swot_pipeline import Settings, SwotError, open_scene, reaches_from_nodes
from swot_pipeline.io.products import read_products
from swot_pipeline.node_scene import open_node_passes
from swot_pipeline.result import run_of
from swot_pipeline.rivers.flags import Flag

SLOPE = 3e-4
WABASH = "data/hydrocron/wabash_74266700241_nodes.csv"


def one_pass(time="2024-01-01T00:00:00Z", level=100.0, **columns):
    distance = 200.0 * np.arange(50)
    return pd.DataFrame({"time_str": time, "p_dist_out": 5e4 + distance, "wse": level + SLOPE * distance, **columns})


def node_ids(reach, count=50):
    return 74_266_700_000_001 + 10_000 * reach + 10 * np.arange(1, count + 1)


def codes(found):
    return {notice.code for notice in found.notices}


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
def test_our_own_nodes_give_back_our_reaches(demo_files, preset):
    settings = Settings.preset(preset)
    ours = open_scene(demo_files.pixc, sword=demo_files.sword).run(settings)
    again = reaches_from_nodes(ours.nodes, settings)
    assert ours.reaches["slope"].notna().sum() > 1
    for name in ("wse", "wse_u", "slope", "slope_u", "slope2", "width", "n_good_nod", "reach_q", "geoid_hght", "time"):
        pd.testing.assert_series_equal(again.reaches[name], ours.reaches[name], rtol=1e-9, atol=1e-12)  # Rounding.
    for name in ("wse_sm", "node_q_b"):
        pd.testing.assert_series_equal(again.nodes[name], ours.nodes[name], rtol=1e-9)


def test_wabash_has_52_passes(shared):
    found = reaches_from_nodes(shared / WABASH)
    assert list(found.reaches["pass_index"]) == list(range(52))
    assert found.reaches["time"].is_monotonic_increasing
    assert len(found.nodes) == 52 * 68
    assert found.reaches["wse"].between(140, 160).all()
    assert found.nodes[["geometry", "n_good_pix"]].isna().all(axis=None)
    assert {"default_node_error", "no_node_ids", "no_reach_ids", "no_node_bits"} <= codes(found)


def test_a_river_tile_gives_its_own_weighted_slopes(shared):
    path = shared / "data/official/sacramento_rivertile.nc"
    settings = Settings().updated({"rivers.slope_method": "weighted", "rivers.outlier_model": "off"})
    theirs = read_products([path], ["reaches"])[0].table
    both = reaches_from_nodes(path, settings).reaches.merge(theirs, on="reach_id").dropna(subset=["slope_x", "slope_y"])
    assert len(both) >= 20
    assert np.median(np.abs(both["slope_x"].abs() / both["slope_y"].abs() - 1)) < 0.01  # Distances differ a little.


def test_passes_are_split_by_time_in_any_row_order():
    table = pd.concat([one_pass("2024-02-01 10:00:00", 101), one_pass()]).sample(frac=1, random_state=0)
    reaches = reaches_from_nodes(table).reaches
    assert reaches["wse"].to_numpy() == pytest.approx(np.array([100, 101]) + SLOPE * 4900)
    assert reaches["slope"].to_numpy() == pytest.approx(SLOPE)


def test_cycle_and_pass_split_rows_with_no_time():
    table = pd.concat([one_pass(cycle_id=cycle, pass_id=7) for cycle in (1, 2)]).drop(columns="time_str")
    assert list(reaches_from_nodes(table).reaches["cycle_id"]) == [1, 2]


def test_nodes_missing_from_the_table_do_not_steepen_the_slope():
    table = one_pass(node_id=node_ids(1), p_length=200.0).drop(index=range(10, 30))
    assert reaches_from_nodes(table).reaches["slope"].item() == pytest.approx(SLOPE)


def test_distances_in_kilometres_are_noticed():
    (scene,) = open_node_passes(one_pass().eval("p_dist_out = p_dist_out / 1000"))
    assert "Nodes are only 0.2 m apart" in str(scene.run().notices)


def test_facing_ends_make_neighbours():
    table = one_pass(node_id=np.concatenate([node_ids(1, 25), node_ids(2, 25)]))
    reaches = reaches_from_nodes(table).reaches
    assert list(reaches["reach_id"]) == [74_266_700_011, 74_266_700_021]
    assert (list(reaches["n_reach_up"]), list(reaches["n_reach_dn"])) == ([1, 0], [0, 1])


def test_outliers_are_judged_afresh():
    table = one_pass(node_q=0, node_q_b=0)
    table.loc[5, ["node_q", "node_q_b"]] = 3, int(Flag.WSE_OUTLIER)
    table.loc[20, "wse"] += 8
    nodes = reaches_from_nodes(table).nodes
    assert list(np.flatnonzero(nodes["outlier"])) == list(np.flatnonzero(~nodes["kept"])) == [20]


def test_a_pass_is_a_scene_that_remembers():
    (scene,) = open_node_passes(one_pass())
    result = scene.run()
    assert (len(result.reaches), len(result.lakes_prior), result.pixels.sizes["points"]) == (1, 0, 0)
    computed = run_of(scene.run(Settings().updated({"rivers.bayes_tau": 5000}))).computed
    assert "bayesian_profiles" in computed
    assert "reject_outliers" not in computed


@pytest.mark.parametrize(
    ("table", "wording"),
    [
        (one_pass().drop(columns="p_dist_out"), "needs the column wse, with node_id or p_dist_out"),
        (one_pass().iloc[:0], "it has no rows"),
        (one_pass("02/01/2024"), "row 0 has '02/01/2024' as time_str, where the day or the month may come first"),
        (one_pass().assign(wse="high"), "row 0 has 'high' as wse, which is not a number"),
        (one_pass(datum="NAVD88"), "'NAVD88' as datum, which is neither geoid nor ellipsoid"),
        (one_pass(node_id=node_ids(1).astype("float32")), "as node_id, which has lost its last digits"),
        (pd.concat([one_pass()] * 2).drop(columns="time_str"), "no times to tell passes apart"),
    ],
)
def test_an_unusable_table_is_refused(table, wording):
    with pytest.raises(SwotError, match=wording):
        reaches_from_nodes(table)
