"""Keep the record that says what an output folder holds, and how it was made.

Most commands fill a folder of their own, whose record is `run.json`. Others write a few CSV tables into a folder that
may hold anything else, and their record is one more CSV table. Either record lists the files, so that a later run can
replace those and leave the user's own alone.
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
"""That of both kinds of record. A record of a later version is refused, and never overwritten."""

_PRODUCT_WORDS = {None: "a pass", "averages": "averages"}
"""What a message calls the results of each `product`. The record of a pass names no product."""
_SEPARATOR = "/"
"""Between the names of the files in a CSV record. No name can hold it."""


@contextmanager
def replacing(folder: Path, product: str | None = None) -> Iterator[Path]:
    """An empty folder to write in, whose files replace the earlier `product`. Those that the user added stay."""
    check_out(folder, product)
    # The earlier files are listed only at the end, since another run may write there meanwhile.
    with staging(folder, partial(_earlier_files, folder, product)) as new:
        yield new


def check_out(folder: Path, product: str | None = None, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output folder that cannot be written, or that holds anything but an earlier `product`.

    A `product` of None is a processed pass. No file that would be replaced may be among the `inputs`.
    """
    check_writable(folder)
    clear_abandoned(folder)
    with undisturbed(folder):
        earlier = [folder / name for name in _earlier_files(folder, product)]
        spare_inputs(earlier, inputs)


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's `run.json`, or None if it has none of ours."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    # Other programs write files of that name too.
    is_ours = isinstance(record, dict) and "format_version" in record and "files" in record
    if not is_ours:
        return None
    check_version(path, record["format_version"], FORMAT_VERSION)
    return record if isinstance(record["files"], dict) else None


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write `run.json`, listing the files beside it with their sizes in bytes."""
    sizes = {}
    for path in sorted(folder.iterdir()):
        sizes[path.name] = path.stat().st_size
    entries = {"format_version": FORMAT_VERSION, **record, "files": sizes}
    text = json.dumps(entries, indent=2, ensure_ascii=False)
    # A path that is not UTF-8 holds lone surrogates, which this turns into JSON's own escapes.
    (folder / RECORD).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def is_intact(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether every file that the record lists is there, at its size."""
    for name, size in record["files"].items():
        path = folder / name
        if not path.is_file() or path.stat().st_size != size:
            return False
    return True


def _earlier_files(folder: Path, product: str | None) -> list[str]:
    """The files that an earlier run of the same kind wrote here. Anyone else's folder is refused."""
    record = read_record(folder)
    if record is None:
        holds_files = folder.is_dir() and not all(is_scratch(path) for path in folder.iterdir())
        if holds_files:
            raise FileError(folder, "it exists, and swotviz did not write it", "Move it, or choose another --out")
        return []
    if record.get("product") != product:
        wanted = _PRODUCT_WORDS.get(product, f"a {product}")
        raise FileError(folder, f"it holds other results than {wanted}", "Choose another --out")
    return list(record["files"])


def save_table_set(
    record_path: Path, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any], inputs: Iterable[Path]
) -> None:
    """Write `tables`, by file name, beside their record, which is a CSV table of names and values.

    Any other tables of an earlier run are removed, since they could be taken for this run's. The `inputs` are spared.
    """
    folder = record_path.parent
    inputs = list(inputs)
    outputs = [folder / name for name in (*tables, record_path.name)]
    spare_inputs(outputs, inputs)

    input_paths = {path.resolve() for path in inputs}
    earlier = []
    for name in _earlier_tables(record_path):
        if (folder / name).resolve() not in input_paths:
            earlier.append(name)

    entries = {"format_version": FORMAT_VERSION, **record, "files": _SEPARATOR.join(tables)}
    values = [str(value) for value in entries.values()]
    record_table = pd.DataFrame({"name": list(entries), "value": values})
    files = {**tables, record_path.name: record_table}
    with staging(folder, lambda: earlier) as new:
        for name, table in files.items():
            write_csv(table, new / name)


def _earlier_tables(record_path: Path) -> list[str]:
    """The files that a CSV record lists; none if it is absent, or is not ours."""
    entries = {}
    try:
        with record_path.open(encoding="utf-8", newline="") as file:
            for row in csv.reader(file):
                if len(row) == 2:
                    name, value = row
                    entries[name] = value
    except (OSError, ValueError, csv.Error):
        return []
    if "format_version" not in entries:
        return []
    check_version(record_path, entries["format_version"], FORMAT_VERSION)
    return entries.get("files", "").split(_SEPARATOR)
