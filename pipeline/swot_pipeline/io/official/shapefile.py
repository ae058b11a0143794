"""A product table as a zipped shapefile, with its XML metadata.

The attribute table of a shapefile.

It is written here because the mission's columns are narrower than their values: the fill takes all 13 characters of a
column that declares decimals. GDAL warns of each such value and cuts its text, rather than rounding it.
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
_TEXT_WIDTH = 80
_INTEGER_WIDTHS = {"short": 4, "integer": 9}
_HEADER = struct.Struct("<4BIHH20x")
_DESCRIPTOR = struct.Struct("<11sc4xBB14x")


class _Column(NamedTuple):
    name: bytes
    type: bytes
    width: int
    decimals: int
    cells: list[bytes]


def dbase_table(table: pd.DataFrame, fields: Sequence[Field], layout: Layout) -> bytes:
    """A dBase III file in UTF-8. A column is wider than the official one only if a value would otherwise be lost."""
    columns = [_column(table[field.name], field, layout) for field in fields]
    today = datetime.now(UTC)
    header_length = _HEADER.size + _DESCRIPTOR.size * len(columns) + 1
    record_length = 1 + sum(column.width for column in columns)
    header = _HEADER.pack(3, today.year - 1900, today.month, today.day, len(table), header_length, record_length)
    descriptors = (_DESCRIPTOR.pack(column.name, column.type, column.width, column.decimals) for column in columns)
    records = (b" " + b"".join(cells) for cells in zip(*(column.cells for column in columns), strict=True))
    return b"".join((header, *descriptors, b"\r", *records, b"\x1a"))


def _column(values: pd.Series, field: Field, layout: Layout) -> _Column:
    name = field.name.encode("ascii")
    if len(name) > _NAME_LENGTH:
        raise ValueError(f"{field.name} is too long for a shapefile, whose names have {_NAME_LENGTH} characters")
    if field.kind in ("id", "text"):
        cells = [_text(text) for text in values.astype("string").fillna(NO_DATA)]
        width = max([layout.text_widths.get(field.name, _TEXT_WIDTH), *map(len, cells)])
        return _Column(name, b"C", width, 0, [cell.ljust(width) for cell in cells])
    form = layout.real(field) if field.kind == "real" else Real(_INTEGER_WIDTHS[field.kind], 0)
    fill = _number(float(fill_of(field)), form)
    numbers = values.to_numpy(float, na_value=math.nan).tolist()
    cells = [_number(number, form) if math.isfinite(number) else fill for number in numbers]
    width = max([form.width, *map(len, cells)])
    return _Column(name, b"N", width, form.decimals, [cell.rjust(width) for cell in cells])


def _text(text: str) -> bytes:
    """Cut, between characters, to the longest text that the format holds."""
    return text.encode()[:LONGEST_TEXT].decode(errors="ignore").encode()


def _number(value: float, form: Real) -> bytes:
    """Rounded to as many of the column's decimals as fit.

    >>> [_number(value, Real(13, 12)) for value in (-0.00012345678951, -999999999999.0, 1.5e20)]
    [b'-0.0001234568', b'-999999999999', b'1.50000e+20']
    """
    for decimals in range(form.decimals, -1, -1):
        text = b"%.*f" % (decimals, value)
        if len(text) <= form.width:
            return text
    return b"%.5e" % value if form.decimals else text


def write_zipped_shapefile(
    path: Path,
    table: gpd.GeoDataFrame,
    fields: Sequence[Field],
    metadata: Mapping[str, Any],
    *,
    layout: Layout = REACH_LAYOUT,
    geometry_type: str = "LineString",
) -> None:
    """Write the official ones among `fields`, with fills for nulls. `path` ends in .zip.

    `metadata` holds the global attributes; those that name swotviz as the maker are added.
    """
    official = [field for field in fields if field.official]
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        shapes = Path(scratch, "shapes.shp")
        write_layer(shapes, table[[table.geometry.name]], geometry_type)
        parts = {suffix: shapes.with_suffix(suffix).read_bytes() for suffix in (".shp", ".shx", ".prj")}
    parts[".dbf"] = dbase_table(table, official, layout)
    parts[".cpg"] = b"UTF-8"
    parts[".shp.xml"] = metadata_xml(metadata, official, layout)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, content in parts.items():
            archive.writestr(path.stem + suffix, content)
