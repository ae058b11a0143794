"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from swot_pipeline.errors import SettingsError

if TYPE_CHECKING:
    from swot_pipeline.settings import Settings

_PRIORS, _SETTINGS = "Priors", "Settings (later ones win)"

Sword = Annotated[Path | None, Option(help="The SWORD river database.", metavar="FILE", rich_help_panel=_PRIORS)]
Centreline = Annotated[
    Path | None, Option(help="A file of river lines, in place of SWORD.", metavar="FILE", rich_help_panel=_PRIORS)
]
Width = Annotated[
    float | None, Option(help="The width of the centreline's river, in metres.", metavar="M", rich_help_panel=_PRIORS)
]
Pld = Annotated[
    Path | None, Option(help="The Prior Lake Database, or lake polygons.", metavar="FILE", rich_help_panel=_PRIORS)
]
Hypsometry = Annotated[
    Path | None, Option(help="A table of lake_id, wse (m) and area (km²).", metavar="FILE", rich_help_panel=_PRIORS)
]
Geoid = Annotated[
    str | None, Option(help="Geoid height in metres, or a grid file.", metavar="M|FILE", rich_help_panel=_PRIORS)
]
Column = Annotated[
    list[str] | None,
    Option(help="Read a table's COLUMN as NAME, as in height=h_raw. May be repeated.", metavar="NAME=COLUMN"),
]
Time = Annotated[
    str | None, Option(help="The time of an extract that has none, as in 2024-06-01T12:50Z.", metavar="UTC")
]

Preset = Annotated[
    str | None, Option(help="atbd (the default), version-d or robust.", metavar="NAME", rich_help_panel=_SETTINGS)
]
Config = Annotated[Path | None, Option(help="A TOML settings file.", metavar="FILE", rich_help_panel=_SETTINGS)]
Set = Annotated[
    list[str] | None,
    Option("--set", help="One setting. May be repeated.", metavar="KEY=VALUE", rich_help_panel=_SETTINGS),
]


def chosen_settings(preset: str | None, config: Path | None, assignments: list[str] | None) -> "Settings":
    from swot_pipeline.settings import Settings

    settings = Settings() if preset is None else Settings.preset(preset)
    if config is not None:
        settings = Settings.load(config, settings)
    for assignment in assignments or ():
        settings = settings.updated(dict([key_and_value(assignment, "--set")]))
    return settings


def key_and_value(assignment: str, option: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not equals:
        raise SettingsError(f"{option} {assignment!r} has no value. Write it as KEY=VALUE.")
    return key, value


def extract_options(column: list[str] | None, time: str | None = None) -> dict[str, Any]:
    """`--column` and `--time` as arguments of `open_scene`, without those left out."""
    from swot_pipeline.io.columns import named_columns
    from swot_pipeline.io.reading import given_time

    options: dict[str, Any] = {"columns": named_columns(column)} if column else {}
    if time is not None:
        given_time(time)
        options["time"] = time
    return options


def geoid_source(text: str | None) -> float | Path | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return Path(text)
