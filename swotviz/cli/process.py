"""`swotviz process`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from swot_pipeline.errors import SwotError
from swotviz.cli.options import (
    Centreline,
    Config,
    Geoid,
    Hypsometry,
    Pld,
    Preset,
    Set,
    Sword,
    Width,
    chosen_settings,
    geoid_source,
)
from swotviz.cli.terminal import announce, complain


def process(
    pixc: Annotated[list[Path], typer.Argument(help="Pixel clouds: granules or extracts.")],
    out: Annotated[Path, typer.Option(help="Gets a folder for each pass.", metavar="DIR")],
    format: Annotated[Literal["gpkg", "parquet", "official"], typer.Option(help="Of the products.")] = "gpkg",
    sword: Sword = None,
    centreline: Centreline = None,
    width: Width = None,
    pld: Pld = None,
    hypsometry: Hypsometry = None,
    geoid: Geoid = None,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
) -> None:
    """Turn pixel clouds into rivers and lakes."""
    from swot_pipeline.io.passes import sort_into_passes
    from swot_pipeline.saving import save
    from swot_pipeline.scene import open_scene, sources_of

    settings = chosen_settings(preset, config, set_)
    inputs = sort_into_passes(pixc)
    failed = bool(inputs.refused)
    for refusal in inputs.refused:
        complain(str(refusal))
    for one in inputs.passes:
        try:
            scene = open_scene(
                one.paths,
                sword=sword,
                centreline=centreline,
                width=width,
                pld=pld,
                hypsometry=hypsometry,
                geoid=geoid_source(geoid),
            )
            result = scene.run(settings)
            announce(result.notices + save(result, sources_of(scene), out / one.name, format))
        except SwotError as error:
            complain(str(error))
            failed = True
            continue
        nodes, reaches = result.nodes["wse"].count(), result.reaches["wse"].count()
        lakes = len(result.lakes_obs) + len(result.lakes_unassigned)
        typer.echo(f"{out / one.name}: {nodes} nodes, {reaches} reaches and {lakes} lakes observed")
    raise typer.Exit(int(failed))
