"""The river files: RiverSP for a pass, RiverTile and PIXCVecRiver for a tile.

LakeSP: the Obs, Prior and Unassigned shapefiles of a pass.

RiverAvg and LakeAvg as zipped shapefiles.

PIXCVec: an entry for every point of a pixel cloud, land included, in the order of its file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice
from swot_pipeline.io.formats.arrays import is_fill, open_netcdf, read_values
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.official.layouts import (
    LAKE_AVERAGE_LAYOUT,
    LAKE_LAYOUT,
    LONGEST_TEXT,
    NO_DATA,
    NODE_LAYOUT,
    REACH_LAYOUT,
    Layout,
    described,
    fill_of,
)
from swot_pipeline.io.official.metadata import (
    CONTINENTS,
    CRID,
    Granule,
    continent_granule,
    datum_attributes,
    time_coverage,
)
from swot_pipeline.io.official.netcdf import (
    Variable,
    new_netcdf,
    write_array,
    write_fields,
    write_points,
    write_variable,
)
from swot_pipeline.io.official.shapefile import write_zipped_shapefile
from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS
from swot_pipeline.schema.averages import LAKE_AVERAGE_FIELDS, RANKS, RIVER_AVERAGE_FIELDS
from swot_pipeline.schema.fields import Field
from swot_pipeline.schema.lakes import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS
from swot_pipeline.series.basin_average import basin_codes

PIXCVEC_RIVER = (
    Variable("azimuth_index", "i4", "1", "Azimuth line in the tile, from 0"),
    Variable("range_index", "i4", "1", "Range bin in the tile, from 0"),
    Variable("latitude_vectorproc", "f8", "degrees_north", "Height-constrained latitude"),
    Variable("longitude_vectorproc", "f8", "degrees_east", "Height-constrained longitude"),
    Variable("height_vectorproc", "f4", "m", "Height of that position above the ellipsoid"),
    Variable("reach_id", "i8", "", "Owning reach"),
    Variable("node_id", "i8", "", "Owning node"),
    Variable("ice_clim_f", "i1", "", "The node's usual ice on this day: 0 none, 1 uncertain, 2 full"),
    Variable("ice_dyn_f", "i1", "", "The node's observed ice"),
    Variable("pixc_index", "i4", "1", "The point's row in the pixel cloud, from 0"),
    Variable("lake_flag", "u1", "", "Prior kind of reach: 0 river, 1 lake, 2 canal, 3 tidal"),
    Variable("segmentation_label", "i4", "1", "Region of connected water"),
    Variable("distance_to_node", "f4", "m", "From the original position to the node"),
    Variable("along_reach", "f4", "m", "Upstream from the first node of the reach"),
    Variable("cross_reach", "f4", "m", "From the centreline, towards the right bank"),
    Variable("h_flg", "i4", "1", "1 if usable for height, and not degraded"),
    Variable("area_flg", "i4", "1", "1 if usable for area, and not degraded"),
)
_NEIGHBOURS = ("rch_id_up", "rch_id_dn")
_PRODUCTS = {
    "lakes_obs": ("LakeSP_Obs", "Observed lakes of one pass", OBS_FIELDS),
    "lakes_prior": ("LakeSP_Prior", "Prior lakes of one pass", PRIOR_FIELDS),
    "lakes_unassigned": ("LakeSP_Unassigned", "Water of one pass in no prior lake", UNASSIGNED_FIELDS),
}
Entries = Mapping[str, Any]
"""Arrays over some points: their `pixc_index`, and any of the variables. Ids are categorical."""
_RADAR_INDICES = ("azimuth_index", "range_index")
PIXCVEC = (
    *(variable for variable in PIXCVEC_RIVER if variable.name.endswith((*_RADAR_INDICES, "_vectorproc"))),
    Variable("reach_id", "S11", "", "Owning reach"),
    Variable("node_id", "S14", "", "Owning node"),
    Variable("lake_id", "S10", "", "Prior lake"),
    Variable("obs_id", "S13", "", "Owning Obs or Unassigned feature"),
    Variable("ice_clim_f", "i1", "", "Usual ice on this day: 0 none, 1 uncertain, 2 full"),
    Variable("ice_dyn_f", "i1", "", "Observed ice: 0 none, 1 partial, 2 full"),
)


def write_river_sp(folder: Path, granule: Granule, nodes: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame) -> None:
    """The Node and Reach shapefiles of one continent."""
    for product, title, table, fields, layout, geometry_type in (
        ("RiverSP_Node", "River nodes of one pass", nodes, NODE_FIELDS, NODE_LAYOUT, "Point"),
        ("RiverSP_Reach", "River reaches of one pass", reaches, REACH_FIELDS, REACH_LAYOUT, "LineString"),
    ):
        metadata = granule.attributes(product, title) | time_coverage(table)
        path = granule.path(folder, product, ".zip")
        write_zipped_shapefile(path, table, fields, metadata, layout=layout, geometry_type=geometry_type)


def write_pixcvec_river(folder: Path, granule: Granule, columns: Mapping[str, np.ndarray]) -> None:
    metadata = granule.attributes("PIXCVecRiver", "River pixels of one tile")
    metadata |= {"vertical_datum": "ellipsoid", "comment": None}
    write_points(granule.path(folder, "PIXCVecRiver", ".nc"), columns, PIXCVEC_RIVER, metadata)


def write_river_tile(folder: Path, granule: Granule, nodes: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame) -> None:
    metadata = granule.attributes("RiverTile", "River nodes and reaches of one tile") | time_coverage(nodes)
    with new_netcdf(granule.path(folder, "RiverTile", ".nc"), metadata) as dataset:
        group = dataset.createGroup("nodes")
        write_fields(group, "nodes", nodes, NODE_FIELDS)
        _write_positions(group, ("lon_prior", "lat_prior"), nodes.get_coordinates().to_numpy(), ("nodes",))

        group = dataset.createGroup("reaches")
        write_fields(group, "reaches", reaches, [field for field in REACH_FIELDS if field.name not in _NEIGHBOURS])
        _write_neighbours(group, reaches)
        _write_positions(group, ("centerline_lon", "centerline_lat"), _vertices(reaches), ("reaches", "centerlines"))


def _write_neighbours(group: netCDF4.Dataset, reaches: gpd.GeoDataFrame) -> None:
    for name, direction in zip(_NEIGHBOURS, ("upstream", "downstream"), strict=True):
        field = Field(name, "id", "", f"Neighbours {direction}")
        ids = np.full((len(reaches), NEIGHBOUR_SLOTS), fill_of(field), np.int64)
        for row, text in enumerate(reaches[name].fillna(NO_DATA)):
            for slot, neighbour in enumerate(text.split(", ")):
                if neighbour != NO_DATA:
                    ids[row, slot] = int(neighbour)
        write_array(group, name, ids, ("reaches", "reach_neighbors"), fill_of(field), **described(field))


def _write_positions(
    group: netCDF4.Dataset, names: tuple[str, str], positions: np.ndarray, dimensions: tuple[str, ...]
) -> None:
    for axis, meaning in enumerate(("Prior longitude", "Prior latitude")):
        field = Field(names[axis], "real", "°", meaning)
        write_array(group, field.name, positions[..., axis], dimensions, fill_of(field), **described(field))


def _vertices(reaches: gpd.GeoDataFrame) -> np.ndarray:
    """Shaped (reaches, vertices of the longest, 2), padded with NaN."""
    points, reach = shapely.get_coordinates(np.asarray(reaches.geometry), return_index=True)
    place = np.arange(len(reach)) - np.searchsorted(reach, reach)
    vertices = np.full((len(reaches), place.max(initial=0) + 1, 2), np.nan)
    vertices[reach, place] = points
    return vertices


def write_lake_sp(
    folder: Path, tables: Mapping[str, gpd.GeoDataFrame], tiles: Sequence[Tile], datum: str
) -> tuple[Notice, ...]:
    """Three shapefiles for each continent that has a row in any of them."""
    basins = {name: basin_codes(tables[name]) for name in _PRODUCTS}
    cut: list[str] = []
    for code in sorted({basin // 100 for codes in basins.values() for basin in codes.unique().tolist()}):
        granule = continent_granule(tiles, datum, code)
        for name, (product, title, fields) in _PRODUCTS.items():
            here = basins[name] // 100 == code
            table, shortened = _fitted(tables[name][here], fields)
            cut += [f"{field} of {product}" for field in shortened]
            metadata = granule.attributes(product, title) | time_coverage(table)
            metadata["basin_code"] = ";".join(f"{basin:03d}" for basin in sorted(set(basins[name][here]))) or None
            path = granule.path(folder, product, ".zip")
            write_zipped_shapefile(path, table, fields, metadata, layout=LAKE_LAYOUT, geometry_type="MultiPolygon")
    message = (
        f"A shapefile holds {LONGEST_TEXT} bytes of text, so some values were cut: {', '.join(dict.fromkeys(cut))}. "
        "n_overlap still counts the whole list, and the other formats keep it."
    )
    return (Notice("official_text_cut", message),) if cut else ()


def _fitted(table: gpd.GeoDataFrame, fields: Sequence[Field]) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The table with its long lists cut between items, since part of an id could pass for one; and their fields."""
    texts = (table[field.name] for field in fields if field.official and field.kind == "text")
    long = [text for text in texts if any(len(value.encode()) > LONGEST_TEXT for value in text.dropna())]
    shortened = {str(text.name): text.map(_whole_items, na_action="ignore") for text in long}
    return table.assign(**shortened), list(shortened)


def _whole_items(text: str) -> str:
    if len(text.encode()) <= LONGEST_TEXT:
        return text
    return text.encode()[: LONGEST_TEXT + 1].decode(errors="ignore").rsplit(";", 1)[0]


@dataclass(frozen=True)
class AverageProduct:
    name: str
    layer: str
    """Its name in our own formats."""
    subject: str
    fields: Sequence[Field]
    layout: Layout
    geometry_type: str


RIVER_AVG = AverageProduct("RiverAvg", "river_avg", "River reaches", RIVER_AVERAGE_FIELDS, REACH_LAYOUT, "LineString")
LAKE_AVG = AverageProduct("LakeAvg", "lake_avg", "Lakes", LAKE_AVERAGE_FIELDS, LAKE_AVERAGE_LAYOUT, "MultiPolygon")


def write_average(folder: Path, product: AverageProduct, table: gpd.GeoDataFrame, cycle: int, basin: int) -> None:
    """The name's times span those in the table. As in our other names, X stands for what is unknown."""
    times = pd.concat([table[f"t_str_{when}"] for when in ("avg", *RANKS)]).dropna()
    span = (times.min(), times.max()) if len(times) else (None, None)
    start, end = (f"{pd.Timestamp(time):%Y%m%dT%H%M%S}" if time else "XXXXXXXXTXXXXXX" for time in span)
    continent = CONTINENTS.get(basin // 10)
    metadata = {
        "title": f"{product.subject} averaged over one cycle, made by swotviz",
        "short_name": f"L2_HR_{product.name}",
        "cycle_number": cycle,
        "continent_id": continent,
        "basin_code": basin,
        "time_coverage_start": span[0],
        "time_coverage_end": span[1],
        **datum_attributes(table["datum"].iloc[0]),
    }
    path = folder / f"SWOT_L2_HR_{product.name}_{cycle:03d}_{continent or 'XX'}_{basin:02d}_{start}_{end}_{CRID}_01.zip"
    write_zipped_shapefile(
        path, table, product.fields, metadata, layout=product.layout, geometry_type=product.geometry_type
    )


def write_pixcvec(folder: Path, granule: Granule, layers: Sequence[Entries]) -> tuple[Notice, ...]:
    """Start from fill and write each layer over those before it, wherever it has a value."""
    (tile,) = granule.tiles
    layers = (_stored_indices(tile), *layers)
    metadata = granule.attributes("PIXCVec", "River and lake pixels of one tile")
    metadata |= {"vertical_datum": "ellipsoid", "comment": None}
    notices = []
    with new_netcdf(granule.path(folder, "PIXCVec", ".nc"), metadata) as dataset:
        for variable in PIXCVEC:
            values = variable.blank(tile.points)
            for layer in layers:
                if variable.name in layer:
                    values = _overlaid(values, layer["pixc_index"], layer[variable.name])
            if values.dtype != variable.type:
                notices.append(_widened(variable))
            write_variable(dataset, variable, values)
    return tuple(notices)


def _overlaid(values: np.ndarray, points: np.ndarray, given: Any) -> np.ndarray:
    """Text is widened to hold the longest id."""
    known = ~pd.isna(given)
    if isinstance(given, pd.Categorical):
        used = given[known].remove_unused_categories()
        ids = np.array([str(name).encode() for name in used.categories], "S")
        values = values.astype(np.promote_types(values.dtype, ids.dtype), copy=False)
        values[points[known]] = ids[used.codes]
    else:
        values[points[known]] = given[known]
    return values


def _widened(variable: Variable) -> Notice:
    width = np.dtype(variable.type).itemsize
    message = f"In PIXCVec, {variable.name} is wider than the mission's {width} characters, to keep every id whole."
    return Notice("official_ids_widened", message, "note")


def _stored_indices(tile: Tile) -> Entries:
    """The radar indices of every point. The cloud has dropped the land, so they are read again from a NetCDF input."""
    entries = {"pixc_index": np.arange(tile.points, dtype=np.int32)}
    if kind_of(tile.path) is FileKind.NETCDF:
        with open_netcdf(tile.path) as dataset:
            variables = dataset.groups.get("pixel_cloud", dataset).variables
            for name in _RADAR_INDICES:
                if name in variables and variables[name].shape == (tile.points,):
                    values = read_values(variables[name])
                    entries[name] = np.where(is_fill(variables[name], values), np.nan, values)
    return entries
