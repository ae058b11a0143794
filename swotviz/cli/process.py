"""`swotviz process`."""

from pathlib import Path
from typing import Annotated

import typer

from swotviz.cli.options import Centreline, Config, Geoid, Pld, Preset, Set, Sword, Width, chosen_settings, geoid_source
from swotviz.cli.terminal import announce


def process(
    pixc: Annotated[list[Path], typer.Argument(help="Pixel clouds: granules or extracts.")],
    out: Annotated[Path, typer.Option(help="Gets a folder for each pass.", metavar="DIR")],
    sword: Sword = None,
    centreline: Centreline = None,
    width: Width = None,
    pld: Pld = None,
    geoid: Geoid = None,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
) -> None:
    """Turn pixel clouds into rivers and lakes."""
    from swot_pipeline.cloud import PixelCloud
    from swot_pipeline.result import run_of
    from swot_pipeline.saving import folder_name, save
    from swot_pipeline.scene import open_scene, sources_of

    settings = chosen_settings(preset, config, set_)
    scene = open_scene(pixc, sword=sword, centreline=centreline, width=width, pld=pld, geoid=geoid_source(geoid))
    result = scene.run(settings)
    announce(result.notices)
    folder = out / folder_name(run_of(result).get(PixelCloud).tiles[0])
    save(result, sources_of(scene), folder)
    nodes, reaches = result.nodes["wse"].count(), result.reaches["wse"].count()
    lakes = len(result.lakes_obs) + len(result.lakes_unassigned)
    typer.echo(f"{folder}: {nodes} nodes, {reaches} reaches and {lakes} lakes observed")
