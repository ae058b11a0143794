"""Reads the Prior Lake Database (PLD), or a user's own lake polygons, into the lake priors that the stages see.

The PLD lists the known lakes, each with an id, an outline and a reference level. It is downloaded as a file for each
large river basin. Beside the layer `lake`, a file may have `lake_influence` (the ground that belongs with each lake),
`lake_catchment` and `basin`. This module finds the files and reads their polygons; `lake_tables` reads the values.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.kinds import is_geodatabase
from swot_pipeline.io.formats.vector import (
    geometry_type,
    layer_extent,
    layer_info,
    list_layers,
    read_layer,
    unknown_crs,
)
from swot_pipeline.io.priors.lake_tables import (
    as_texts,
    database_curves,
    empty_table,
    in_si,
    lake_table,
    with_reach_lists,
)
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import HypsometricCurve, LakePriors

_GIVE_PLD = "Give the Prior Lake Database, or another file of lake polygons"
_OTHER_LAYERS = ("lake_influence", "lake_catchment", "basin", "pass_tile")
"""The database's layers of polygons that are not lakes."""
_MARGIN = 0.01
"""Degrees of latitude, about 1.1 km: a river node at the cloud's edge must see a lake just outside it."""
_SUFFIXES = (".sqlite", ".gpkg", ".gdb", ".shp", ".parquet", ".zip")
"""From the format that holds the most to the one that holds the least."""
_DATABASE_NAME = re.compile(r"lake_?database|(?<![a-z])pld(?![a-z])", re.IGNORECASE)
_VERSION = re.compile(r"_v(\d{3})(?!\d)", re.IGNORECASE)
_EDITION = re.compile(r"_v\d{3}(?!\d)|_\d{8}(?:T\d{6})?(?!\d)|_light", re.IGNORECASE)
"""The parts of a name in which two files of one basin may differ: the version, the date and `_light`."""
_NEARLY_ALL = 0.99
"""The share of the cloud's extent that counts as all. The outlines of neighbouring basins leave slivers between."""


def read_lakes(path: Path, box: Box | None) -> LakePriors:
    """The prior lakes of a file or folder that are in or beside the box. With no box, none is read."""
    path = Path(path)
    files = lake_files(path)
    if box is None:
        # A wrong file is refused all the same.
        for file in files:
            lake_layers(file)
        return LakePriors(empty_table())

    window = _with_margin(box)
    parts = {file: _read_file(file, window) for file in files}
    with_lakes = [file for file in parts if len(parts[file].lakes)]
    if not with_lakes:
        notice = _no_lake_notice(path, files, box)
        return LakePriors(empty_table(), notices=(notice,))

    # Made-up ids count from the start of each file, so those of two files would clash.
    without_ids = [file.name for file in with_lakes if _has_made_up_ids(parts[file])]
    if len(without_ids) > 1:
        cause = f"{listed(without_ids, 3)} lack lake ids, so their lakes cannot be told apart"
        raise FileError(path, cause, "Add a lake_id column, or merge them into one file")

    priors = _joined(list(parts.values()))
    notices = priors.notices
    notices += _mixed_version_notices(path, with_lakes)
    notices += _basin_cover_notices(path, priors.basins, box)
    return replace(priors, notices=notices)


def no_lakes() -> LakePriors:
    """Empty priors, for a scene that was given none."""
    message = "No lake database was given (--pld): every lake is unassigned, with no name or storage change."
    notice = Notice("no_lake_prior", message)
    return LakePriors(empty_table(), notices=(notice,))


def _with_margin(box: Box) -> Box:
    # Degrees of longitude shrink towards the poles, so the same distance takes more of them.
    furthest_latitude = max(abs(box.south), abs(box.north))
    shrinkage = math.cos(math.radians(min(furthest_latitude, 85)))
    wider = box.widened(_MARGIN / shrinkage)
    return Box(
        west=wider.west,
        south=box.south - _MARGIN,
        east=wider.east,
        north=box.north + _MARGIN,
    )


def _has_made_up_ids(priors: LakePriors) -> bool:
    return any(notice.code == "made_up_lake_ids" for notice in priors.notices)


# Finding the files and their layers


def lake_files(path: Path) -> list[Path]:
    """The file itself, or the database's files in a folder and its subfolders: for each basin, the best edition."""
    if not path.is_dir() or is_geodatabase(path):
        return [path]
    not_hidden = sorted(path.rglob("[!.]*"))
    files = [file for file in not_hidden if _is_database_file(file)]
    if not files:
        cause = f"it is a folder with no {listed(list(_SUFFIXES))} file that has LakeDatabase or PLD in its name"
        raise FileError(path, cause, _GIVE_PLD)
    # The download may still lie beside what was unzipped from it.
    unzipped = [file for file in files if file.suffix.lower() != ".zip"]
    files = unzipped or files

    best_of_basin: dict[str, Path] = {}
    for file in sorted(files, key=_preference, reverse=True):
        # A name with no version is the user's own, and says nothing of which basin the file holds.
        basin = str(file)
        if _VERSION.search(file.stem):
            basin = _EDITION.sub("", file.stem).lower()
        best_of_basin.setdefault(basin, file)
    return list(best_of_basin.values())


def lake_database_version(file: Path) -> str:
    """The version in the file's name, or an empty text.

    >>> lake_database_version(Path("SWOT_LakeDatabaseSci_AU_55_20250331_v202.sqlite"))
    '202'
    """
    found = _VERSION.search(file.stem)
    return found[1] if found else ""


def lake_layers(path: Path) -> tuple[str, dict[str, str]]:
    """The layer of the lakes themselves, and every layer by its name in lower case."""
    names = list_layers(path, "a lake database", _GIVE_PLD)
    layers = {name.lower(): name for name in names}
    return _layer_of_lakes(path, layers), layers


def _is_database_file(file: Path) -> bool:
    if file.suffix.lower() not in _SUFFIXES or not _DATABASE_NAME.search(file.name):
        return False
    return file.is_file() or is_geodatabase(file)


def _preference(file: Path) -> tuple[str, bool, int, str]:
    """Ranks files by the newest version, then the full edition, then the best format, then the latest date."""
    return (
        lake_database_version(file),
        "_light" not in file.stem.lower(),
        -_SUFFIXES.index(file.suffix.lower()),
        file.stem,
    )


def _layer_of_lakes(path: Path, layers: dict[str, str]) -> str:
    """The layer `lake`, or else the only layer of polygons with lake ids, or else the only layer of polygons."""
    candidates = [layers[name] for name in layers if name not in _OTHER_LAYERS]
    if "lake" in layers:
        candidates = [layers["lake"]]
    if not candidates:
        cause = f"it has no layer of lakes, only {listed(list(layers))}"
        raise FileError(path, cause, _GIVE_PLD)

    shape_types = []
    of_polygons = []
    with_ids = []
    for name in candidates:
        info = layer_info(path, name)
        shape_type = geometry_type(path, name, info["geometry_type"])
        shape_types.append(shape_type)
        if "Point" in shape_type or "Line" in shape_type:
            continue
        of_polygons.append(name)
        # The id may be the table's primary key, which GDAL does not list among the fields.
        columns = [*info["fields"], info["fid_column"]]
        if "lake_id" in map(str.lower, columns):
            with_ids.append(name)
    if not of_polygons:
        cause = f"it holds {shape_types[0]} features, not lake polygons"
        raise FileError(path, cause, _GIVE_PLD)

    found = with_ids or of_polygons
    if len(found) > 1:
        cause = f"several of its layers may hold the lakes: {listed(found)}"
        raise FileError(path, cause, "Name one of them lake")
    return found[0]


# Reading one file


def _read_file(path: Path, window: Box) -> LakePriors:
    lake_layer, layers = lake_layers(path)
    # A basin may reach under the cloud though none of its lakes does.
    basins = _outlines(path, layers, "basin", window, key="basin_id")
    features = _read_polygons(path, lake_layer, window, key="lake_id")
    if features.empty:
        return LakePriors(empty_table(), basins=basins)

    features, id_notices = _with_single_ids(path, features)
    lakes = lake_table(_one_for_each(features, "lake_id"))
    lakes = with_reach_lists(path, lakes)
    lakes, unit_notices = in_si(lakes)
    curves, curve_notices = database_curves(path, lakes)
    notices = id_notices + unit_notices + curve_notices

    # A user's own polygons are not expected to have levels, so only an empty column is remarked on.
    has_level_column = "ref_wse" in features or "max_wse" in features
    if has_level_column and lakes["ref_wse"].isna().all():
        message = (
            "The lake database gives no reference level (ref_wse) for the lakes under the cloud, so they have no "
            "storage change. To get one, fill in ref_wse and ref_area in a copy of the database."
        )
        notices += (Notice("no_reference_level", message),)

    influence = _outlines(path, layers, "lake_influence", window, key="lake_id")
    catchments = _outlines(path, layers, "lake_catchment", window, key="lake_id")
    return LakePriors(
        lakes=lakes,
        influence=_row_for_row(influence, lakes),
        catchments=_row_for_row(catchments, lakes),
        basins=basins,
        notices=notices,
        curves=curves,
    )


def _outlines(path: Path, layers: dict[str, str], name: str, window: Box, key: str) -> gpd.GeoDataFrame | None:
    """One shape for each `key` in an optional layer. None if the file lacks the layer."""
    if name not in layers:
        return None
    polygons = _read_polygons(path, layers[name], window, key)
    if key not in polygons:
        cause = f"its layer {name} has no {key} column"
        raise FileError(path, cause, "Add the column, or remove the layer")
    identified = polygons[[key, "geometry"]].dropna()
    return _one_for_each(identified, key)


def _row_for_row(outlines: gpd.GeoDataFrame | None, lakes: gpd.GeoDataFrame) -> gpd.GeoSeries | None:
    """The outlines in the order of `lakes`, with None for a lake that has none."""
    if outlines is None:
        return None
    by_id = outlines.set_index("lake_id").geometry
    return by_id.reindex(lakes["lake_id"]).reset_index(drop=True)


def _read_polygons(path: Path, layer: str, box: Box, key: str) -> gpd.GeoDataFrame:
    """Valid polygons by feature id, with columns in lower case and the `key` column, if there is one, as text."""
    features = read_layer(path, layer, box).rename(columns=str.lower)
    # Two names may have differed only in case.
    features = features.loc[:, ~features.columns.duplicated()].copy()
    if key not in features and layer_info(path, layer)["fid_column"].lower() == key:
        features[key] = features.index
    if key in features:
        features[key] = as_texts(features[key])
    shapes = _repaired(features.geometry.force_2d().to_numpy())
    has_area = shapely.area(shapes) > 0
    return features.set_geometry(shapes, crs=4326)[has_area]


def _with_single_ids(path: Path, features: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """Give each polygon exactly one id, where the file gives it none or several."""
    given_ids = features["lake_id"].tolist() if "lake_id" in features else [None] * len(features)
    ids = []
    made_up = []
    id_lists = []
    for given, feature_number in zip(given_ids, features.index, strict=True):
        lake_id = given or ""
        # A semicolon would read as several lakes in the products' lists.
        if ";" in lake_id:
            id_lists.append(lake_id)
        lake_id = lake_id.partition(";")[0].strip()
        if not lake_id:
            # The feature's number in the file is the same under every tile.
            lake_id = f"U{feature_number:09d}"
            made_up.append(lake_id)
        ids.append(lake_id)

    notices = []
    if made_up:
        message = (
            f"{path.name} gives no lake_id for {len(made_up)} of the polygons read. "
            f"Each is named after its feature number in the file, as in {made_up[0]}."
        )
        notices.append(Notice("made_up_lake_ids", message, "note"))
    if id_lists:
        message = (
            f"{path.name} lists several lakes in some ids ({listed(id_lists, 2)}). "
            "Each such polygon is taken as the first in its list."
        )
        notices.append(Notice("listed_lake_ids", message))
    return features.assign(lake_id=ids), tuple(notices)


def _one_for_each(features: gpd.GeoDataFrame, key: str) -> gpd.GeoDataFrame:
    """One row for each id, sorted. Rows that share an id are parts of one feature, and are merged."""
    if features[key].duplicated().any():
        features = features.dissolve(key, as_index=False)
        shapes = _repaired(features.geometry.to_numpy())
        features = features.set_geometry(shapes, crs=4326)
    return features.sort_values(key, ignore_index=True)


def _repaired(shapes: np.ndarray) -> np.ndarray:
    """Valid shapes that start in [−180, 180) and, across 180°, run on past it rather than jump round the world."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    jumps = east - west > 180
    starts_outside = (west >= 180) | (west < -180)
    for row in np.flatnonzero(jumps | starts_outside):
        points = shapely.get_coordinates(shapes[row])
        box = Box.around(points[:, 0], points[:, 1])
        # A shape that really does span the world would collapse.
        if 0 < box.east - box.west < 180:
            # Each vertex is moved by whole turns, to the longitude nearest to the shape's middle.
            middle = (box.west + box.east) / 2
            turns = np.round((middle - points[:, 0]) / 360)
            points[:, 0] += 360 * turns
            shapes[row] = shapely.set_coordinates(shapes[row], points)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


# Joining several files


def _joined(parts: Sequence[LakePriors]) -> LakePriors:
    """The priors of several files as one. A lake that is in several is taken from the first."""
    if len(parts) == 1:
        return parts[0]
    filled = [part for part in parts if len(part.lakes)]
    stacked = pd.concat([part.lakes for part in filled], ignore_index=True)
    lakes = stacked.drop_duplicates("lake_id").sort_values("lake_id")

    basin_tables = [part.basins for part in parts if part.basins is not None and len(part.basins)]
    basins = None
    if basin_tables:
        basins = _one_for_each(pd.concat(basin_tables, ignore_index=True), "basin_id")
    notices: list[Notice] = []
    for part in filled:
        notices += part.notices
    curves: dict[str, HypsometricCurve] = {}
    for part in reversed(filled):
        curves.update(part.curves)

    return LakePriors(
        lakes=lakes.reset_index(drop=True),
        influence=_joined_outlines([part.influence for part in filled], filled, lakes.index),
        catchments=_joined_outlines([part.catchments for part in filled], filled, lakes.index),
        basins=basins,
        notices=tuple(dict.fromkeys(notices)),
        curves=curves,
    )


def _joined_outlines(
    layers: Sequence[gpd.GeoSeries | None],
    parts: Sequence[LakePriors],
    rows: pd.Index,
) -> gpd.GeoSeries | None:
    """These rows of the parts' outlines, laid end to end as their lakes are. None if no part has the layer."""
    if all(layer is None for layer in layers):
        return None
    shapes = []
    for layer, part in zip(layers, parts, strict=True):
        if layer is None:
            shapes.append(np.full(len(part.lakes), None))
        else:
            shapes.append(layer.to_numpy())
    return gpd.GeoSeries(np.concatenate(shapes)[rows], crs=4326)


# Notices


def _no_lake_notice(path: Path, files: Sequence[Path], box: Box) -> Notice:
    """Say what the files do cover, since the usual cause is a file of the wrong basin."""
    extents = []
    for file in files:
        lake_layer, _ = lake_layers(file)
        extent = layer_extent(file, lake_layer)
        if extent is None:
            continue
        # A file in metres that does not say so has nothing in any box of degrees.
        if max(abs(extent.south), abs(extent.north)) > 90:
            raise unknown_crs(file)
        extents.append(str(extent))
    covers = "holds no lake"
    if extents:
        covers = "covers " + "; ".join(extents[:3])
    if len(extents) > 3:
        covers += "; …"
    kind = "file" if files == [path] else "folder"
    message = (
        f"{path.name} has no lake under the cloud: {box} was searched, and the {kind} {covers}. "
        "Every lake is unassigned."
    )
    return Notice("no_lake_in_area", message)


def _mixed_version_notices(path: Path, files: Sequence[Path]) -> tuple[Notice, ...]:
    named = {lake_database_version(file) for file in files}
    versions = sorted(named - {""})
    if len(versions) < 2:
        return ()
    message = (
        f"{path.name} has lakes under the cloud in versions {listed(versions)} of the lake database. "
        "A lake that is in several is taken from the newest."
    )
    return (Notice("mixed_lake_databases", message),)


def _basin_cover_notices(path: Path, basins: gpd.GeoDataFrame | None, box: Box) -> tuple[Notice, ...]:
    """Warn if the cloud reaches beyond the basins given: there is a file for each, and a tile may lie across two."""
    extent = shapely.box(box.west, box.south, box.east, box.north)
    if basins is None or not extent.area:
        return ()
    # Near 180°, a basin's longitudes may be a whole turn from the cloud's.
    shifted = [basins.geometry.translate(turn) for turn in (0, -360, 360)]
    under_cloud = pd.concat(shifted).intersection(extent).union_all()
    covered = under_cloud.area / extent.area
    if covered >= _NEARLY_ALL:
        return ()
    message = (
        f"The basins in {path.name} cover only {covered:.0%} of the cloud's extent. Unless the rest is sea, its "
        "lakes are in another basin's file and are unassigned here: give --pld a folder that has that file too."
    )
    return (Notice("beyond_lake_database", message),)
