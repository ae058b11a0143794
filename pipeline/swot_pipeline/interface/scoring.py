"""Simulated scenes, and scores against their truth."""

from swot_pipeline.evaluate.cases import TruthScene, scenes_in
from swot_pipeline.evaluate.scores import METRICS, MISSING_TEXT, format_figure, format_percent, score, with_interval
from swot_pipeline.evaluate.sweep import Sweep, shown_values, sweep_case
from swot_pipeline.evaluate.truth import read_node_truth, read_truth
from swot_pipeline.simulate import SCENES, SimulatedFiles, simulate
from swot_pipeline.simulate.scenes.named import SCENE_DESCRIPTIONS
from swot_pipeline.workflows.scoring import score_files, simulate_files, sweep_files
