"""`swotviz app`: serve the dashboard, on the given files or on the demo scene."""

from pathlib import Path
from typing import Annotated

import typer

from swot_pipeline.interface.faults import SwotError
from swotviz.cli.options import (
    Centreline,
    Column,
    Config,
    Geoid,
    Hypsometry,
    Pld,
    Preset,
    Set,
    Sword,
    Time,
    Width,
    chosen_settings,
    extract_options,
    prior_options,
)
from swotviz.cli.terminal import announce, usual_signals


def app(
    pixc: Annotated[
        list[Path] | None,
        typer.Argument(help="Pixel clouds or river nodes. With none, a demo."),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(help="A folder whose files the app may open.", metavar="DIR"),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(help="A folder of true values to draw.", metavar="DIR"),
    ] = None,
    port: Annotated[
        int,
        typer.Option(help="The port to listen on.", min=0, max=65535, metavar="N"),
    ] = 5006,
    address: Annotated[
        str,
        typer.Option(help="The address to listen on. The app has no login."),
    ] = "localhost",
    no_browser: Annotated[
        bool,
        typer.Option("--no-browser", help="Do not open a browser."),
    ] = False,
    sword: Sword = None,
    centreline: Centreline = None,
    width: Width = None,
    pld: Pld = None,
    hypsometry: Hypsometry = None,
    geoid: Geoid = None,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
    column: Column = None,
    time: Time = None,
) -> None:
    """Open the dashboard."""
    settings = chosen_settings(preset, config, set_)
    priors = prior_options(sword, centreline, width, pld, hypsometry, geoid)
    has_priors = truth is not None or any(value is not None for value in priors.values())
    if not pixc and has_priors:
        raise SwotError("Priors were given without a pixel cloud. Name one, or leave them out to open the demo.")
    if not pixc and (column or time):
        raise SwotError("--column and --time describe a file, but none was given. Name one, or leave them out.")

    # These take seconds to import, so the quick checks come first.
    from swotviz.serve import serve

    # These take seconds to import, so the quick checks come first.
    from swotviz.server.files import DataFolder

    # These take seconds to import, so the quick checks come first.
    from swotviz.server.scene_cache import SceneCache
    from swotviz.state.sources import file_series

    open_options = priors | extract_options(column, time)
    start = file_series(pixc, open_options, truth) if pixc else None
    with usual_signals():
        data_folder = None if folder is None else DataFolder(folder)
        scenes = SceneCache(start, settings, data_folder)
        serve(scenes, announce, port=port, address=address, open_browser=not no_browser)
