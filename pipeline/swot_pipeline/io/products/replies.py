"""Unwrap the table in a saved reply of Hydrocron, the mission's time-series service.

The table comes as CSV or GeoJSON, either bare or wrapped in JSON. A reply may also be an error in place of a table.
"""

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
"""Characters of the service's error that our message repeats."""


def read_reply(path: Path, layout: Layout, columns: ColumnNames | None) -> pd.DataFrame:
    """A row for each feature and pass, from a plain CSV file or any shape of reply. Geometry is well-known text."""
    text = read_text(path)
    error = _ERROR.match(text)
    if error:
        cause = f"it holds no data, only the service's error: {error['text'][:_LONGEST_ERROR]}"
        raise FileError(path, cause, "Leave it out, or check the id, the dates and the collection, and ask again")
    if kind_of(path) is FileKind.TEXT and not quoted_header(text):
        return parse_csv_table(path, text, layout, columns)

    try:
        reply = json.loads(text)
    except ValueError:
        raise damaged_file_error(path, FileKind.JSON) from None
    try:
        results = _results(reply)
        if results.get("csv"):
            return parse_csv_table(path, results["csv"], layout, columns)
        rows = []
        for feature in results["geojson"]["features"]:
            rows += _rows(feature)
        table = pd.DataFrame(rows)
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        # JSON of any other shape fails in one of these ways.
        raise FileError(path, "it is not a reply of Hydrocron with features in it", WHAT_TO_GIVE) from None
    if table.empty:
        raise FileError(path, "it has no rows", WHAT_TO_GIVE)
    return _in_our_names(path, table, columns)


def is_error_reply(text: str) -> bool:
    """Whether the text is an error that the service sent in place of a table."""
    return _ERROR.match(text) is not None


def quoted_header(text: str) -> list[str] | None:
    r"""The column names of a table that was sent as one JSON string; None for any other text.

    >>> quoted_header(r'"node_id,wse\n1,2\n"')
    ['node_id', 'wse']
    """
    found = _QUOTED_CSV.match(text)
    if found is None:
        return None
    header, _, _ = found[0].partition("\\")
    return re.findall(r"\w+", header)


def _results(reply: Any) -> Any:
    """The table under the key "csv" or "geojson", as a wrapped reply has it, even if this one is bare."""
    if isinstance(reply, str):
        return {"csv": reply}
    return reply.get("results", {"geojson": reply})


def _rows(feature: dict[str, Any]) -> list[dict[str, Any]]:
    """The row of a GeoJSON feature. In the compact form every property is a list, and there is a row for each pass."""
    shape = feature.get("geometry")
    well_known_text = shapely.from_geojson(json.dumps(shape)).wkt if shape else None
    geometry = {"geometry": well_known_text}

    properties = feature["properties"]
    is_compact = all(isinstance(values, list) for values in properties.values())
    if not is_compact:
        return [properties | geometry]
    rows = []
    for values_of_pass in zip(*properties.values(), strict=True):
        row = dict(zip(properties, values_of_pass, strict=True))
        rows.append(row | geometry)
    return rows


def _in_our_names(path: Path, table: pd.DataFrame, columns: ColumnNames | None) -> pd.DataFrame:
    header = [column_name(name) for name in table.columns]
    names = renamed(path, header, columns)
    for name in names:
        if names.count(name) > 1:
            raise FileError(path, f"it has more than one {name} column", "Keep one")
    return table.set_axis(names, axis="columns")
