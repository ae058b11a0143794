"""The shapes in which Hydrocron sends a table: CSV or GeoJSON, bare or wrapped in JSON, or an error in its place."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.csv_table import ColumnNames, Layout, column_name, parse_csv_table, renamed
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.products.columns import WHAT_TO_GIVE
from swot_pipeline.text_files import read_text

_QUOTED_CSV = re.compile(r'\s*"\w+(?:,\w+)+(?:\\r)?\\n')
"""The start of a table sent as one JSON string: a header, then a line end that is spelt out."""
_ERROR = re.compile(r'\s*\{\s*"(?:error|message)"\s*:\s*"(?P<text>(?:[^"\\]|\\.)*)"\s*\}\s*$')
"""The service writes `error`, and the gateway before it writes `message`."""
_LONGEST_ERROR = 200


def is_error_reply(text: str) -> bool:
    return _ERROR.match(text) is not None


def quoted_header(text: str) -> list[str] | None:
    r"""The column names of a table that was sent as one JSON string; None for any other text.

    >>> quoted_header(r'"node_id,wse\n1,2\n"')
    ['node_id', 'wse']
    """
    found = _QUOTED_CSV.match(text)
    return re.findall(r"\w+", found[0].partition("\\")[0]) if found else None


def read_reply(path: Path, layout: Layout, columns: ColumnNames | None) -> pd.DataFrame:
    """A row for each feature and pass, from a plain CSV file or any shape of reply. Geometry is well-known text."""
    text = read_text(path)
    if error := _ERROR.match(text):
        cause = f"it holds no data, only the service's error: {error['text'][:_LONGEST_ERROR]}"
        raise FileError(path, cause, "Leave it out, or check the id, the dates and the collection, and ask again")
    if kind_of(path) is FileKind.TEXT and not quoted_header(text):
        return parse_csv_table(path, text, layout, columns)
    try:
        reply = json.loads(text)
    except ValueError:
        raise damaged_file_error(path, FileKind.JSON) from None
    try:
        results: Any = {"csv": reply} if isinstance(reply, str) else reply.get("results", {"geojson": reply})
        if results.get("csv"):
            return parse_csv_table(path, results["csv"], layout, columns)
        table = pd.DataFrame([row for feature in results["geojson"]["features"] for row in _rows(feature)])
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise FileError(path, "it is not a reply of Hydrocron with features in it", WHAT_TO_GIVE) from None
    if table.empty:
        raise FileError(path, "it has no rows", WHAT_TO_GIVE)
    names = renamed(path, [column_name(name) for name in table.columns], columns)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise FileError(path, f"it has more than one {repeated[0]} column", "Keep one")
    return table.set_axis(names, axis="columns")


def _rows(feature: dict[str, Any]) -> list[dict[str, Any]]:
    """One row; or, in the compact form, where every property is a list, one for each pass."""
    shape = feature.get("geometry")
    geometry = {"geometry": shapely.from_geojson(json.dumps(shape)).wkt if shape else None}
    properties = feature["properties"]
    if not all(isinstance(values, list) for values in properties.values()):
        return [properties | geometry]
    passes = zip(*properties.values(), strict=True)
    return [dict(zip(properties, values, strict=True)) | geometry for values in passes]
