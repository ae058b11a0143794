"""RiverSP and LakeSP granules: a shapefile, zipped or not."""

import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from swot_pipeline.errors import FileError
from swot_pipeline.io.columns import ColumnNames, renamed
from swot_pipeline.io.csv_rows import column_name
from swot_pipeline.io.kinds import DOWNLOAD_AGAIN, Kind, damaged, kind_of
from swot_pipeline.io.netcdf import wrong_kind
from swot_pipeline.io.products.labels import Labels, labels_of
from swot_pipeline.io.products.product import WHAT_TO_GIVE, Product, our_table
from swot_pipeline.io.sword_tables import refuse_sword_table
from swot_pipeline.io.vector import layer_info, list_layers, read_layer

_WANTED = "a river or lake product"
_TELLING_FIELDS = {
    "nodes": {"node_id", "reach_id", "wse", "node_q"},
    "reaches": {"reach_id", "wse", "reach_q", "p_lat", "p_lon"},
    "lakes_prior": {"lake_id", "wse", "p_ref_area"},
    "lakes_obs": {"obs_id", "lake_id", "wse"},
    "lakes_unassigned": {"obs_id", "wse"},
}
"""Fields that every version has. The first table that fits is the one."""


def read_granule(path: Path, tables: Collection[str], columns: ColumnNames | None = None) -> list[Product]:
    if kind_of(path) not in (Kind.ZIP, Kind.SHAPEFILE):
        raise wrong_kind(path, _WANTED, WHAT_TO_GIVE)
    labels = granule_labels(path)
    layer, *others = list_layers(path, _WANTED, WHAT_TO_GIVE)
    if others:
        raise FileError(path, "it holds several shapefiles", "Unzip it, and give the folder")
    written = list(layer_info(path, layer)["fields"])
    # The user's names may be meant for a table that is given beside this granule.
    present = {column_name(field) for field in written}
    columns = {name: column for name, column in (columns or {}).items() if column_name(column) in present}
    ours = dict(zip(written, renamed(path, written, columns), strict=True))
    fields = set(ours.values())
    refuse_sword_table(path, fields)
    name = next((name for name, telling in _TELLING_FIELDS.items() if telling <= fields), None)
    if name is None:
        raise FileError(path, "its fields are not those of a RiverSP or LakeSP granule", WHAT_TO_GIVE)
    if name not in tables:
        return []
    stored = read_layer(path, layer).rename(columns=ours)
    table = our_table(path, name, stored, stored.geometry.to_numpy(), labels.datum)
    return [Product(path, name, table, **vars(labels))]


def granule_labels(path: Path) -> Labels:
    return labels_of(path, _global_attributes(path))


def _global_attributes(path: Path) -> dict[str, str]:
    document = _metadata(path)
    if document is None:
        return {}
    try:
        root = ElementTree.fromstring(document)
    except ElementTree.ParseError:
        raise FileError(path, "its XML metadata is damaged", DOWNLOAD_AGAIN) from None
    entries = (*root.findall("global_attributes/*"), *root.findall("global_metadata/*"))
    return {entry.tag: entry.text.strip() for entry in entries if entry.text}


def _metadata(path: Path) -> bytes | None:
    if kind_of(path) is Kind.SHAPEFILE:
        beside = path.with_name(f"{path.name}.xml")
        return beside.read_bytes() if beside.is_file() else None
    try:
        with zipfile.ZipFile(path) as archive:
            return next((archive.read(name) for name in archive.namelist() if name.endswith(".shp.xml")), None)
    except (zipfile.BadZipFile, zlib.error):
        raise damaged(path, Kind.ZIP) from None
