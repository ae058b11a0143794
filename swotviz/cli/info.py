"""`swotviz info` and `swotviz settings`: the two commands that only describe, and write nothing."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from swot_pipeline.interface.faults import SwotError, gravest_first
from swotviz.cli.options import Column, Config, Preset, Set, chosen_settings, extract_options, only_given
from swotviz.cli.terminal import complain, print_document, print_table


def info(
    files: Annotated[
        list[Path],
        typer.Argument(help="Any input or output of swotviz: files or folders."),
    ],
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
            # One bad file does not stop the others from being described.
            complain(str(error))
            failed = True
            continue
        lines = list(only_given(found.facts).items())
        for notice in gravest_first(found.notices):
            label = "GRAVE" if notice.severity == "grave" else "Notice"
            lines.append((label, notice.message))
        lines.append(("Use", f"{found.use}."))
        typer.echo(f"{path}: {found.kind}")
        _print_labelled(lines)
    raise typer.Exit(1 if failed else 0)


def settings(
    toml: Annotated[
        bool,
        typer.Option("--toml", help="Print them as a file for --config."),
    ] = False,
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
    # The catalogue lists the settings of one stage together, so each stage gets one table.
    stages = groupby(CATALOGUE.values(), lambda entry: (entry.section, entry.group))
    for (section, group), entries in stages:
        rows = []
        for entry in entries:
            value = entry.show(values[entry.key])
            with_unit = f"{value} {entry.unit}".strip()
            meaning = f"{entry.meaning} [{entry.accepts}]"
            rows.append((entry.key, with_unit, meaning))
        title = f"{section.capitalize()}: {group.title}"
        print_table(("Key", "Value", "Meaning"), rows, title)


def _print_labelled(lines: list[tuple[str, Any]]) -> None:
    width = max(len(label) for label, _ in lines)
    for label, value in lines:
        typer.echo(f"  {label:<{width}}  {value}")
