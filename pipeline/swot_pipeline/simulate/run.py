"""From a scene to its files: surface, image, errors, measurement, tiles."""

from os import PathLike
from pathlib import Path

import numpy as np

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.error_model import draw_echoes
from swot_pipeline.simulate.files import SimulatedFiles, staged
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.imaging import form_image, plan_windows
from swot_pipeline.simulate.lake_database import prior_lakes, write_lake_database
from swot_pipeline.simulate.measure import measure
from swot_pipeline.simulate.network import build_network
from swot_pipeline.simulate.pixc_file import write_pixc
from swot_pipeline.simulate.scenes import find_scene
from swot_pipeline.simulate.spec import SceneSpec
from swot_pipeline.simulate.surface import Surface, build_surface
from swot_pipeline.simulate.sword_file import write_sword
from swot_pipeline.simulate.tiles import TileCut, cut_tiles
from swot_pipeline.simulate.truth import write_pixel_truth, write_river_truth, write_water_truth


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
