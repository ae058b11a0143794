from collections import Counter

from swot_pipeline import Settings
from swot_pipeline.evaluate.cases import TruthScene, open_case
from swot_pipeline.evaluate.sweep import sweep_case
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.simulate import Lake, rectangle
from tests.conftest import STRAIGHT, open_simulated


def test_early_settings_vary_slowest_and_their_stages_run_once_a_value(simulated_files):
    case, stages, steps = open_case(simulated_files(rivers=[STRAIGHT]).pld.parent), [], []
    grid = {"rivers.bayes_tau": [1000, 5000, 20_000], "rivers.height_classes": ["4", "3,4"]}
    sweep = sweep_case(
        case,
        Settings(),
        grid,
        "reach_slope",
        filtered=False,
        watcher=stages.append,
        progress=lambda *s: steps.append(s),
    )
    assert sweep.table["rivers.height_classes"].tolist() == [(4,)] * 3 + [(3, 4)] * 3
    runs = Counter(stages)
    assert set(runs.values()) == {1, 2, 6}
    assert runs["pixel_heights"] == 1
    assert steps == [(done, 6) for done in range(1, 7)]
    assert sweep.best == sweep.settings[sweep.table["p68"].idxmin()]


def test_dropping_the_hard_lakes_does_not_win(simulated_files):
    sides = {0: 300, 1000: 300, 2000: 900}
    files = simulated_files(lakes=[Lake(outline=rectangle((at, at + s), (2e4, 2e4 + s))) for at, s in sides.items()])
    truth = read_truth(files.truth_lakes)
    truth.tables["lake"]["wse"] += [1, 1, 0]
    sweep = sweep_case(
        TruthScene(open_simulated(files), truth), Settings(), {"lakes.min_size": [0.5, 0.02]}, "lake_wse"
    )
    assert sweep.table["found"].tolist() == [1, 3]
    assert sweep.table["p68"].idxmin() == 0
    assert sweep.best["lakes.min_size"] == 0.02
