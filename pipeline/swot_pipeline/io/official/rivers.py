"""The river files: RiverSP for a pass, RiverTile and PIXCVecRiver for a tile."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import shapely

from swot_pipeline.io.fields import Field
from swot_pipeline.io.official.granule import Granule, time_coverage
from swot_pipeline.io.official.layout import NO_DATA, described, fill_of
from swot_pipeline.io.official.netcdf import Variable, new_netcdf, write_array, write_fields, write_points
from swot_pipeline.io.official.river_layout import NODE_LAYOUT, REACH_LAYOUT
from swot_pipeline.io.official.shapefile import write_zipped_shapefile
from swot_pipeline.io.river_fields import NODE_FIELDS, REACH_FIELDS
from swot_pipeline.priors import NEIGHBOUR_SLOTS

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
