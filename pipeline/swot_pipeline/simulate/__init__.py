"""Simulated KaRIn pixel clouds, with their priors and their truth."""

from swot_pipeline.simulate.files import SimulatedFiles
from swot_pipeline.simulate.run import simulate
from swot_pipeline.simulate.scenes import SCENES
from swot_pipeline.simulate.shapes import circle, rectangle
from swot_pipeline.simulate.spec import Geoid, HeightError, Lake, Reach, River, SceneSpec, Tides

__all__ = [
    "SCENES",
    "Geoid",
    "HeightError",
    "Lake",
    "Reach",
    "River",
    "SceneSpec",
    "SimulatedFiles",
    "Tides",
    "circle",
    "rectangle",
    "simulate",
]
