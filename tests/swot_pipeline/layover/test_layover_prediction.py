import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from swot_pipeline import SwotError
from swot_pipeline.layover import Parameters, calibrate, node_uncertainty, predict_pass, predict_sword
from swot_pipeline.layover.prediction import of_nodes, predict
from swot_pipeline.simulate import Reach, River
from tests.conftest import open_simulated


@pytest.mark.parametrize(("end", "direction"), [((3000, 30_000), 90), ((1500, 32_598), 30)])
def test_a_pass_and_its_prior_give_the_true_flow_direction(simulated_files, end, direction):
    files = simulated_files(rivers=[River(centreline=[(0, 30_000), end], reaches=[Reach(nodes=15)])])
    nodes = predict_pass(open_simulated(files).run(), 3).nodes
    assert nodes["flow_direction"].median() == pytest.approx(direction, abs=1)  # Fitted to noisy pixels.
    expected = node_uncertainty(3, (30_000 + end[1]) / 2, width=200, flow_direction=direction).total
    assert nodes["height_u"].median() == pytest.approx(expected, rel=0.05)  # Measured widths scatter.

    first, last = nodes.iloc[0], nodes.iloc[-1]
    eastward = (last["lon"] - first["lon"]) * np.cos(np.radians(first["lat"]))
    heading = np.degrees(np.arctan2(eastward, last["lat"] - first["lat"])) + 90 - direction
    stated = predict_sword(files.sword, 3, cross_track=30_000, heading=heading)
    assert stated.nodes["flow_direction"].to_numpy() == pytest.approx(direction, abs=1)
    assert stated.reaches["slope"].item() == pytest.approx(3e-4, rel=0.02)


def varied(roughness=None, count=4000):
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({"reach_id": 1, "node_id": range(1, count + 1), "observed": True, "length": 200.0})
    nodes["width"], nodes["flow_direction"] = rng.uniform(80, 300, count), rng.uniform(30, 90, count)
    nodes["xtrk_dist"] = rng.uniform(10_000, 60_000, count)
    reaches = pd.DataFrame({"reach_id": [1], "width": 100.0, "slope": 1e-4})
    return predict(nodes, reaches, 3.0 if roughness is None else roughness, Parameters(), None)


def drawn(prediction, scale, systematic=0.0):
    true = np.hypot(of_nodes(prediction.nodes, Parameters(roughness_scale=scale)).total, systematic)
    return prediction.nodes[["node_id"]].assign(error=np.random.default_rng(2).normal(0, true / norm.ppf(0.84)))


@pytest.mark.parametrize(("scale", "systematic"), [(1.4, 0), (2.8, 0), (1.4, 0.089577)])
def test_a_known_roughness_scale_is_recovered(scale, systematic):
    prediction = varied()
    fit = calibrate(prediction, drawn(prediction, scale, systematic), systematic=bool(systematic))
    assert fit.interval[0] <= scale <= fit.interval[1]
    assert not fit.interval[0] <= 2 <= fit.interval[1]
    assert fit.roughness_scale == pytest.approx(scale, rel=0.1)  # Sampling error of 4,000 errors.
    assert fit.within_fitted == pytest.approx(0.68, abs=0.02)


def test_errors_from_the_model_fall_on_its_bins():
    prediction = varied()
    bins = calibrate(prediction, drawn(prediction, 2), bins=5).bins
    assert bins["count"].tolist() == [800] * 5
    assert (bins["observed"] / bins["predicted"]).to_numpy() == pytest.approx(1, abs=0.11)  # Three standard errors.


def test_errors_come_as_a_file_or_a_table_with_ids_of_any_type(tmp_path):
    prediction = varied(count=200)
    errors = drawn(prediction, 2)
    errors.to_csv(tmp_path / "errors.csv", index=False)
    forms = errors, errors.astype({"node_id": str}), str(tmp_path / "errors.csv")
    assert len({calibrate(prediction, form).within for form in forms}) == 1
    with pytest.raises(SwotError, match="Give a whole node_id in every row, and error in metres"):
        calibrate(prediction, errors.rename(columns={"error": "residual"}))


def test_a_fit_that_means_nothing_says_so():
    flat, rough = varied(0, 200), varied(1, 200)
    assert [notice.code for notice in calibrate(flat, drawn(flat, 2)).notices] == ["scale_not_fitted"]
    assert [notice.code for notice in calibrate(rough, drawn(rough, 2).assign(error=0.0)).notices] == ["scale_at_limit"]
    with pytest.raises(SwotError, match="Only 5 of 5 errors"):
        calibrate(rough, drawn(rough, 2).head())
