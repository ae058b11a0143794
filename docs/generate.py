"""Writes the pages that come from the code's own declarations. `make docs` runs it."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from inspect import cleandoc, unwrap
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer.main

from swot_pipeline import Settings
from swot_pipeline.model.caveats import CAVEATS
from swot_pipeline.rivers.discharge.estimates import DischargeFlag
from swot_pipeline.run import PIXEL_FIELDS
from swot_pipeline.schema import averages, lakes, rivers
from swot_pipeline.schema.fields import Field
from swot_pipeline.schema.flags import BITS, flag_names
from swot_pipeline.settings.catalogue import CATALOGUE, DEFAULT_PRESET, PRESETS, Entry
from swotviz.cli import command

_GENERATED = "<!-- Written by `make docs` from the declarations in the code. Edit those. -->"
_PUBLIC_MODULES = {
    "swot_pipeline": "[Tutorial](../tutorial.md), [Finished products](../products.md)",
    "swotviz": "[Panels in a notebook](../teaching.md#panels-in-a-notebook)",
    "swot_pipeline.compare": "[Compare](../compare.md)",
    "swot_pipeline.layover": "[Layover](../layover.md)",
    "swot_pipeline.icesat2": "[ICESat-2](../icesat2.md)",
}
_PRODUCTS = {
    "`nodes`": rivers.NODE_FIELDS,
    "`reaches`": rivers.REACH_FIELDS,
    "`lakes_obs`": lakes.OBS_FIELDS,
    "`lakes_prior`": lakes.PRIOR_FIELDS,
    "`lakes_unassigned`": lakes.UNASSIGNED_FIELDS,
    "River averages": averages.RIVER_AVERAGE_FIELDS,
    "Lake averages": averages.LAKE_AVERAGE_FIELDS,
}


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    blocks = {
        "api.md": _api_page(),
        "commands.md": _commands_page(),
        "settings.md": _settings_page(),
        "fields.md": _fields_page(),
        "caveats.md": _caveats_page(),
    }
    return {name: "\n\n".join([_GENERATED, *page]) + "\n" for name, page in blocks.items()}


def _api_page() -> list[str]:
    """MkDocs replaces each line that begins with ::: by that name's docstring."""
    names = {module: import_module(module).__all__ for module in _PUBLIC_MODULES}
    rows = [
        (f"`{module}`", ", ".join(f"`{name}`" for name in names[module]), manual)
        for module, manual in _PUBLIC_MODULES.items()
    ]
    blocks = [
        "# Python API",
        "These names are the public interface, and [stay so](../developing.md#compatibility). Every other module and\n"
        "name is internal, and may change. `swot_pipeline.__version__` is the release's number. The pipeline logs\n"
        "what it reads and runs to the logger `swot_pipeline`, which is silent until you configure Python's `logging`.",
        "The built site (`make docs`) shows each name's description below. In Python, `help` prints the same.",
        _table("Module|Names|Described in", rows),
    ]
    for module in _PUBLIC_MODULES:
        blocks.append(f"## `{module}`")
        blocks += [f"::: {module}.{name}" for name in names[module]]
    return blocks


def _commands_page() -> list[str]:
    blocks = [
        "# Commands",
        "Results go to standard output; notices and errors go to standard error. The exit code is 0 on success, 1 for\n"
        "a file or setting that cannot be used, and 2 for a mistyped command.",
    ]
    group: Any = typer.main.get_command(command)
    for name, subcommand in group.commands.items():
        kinds = get_type_hints(unwrap(subcommand.callback))
        rows = [_option_row(option, kinds[option.name]) for option in subcommand.params]
        blocks += [f"## `swotviz {name}`", cleandoc(subcommand.help), _table("Argument|Default|Meaning", rows)]
    return blocks


def _option_row(option: Any, kind: Any) -> tuple[str, str, str]:
    is_argument = option.param_type_name == "argument"
    spelling = option.name.upper() if is_argument else " / ".join([*option.opts, *option.secondary_opts])
    if get_origin(kind) is Literal:
        spelling += " " + ", ".join(get_args(kind))
    elif option.metavar and not is_argument:
        spelling += f" {option.metavar}"
    default = "" if option.default is None or isinstance(option.default, bool) else f"`{option.default}`"
    return f"`{spelling}`", "Required" if option.required else default, option.help or ""


def _settings_page() -> list[str]:
    blocks = [
        "# Settings",
        f"Each key can be given to `--set`, in a [settings file](../tuning.md#presets-and-settings-files) or\n"
        f"to `Settings.updated`. The\n"
        f"default is that of the `{DEFAULT_PRESET}` preset; another preset is named where it differs.",
    ]
    presets = {name: Settings.preset(name) for name in PRESETS}
    for (section, group), entries in groupby(CATALOGUE.values(), lambda entry: (entry.section, entry.group)):
        rows = [(f"`{e.key}`", _values(e, presets), e.unit, e.meaning, e.accepts) for e in entries]
        blocks += [f"## {section.capitalize()}: {group.title}", _table("Key|Default|Unit|Meaning|Takes", rows)]
    bits = _bit_table({f"`{word}`": names for word, names in BITS.items()})
    return [*blocks, "## The pixel cloud's quality bits", "A mask is the sum of 2 to the power of each bit.", bits]


def _values(entry: Entry, presets: dict[str, Settings]) -> str:
    default = presets[DEFAULT_PRESET][entry.key]
    others = [f"`{name}`: {entry.show(own[entry.key])}" for name, own in presets.items() if own[entry.key] != default]
    return "; ".join([entry.show(default), *others])


def _fields_page() -> list[str]:
    blocks = [
        "# Fields",
        "The columns of each table, in order. A name marked * is ours, and is left out of the mission's formats.\n"
        "[Conventions](../outputs.md#conventions) gives the datums, signs and times.",
    ]
    for title, fields in _PRODUCTS.items():
        blocks += [f"## {title}", _table("Field|Type|Unit|Meaning", map(_field_row, fields))]
    pixels = [(f"`{name}`", unit, meaning) for name, (unit, meaning) in PIXEL_FIELDS.items()]
    words = {
        "`node_q_b`": {bit: name for bit in range(32) for name in flag_names(1 << bit)},
        "`reach_q_b`, where it differs": {
            bit: name
            for bit in range(32)
            for name in flag_names(1 << bit, of_reach=True)
            if [name] != flag_names(1 << bit)
        },
        "`dschg_q_b`, `dschg_gq_b`": {flag.bit_length() - 1: flag.name.lower() for flag in DischargeFlag},
        "`qual_f_b`": {flag.bit_length() - 1: str(flag.name).lower() for flag in lakes.LakeQuality},
    }
    return [*blocks, "## Pixels", _table("Field|Unit|Meaning", pixels), "## Quality bits", _bit_table(words)]


def _caveats_page() -> list[str]:
    rows = [(f"`{c.code}`", ", ".join(c.affects), c.meaning, c.advice) for c in CAVEATS.values()]
    return [
        "# Caveats",
        "A caveat is a doubt about one node, reach or lake. The `caveats` column holds its codes, joined by `;`, and\n"
        "is empty if there are none. The app, the report and the commands show them beside the value. The mission's\n"
        "own formats have no such column, and neither have folders written by swotviz 0.1.0.",
        "A row with no caveat can still be wrong: these are only the faults that we can see. A quality flag that\n"
        "cannot be computed is null, so `node_q == 0` selects only nodes that were checked and found good.",
        _table("Code|Puts in doubt|Meaning|What to do", rows),
        "Widths and storage change go with the area. A doubt about the whole scene is a notice instead. A notice is\n"
        "`grave` if numbers may be wrong or mean something else, and otherwise a `warning` or a `note`.",
    ]


def _field_row(field: Field) -> tuple[str, ...]:
    return f"`{field.name}`{'' if field.official else ' *'}", field.kind, field.unit, field.meaning


def _bit_table(words: dict[str, dict[int, str]]) -> str:
    bits = sorted({bit for names in words.values() for bit in names})
    rows = [(str(bit), *(names.get(bit, "") for names in words.values())) for bit in bits]
    return _table("|".join(["Bit", *words]), rows)


def _table(heading: str, rows: Iterable[Sequence[str]]) -> str:
    headings = heading.split("|")
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / "reference" / name).write_text(text, encoding="utf-8")
