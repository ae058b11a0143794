"""Write each of the mission's products from our tables.

- RiverSP: the nodes and the reaches of a pass over one continent, as two shapefiles.
- RiverTile: the same for one tile, as a NetCDF file.
- LakeSP: the lakes of a pass over one continent, as the Obs, Prior and Unassigned shapefiles.
- RiverAvg and LakeAvg: the averages over one cycle in one basin, as a shapefile.
- PIXCVecRiver: the node and the corrected position of each river pixel of a tile, as a NetCDF file.
- PIXCVec: the same for rivers and lakes, with an entry for every point of the pixel cloud, land included.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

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
    time_in_name,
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
_RADAR_INDICES = ("azimuth_index", "range_index")
_POSITIONS = ("latitude_vectorproc", "longitude_vectorproc", "height_vectorproc")
_IN_BOTH_PIXEL_PRODUCTS = [variable for variable in PIXCVEC_RIVER if variable.name in _RADAR_INDICES + _POSITIONS]
PIXCVEC = (
    *_IN_BOTH_PIXEL_PRODUCTS,
    Variable("reach_id", "S11", "", "Owning reach"),
    Variable("node_id", "S14", "", "Owning node"),
    Variable("lake_id", "S10", "", "Prior lake"),
    Variable("obs_id", "S13", "", "Owning Obs or Unassigned feature"),
    Variable("ice_clim_f", "i1", "", "Usual ice on this day: 0 none, 1 uncertain, 2 full"),
    Variable("ice_dyn_f", "i1", "", "Observed ice: 0 none, 1 partial, 2 full"),
)
Entries = Mapping[str, Any]
"""Arrays over some points: their `pixc_index`, and any of the variables. Ids are categorical."""

_PIXEL_DATUM = {"vertical_datum": "ellipsoid", "comment": None}
"""Pixels' heights are above the ellipsoid whatever the run's datum, so the comment about that datum is dropped."""
_NEIGHBOURS = {"rch_id_up": "upstream", "rch_id_dn": "downstream"}


class _LakeFile(NamedTuple):
    """One of the three shapefiles of LakeSP."""

    product: str
    title: str
    fields: Sequence[Field]


_LAKE_FILES = {
    "lakes_obs": _LakeFile("LakeSP_Obs", "Observed lakes of one pass", OBS_FIELDS),
    "lakes_prior": _LakeFile("LakeSP_Prior", "Prior lakes of one pass", PRIOR_FIELDS),
    "lakes_unassigned": _LakeFile("LakeSP_Unassigned", "Water of one pass in no prior lake", UNASSIGNED_FIELDS),
}


@dataclass(frozen=True)
class AverageProduct:
    """What sets RiverAvg and LakeAvg apart."""

    name: str
    layer: str
    """Its name in our own formats."""
    subject: str
    """What it holds, for its title."""
    fields: Sequence[Field]
    layout: Layout
    geometry_type: str


RIVER_AVG = AverageProduct(
    name="RiverAvg",
    layer="river_avg",
    subject="River reaches",
    fields=RIVER_AVERAGE_FIELDS,
    layout=REACH_LAYOUT,
    geometry_type="LineString",
)
LAKE_AVG = AverageProduct(
    name="LakeAvg",
    layer="lake_avg",
    subject="Lakes",
    fields=LAKE_AVERAGE_FIELDS,
    layout=LAKE_AVERAGE_LAYOUT,
    geometry_type="MultiPolygon",
)


def write_river_sp(folder: Path, granule: Granule, nodes: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame) -> None:
    """Write the Node and Reach shapefiles of one continent."""
    write_zipped_shapefile(
        granule.path(folder, "RiverSP_Node", ".zip"),
        nodes,
        NODE_FIELDS,
        granule.attributes("RiverSP_Node", "River nodes of one pass") | time_coverage(nodes),
        layout=NODE_LAYOUT,
        geometry_type="Point",
    )
    write_zipped_shapefile(
        granule.path(folder, "RiverSP_Reach", ".zip"),
        reaches,
        REACH_FIELDS,
        granule.attributes("RiverSP_Reach", "River reaches of one pass") | time_coverage(reaches),
        layout=REACH_LAYOUT,
        geometry_type="LineString",
    )


def write_river_tile(folder: Path, granule: Granule, nodes: gpd.GeoDataFrame, reaches: gpd.GeoDataFrame) -> None:
    """Write the nodes and reaches of one tile, as two groups of a NetCDF file."""
    metadata = granule.attributes("RiverTile", "River nodes and reaches of one tile")
    metadata |= time_coverage(nodes)
    path = granule.path(folder, "RiverTile", ".nc")
    with new_netcdf(path, metadata) as dataset:
        group = dataset.createGroup("nodes")
        write_fields(group, "nodes", nodes, NODE_FIELDS)
        node_positions = nodes.get_coordinates().to_numpy()
        _write_positions(group, ("lon_prior", "lat_prior"), node_positions, ("nodes",))

        group = dataset.createGroup("reaches")
        single_fields = [field for field in REACH_FIELDS if field.name not in _NEIGHBOURS]
        write_fields(group, "reaches", reaches, single_fields)
        _write_neighbours(group, reaches)
        centrelines = _padded_vertices(reaches)
        _write_positions(group, ("centerline_lon", "centerline_lat"), centrelines, ("reaches", "centerlines"))


def _write_neighbours(group: netCDF4.Dataset, reaches: gpd.GeoDataFrame) -> None:
    """Our table lists a reach's neighbours in one text. A RiverTile has a row of numbers for them."""
    for name, direction in _NEIGHBOURS.items():
        field = Field(name, "id", "", f"Neighbours {direction}")
        fill = fill_of(field)
        ids = np.full((len(reaches), NEIGHBOUR_SLOTS), fill, np.int64)
        for row, text in enumerate(reaches[name].fillna(NO_DATA)):
            for slot, neighbour in enumerate(text.split(", ")):
                if neighbour != NO_DATA:
                    ids[row, slot] = int(neighbour)
        write_array(group, name, ids, ("reaches", "reach_neighbors"), fill, **described(field))


def _write_positions(
    group: netCDF4.Dataset, names: tuple[str, str], positions: np.ndarray, dimensions: tuple[str, ...]
) -> None:
    """Write longitude and latitude, which lie along the last axis of `positions`, as two variables."""
    for axis, meaning in enumerate(("Prior longitude", "Prior latitude")):
        field = Field(names[axis], "real", "°", meaning)
        degrees = positions[..., axis]
        write_array(group, field.name, degrees, dimensions, fill_of(field), **described(field))


def _padded_vertices(reaches: gpd.GeoDataFrame) -> np.ndarray:
    """The centrelines as one array, shaped (reaches, vertices of the longest, 2) and padded with NaN."""
    points, reach = shapely.get_coordinates(np.asarray(reaches.geometry), return_index=True)
    # The points come sorted by reach, so a search finds the first of each one's reach.
    first_of_reach = np.searchsorted(reach, reach)
    place = np.arange(len(reach)) - first_of_reach
    longest = place.max(initial=0) + 1
    vertices = np.full((len(reaches), longest, 2), np.nan)
    vertices[reach, place] = points
    return vertices


def write_lake_sp(
    folder: Path, tables: Mapping[str, gpd.GeoDataFrame], tiles: Sequence[Tile], datum: str
) -> tuple[Notice, ...]:
    """Write three shapefiles for each continent that has a row in any of them."""
    basins = {name: basin_codes(tables[name]) for name in _LAKE_FILES}
    # A basin's code has three digits, and the first is its continent's.
    continents = set()
    for codes in basins.values():
        continents.update((codes // 100).unique().tolist())

    cut_fields: list[str] = []
    for continent in sorted(continents):
        granule = continent_granule(tiles, datum, continent)
        for name, file in _LAKE_FILES.items():
            is_here = basins[name] // 100 == continent
            table, shortened = _with_short_texts(tables[name][is_here], file.fields)
            cut_fields += [f"{field} of {file.product}" for field in shortened]

            metadata = granule.attributes(file.product, file.title) | time_coverage(table)
            basins_here = sorted(set(basins[name][is_here]))
            metadata["basin_code"] = ";".join(f"{basin:03d}" for basin in basins_here) or None
            write_zipped_shapefile(
                granule.path(folder, file.product, ".zip"),
                table,
                file.fields,
                metadata,
                layout=LAKE_LAYOUT,
                geometry_type="MultiPolygon",
            )
    if not cut_fields:
        return ()
    listing = ", ".join(dict.fromkeys(cut_fields))
    message = (
        f"A shapefile holds {LONGEST_TEXT} bytes of text, so some values were cut: {listing}. "
        "n_overlap still counts the whole list, and the other formats keep it."
    )
    return (Notice("official_text_cut", message),)


def _with_short_texts(table: gpd.GeoDataFrame, fields: Sequence[Field]) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The table with no text too long for a shapefile, and the names of the fields that had to be cut."""
    shortened = {}
    for field in fields:
        if not field.official or field.kind != "text":
            continue
        texts = table[field.name]
        if any(len(text.encode()) > LONGEST_TEXT for text in texts.dropna()):
            shortened[field.name] = texts.map(_whole_items, na_action="ignore")
    return table.assign(**shortened), list(shortened)


def _whole_items(text: str) -> str:
    """As much of a list such as `id;id;id` as fits. It is cut between items, since part of an id could pass for one."""
    encoded = text.encode()
    if len(encoded) <= LONGEST_TEXT:
        return text
    # One byte more is taken, in case it is the separator after an item that just fits.
    start = encoded[: LONGEST_TEXT + 1].decode(errors="ignore")
    return start.rsplit(";", 1)[0]


def write_average(folder: Path, product: AverageProduct, table: gpd.GeoDataFrame, cycle: int, basin: int) -> None:
    """Write the averages of one cycle in one basin, whose code has two digits: the first is its continent's."""
    time_columns = [table[f"t_str_{when}"] for when in ("avg", *RANKS)]
    times = pd.concat(time_columns).dropna()
    start = times.min() if len(times) else None
    end = times.max() if len(times) else None
    continent = CONTINENTS.get(basin // 10)
    metadata = {
        "title": f"{product.subject} averaged over one cycle, made by swotviz",
        "short_name": f"L2_HR_{product.name}",
        "cycle_number": cycle,
        "continent_id": continent,
        "basin_code": basin,
        "time_coverage_start": start,
        "time_coverage_end": end,
        **datum_attributes(table["datum"].iloc[0]),
    }
    # As in our other names, X stands for what is unknown.
    name_parts = [
        "SWOT_L2_HR",
        product.name,
        f"{cycle:03d}",
        continent or "XX",
        f"{basin:02d}",
        time_in_name(pd.Timestamp(start) if start else None),
        time_in_name(pd.Timestamp(end) if end else None),
        CRID,
        "01.zip",
    ]
    write_zipped_shapefile(
        folder / "_".join(name_parts),
        table,
        product.fields,
        metadata,
        layout=product.layout,
        geometry_type=product.geometry_type,
    )


def write_pixcvec_river(folder: Path, granule: Granule, columns: Mapping[str, np.ndarray]) -> None:
    """Write the river pixels of one tile. `columns` holds any of the variables of `PIXCVEC_RIVER`."""
    metadata = granule.attributes("PIXCVecRiver", "River pixels of one tile") | _PIXEL_DATUM
    path = granule.path(folder, "PIXCVecRiver", ".nc")
    write_points(path, columns, PIXCVEC_RIVER, metadata)


def write_pixcvec(folder: Path, granule: Granule, layers: Sequence[Entries]) -> tuple[Notice, ...]:
    """Write an entry for every point of one tile, in the order of the pixel cloud's file.

    Every value starts as fill. Each of the `layers` is then written over those before it, wherever it has a value.
    """
    (tile,) = granule.tiles
    layers = (_stored_indices(tile), *layers)
    metadata = granule.attributes("PIXCVec", "River and lake pixels of one tile") | _PIXEL_DATUM
    path = granule.path(folder, "PIXCVec", ".nc")
    notices = []
    with new_netcdf(path, metadata) as dataset:
        # A tile has millions of points, so only one variable is held at a time.
        for variable in PIXCVEC:
            values = variable.blank(tile.points)
            for layer in layers:
                if variable.name in layer:
                    values = _overlaid(values, layer["pixc_index"], layer[variable.name])
            if values.dtype != variable.type:
                notices.append(_widened_notice(variable))
            write_variable(dataset, variable, values)
    return tuple(notices)


def _overlaid(values: np.ndarray, points: np.ndarray, given: Any) -> np.ndarray:
    """`values`, with those that are `given` and known put at their `points`."""
    is_known = ~pd.isna(given)
    known_points = points[is_known]
    if not isinstance(given, pd.Categorical):
        values[known_points] = given[is_known]
        return values
    used = given[is_known].remove_unused_categories()
    ids = np.array([str(name).encode() for name in used.categories], "S")
    # A user's own ids may be longer than the mission's, so the text is widened to hold the longest.
    wide_enough = np.promote_types(values.dtype, ids.dtype)
    values = values.astype(wide_enough, copy=False)
    values[known_points] = ids[used.codes]
    return values


def _widened_notice(variable: Variable) -> Notice:
    width = np.dtype(variable.type).itemsize
    message = f"In PIXCVec, {variable.name} is wider than the mission's {width} characters, to keep every id whole."
    return Notice("official_ids_widened", message, "note")


def _stored_indices(tile: Tile) -> Entries:
    """Each point's place in the radar image. The cloud has dropped the land, so a NetCDF input is read again."""
    entries = {"pixc_index": np.arange(tile.points, dtype=np.int32)}
    if kind_of(tile.path) is not FileKind.NETCDF:
        return entries
    with open_netcdf(tile.path) as dataset:
        # An extract may have its variables outside any group.
        variables = dataset.groups.get("pixel_cloud", dataset).variables
        for name in _RADAR_INDICES:
            variable = variables.get(name)
            if variable is not None and variable.shape == (tile.points,):
                values = read_values(variable)
                entries[name] = np.where(is_fill(variable, values), np.nan, values)
    return entries
