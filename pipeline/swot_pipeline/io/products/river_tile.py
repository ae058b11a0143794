"""A RiverTile: nodes and reaches as two groups of one NetCDF file."""

from collections.abc import Collection
from pathlib import Path

import netCDF4
import numpy as np
import shapely

from swot_pipeline.io.fields import time_text
from swot_pipeline.io.netcdf import open_netcdf, read_values, wrong_kind
from swot_pipeline.io.products.labels import Labels, labels_of
from swot_pipeline.io.products.product import WHAT_TO_GIVE, Product, our_table

_NEEDED = {
    "nodes": {"node_id", "reach_id", "time", "wse", "lon_prior", "lat_prior"},
    "reaches": {"reach_id", "time", "wse", "centerline_lon", "centerline_lat"},
}


def river_tile_labels(path: Path) -> Labels | None:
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
