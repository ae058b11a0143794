"""A product table as a zipped shapefile, with its XML metadata."""

import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd

from swot_pipeline.io.fields import Field
from swot_pipeline.io.official.dbase import dbase_table
from swot_pipeline.io.official.layout import Layout
from swot_pipeline.io.official.metadata import metadata_xml
from swot_pipeline.io.official.river_layout import REACH_LAYOUT
from swot_pipeline.io.output_tables import write_layer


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
