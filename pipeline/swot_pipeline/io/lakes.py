"""The Prior Lake Database, as SpatiaLite, GeoPackage or any other polygon file with a `lake_id`."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.kinds import listed
from swot_pipeline.io.vector import layer_extent, layer_info, list_layers, read_layer, unknown_crs
from swot_pipeline.priors import LAKE_NUMBERS, LAKE_TEXTS, LakePriors

_GIVE_PLD = "Give the Prior Lake Database, or another polygon file with a lake_id column"
_OTHER_SPELLINGS = {
    "res_id": "grand_id",
    "ref_wse": "max_wse",
    "ref_area": "max_area",
    "date_t0": "ref_date",
    "ds_t0": "ref_ds",
    "reach_id_list": "reach_id_l",
    "ice_clim_flag": "ice_clim_f",
    "ice_dyn_flag": "ice_dyn_fl",
}
_NUMBER_FILLS = (-999, -9999, -99999999, -99999999999, -999999999999)
_TEXT_FILLS = ("", "no_data", "nan", *map(str, _NUMBER_FILLS))
_NEVER_NEGATIVE = ["res_id", "ref_area", "ref_area_u", "ref_wse_u"]
_KM2, _HECTARE, _KM3 = 1e6, 1e4, 1e9


def read_lakes(path: Path, box: Box | None) -> LakePriors:
    """The prior lakes that meet the box. With no box there is nowhere to look, and none is read."""
    path = Path(path)
    layers = {name.lower(): name for name in list_layers(path, "a lake database", _GIVE_PLD)}
    layer = _lake_layer(path, layers)
    if box is None:
        return LakePriors(_no_table())
    features = _polygons(path, layer, box, "lake_id")
    if features.empty:
        extent = layer_extent(path, layer)
        if extent and max(abs(extent.south), abs(extent.north)) > 90:
            raise unknown_crs(path)
        covers = f"covers {extent}" if extent else "holds no lake"
        message = f"{path.name} has no lake under the cloud: {box} was searched, and the file {covers}."
        return LakePriors(_no_table(), notices=(Notice("no_lake_in_area", f"{message} Every lake is unassigned."),))
    lakes, notices = _in_si(_table(features))

    def areas(name: str) -> gpd.GeoSeries | None:
        if name not in layers:
            return None
        by_lake = _polygons(path, layers[name], box, "lake_id").set_index("lake_id").geometry
        return by_lake.reindex(lakes["lake_id"]).reset_index(drop=True)

    basins = _polygons(path, layers["basin"], box, "basin_id")[["basin_id", "geometry"]] if "basin" in layers else None
    return LakePriors(lakes, areas("lake_influence"), areas("lake_catchment"), basins, notices)


def no_lakes() -> LakePriors:
    message = "No lake database was given (--pld): every lake is unassigned, with no name or storage change."
    return LakePriors(_no_table(), notices=(Notice("no_lake_prior", message),))


def _lake_layer(path: Path, layers: dict[str, str]) -> str:
    """The layer `lake`, or else the first layer of polygons that has lake ids."""
    seen = ""
    for name in [layers["lake"]] if "lake" in layers else layers.values():
        info = layer_info(path, name)
        columns = [column.lower() for column in (*info["fields"], info["fid_column"]) if column]
        if "Point" in info["geometry_type"] or "Line" in info["geometry_type"]:
            seen = seen or f"it holds {info['geometry_type']} features, not lake polygons"
        elif "lake_id" not in columns:
            seen = f"it has no lake_id column, only {listed(columns)}"
        else:
            return name
    raise FileError(path, seen, _GIVE_PLD)


def _polygons(path: Path, layer: str, box: Box, key: str) -> gpd.GeoDataFrame:
    """One valid polygon for each id, sorted by id. Rows that share an id are parts of one feature."""
    features = read_layer(path, layer, box).rename(columns=str.lower)
    if key not in features:
        if layer_info(path, layer)["fid_column"].lower() != key:
            raise FileError(path, f"its layer {layer} has no {key} column", "Add the column, or remove the layer")
        features[key] = features.index
    features[key] = _texts(features[key])
    shapes = _repaired(features.geometry.force_2d().to_numpy())
    features = features.set_geometry(shapes, crs=4326)[features[key].notna() & (shapely.area(shapes) > 0)]
    if features[key].duplicated().any():
        features = features.dissolve(key, as_index=False)
        features = features.set_geometry(_repaired(features.geometry.to_numpy()), crs=4326)
    return features.sort_values(key, ignore_index=True)


def _repaired(shapes: np.ndarray) -> np.ndarray:
    """Valid shapes that start in [−180, 180) and, across 180°, run on past it rather than jump round the world."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero((east - west > 180) | (west >= 180) | (west < -180)):
        points = shapely.get_coordinates(shapes[row])
        box = Box.around(*points.T)
        # A shape that really does span the world would collapse.
        if 0 < box.east - box.west < 180:
            points[:, 0] += 360 * np.round(((box.west + box.east) / 2 - points[:, 0]) / 360)
            shapes[row] = shapely.set_coordinates(shapes[row], points)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def _texts(column: pd.Series) -> pd.Series:
    """As text, None where missing. Ids stored as doubles keep every digit and gain no decimal point.

    >>> _texts(pd.Series([4560024772.0, np.nan, -999.0])).tolist()
    ['4560024772', None, None]
    """
    texts = [
        "" if pd.isna(value) else f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)
        for value in column.tolist()
    ]
    return pd.Series([None if text.strip() in _TEXT_FILLS else text.strip() for text in texts], column.index, object)


def _table(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    renames = {other: name for name, other in _OTHER_SPELLINGS.items() if name not in features}
    stored = pd.DataFrame(features).rename(columns=renames)
    stored = stored.reindex(columns=[*LAKE_TEXTS, *LAKE_NUMBERS, "ice_clim_flag2"])
    texts = pd.DataFrame({name: _texts(stored[name]) for name in LAKE_TEXTS})
    # The daily ice flags are split over two columns, as one would be too long for a shapefile.
    halves = zip(texts["ice_clim_flag"], _texts(stored["ice_clim_flag2"]), strict=True)
    texts["ice_clim_flag"] = pd.Series([first and first + (second or "") for first, second in halves], dtype=object)
    numbers = pd.DataFrame({name: pd.to_numeric(stored[name], errors="coerce") for name in LAKE_NUMBERS}, dtype=float)
    numbers = numbers.mask(numbers.isin(_NUMBER_FILLS) | np.isinf(numbers))
    numbers[_NEVER_NEGATIVE] = numbers[_NEVER_NEGATIVE].mask(numbers[_NEVER_NEGATIVE] < 0)
    # Early exports write 0 for a reference state that was never measured.
    unmeasured = texts["date_t0"] == "0"
    texts.loc[unmeasured, "date_t0"] = None
    numbers.loc[unmeasured & (numbers["ref_wse"] == 0), ["ref_wse", "ds_t0"]] = np.nan
    return gpd.GeoDataFrame(pd.concat([texts, numbers], axis=1), geometry=features.geometry, crs=4326)


def _no_table() -> gpd.GeoDataFrame:
    return _table(gpd.GeoDataFrame(geometry=[], crs=4326))


def _in_si(lakes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """The file does not state its unit of area, and releases differ: the polygons tell."""
    sample = lakes[lakes["ref_area"] > 0].head(50)
    unit, notices = _KM2, []
    if len(sample):
        geod = pyproj.Geod(ellps="WGS84")
        drawn = [abs(geod.geometry_area_perimeter(shape)[0]) for shape in sample.geometry.orient_polygons()]
        ratio = np.median(drawn / sample["ref_area"])
        for other, name in ((_HECTARE, "hectares"), (1.0, "m²")):
            if 0.5 < ratio / other < 2:
                unit = other
                message = f"The lake database's ref_area matches its polygons in {name}, not km², and is read so."
                notices.append(Notice("lake_area_unit", message))
    units = {"ref_area": unit, "ref_area_u": unit, "ds_t0": _KM3, "storage": _KM3}
    return lakes.assign(**{name: lakes[name] * factor for name, factor in units.items()}), tuple(notices)
