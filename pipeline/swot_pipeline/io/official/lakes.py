"""LakeSP: the Obs, Prior and Unassigned shapefiles of a pass."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import Notice
from swot_pipeline.io.fields import Field
from swot_pipeline.io.lake_fields import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.io.official.granule import continent_granule, time_coverage
from swot_pipeline.io.official.lake_layout import LAKE_LAYOUT
from swot_pipeline.io.official.layout import LONGEST_TEXT
from swot_pipeline.io.official.shapefile import write_zipped_shapefile

_PRODUCTS = {
    "lakes_obs": ("LakeSP_Obs", "Observed lakes of one pass", OBS_FIELDS),
    "lakes_prior": ("LakeSP_Prior", "Prior lakes of one pass", PRIOR_FIELDS),
    "lakes_unassigned": ("LakeSP_Unassigned", "Water of one pass in no prior lake", UNASSIGNED_FIELDS),
}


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


def basin_codes(table: pd.DataFrame) -> pd.Series:
    """Each row's level-3 basin: that of its first lake or, with none, of its feature. 0 for an id of a user's own.

    >>> basin_codes(pd.DataFrame({"lake_id": ["2320012342;2160000012", "12 Mile Pond"]})).tolist()
    [232, 0]
    """
    name, pattern = ("lake_id", r"^([0-9]{3})[0-9]{7}(?:;|$)") if "lake_id" in table else ("obs_id", r"^([0-9]{3})")
    return table[name].str.extract(pattern, expand=False).fillna("0").astype(int)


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
