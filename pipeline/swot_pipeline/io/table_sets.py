"""CSV tables that share a folder with other files, and the table that says how they were made."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.io.csv_out import write_csv
from swot_pipeline.io.staging import spare_inputs, staging
from swot_pipeline.io.versions import check_version

FORMAT_VERSION = 1

_SEPARATOR = "/"
"""Between the names of the files. No name can hold it."""


def save_table_set(
    record_path: Path, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any], inputs: Iterable[Path]
) -> None:
    """Write `tables`, by file name, beside their record. An earlier run's others go, lest they pass for this one's."""
    folder, inputs = record_path.parent, list(inputs)
    spare_inputs([folder / name for name in (*tables, record_path.name)], inputs)
    read = {path.resolve() for path in inputs}
    earlier = [name for name in _earlier_files(record_path) if (folder / name).resolve() not in read]
    entries = {"format_version": FORMAT_VERSION, **record, "files": _SEPARATOR.join(tables)}
    described = pd.DataFrame({"name": list(entries), "value": map(str, entries.values())})
    with staging(folder, lambda: earlier) as new:
        for name, table in {**tables, record_path.name: described}.items():
            write_csv(table, new / name)


def _earlier_files(record_path: Path) -> list[str]:
    try:
        with record_path.open(encoding="utf-8", newline="") as file:
            entries = {row[0]: row[1] for row in csv.reader(file) if len(row) == 2}
    except (OSError, ValueError, csv.Error):
        return []
    if "format_version" not in entries:
        return []
    check_version(record_path, entries["format_version"], FORMAT_VERSION)
    return entries.get("files", "").split(_SEPARATOR)
