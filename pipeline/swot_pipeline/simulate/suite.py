"""The suite: random landscapes with every error at once, for measuring accuracy."""

from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special

from swot_pipeline.simulate.files import SimulatedFiles
from swot_pipeline.simulate.landscape import random_landscape
from swot_pipeline.simulate.run import check_seed, simulate
from swot_pipeline.simulate.spec import REALISTIC, SceneSpec

_SCENES = 7
_ROLL, _HEIGHT_BIAS = 2.2e-6, 0.033
"""Deviations between scenes. Over the swath they add up to the 9 cm of systematic error in Durand et al. (2020)."""


def suite_scenes(seed: int) -> list[SceneSpec]:
    check_seed(seed)
    rng = np.random.default_rng(seed)
    # So few scenes would often draw a kind or a cruel suite. Each suite has the same values, dealt differently.
    quantiles = special.ndtri((np.arange(_SCENES) + 0.5) / _SCENES)
    roll, bias, roughness = (rng.permutation(quantiles / quantiles.std()).tolist() for _ in range(3))
    directions = (rng.permutation(_SCENES) + rng.random()) * np.pi / _SCENES
    scenes = []
    for index, own in enumerate(rng.spawn(_SCENES)):
        differences = {
            "roll": _ROLL * roll[index],
            "height_bias": _HEIGHT_BIAS * bias[index],
            "roughness": REALISTIC.roughness * 1.6 ** roughness[index],
        }
        scenes.append(random_landscape(own, (-1) ** index, directions[index], REALISTIC.model_copy(update=differences)))
    return scenes


def simulate_suite(out: str | PathLike[str], seed: int = 0) -> list[SimulatedFiles]:
    """Write the suite to the folders `scene_01`, `scene_02`, … of `out`. The seed changes both ground and noise."""
    scenes = suite_scenes(seed)

    def write(index: int) -> SimulatedFiles:
        return simulate(scenes[index], Path(out) / f"scene_{index + 1:02d}", seed * _SCENES + index)

    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(write, range(_SCENES)))
