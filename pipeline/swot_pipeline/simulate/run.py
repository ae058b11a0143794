"""From a scene to its files: surface, image, errors, measurement, tiles.

The suite: random landscapes with every error at once, for measuring accuracy.
"""

from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import special

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.instrument.error_model import draw_echoes
from swot_pipeline.simulate.instrument.imaging import form_image, plan_windows
from swot_pipeline.simulate.instrument.measure import TileCut, cut_tiles, measure
from swot_pipeline.simulate.output.files import SimulatedFiles, staged
from swot_pipeline.simulate.output.pixc import write_pixc
from swot_pipeline.simulate.output.sword import build_network, write_sword
from swot_pipeline.simulate.output.truth import (
    prior_lakes,
    write_lake_database,
    write_pixel_truth,
    write_river_truth,
    write_water_truth,
)
from swot_pipeline.simulate.scenes.landscape import random_landscape
from swot_pipeline.simulate.scenes.named import find_scene
from swot_pipeline.simulate.spec import REALISTIC, SceneSpec
from swot_pipeline.simulate.surface import Surface, build_surface

_SCENES = 7
_ROLL, _HEIGHT_BIAS = 2.2e-6, 0.033
"""Deviations between scenes. Over the swath they add up to the 9 cm of systematic error in Durand et al. (2020)."""


def simulate(scene: str | PathLike[str] | SceneSpec, out: str | PathLike[str], seed: int = 0) -> SimulatedFiles:
    """Write a scene's pixel cloud, priors and truth to the folder `out`.

    `scene` is a name in `SCENES`, a file for `read_scene`, or a `SceneSpec`. The seed changes only the noise.
    """
    check_seed(seed)
    spec = scene if isinstance(scene, SceneSpec) else find_scene(scene)
    surface, track = build_surface(spec), Track(spec.origin, spec.heading)
    tiles, network, lakes = _fly_over(surface, track, seed), build_network(surface, track), prior_lakes(surface)
    names = [tile.name for tile in tiles]
    with staged(Path(out)) as scratch:
        files = SimulatedFiles.in_folder(scratch, names)
        for path, tile in zip(files.pixc, tiles, strict=True):
            write_pixc(path, tile, track, seed)
        write_sword(files.sword, build_network(surface, track, as_mapped=True))
        write_lake_database(files.pld, lakes, surface, track)
        write_river_truth(files, network)
        write_water_truth(files, surface, lakes, track)
        write_pixel_truth(files, tiles)
    return SimulatedFiles.in_folder(Path(out), names)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise SwotError(f"The seed is {seed!r}. Give a whole number of 0 or more.")


def _fly_over(surface: Surface, track: Track, seed: int) -> list[TileCut]:
    tiles = []
    for window in plan_windows(surface, track):
        image = form_image(surface, track, window)
        # Noise is drawn for the whole swath, so that cutting it into tiles changes no pixel.
        echoes = draw_echoes(image, surface.spec, np.random.default_rng([seed, ord(window.side)]))
        tiles += cut_tiles(measure(surface, track, image, echoes), surface.spec.tile_cuts)
    return tiles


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
