"""Simulated scenes, and scores against their truth."""

from swot_pipeline.evaluate.cases import Scored, TruthScene, open_case, scene_folders, scenes_in, score_products
from swot_pipeline.evaluate.saving import save_score, save_sweep
from swot_pipeline.evaluate.scores import (
    METRICS,
    NONE,
    Resample,
    error_curves,
    format_figure,
    format_percent,
    score,
    with_interval,
)
from swot_pipeline.evaluate.sweep import Sweep, SweepPlan, shown_values, sweep_case, sweep_folders
from swot_pipeline.evaluate.truth import id_text, read_truth
from swot_pipeline.simulate import SCENES, SimulatedFiles, simulate, simulate_suite
from swot_pipeline.simulate.scenes.named import DESCRIPTIONS
