"""`swotviz settings`."""

from itertools import groupby
from typing import Annotated

import typer

from swotviz.cli.options import Config, Preset, Set, chosen_settings
from swotviz.cli.terminal import print_document, print_table


def settings(
    toml: Annotated[bool, typer.Option("--toml", help="Print them as a file for --config.")] = False,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
) -> None:
    """Print every setting with its value and meaning."""
    from swot_pipeline.settings.catalogue import CATALOGUE

    values = chosen_settings(preset, config, set_)
    if toml:
        print_document(values.to_toml())
        return
    for (section, group), entries in groupby(CATALOGUE.values(), lambda entry: (entry.section, entry.group)):
        rows = [(e.key, f"{e.show(values[e.key])} {e.unit}".strip(), f"{e.meaning} [{e.accepts}]") for e in entries]
        print_table(("Key", "Value", "Meaning"), rows, f"{section.capitalize()}: {group.title}")
