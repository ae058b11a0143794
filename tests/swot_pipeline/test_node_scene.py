import numpy as np
import pandas as pd
import pytest

from swot_pipeline import Settings, SwotError, open_scene, reaches_from_nodes
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.node_scene import open_node_passes
from swot_pipeline.result import run_of
from swot_pipeline.schema.flags import RiverFlag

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


@pytest.mark.parametrize("preset", ["atbd", "version-d", "robust"])
def test_wabash_has_three_floods_and_a_steady_slope(shared, preset):
    reaches = reaches_from_nodes(shared / WABASH, Settings.preset(preset)).reaches
    by_day = reaches.set_index(reaches["time_str"].str[:10])
    assert reaches["slope"].count() >= 50
    assert reaches["slope"].std() < 4.5e-5
    assert list(by_day.index[by_day["wse"] > 154]) == ["2024-02-01", "2024-04-03", "2024-04-13"]
    # On this day the top third of the reach is graded bad, and is up to 44 m too high.
    assert by_day.loc["2024-11-28", "wse"] == pytest.approx(150.24, abs=0.1)  # The presets differ by 6 cm.
    assert by_day.loc["2024-11-28", "slope"] == pytest.approx(11e-5, abs=2e-5)
    assert reaches["caveats"].str.endswith("reach_extent_unknown;assumed_uncertainty").all()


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
    table.loc[5, ["node_q", "node_q_b"]] = 3, int(RiverFlag.WSE_OUTLIER)
    table.loc[20, "wse"] += 8
    nodes = reaches_from_nodes(table).nodes
    assert list(np.flatnonzero(nodes["outlier"])) == list(np.flatnonzero(~nodes["kept"])) == [20]


@pytest.mark.parametrize(
    "flags",
    [
        {"node_q": 3},
        {"node_q": 3, "node_q_b": 0},
        {"node_q": 3, "node_q_b": 4_294_967_295},
        {"node_q_b": int(RiverFlag.WSE_BAD)},
        {"node_q": 3, "node_q_b": RiverFlag.WSE_OUTLIER | RiverFlag.NO_AREA_OBSERVATIONS},
    ],
)
@pytest.mark.parametrize("model", ["piecewise", "off"])
def test_a_bad_node_stays_bad_and_enters_no_fit(flags, model):
    table = one_pass(**dict.fromkeys(flags, 0))
    table.loc[40:, list(flags)] = list(flags.values())
    table.loc[40:, "wse"] += 1  # Too little for the outlier test.
    found = reaches_from_nodes(table, Settings().updated({"rivers.outlier_model": model}))
    assert found.reaches["slope"].item() == pytest.approx(SLOPE)
    assert list(found.nodes["node_q"]) == [0] * 40 + [3] * 10
    assert found.nodes["caveats"][40:].str.contains("graded_bad").all()
    assert found.nodes["wse"].notna().all()


def test_a_node_that_is_bad_for_no_stated_reason_adds_no_width():
    table = one_pass(node_q=0, width=100.0)
    table.loc[40:, ["node_q", "width"]] = 3, 900.0
    assert reaches_from_nodes(table).reaches["width"].item() == pytest.approx(100)


def test_a_run_of_wild_outliers_is_not_readmitted():
    table = one_pass(node_q_b=0)
    table.loc[35:, "node_q_b"] = int(RiverFlag.WSE_OUTLIER)
    table.loc[35:, "wse"] += np.linspace(4, 18, 15)
    found = reaches_from_nodes(table)
    assert found.reaches["slope"].item() == pytest.approx(SLOPE)
    assert not found.nodes["kept"][35:].any()


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
def test_a_lake_flagged_reach_stays_bad(preset):
    table = one_pass(node_id=node_ids(1) + 2, node_q_b=int(RiverFlag.LAKE_FLAGGED), width=100.0)
    found = reaches_from_nodes(table, Settings.preset(preset))
    assert set(found.nodes["node_q"]) == set(found.reaches["reach_q"]) == {3}


def complete_pass(**columns):
    return one_pass(node_id=node_ids(1), p_length=200.0, wse_r_u=0.05, node_q_b=0, width=100.0).assign(**columns)


@pytest.mark.parametrize(
    ("table", "caveats", "partial", "grade"),
    [
        (complete_pass(), "", 0, 0),
        (complete_pass().drop(columns="wse_r_u"), "assumed_uncertainty", 0, 0),
        (complete_pass().drop(columns="node_q_b"), "unscreened", 0, None),
        (complete_pass().drop(columns="node_id"), "reach_extent_unknown", None, 0),
        (complete_pass(datum="ellipsoid"), "no_geoid", 0, 0),
        (complete_pass(caveats="graded_bad;no_tides"), "no_tides", 0, 0),
        (complete_pass()[:4], "reach_extent_unknown", None, 0),
        (complete_pass(p_n_nodes=4)[:4], "", 0, 0),
        (complete_pass(p_n_nodes=50)[:4], "centre_not_seen;part_of_reach", 1, 1),
        (complete_pass()[-4:], "centre_not_seen;part_of_reach;reach_extent_unknown", 1, 1),
    ],
)
def test_a_reach_says_what_its_table_leaves_in_doubt(table, caveats, partial, grade):
    reach = reaches_from_nodes(table).reaches.iloc[0]
    assert [None if pd.isna(value) else value for value in reach[["caveats", "partial_f", "reach_q"]]] == [
        caveats,
        partial,
        grade,
    ]


def test_leaving_out_the_rows_of_unobserved_nodes_changes_nothing():
    table = complete_pass(p_n_nodes=50, lon=10 + np.arange(50) * 200 / 111_319.5, lat=0.0)
    table["wse"] += np.random.default_rng(0).normal(0, 0.05, 50)
    unobserved = [*range(8), *range(20, 25), 48, 49]
    table.loc[unobserved, ["wse", "width", "node_q_b"]] = np.nan
    full, short = (reaches_from_nodes(rows).reaches for rows in (table, table.drop(index=unobserved)))
    names = ["wse", "wse_u", "slope", "slope_u", "width", "area_total", "obs_frac_n", "p_n_nodes", "p_length"]
    pd.testing.assert_frame_equal(short[names], full[names])
    assert short["loc_offset"].item() == pytest.approx(full["loc_offset"].item(), abs=0.1)  # Chords against lengths.


@pytest.mark.parametrize("fill", ["-1.00E+12", -1e12, float(np.float32(-999_999_999_999)), -1e8, -999])
def test_a_rounded_fill_is_null_in_every_field(fill):
    table = complete_pass(time=7.6e8, node_q=0).astype({"node_id": str}).astype(object)
    fields = ["wse", "wse_r_u", "width", "time", "node_q", "node_q_b", "p_length"]
    table.loc[10, fields] = fill
    found = reaches_from_nodes(table.drop(columns="time_str"))
    assert found.nodes.loc[10, ["wse", "wse_r_u", "width", "time"]].isna().all()
    assert list(found.reaches.loc[0, ["slope", "width"]]) == pytest.approx([SLOPE, 100])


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


def test_ids_that_do_not_follow_the_river_get_a_caveat():
    table = one_pass(node_id=node_ids(1), lon=-87.0, lat=40 + 0.0018 * np.arange(50))
    assert "nodes_out_of_order" not in reaches_from_nodes(table).reaches["caveats"][0]

    # As in SWORD's faulty reaches, the ids of the upper half run the wrong way.
    table.loc[25:, ["lat", "wse"]] = table.loc[25:, ["lat", "wse"]].to_numpy()[::-1]
    assert "nodes_out_of_order" in reaches_from_nodes(table).reaches["caveats"][0]
