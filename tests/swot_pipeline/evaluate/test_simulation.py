import pandas as pd
import pytest

from swot_pipeline import Settings, Simulation, SwotError, simulate_scene


@pytest.fixture(scope="module")
def simulation():
    return simulate_scene("tributary")


def test_the_score_is_the_error_against_the_scenes_own_truth(simulation):
    true = pd.read_csv(simulation.truth / "truth_reaches.csv").wse.item()
    assert simulation.score().table.p68["reach_wse"] == pytest.approx(
        100 * abs(simulation.scene.run().reaches.wse.item() - true)
    )


def test_a_sweep_is_the_score_at_each_value_over_the_given_settings(simulation):
    base, key = Settings({"rivers.height_estimator": "median"}), "rivers.bayes_u"
    sweep = simulation.sweep({key: [0.01, 1]}, "reach_slope", settings=base)
    scores = {u: simulation.score(base.updated({key: u})).table.p68["reach_slope"] for u in (0.01, 1)}
    assert sweep.table.p68.tolist() == list(scores.values())
    assert sweep.best == base.updated({key: min(scores, key=scores.get)})


def test_a_sweep_keeps_its_notices_and_wants_lists(simulation):
    sweep = simulation.sweep({"lakes.min_size": [0.01, 0.02]}, "reach_slope")
    assert "No value that was tried changes reach_slope" in repr(sweep)
    with pytest.raises(SwotError, match=r"one value, not a list. Write it as \[0.5\]"):
        simulation.sweep({"rivers.bayes_u": 0.5}, "reach_slope")


def test_a_reach_that_the_filters_leave_out_is_scored_without_them():
    short, grid = simulate_scene("small"), {"rivers.bayes_u": [0.5]}
    assert [notice.code for notice in short.score().notices] == ["all_filtered"]
    assert short.score(filters=False).table["count"]["reach_wse"] == 1
    with pytest.raises(SwotError, match="Turn the filters off"):
        short.sweep(grid, "reach_wse")
    assert short.sweep(grid, "reach_wse", filters=False).table["found"].item() == 1


def test_a_seed_changes_the_noise_and_a_folder_opens_again(simulation, tmp_path):
    other = simulate_scene("tributary", out=tmp_path, seed=1).score().table
    assert not other.equals(simulation.score().table)
    assert Simulation(tmp_path).score().table.equals(other)


def test_an_unknown_scene_names_the_nearest():
    with pytest.raises(SwotError, match="Did you mean 'dark-water'"):
        simulate_scene("dark water")
