import numpy as np
import pandas as pd
import pytest

from swot_pipeline import Settings, SwotError
from swot_pipeline.evaluate.cases import open_case
from swot_pipeline.evaluate.residuals import TABLE_NAMES, errors_of
from swot_pipeline.evaluate.scores import error_curves, paired_change, score
from swot_pipeline.evaluate.truth import filter_notices, read_truth
from swot_pipeline.simulate import Lake, rectangle


@pytest.fixture
def truth_of(tmp_path):
    def read(text):
        (tmp_path / "truth.csv").write_text(text)
        return read_truth(tmp_path / "truth.csv")

    return read


@pytest.fixture
def lake_errors(truth_of):
    """Lakes at 0 m, measured at these heights in centimetres."""

    def errors(heights, scene=""):
        truth = truth_of("lake_id,wse\n" + "".join(f"{lake},0\n" for lake in range(len(heights))))
        lakes = pd.DataFrame({"lake_id": range(len(heights)), "wse": np.array(heights) / 100, "wse_u": 0.025})
        return errors_of({"lakes_prior": lakes}, truth, scene)

    return errors


def mission_scores(folder, leave_out=()):
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in TABLE_NAMES.values()}
    errors = errors_of(tables, read_truth(folder))
    return score(errors[~errors["id"].isin(leave_out)], filtered=False)


@pytest.mark.parametrize(
    ("case", "published", "lakes"),
    [
        ("agen", "17.0 7.3 2.6 3.3 2.1 3.8 7.3 6.0", [12, 12]),
        ("dordogne", "11.0 8.7 6.2 3.3 2.3 4.0 6.5 6.2", [4, 7]),
        ("big", "7.9 2.9 1.4 0.69 0.45 1.1 6.2 2.5", [353, 365]),
    ],
)
def test_the_missions_processors_get_their_known_errors(shared, case, published, lakes):
    scores = mission_scores(shared / "reference" / case)
    metrics = "node_wse node_area_total reach_wse reach_slope reach_slope2 reach_area_total lake_wse lake_area_total"
    for metric, figure in zip(metrics.split(), published.split(), strict=True):
        assert f"{scores.at[metric, 'p68']:.{len(figure.partition('.')[2])}f}" == figure
    assert scores.loc["lake_wse", ["found", "count"]].tolist() == lakes


def test_negro_gets_its_known_reach_errors_without_the_reach_that_the_tile_edge_halves(shared):
    scores = mission_scores(shared / "reference/negro", leave_out=["62281000031"])
    metrics = ["reach_wse", "reach_slope", "reach_slope2", "reach_area_total"]
    assert scores.loc[metrics, "p68"].round(1).tolist() == [2.4, 2.3, 0.9, 1.2]


def test_figures_by_hand(lake_errors):
    errors = lake_errors([1, -2, 3, 4, np.nan])
    row = score(errors).loc["lake_wse", ["count", "detection", "p68", "p68_all", "p50", "median", "mean", "within_u"]]
    assert row.tolist() == pytest.approx([5, 0.8, 3.04, 3.72, 2.5, 2, 1.5, 0.5])
    assert error_curves(errors)["share"].tolist() == pytest.approx([0.2, 0.4, 0.6, 0.8])


def test_intervals_are_seeded_and_changes_paired(lake_errors):
    heights = np.random.default_rng(0).normal(0, 10, (8, 30))
    base, half = (pd.concat(lake_errors(k * row, str(i)) for i, row in enumerate(heights)) for k in (1, 0.5))
    first, again = (score(base, draws=200, resample="scenes") for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert 7 < first.at["lake_wse", "p68_low"] < 10 < first.at["lake_wse", "p68_high"] < 13  # σ is 10.
    assert paired_change(half, base, draws=50).loc["lake_wse"].tolist() == pytest.approx([240, -0.5, -0.5, -0.5])


def test_each_reach_filter_is_judged_on_the_truth(truth_of):
    truth = truth_of(
        "reach_id,wse,slope,area_m2,length,width,xtrk_dist\n11,5,0,1e6,9000,110,-2e4\n21,5,0,7e5,9000,110,2e4\n"
        "31,5,0,1e6,7000,110,2e4\n41,5,0,1e6,9000,90,2e4\n51,5,0,1e6,9000,110,9e3\n61,5,0,1e6,9000,110,-7e4\n"
        "74,5,0,1e6,9000,110,2e4\n81,5,-1e-4,1e6,9000,110,2e4\n"
    )
    errors = errors_of({"reaches": pd.DataFrame({"reach_id": [11], "wse": [-999999999999.0]})}, truth)
    assert set(errors["id"][errors["passes"]]) == {"11"}
    assert not errors["found"].any()
    assert not filter_notices(truth)


def test_a_filter_that_cannot_be_applied_is_noticed(truth_of):
    (notice,) = filter_notices(truth_of("Lake_ID;WSE\n1;3,5\n"))
    assert "gives no area_m2 or distance from nadir" in notice.message


def test_one_body_under_two_priors_is_one_lake(truth_of):
    lakes = pd.DataFrame({"lake_id": ["1", "2"], "wse": [10.0, 10.4], "area_total": [3.0, 1.0]})
    errors = errors_of({"lakes_prior": lakes}, truth_of("lake_id,wse,area_m2\n1;2,10,5e6\n")).set_index("quantity")
    assert errors.loc[["wse", "area_total"], "error"].tolist() == pytest.approx([10, -20])


def test_missed_lakes_are_still_placed_in_the_swath(simulated_files):
    lakes = [Lake(outline=rectangle((0, 400), (near, near + 400))) for near in (9_800, 12_000)]
    case = open_case(simulated_files(lakes=lakes).pld.parent)
    errors = case.errors(Settings({"lakes.min_size": 5})).query("quantity == 'wse'")
    assert errors["passes"].tolist() == [False, True]
    assert not errors["found"].any()


@pytest.mark.parametrize(
    ("text", "wording"),
    [
        ("node_id,wse,lon,lat\n11,5,0.1,0\n", r"its node 11 lies 11\.1 km from the same id"),
        ("node_id,wse,datum\n11,5,NAVD88\n", "above the navd88, and the results' above the geoid"),
        ("node_id,wse\n21,5\n", "none of its ids is among"),
        ("node_id,wse\n11,5\n11,6\n", "node_id 11 is in several rows"),
        ("node_id,wse\n11,high\n", "line 2 has 'high' as wse"),
        ("node_id,height\n11,5\n", "not a table of node_id, reach_id or lake_id with any of wse"),
    ],
)
def test_unfit_truth_is_refused(truth_of, text, wording):
    nodes = pd.DataFrame({"node_id": [11], "wse": 5.0, "lon": 0.0, "lat": 0.0, "datum": "geoid"})
    with pytest.raises(SwotError, match=wording):
        errors_of({"nodes": nodes}, truth_of(text))
