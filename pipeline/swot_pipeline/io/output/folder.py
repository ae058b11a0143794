"""A folder of results that says, in `run.json`, what it holds and how it was made.

CSV tables that share a folder with other files, and the table that says how they were made.
"""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.versions import check_version
from swot_pipeline.io.output.staging import (
    RECORD,
    check_writable,
    clear_abandoned,
    is_scratch,
    spare_inputs,
    staging,
    undisturbed,
)
from swot_pipeline.io.output.tables import write_csv

FORMAT_VERSION = 1
_HOLDINGS = {None: "a pass", "averages": "averages"}
_SEPARATOR = "/"
"""Between the names of the files. No name can hold it."""


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's `run.json`, or None if it has none of ours."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or not {"format_version", "files"} <= record.keys():
        return None
    check_version(folder / RECORD, record["format_version"], FORMAT_VERSION)
    return record if isinstance(record["files"], dict) else None


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write `run.json`, listing the files beside it."""
    files = {path.name: path.stat().st_size for path in sorted(folder.iterdir())}
    text = json.dumps({"format_version": FORMAT_VERSION, **record, "files": files}, indent=2, ensure_ascii=False)
    # A path that is not UTF-8 holds lone surrogates, which this turns into JSON's own escapes.
    (folder / RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def is_intact(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether every file that the record lists is there, at its size."""
    return all(
        (folder / name).is_file() and (folder / name).stat().st_size == size for name, size in record["files"].items()
    )


def check_out(folder: Path, product: str | None = None, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that cannot be written, or that holds anything but an earlier `product`; None is a pass."""
    check_writable(folder)
    clear_abandoned(folder)
    with undisturbed(folder):
        spare_inputs([folder / name for name in _earlier_files(folder, product)], inputs)


@contextmanager
def replacing(folder: Path, product: str | None = None) -> Iterator[Path]:
    """An empty folder to write in, whose files replace the earlier `product`. Those that the user added stay."""
    check_out(folder, product)
    with staging(folder, partial(_earlier_files, folder, product)) as new:
        yield new


def _earlier_files(folder: Path, product: str | None) -> list[str]:
    record = read_record(folder)
    if record is None:
        if folder.is_dir() and not all(map(is_scratch, folder.iterdir())):
            raise FileError(folder, "it exists, and swotviz did not write it", "Move it, or choose another --out")
        return []
    if record.get("product") != product:
        wanted = _HOLDINGS.get(product, f"a {product}")
        raise FileError(folder, f"it holds other results than {wanted}", "Choose another --out")
    return list(record["files"])


def save_table_set(
    record_path: Path, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any], inputs: Iterable[Path]
) -> None:
    """Write `tables`, by file name, beside their record. An earlier run's others go, lest they pass for this one's."""
    folder, inputs = record_path.parent, list(inputs)
    spare_inputs([folder / name for name in (*tables, record_path.name)], inputs)
    read = {path.resolve() for path in inputs}
    earlier = [name for name in _earlier_files_table_sets(record_path) if (folder / name).resolve() not in read]
    entries = {"format_version": FORMAT_VERSION, **record, "files": _SEPARATOR.join(tables)}
    described = pd.DataFrame({"name": list(entries), "value": map(str, entries.values())})
    with staging(folder, lambda: earlier) as new:
        for name, table in {**tables, record_path.name: described}.items():
            write_csv(table, new / name)


def _earlier_files_table_sets(record_path: Path) -> list[str]:
    try:
        with record_path.open(encoding="utf-8", newline="") as file:
            entries = {row[0]: row[1] for row in csv.reader(file) if len(row) == 2}
    except (OSError, ValueError, csv.Error):
        return []
    if "format_version" not in entries:
        return []
    check_version(record_path, entries["format_version"], FORMAT_VERSION)
    return entries.get("files", "").split(_SEPARATOR)
