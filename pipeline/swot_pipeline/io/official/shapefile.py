"""Write a product table as a zipped shapefile, with its XML metadata.

A shapefile is several files: the shapes (.shp), their index (.shx), their coordinate system (.prj) and a table of their
values in the dBase format (.dbf). The library GDAL writes the first three for us.

We write the table ourselves, because the mission's columns are narrower than their values: the fill takes all 13
characters of a column that declares decimals. GDAL warns of each such value and cuts its text, rather than rounding it.
"""

import math
import struct
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from swot_pipeline.io.official.layouts import LONGEST_TEXT, NO_DATA, REACH_LAYOUT, Layout, Real, fill_of
from swot_pipeline.io.official.metadata import metadata_xml
from swot_pipeline.io.output.tables import write_layer
from swot_pipeline.schema.fields import Field

_NAME_LENGTH = 10
"""The most characters in the name of a dBase column."""
_TEXT_WIDTH = 80
"""Bytes in a column of text, unless the layout says otherwise."""
_INTEGER_WIDTHS = {"short": 4, "integer": 9}

# A dBase III file is a header, a descriptor for each column, and then the rows as text of fixed width.
_HEADER = struct.Struct("<4BIHH20x")
"""The version, the year, month and day, the count of rows, and the lengths of the header and of a row."""
_DESCRIPTOR = struct.Struct("<11sc4xBB14x")
"""A column's name, type, width and decimals."""
_DBASE_VERSION = 3
_END_OF_DESCRIPTORS = b"\r"
_NOT_DELETED = b" "
"""The mark with which each row begins."""
_END_OF_FILE = b"\x1a"


class _Column(NamedTuple):
    """A dBase column, with each of its cells padded to its width."""

    name: bytes
    type: bytes
    """C for characters, or N for numbers."""
    width: int
    decimals: int
    cells: list[bytes]


def write_zipped_shapefile(
    path: Path,
    table: gpd.GeoDataFrame,
    fields: Sequence[Field],
    metadata: Mapping[str, Any],
    *,
    layout: Layout = REACH_LAYOUT,
    geometry_type: str = "LineString",
) -> None:
    """Write those of `fields` that the mission's product has too, with fills for nulls. `path` ends in .zip.

    `metadata` holds the global attributes; those that name swotviz as the maker are added.
    """
    official = [field for field in fields if field.official]
    parts = {}
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        shapes = Path(scratch, "shapes.shp")
        write_layer(shapes, table[[table.geometry.name]], geometry_type)
        for suffix in (".shp", ".shx", ".prj"):
            parts[suffix] = shapes.with_suffix(suffix).read_bytes()
    parts[".dbf"] = dbase_table(table, official, layout)
    # dBase has no place to name the encoding of its text.
    parts[".cpg"] = b"UTF-8"
    parts[".shp.xml"] = metadata_xml(metadata, official, layout)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, content in parts.items():
            archive.writestr(path.stem + suffix, content)


def dbase_table(table: pd.DataFrame, fields: Sequence[Field], layout: Layout) -> bytes:
    """A dBase III file in UTF-8. A column is wider than the official one only if a value would otherwise be lost."""
    columns = [_column(table[field.name], field, layout) for field in fields]
    header_length = _HEADER.size + _DESCRIPTOR.size * len(columns) + len(_END_OF_DESCRIPTORS)
    row_length = len(_NOT_DELETED) + sum(column.width for column in columns)
    today = datetime.now(UTC)
    header = _HEADER.pack(
        _DBASE_VERSION,
        today.year - 1900,
        today.month,
        today.day,
        len(table),
        header_length,
        row_length,
    )

    pieces = [header]
    for column in columns:
        pieces.append(_DESCRIPTOR.pack(column.name, column.type, column.width, column.decimals))
    pieces.append(_END_OF_DESCRIPTORS)
    cells_by_column = [column.cells for column in columns]
    for row in zip(*cells_by_column, strict=True):
        pieces.append(_NOT_DELETED + b"".join(row))
    pieces.append(_END_OF_FILE)
    return b"".join(pieces)


def _column(values: pd.Series, field: Field, layout: Layout) -> _Column:
    if len(field.name) > _NAME_LENGTH:
        raise ValueError(f"{field.name} is too long for a shapefile, whose names have {_NAME_LENGTH} characters")
    # The mission's shapefiles hold ids as text.
    if field.kind in ("id", "text"):
        return _text_column(values, field, layout)
    return _number_column(values, field, layout)


def _text_column(values: pd.Series, field: Field, layout: Layout) -> _Column:
    texts = values.astype("string").fillna(NO_DATA)
    cells = [_text(text) for text in texts]
    width = _width(cells, official=layout.text_widths.get(field.name, _TEXT_WIDTH))
    return _Column(
        name=field.name.encode("ascii"),
        type=b"C",
        width=width,
        decimals=0,
        cells=[cell.ljust(width) for cell in cells],
    )


def _number_column(values: pd.Series, field: Field, layout: Layout) -> _Column:
    is_real = field.kind == "real"
    form = layout.real(field) if is_real else Real(width=_INTEGER_WIDTHS[field.kind], decimals=0)
    fill = _number(float(fill_of(field)), form)
    numbers = values.to_numpy(float, na_value=math.nan).tolist()
    cells = [_number(number, form) if math.isfinite(number) else fill for number in numbers]
    width = _width(cells, official=form.width)
    return _Column(
        name=field.name.encode("ascii"),
        type=b"N",
        width=width,
        decimals=form.decimals,
        cells=[cell.rjust(width) for cell in cells],
    )


def _width(cells: list[bytes], official: int) -> int:
    longest = max(map(len, cells), default=0)
    return max(official, longest)


def _text(text: str) -> bytes:
    """Cut to the longest text that the format holds."""
    cut = text.encode()[:LONGEST_TEXT]
    # A character may take several bytes, and one that was cut in two is dropped.
    return cut.decode(errors="ignore").encode()


def _number(value: float, form: Real) -> bytes:
    """Rounded to as many of the column's decimals as fit.

    >>> [_number(value, Real(13, 12)) for value in (-0.00012345678951, -999999999999.0, 1.5e20)]
    [b'-0.0001234568', b'-999999999999', b'1.50000e+20']
    """
    for decimals in range(form.decimals, -1, -1):
        text = b"%.*f" % (decimals, value)
        if len(text) <= form.width:
            return text
    # An integer must stay exact, so its column grows instead.
    return b"%.5e" % value if form.decimals else text
