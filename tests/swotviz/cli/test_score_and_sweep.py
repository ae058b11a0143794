import pandas as pd
import pytest

from benchmarks import accuracy
from swot_pipeline import Settings
from swot_pipeline.simulate import Lake, River, SceneSpec, rectangle, simulate
from tests.commands import swotviz


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    """Two scenes with the same ids, 10 km apart."""
    folder = tmp_path_factory.mktemp("suite")
    for seed, cross in enumerate((20_000, 30_000)):
        lake = Lake(outline=rectangle((0, 500), (cross + 2000, cross + 2500)))
        spec = SceneSpec(rivers=[River(centreline=[(0, cross), (10_000, cross)])], lakes=[lake])
        simulate(spec, folder / f"scene_{seed}", seed)
    return folder


def test_scenes_and_their_products_score_alike(suite, tmp_path):
    scene = suite / "scene_0"
    priors = ("--sword", scene / "sword.nc", "--pld", scene / "pld.gpkg")
    swotviz("process", scene / "pixc.nc", *priors, "--out", tmp_path / "products")
    direct = swotviz("score", scene)
    assert "10, met" in direct.out
    assert swotviz("score", tmp_path / "products", "--truth", scene).out == direct.out
    tables = swotviz("score", tmp_path / "products", "--truth", scene / "truth_lakes.csv")
    assert "With no ground track" in tables.err
    assert "km from the same id" in swotviz("score", tmp_path / "products", "--truth", suite / "scene_1", code=1).err
    assert "Give it with --truth" in swotviz("score", tmp_path / "products", code=1).err
    (written,) = (tmp_path / "products").iterdir()
    assert "other results than a score" in swotviz("score", scene, "--out", written, code=1).err


def test_a_folder_of_scenes_is_pooled_and_written(suite, tmp_path):
    assert "resamplings of features" in swotviz("score", suite, "--bootstrap", 20, "--out", tmp_path).out
    assert pd.read_csv(tmp_path / "scores.csv", index_col=0).at["node_wse", "count"] == 100
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_is_the_same_on_dask_and_its_best_scores_as_it_says(suite, tmp_path):
    arguments = ("sweep", suite, "--vary", "rivers.bayes_tau=100,9000", "--vary", "rivers.height_classes=[3,4],[4]")
    swotviz(*arguments, "--out", tmp_path / "here")
    swotviz(*arguments, "--out", tmp_path / "dask", "--workers", 2)
    assert (tmp_path / "here/sweep.csv").read_text() == (tmp_path / "dask/sweep.csv").read_text()
    best = pd.read_csv(tmp_path / "here/sweep.csv").set_index("rank").loc[1]
    assert Settings.load(tmp_path / "here/best.toml")["rivers.bayes_tau"] == best["rivers.bayes_tau"]
    swotviz("score", suite, "--config", tmp_path / "here/best.toml", "--out", tmp_path / "score")
    assert pd.read_csv(tmp_path / "score/scores.csv", index_col=0).at["reach_slope", "p68"] == best["p68"]


@pytest.mark.parametrize(
    ("options", "wording"),
    [
        (["--vary", "rivers.bayes_u"], "has no value"),
        (["--vary", "rivers.bayes_u=1,99"], "is not valid"),
        (["--vary", "rivers.bayes_u=1", "--vary", "rivers.bayes_u=2"], "twice"),
        (["--vary", "rivers.bayes_u=1", "--metric", "reach_slop"], "nearest valid one is reach_slope"),
        (["--vary", "lakes.min_size=9", "--metric", "lake_wse"], "No setting found any feature"),
        (["--vary", "lakes.min_size=0", "--metric", "lake_wse_large"], "nothing to score lake_wse_large"),
    ],
)
def test_a_bad_sweep_is_one_error(suite, tmp_path, options, wording):
    (error,) = swotviz("sweep", suite, *options, "--out", tmp_path, code=1).errors
    assert wording in error


def test_the_accuracy_page_keeps_its_prose(suite, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before <!-- suite -->stale<!-- /suite --><!-- suite-detection --><!-- /suite-detection --> after")
    accuracy.main(["--suite", str(suite), "--only", "suite", "--page", str(page), "--workers", "1"])
    text = page.read_text()
    assert text.startswith("Before") and text.endswith("after") and "stale" not in text
    assert "| Node height | 100 of 100 |" in text
