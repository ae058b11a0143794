"""Simulating a scene, from its description to its files.

The steps, and the module of each:

1. Draw the water on the ground (`surface`).
2. Find which radar pixels see it, with no error at all (`instrument.imaging`).
3. Draw the noise and the other errors (`instrument.error_model`).
4. Place each pixel where those errors put it, and cut the swath into tiles (`instrument.measure`).
5. Write the pixel cloud, its priors and its truth (`output`).

The *suite* is a set of random landscapes that have every error at once. It is for measuring accuracy.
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

_SUITE_SIZE = 7
# Standard deviations between scenes. Over the swath they make the 9 cm of systematic error in Durand et al. (2020).
_ROLL_STD = 2.2e-6  # radians
_HEIGHT_BIAS_STD = 0.033  # metres


def simulate(scene: str | PathLike[str] | SceneSpec, out: str | PathLike[str], seed: int = 0) -> SimulatedFiles:
    """Write a scene's pixel cloud, priors and truth to the folder `out`.

    `scene` is a name in `SCENES`, a file for `read_scene`, or a `SceneSpec`. The seed changes only the noise.
    """
    check_seed(seed)
    spec = scene if isinstance(scene, SceneSpec) else find_scene(scene)
    surface = build_surface(spec)
    track = Track(spec.origin, spec.heading)
    tiles = _fly_over(surface, track, seed)
    true_network = build_network(surface, track)
    lakes = prior_lakes(surface)
    tile_names = [tile.name for tile in tiles]

    with staged(Path(out)) as scratch:
        files = SimulatedFiles.in_folder(scratch, tile_names)
        for path, tile in zip(files.pixc, tiles, strict=True):
            write_pixc(path, tile, track, seed)
        mapped_network = build_network(surface, track, as_mapped=True)
        write_sword(files.sword, mapped_network)
        write_lake_database(files.pld, lakes, surface, track)
        write_river_truth(files, true_network)
        write_water_truth(files, surface, lakes, track)
        write_pixel_truth(files, tiles)
    return SimulatedFiles.in_folder(Path(out), tile_names)


def simulate_suite(out: str | PathLike[str], seed: int = 0) -> list[SimulatedFiles]:
    """Write the suite to the folders `scene_01`, `scene_02`, … of `out`. The seed changes both ground and noise."""
    scenes = suite_scenes(seed)

    def write(index: int) -> SimulatedFiles:
        folder = Path(out) / f"scene_{index + 1:02d}"
        noise_seed = seed * _SUITE_SIZE + index
        return simulate(scenes[index], folder, noise_seed)

    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(write, range(_SUITE_SIZE)))


def suite_scenes(seed: int) -> list[SceneSpec]:
    """The descriptions of the suite's scenes, in the right and the left swath by turns."""
    check_seed(seed)
    rng = np.random.default_rng(seed)

    # With so few scenes, independent draws would often make a whole suite easy or hard. So every suite takes the same
    # evenly spaced quantiles of the normal distribution, and only shuffles them.
    probabilities = (np.arange(_SUITE_SIZE) + 0.5) / _SUITE_SIZE
    quantiles = special.ndtri(probabilities)
    quantiles = quantiles / quantiles.std()
    roll = rng.permutation(quantiles).tolist()
    bias = rng.permutation(quantiles).tolist()
    roughness = rng.permutation(quantiles).tolist()
    directions = (rng.permutation(_SUITE_SIZE) + rng.random()) * np.pi / _SUITE_SIZE

    scenes = []
    for index, scene_rng in enumerate(rng.spawn(_SUITE_SIZE)):
        differences = {
            "roll": _ROLL_STD * roll[index],
            "height_bias": _HEIGHT_BIAS_STD * bias[index],
            "roughness": REALISTIC.roughness * 1.6 ** roughness[index],
        }
        errors = REALISTIC.model_copy(update=differences)
        side = (-1) ** index
        scenes.append(random_landscape(scene_rng, side, directions[index], errors))
    return scenes


def check_seed(seed: int) -> None:
    """Refuse a seed that NumPy's generators would not take."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise SwotError(f"The seed is {seed!r}. Give a whole number of 0 or more.")


def _fly_over(surface: Surface, track: Track, seed: int) -> list[TileCut]:
    """Image and measure each swath, and return the tiles of both."""
    tiles = []
    for window in plan_windows(surface, track):
        image = form_image(surface, track, window)
        # Noise is drawn for the whole swath, so that cutting it into tiles changes no pixel.
        rng = np.random.default_rng([seed, ord(window.side)])
        echoes = draw_echoes(image, surface.spec, rng)
        swath = measure(surface, track, image, echoes)
        tiles += cut_tiles(swath, surface.spec.tile_cuts)
    return tiles
