"""Writes the pages that come from the code's own declarations. `make docs` runs it."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from swot_pipeline import Settings
from swot_pipeline.model.caveats import CAVEATS
from swot_pipeline.rivers.discharge.estimates import DischargeFlag
from swot_pipeline.run import PIXEL_FIELDS
from swot_pipeline.schema import averages, lakes, rivers
from swot_pipeline.schema.fields import Field
from swot_pipeline.schema.flags import BITS, flag_names
from swot_pipeline.settings.catalogue import CATALOGUE, DEFAULT_PRESET, PRESETS, Entry

_GENERATED = "<!-- Written by `make docs` from the declarations in the code. Edit those. -->"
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
    blocks = {"settings.md": _settings_page(), "fields.md": _fields_page(), "caveats.md": _caveats_page()}
    return {name: "\n\n".join([_GENERATED, *page]) + "\n" for name, page in blocks.items()}


def _settings_page() -> list[str]:
    blocks = [
        "# Settings",
        f"Each key can be given to `--set`, in a [settings file](commands.md#settings) or to `Settings.updated`. The\n"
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
        "[Conventions](conventions.md) gives the datums, signs and times.",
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
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
