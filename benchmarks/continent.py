"""Priors the size of a continent's: a scene's own, among a great many that lie far from it."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pyogrio
import shapely

from benchmarks.scenes import Case, cached

_ID_STEPS = {"reach_id": 10, "rch_id_up": 10, "rch_id_dn": 10, "node_id": 10_000}
"""By how much an id grows from one reach to the next."""
_LAKE_SIDE = 0.01
"""Degrees."""


def with_large_sword(case: Case, nodes: int) -> Case:
    name = f"{case.files.sword.parent.name}-sword-{nodes}.nc"
    return replace(case, files=replace(case.files, sword=cached(name, partial(_write_sword, case.files.sword, nodes))))


def with_large_pld(case: Case, lakes: int) -> Case:
    name = f"{case.files.pld.parent.name}-pld-{lakes}.gpkg"
    return replace(case, files=replace(case.files, pld=cached(name, partial(_write_pld, case.files.pld, lakes))))


def _far_away(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Steps in longitude and latitude to the points of a grid 40° wide, which starts 5° east of the scene."""
    side = int(np.ceil(np.sqrt(count)))
    row, column = np.divmod(np.arange(count), side)
    return 5 + 40 * column / side, 30 * row / side - 15


def _write_sword(small: Path, nodes: int, out: Path) -> None:
    """Copies of the network, each with ids and a place of its own. The first stays where it was."""
    with netCDF4.Dataset(small) as source, netCDF4.Dataset(out, "w") as target:
        source.set_auto_mask(False)
        target.setncatts(source.__dict__)
        copy = np.arange(-(-nodes // len(source["nodes/x"])))
        east, north = (steps * (copy > 0) for steps in _far_away(len(copy)))
        shifts = {name: copy * step * len(source["reaches/x"]) for name, step in _ID_STEPS.items()}
        shifts |= dict.fromkeys(("cl_id", "cl_ids"), copy * len(source["centerlines/x"]))
        shifts |= dict.fromkeys(("x", "x_min", "x_max"), east) | dict.fromkeys(("y", "y_min", "y_max"), north)
        for name, group in source.groups.items():
            _repeat_group(group, target.createGroup(name), len(copy), shifts)


def _repeat_group(source: netCDF4.Group, target: netCDF4.Group, copies: int, shifts: dict[str, np.ndarray]) -> None:
    (features,) = source["x"].dimensions
    for name, dimension in source.dimensions.items():
        target.createDimension(name, len(dimension) * (copies if name == features else 1))
    for name, variable in source.variables.items():
        values = np.tile(variable[:], copies)
        if name in shifts:
            # An id of 0 is an empty slot.
            values += np.repeat(shifts[name], variable.shape[-1]) * (values != 0)
        target.createVariable(name, variable.dtype, variable.dimensions)[:] = values


def _write_pld(small: Path, lakes: int, out: Path) -> None:
    """Squares are added, with an influence area each."""
    shutil.copy(small, out)
    own = pyogrio.read_dataframe(small, layer="lake")
    east, north = _far_away(lakes - len(own))
    x, y = own["lon"].iloc[0] + east, own["lat"].iloc[0] + north
    ids = {"lake_id": (3_000_000_002 + 10 * np.arange(len(x))).astype(str)}
    for layer, half in (("lake", _LAKE_SIDE / 2), ("lake_influence", _LAKE_SIDE)):
        squares = gpd.GeoDataFrame(ids, geometry=shapely.box(x - half, y - half, x + half, y + half), crs=4326)
        pyogrio.write_dataframe(squares, out, layer=layer, append=True, promote_to_multi=True, use_arrow=True)
