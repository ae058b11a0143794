"""The lake database's columns: each release's names, fills and units, brought to one table."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from swot_pipeline.errors import Notice
from swot_pipeline.priors import LAKE_NUMBERS, LAKE_TEXTS
from swot_pipeline.units import KM2, KM3

_OTHER_SPELLINGS = {
    "res_id": "grand_id",
    "ref_wse": "max_wse",
    "ref_area": "max_area",
    "date_t0": "ref_date",
    "ds_t0": "ref_ds",
    "reach_id_list": "reach_id_l",
    "ice_clim_flag": "ice_clim_f",
    "ice_clim_flag2": "ice_clim_1",
    "ice_dyn_flag": "ice_dyn_fl",
}
_NAME_COLUMNS = ("names", "lake_name", "name")
_WHOLE_NUMBER = re.compile(r"([0-9]+)\.0+")
_NUMBER_FILLS = (-999, -9999, -99999999, -99999999999, -999999999999)
_TEXT_FILLS = ("", "no_data", "nan", *map(str, _NUMBER_FILLS))
_NEVER_NEGATIVE = ["res_id", "ref_area", "ref_area_u", "ref_wse_u"]
_HECTARE = 1e4


def as_texts(column: pd.Series) -> pd.Series:
    """As text, None where missing. Ids stored as doubles keep every digit and gain no decimal point.

    >>> as_texts(pd.Series([4560024772.0, "007.0", np.nan, -999.0])).tolist()
    ['4560024772', '007', None, None]
    """
    return pd.Series([_as_text(value) for value in column.tolist()], column.index, object)


def _as_text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    text = f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return None if text in _TEXT_FILLS else whole[1] if whole else text


def lake_table(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The columns of `LakePriors.lakes`, still in the file's units."""
    renames = {other: name for name, other in _OTHER_SPELLINGS.items() if name not in features}
    renames[next((name for name in _NAME_COLUMNS if name in features), "names")] = "names"
    stored = pd.DataFrame(features).rename(columns=renames)
    stored = stored.reindex(columns=[*LAKE_TEXTS, *LAKE_NUMBERS, "ice_clim_flag2"])
    texts = pd.DataFrame({name: as_texts(stored[name]) for name in LAKE_TEXTS})
    # The daily ice flags are split over two columns, as one would be too long for a shapefile.
    halves = zip(texts["ice_clim_flag"], as_texts(stored["ice_clim_flag2"]), strict=True)
    texts["ice_clim_flag"] = pd.Series([first and first + (second or "") for first, second in halves], dtype=object)
    numbers = pd.DataFrame({name: pd.to_numeric(stored[name], errors="coerce") for name in LAKE_NUMBERS}, dtype=float)
    numbers = numbers.mask(numbers.isin(_NUMBER_FILLS) | np.isinf(numbers))
    numbers[_NEVER_NEGATIVE] = numbers[_NEVER_NEGATIVE].mask(numbers[_NEVER_NEGATIVE] < 0)
    # Early exports write 0 for a reference state that was never measured.
    unmeasured = texts["date_t0"] == "0"
    texts.loc[unmeasured, "date_t0"] = None
    numbers.loc[unmeasured & (numbers["ref_wse"] == 0), ["ref_wse", "ds_t0"]] = np.nan
    return gpd.GeoDataFrame(pd.concat([texts, numbers], axis=1), geometry=features.geometry, crs=4326)


def empty_table() -> gpd.GeoDataFrame:
    return lake_table(gpd.GeoDataFrame(geometry=[], crs=4326))


def in_si(lakes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """The file does not state its unit of area, and releases differ: the polygons tell."""
    sample = lakes[lakes["ref_area"] > 0].head(50)
    unit, notices = KM2, []
    if len(sample):
        ratio = np.median(drawn_areas(sample) / sample["ref_area"])
        for other, name in ((_HECTARE, "hectares"), (1.0, "m²")):
            if 0.5 < ratio / other < 2:
                unit = other
                message = f"The lake database's ref_area matches its polygons in {name}, not km², and is read so."
                notices.append(Notice("lake_area_unit", message, "note"))
        if not 0.1 < ratio / unit < 10:
            message = f"The lake database's ref_area, read as km², is {unit / ratio:.3g} times its polygons' area."
            notices.append(Notice("lake_area_unit", f"{message} Check its unit before using storage change.", "grave"))
    units = {"ref_area": unit, "ref_area_u": unit, "ds_t0": KM3, "storage": KM3}
    return lakes.assign(**{name: lakes[name] * factor for name, factor in units.items()}), tuple(notices)


def drawn_areas(lakes: gpd.GeoDataFrame) -> np.ndarray:
    """The polygons' areas on the ellipsoid, in m²."""
    geod = pyproj.Geod(ellps="WGS84")
    return np.array([abs(geod.geometry_area_perimeter(shape)[0]) for shape in lakes.geometry.orient_polygons()])
