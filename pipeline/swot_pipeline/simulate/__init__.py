"""Simulated KaRIn pixel clouds, with their priors and their truth."""

from swot_pipeline.simulate.files import SimulatedFiles
from swot_pipeline.simulate.run import simulate
from swot_pipeline.simulate.scene_file import read_scene
from swot_pipeline.simulate.scenes import SCENES
from swot_pipeline.simulate.shapes import circle, rectangle
from swot_pipeline.simulate.spec import (
    REALISTIC,
    Bar,
    Errors,
    Geoid,
    HeightError,
    Lake,
    Reach,
    River,
    RiverPrior,
    SceneSpec,
    Tides,
)
from swot_pipeline.simulate.suite import simulate_suite

__all__ = [
    "REALISTIC",
    "SCENES",
    "Bar",
    "Errors",
    "Geoid",
    "HeightError",
    "Lake",
    "Reach",
    "River",
    "RiverPrior",
    "SceneSpec",
    "SimulatedFiles",
    "Tides",
    "circle",
    "read_scene",
    "rectangle",
    "simulate",
    "simulate_suite",
]
