"""`swotviz info`.

`swotviz settings`.
"""

from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from swot_pipeline.interface.faults import SwotError, gravest_first
from swotviz.cli.options import Column, Config, Preset, Set, chosen_settings, extract_options
from swotviz.cli.terminal import complain, print_document, print_table


def info(
    files: Annotated[list[Path], typer.Argument(help="Any input or output of swotviz: files or folders.")],
    column: Column = None,
) -> None:
    """Say what a file is, what it holds, and what can be made of it."""
    from swot_pipeline.interface.workflows import describe

    columns = extract_options(column).get("columns")
    failed = False
    for path in files:
        try:
            found = describe(path, columns=columns)
        except SwotError as error:
            complain(str(error))
            failed = True
            continue
        lines = [(label, value) for label, value in found.facts.items() if value is not None]
        for notice in gravest_first(found.notices):
            lines.append(("GRAVE" if notice.severity == "grave" else "Notice", notice.message))
        lines.append(("Use", f"{found.use}."))
        width = max(len(label) for label, _ in lines)
        typer.echo(f"{path}: {found.kind}")
        for label, value in lines:
            typer.echo(f"  {label:<{width}}  {value}")
    raise typer.Exit(int(failed))


def settings(
    toml: Annotated[bool, typer.Option("--toml", help="Print them as a file for --config.")] = False,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
) -> None:
    """Print every setting with its value and meaning."""
    from swot_pipeline.interface.settings import CATALOGUE

    values = chosen_settings(preset, config, set_)
    if toml:
        print_document(values.to_toml())
        return
    for (section, group), entries in groupby(CATALOGUE.values(), lambda entry: (entry.section, entry.group)):
        rows = [(e.key, f"{e.show(values[e.key])} {e.unit}".strip(), f"{e.meaning} [{e.accepts}]") for e in entries]
        print_table(("Key", "Value", "Meaning"), rows, f"{section.capitalize()}: {group.title}")
