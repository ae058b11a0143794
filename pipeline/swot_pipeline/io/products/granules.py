"""Read granules: files of a product in the mission's formats, whether the mission wrote them or we did.

A RiverSP or LakeSP granule is a shapefile, zipped or not, with one table of one pass over one continent. A RiverTile is
a NetCDF file with the nodes and reaches of one tile, as two groups. Which pass a granule is of comes from its metadata
or, failing that, from its name.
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
"""The start of a granule's name. Its region is a continent, such as EU, or a tile, such as 087L."""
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
_RIVER_TILE_VARIABLES = {
    "nodes": {"node_id", "reach_id", "time", "wse", "lon_prior", "lat_prior"},
    "reaches": {"reach_id", "time", "wse", "centerline_lon", "centerline_lat"},
}
"""The groups of a RiverTile, and the variables that each must have."""
_NEIGHBOURS = ("rch_id_up", "rch_id_dn")


@dataclass(frozen=True)
class GranuleLabels:
    """What a granule says about itself. The fields are those of a `Product`, and None where it does not say."""

    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    release: Release | None
    region: str | None


def read_granule(path: Path, tables: Collection[str], columns: ColumnNames | None = None) -> list[Product]:
    """The one product in a RiverSP or LakeSP shapefile, or none if it is not among the wanted `tables`."""
    if kind_of(path) not in (FileKind.ZIP, FileKind.SHAPEFILE):
        raise wrong_kind(path, _WANTED, WHAT_TO_GIVE)
    labels = granule_labels(path)
    layers = list_layers(path, _WANTED, WHAT_TO_GIVE)
    if len(layers) > 1:
        raise FileError(path, "it holds several shapefiles", "Unzip it, and give the folder")

    stored_names = list(layer_info(path, layers[0])["fields"])
    our_names = _our_names(path, stored_names, columns)
    name = _table_name(path, set(our_names.values()))
    if name not in tables:
        return []
    stored = read_layer(path, layers[0]).rename(columns=our_names)
    table = our_table(path, name, stored, stored.geometry.to_numpy(), labels.datum)
    return [Product(path, name, table, **vars(labels))]


def _our_names(path: Path, stored_names: list[str], columns: ColumnNames | None) -> dict[str, str]:
    """Our name for each of a shapefile's fields."""
    # The user's names may be meant for a table that is given beside this granule, so absent ones are no fault.
    present = {column_name(name) for name in stored_names}
    own_columns = {}
    for ours, theirs in (columns or {}).items():
        if column_name(theirs) in present:
            own_columns[ours] = theirs
    our_names = renamed(path, stored_names, own_columns)
    return dict(zip(stored_names, our_names, strict=True))


def _table_name(path: Path, fields: set[str]) -> str:
    """Which of the products' tables has these fields."""
    refuse_sword_table(path, fields)
    for name, telling_fields in _TELLING_FIELDS.items():
        if telling_fields <= fields:
            return name
    raise FileError(path, "its fields are not those of a RiverSP or LakeSP granule", WHAT_TO_GIVE)


def read_river_tile(path: Path, tables: Collection[str]) -> list[Product]:
    """The nodes and the reaches of a RiverTile, so far as they are among the wanted `tables`."""
    with open_netcdf(path) as dataset:
        if not _is_river_tile(dataset):
            raise wrong_kind(path, "a RiverTile", WHAT_TO_GIVE)
        labels = _labels_of(path, dataset.__dict__)
        groups = {}
        for name in _RIVER_TILE_VARIABLES:
            if name in tables:
                groups[name] = _columns(dataset[name])
    products = []
    for name, stored in groups.items():
        table = our_table(path, name, stored, _geometry(stored), labels.datum)
        products.append(Product(path, name, table, **vars(labels)))
    return products


def _is_river_tile(dataset: netCDF4.Dataset) -> bool:
    for name, needed in _RIVER_TILE_VARIABLES.items():
        if name not in dataset.groups or not needed <= dataset[name].variables.keys():
            return False
    return True


def _columns(group: netCDF4.Group) -> dict[str, np.ndarray]:
    """A RiverTile's variables, in the form that a shapefile gives them."""
    columns = {name: _values(variable) for name, variable in group.variables.items()}
    for name in _NEIGHBOURS:
        if name in columns:
            # A shapefile lists a reach's neighbours in one text, with "no_data" for an empty slot.
            ids = columns[name]
            slots = np.where(ids > 0, ids.astype(str), "no_data")
            columns[name] = np.array([", ".join(row) for row in slots], object)
    # Some files store time_str as a number.
    columns["time_str"] = time_text(columns["time"])
    return columns


def _values(variable: netCDF4.Variable) -> np.ndarray:
    """NetCDF stores text either as strings, or as an array with a character in each cell."""
    if variable.dtype is str:
        return np.asarray(variable[:], object)
    values = read_values(variable)
    if values.dtype.kind != "S":
        return values
    characters = values if values.ndim > 1 else values[:, None]
    return netCDF4.chartostring(characters)


def _geometry(stored: dict[str, np.ndarray]) -> np.ndarray:
    """The prior's point for each node, or its centreline for each reach; None where that is missing."""
    if "node_id" in stored:
        positions = np.column_stack([stored["lon_prior"], stored["lat_prior"]])
        is_known = np.isfinite(positions).all(axis=1)
        return np.where(is_known, shapely.points(positions), np.array(None))

    # Every centreline is padded with fill values to the length of the longest.
    padded_lines = np.stack([stored["centerline_lon"], stored["centerline_lat"]], axis=-1)
    lines = []
    for padded in padded_lines:
        vertices = padded[np.isfinite(padded).all(axis=1)]
        lines.append(shapely.LineString(vertices) if len(vertices) > 1 else None)
    return np.array(lines, object)


# What a granule says about itself.


def granule_labels(path: Path) -> GranuleLabels:
    """The labels of a shapefile, zipped or not."""
    return _labels_of(path, _global_attributes(path))


def river_tile_labels(path: Path) -> GranuleLabels | None:
    """The labels of a RiverTile; None for a NetCDF file of another kind."""
    with open_netcdf(path) as dataset:
        if not _is_river_tile(dataset):
            return None
        return _labels_of(path, dataset.__dict__)


def _labels_of(path: Path, attributes: Mapping[str, Any]) -> GranuleLabels:
    check_attributes(path, attributes)
    # A granule that we wrote is listed in the `run.json` beside it.
    record = read_record(path.parent) or {}
    our_record = record if path.name in record.get("files", ()) else {}
    name_match = _NAME.match(path.name)
    in_name = name_match.groupdict() if name_match else {}

    cycle = attributes.get("cycle_number", in_name.get("cycle"))
    pass_number = attributes.get("pass_number", in_name.get("pass"))
    return GranuleLabels(
        cycle=_positive_number(cycle),
        pass_number=_positive_number(pass_number),
        sword_version=our_record.get("sword_version") or _stated_sword_version(attributes),
        # The mission's heights are above the geoid. Ours may not be, and say so.
        datum=our_record.get("datum") or attributes.get("vertical_datum") or "geoid",
        release=release_in(path.name) or _stated_release(attributes),
        region=in_name.get("region") or _stated_region(attributes),
    )


def _stated_sword_version(attributes: Mapping[str, Any]) -> str | None:
    prior_files = str(attributes.get("xref_prior_river_db_files", ""))
    found = _SWORD_FILE.search(prior_files)
    return found[1] if found else None


def _stated_release(attributes: Mapping[str, Any]) -> Release | None:
    code = attributes.get("crid")
    counter = attributes.get("product_version")
    return release_in(f"{code}_{counter}")


def _stated_region(attributes: Mapping[str, Any]) -> str | None:
    tile = _positive_number(attributes.get("tile_number"))
    side = attributes.get("swath_side")
    if tile and side:
        return f"{tile:03d}{side}"
    return attributes.get("continent_id")


def _positive_number(value: Any) -> int | None:
    """Cycles, passes and tiles count from 1, so anything else is a fill value."""
    if not str(value).isdecimal():
        return None
    return int(value) or None


def _global_attributes(path: Path) -> dict[str, str]:
    """The attributes of the whole file, from the XML that goes with a shapefile."""
    document = _metadata(path)
    if document is None:
        return {}
    try:
        root = ElementTree.fromstring(document)
    except ElementTree.ParseError:
        raise FileError(path, "its XML metadata is damaged", DOWNLOAD_AGAIN) from None
    # The river products use the first of these names, and the lake products the second.
    entries = root.findall("global_attributes/*") + root.findall("global_metadata/*")
    return {entry.tag: entry.text.strip() for entry in entries if entry.text}


def _metadata(path: Path) -> bytes | None:
    """The `.shp.xml` file beside a shapefile, or in its zip archive."""
    if kind_of(path) is FileKind.SHAPEFILE:
        beside = path.with_name(f"{path.name}.xml")
        return beside.read_bytes() if beside.is_file() else None
    try:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if name.endswith(".shp.xml"):
                    return archive.read(name)
    except (zipfile.BadZipFile, zlib.error):
        raise damaged_file_error(path, FileKind.ZIP) from None
    return None
