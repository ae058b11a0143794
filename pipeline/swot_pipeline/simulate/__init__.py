"""Simulated KaRIn pixel clouds, with their priors and their truth."""

from swot_pipeline.simulate.output.files import SimulatedFiles
from swot_pipeline.simulate.run import simulate, simulate_suite
from swot_pipeline.simulate.scenes.named import SCENES
from swot_pipeline.simulate.scenes.shapes import circle, rectangle
from swot_pipeline.simulate.scenes.user_files import read_scene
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
