"""RiverSP and LakeSP granules: a shapefile, zipped or not.

What a granule's metadata, or failing that its name, says about it.

A RiverTile: nodes and reaches as two groups of one NetCDF file.
"""

import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import netCDF4
import numpy as np
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import open_netcdf, read_values, wrong_kind
from swot_pipeline.io.formats.csv_table import ColumnNames, column_name, renamed
from swot_pipeline.io.formats.kinds import DOWNLOAD_AGAIN, FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.vector import layer_info, list_layers, read_layer
from swot_pipeline.io.formats.versions import check_attributes
from swot_pipeline.io.output.folder import read_record
from swot_pipeline.io.products.columns import WHAT_TO_GIVE, our_table, refuse_sword_table
from swot_pipeline.model.products import Product
from swot_pipeline.model.releases import Release, release_in
from swot_pipeline.schema.fields import time_text

_NAME = re.compile(
    r"SWOT_L2_HR_(?:RiverSP|RiverTile|LakeSP)_(?:[A-Za-z]+_)?(?P<cycle>\d+)_(?P<pass>\d+)_(?P<region>[A-Z]{2}|\d+[LR])?"
)
_SWORD_FILE = re.compile(r"RiverDatabase\w*_v\d(\d\d[a-z]?)\.nc")
"""The mission's prior files end in, for example, v217b for SWORD v17b."""
_WANTED = "a river or lake product"
_TELLING_FIELDS = {
    "nodes": {"node_id", "reach_id", "wse", "node_q"},
    "reaches": {"reach_id", "wse", "reach_q", "p_lat", "p_lon"},
    "lakes_prior": {"lake_id", "wse", "p_ref_area"},
    "lakes_obs": {"obs_id", "lake_id", "wse"},
    "lakes_unassigned": {"obs_id", "wse"},
}
"""Fields that every version has. The first table that fits is the one."""
_NEEDED = {
    "nodes": {"node_id", "reach_id", "time", "wse", "lon_prior", "lat_prior"},
    "reaches": {"reach_id", "time", "wse", "centerline_lon", "centerline_lat"},
}


@dataclass(frozen=True)
class GranuleLabels:
    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    release: Release | None
    region: str | None


def labels_of(path: Path, attributes: Mapping[str, Any]) -> GranuleLabels:
    """The mission's heights are above the geoid. Ours may not be, and say so in their metadata or `run.json`."""
    check_attributes(path, attributes)
    record = read_record(path.parent) or {}
    ours = record if path.name in record.get("files", ()) else {}
    named = match.groupdict() if (match := _NAME.match(path.name)) else {}
    prior = _SWORD_FILE.search(str(attributes.get("xref_prior_river_db_files", "")))
    return GranuleLabels(
        cycle=_number(attributes.get("cycle_number", named.get("cycle"))),
        pass_number=_number(attributes.get("pass_number", named.get("pass"))),
        sword_version=ours.get("sword_version") or (prior[1] if prior else None),
        datum=ours.get("datum") or attributes.get("vertical_datum") or "geoid",
        release=release_in(path.name) or _stated_release(attributes),
        region=named.get("region") or _stated_region(attributes),
    )


def _stated_release(attributes: Mapping[str, Any]) -> Release | None:
    return release_in(f"{attributes.get('crid')}_{attributes.get('product_version')}")


def _stated_region(attributes: Mapping[str, Any]) -> str | None:
    tile, side = _number(attributes.get("tile_number")), attributes.get("swath_side")
    return f"{tile:03d}{side}" if tile and side else attributes.get("continent_id")


def _number(value: Any) -> int | None:
    """Cycles and passes count from 1; anything else is a fill."""
    return (int(value) or None) if str(value).isdecimal() else None


def read_granule(path: Path, tables: Collection[str], columns: ColumnNames | None = None) -> list[Product]:
    if kind_of(path) not in (FileKind.ZIP, FileKind.SHAPEFILE):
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


def granule_labels(path: Path) -> GranuleLabels:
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
    if kind_of(path) is FileKind.SHAPEFILE:
        beside = path.with_name(f"{path.name}.xml")
        return beside.read_bytes() if beside.is_file() else None
    try:
        with zipfile.ZipFile(path) as archive:
            return next((archive.read(name) for name in archive.namelist() if name.endswith(".shp.xml")), None)
    except (zipfile.BadZipFile, zlib.error):
        raise damaged_file_error(path, FileKind.ZIP) from None


def river_tile_labels(path: Path) -> GranuleLabels | None:
    """None for a NetCDF file of another kind."""
    with open_netcdf(path) as dataset:
        return labels_of(path, dataset.__dict__) if _is_river_tile(dataset) else None


def _is_river_tile(dataset: netCDF4.Dataset) -> bool:
    return all(name in dataset.groups and need <= dataset[name].variables.keys() for name, need in _NEEDED.items())


def read_river_tile(path: Path, tables: Collection[str]) -> list[Product]:
    with open_netcdf(path) as dataset:
        if not _is_river_tile(dataset):
            raise wrong_kind(path, "a RiverTile", WHAT_TO_GIVE)
        labels = labels_of(path, dataset.__dict__)
        groups = {name: _columns(dataset[name]) for name in _NEEDED if name in tables}
    return [
        Product(path, name, our_table(path, name, stored, _geometry(stored), labels.datum), **vars(labels))
        for name, stored in groups.items()
    ]


def _columns(group: netCDF4.Group) -> dict[str, np.ndarray]:
    columns = {name: _values(variable) for name, variable in group.variables.items()}
    for name in columns.keys() & {"rch_id_up", "rch_id_dn"}:
        slots = np.where(columns[name] > 0, columns[name].astype(str), "no_data")
        columns[name] = np.array([", ".join(row) for row in slots], object)
    # Some files store time_str as a number.
    return columns | {"time_str": time_text(columns["time"])}


def _values(variable: netCDF4.Variable) -> np.ndarray:
    if variable.dtype is str:
        return np.asarray(variable[:], object)
    values = read_values(variable)
    if values.dtype.kind != "S":
        return values
    return netCDF4.chartostring(values if values.ndim > 1 else values[:, None])


def _geometry(stored: dict[str, np.ndarray]) -> np.ndarray:
    if "node_id" in stored:
        points = np.column_stack([stored["lon_prior"], stored["lat_prior"]])
        return np.where(np.isfinite(points).all(axis=1), shapely.points(points), np.array(None))
    padded = np.stack([stored["centerline_lon"], stored["centerline_lat"]], axis=-1)
    lines = (line[np.isfinite(line).all(axis=1)] for line in padded)
    return np.array([shapely.LineString(line) if len(line) > 1 else None for line in lines], object)
