"""A folder of results that says, in `run.json`, what it holds and how it was made."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from swot_pipeline.errors import FileError
from swot_pipeline.io.staging import (
    RECORD,
    check_writable,
    clear_abandoned,
    is_scratch,
    spare_inputs,
    staging,
    undisturbed,
)
from swot_pipeline.io.versions import check_version

FORMAT_VERSION = 1

_HOLDINGS = {None: "a pass", "averages": "averages"}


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
