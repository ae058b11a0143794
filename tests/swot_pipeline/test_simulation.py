import pandas as pd
import pytest

from swot_pipeline import Settings, Simulation, SwotError, simulate_scene


@pytest.fixture(scope="module")
def simulation():
    return simulate_scene("tributary")


def test_the_score_is_the_error_against_the_scenes_own_truth(simulation):
    true = pd.read_csv(simulation.truth / "truth_reaches.csv").wse.item()
    assert simulation.score().p68["reach_wse"] == pytest.approx(
        100 * abs(simulation.scene.run().reaches.wse.item() - true)
    )


def test_a_sweep_is_the_score_at_each_value_over_the_given_settings(simulation):
    base, key = Settings({"rivers.height_estimator": "median"}), "rivers.bayes_u"
    sweep = simulation.sweep({key: [0.01, 1]}, "reach_slope", base)
    assert sweep.p68.tolist() == [simulation.score(base.updated({key: u})).p68["reach_slope"] for u in (0.01, 1)]


def test_a_seed_changes_the_noise_and_a_folder_opens_again(simulation, tmp_path):
    other = simulate_scene("tributary", tmp_path, seed=1).score()
    assert not other.equals(simulation.score())
    assert Simulation(tmp_path).score().equals(other)


def test_an_unknown_scene_names_the_nearest():
    with pytest.raises(SwotError, match="Did you mean 'dark-water'"):
        simulate_scene("dark water")
