"""One side of a comparison: its products, and the rows of one table over all its passes."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.columns import ColumnNames, columns_for
from swot_pipeline.io.products import Product, read_products
from swot_pipeline.io.products.product import cells_of
from swot_pipeline.result import Result, run_of

Side = Result | str | PathLike[str] | Sequence[str | PathLike[str] | Product]

ID_FIELDS = {"nodes": "node_id", "reaches": "reach_id", "lakes_prior": "lake_id"}
"""The tables whose ids come from a prior, and so name the same water in any run."""
PRODUCT_COLUMNS = frozenset(column for name in ID_FIELDS for column in cells_of(name))
"""The names that a column of a product's table can be read as."""
PASS = ["cycle", "pass_number"]
_GIVE_A_SIDE = "That cannot be compared. Give a whole `Result`, or the path of a product, or a list of paths."


def products_of(side: Side, columns: ColumnNames | None = None) -> list[Product]:
    """A side's products. Each of `columns` applies to those of its tables that have it."""
    if isinstance(side, Result):
        cloud = run_of(side).get(PixelCloud)
        labels = *pass_of(cloud), None, cloud.datum
        products = [Product(Path("This run"), name, getattr(side, name), *labels) for name in ID_FIELDS]
    elif not isinstance(side, str | PathLike | Iterable) or isinstance(side, pd.DataFrame):
        raise SwotError(_GIVE_A_SIDE)
    else:
        products = _read([side] if isinstance(side, str | PathLike) else list(side), columns)
    for product in products:
        if not product.numbered:
            raise FileError(product.path, "its nodes have no ids to join on", "Ask Hydrocron for node_id too")
    return [product for product in products if len(product.table)]


def _read(given: Sequence[object], columns: ColumnNames | None) -> list[Product]:
    paths = [one for one in given if isinstance(one, str | PathLike)]
    products = [one for one in given if isinstance(one, Product)]
    if len(paths) + len(products) < len(given):
        raise SwotError(_GIVE_A_SIDE)
    # Files are read together where they can be, so that two releases of one observation are seen to be one.
    alike: dict[tuple[tuple[str, str], ...], list[Path]] = {}
    for path in map(Path, paths):
        alike.setdefault(tuple(columns_for(path, columns, PRODUCT_COLUMNS).items()), []).append(path)
    for own, files in alike.items():
        products += read_products(files, ID_FIELDS, columns=dict(own))
    return products


def tables_of(*sides: Side) -> dict[Path, frozenset[str]]:
    """The files of these sides, each with the names that its columns can be read as."""
    members = [member for side in sides for member in (side if isinstance(side, list | tuple) else [side])]
    return {Path(member): PRODUCT_COLUMNS for member in members if isinstance(member, str | PathLike)}


def notices_of(products: Iterable[Product]) -> list[Notice]:
    """What was assumed or left out on reading these products."""
    return [notice for product in products for notice in product.notices]


def pass_of(cloud: PixelCloud) -> tuple[int | None, int | None]:
    """The cycle and pass, if all its files name the same."""
    named = {(tile.cycle, tile.pass_number) for tile in cloud.tiles}
    return named.pop() if len(named) == 1 else (None, None)


def rows_of(products: Sequence[Product], name: str) -> pd.DataFrame:
    """The table's fields, with `id` as text, `PASS`, the `source` file, and the positions of `_placed`."""
    own = [product for product in products if product.name == name]
    # Joined before anything is worked out, since a long series is thousands of products of a few rows each.
    rows = _placed(pd.concat([product.table for product in own], ignore_index=True), name)
    lengths = [len(product.table) for product in own]
    rows["cycle"] = np.repeat(np.array([product.cycle for product in own], float), lengths)
    rows["pass_number"] = np.repeat(np.array([product.pass_number for product in own], float), lengths)
    rows["source"] = np.repeat(np.array([str(product.path) for product in own], object), lengths)
    return rows.dropna(subset=ID_FIELDS[name]).assign(id=lambda rows: rows[ID_FIELDS[name]].astype(str))


def _placed(table: gpd.GeoDataFrame, name: str) -> pd.DataFrame:
    """With the prior's position, and a rough one that falls back on where a node was seen, or a line's middle."""
    shapes = table.geometry.to_numpy()
    if name == "nodes":
        prior, fallback = (shapely.get_x(shapes), shapely.get_y(shapes)), (table["lon"], table["lat"])
    else:
        lines = np.where(shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING, shapes, np.array(None))
        middle = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        prior, fallback = (table["p_lon"], table["p_lat"]), (shapely.get_x(middle), shapely.get_y(middle))
    lon, lat = np.where(np.isfinite(prior[0]), prior, fallback)
    # The copy joins the columns into a few blocks, without which pandas warns of each one that is added.
    rows = pd.DataFrame(table.drop(columns="geometry")).copy()
    return rows.assign(prior_lon=prior[0], prior_lat=prior[1], rough_lon=lon, rough_lat=lat, shape=shapes)


def once_each(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of rows that share the keys, the last with a height."""
    return rows.sort_values("wse", key=pd.Series.notna, kind="stable").drop_duplicates(keys, keep="last").sort_index()
