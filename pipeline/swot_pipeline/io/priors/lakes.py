"""The Prior Lake Database, as one file or the folder that it is downloaded as, or a user's own lake polygons."""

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
from swot_pipeline.io.priors.lake_tables import as_texts, database_curves, empty_table, in_si, lake_table, rows_of_lakes
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import LakePriors

_GIVE_PLD = "Give the Prior Lake Database, or another file of lake polygons"
_OTHER_LAYERS = ("lake_influence", "lake_catchment", "basin", "pass_tile")
_MARGIN = 0.01
"""Degrees of latitude, about 1.1 km: a river node at the cloud's edge must see a lake just outside it."""
_SUFFIXES = (".sqlite", ".gpkg", ".gdb", ".shp", ".parquet", ".zip")
_DATABASE_NAME = re.compile(r"lake_?database|(?<![a-z])pld(?![a-z])", re.IGNORECASE)
_VERSION = re.compile(r"_v(\d{3})(?!\d)", re.IGNORECASE)
_EDITION = re.compile(r"_v\d{3}(?!\d)|_\d{8}(?:T\d{6})?(?!\d)|_light", re.IGNORECASE)
"""The parts of a name in which two files of one basin may differ."""
_NEARLY_ALL = 0.99
"""Of the cloud's extent. The outlines of neighbouring basins leave slivers between them."""


def read_lakes(path: Path, box: Box | None) -> LakePriors:
    """The prior lakes of a file or folder that are in or beside the box. With no box, none is read."""
    path = Path(path)
    files = lake_files(path)
    if box is None:
        for file in files:
            lake_layers(file)
        return LakePriors(empty_table())
    parts = {file: _read_file(file, _with_margin(box)) for file in files}
    with_lakes = [file for file, part in parts.items() if len(part.lakes)]
    if not with_lakes:
        return LakePriors(empty_table(), notices=(_nothing_under(path, files, box),))
    numbered = [file for file in with_lakes if any(note.code == "made_up_lake_ids" for note in parts[file].notices)]
    if len(numbered) > 1:
        cause = f"{listed([file.name for file in numbered], 3)} lack lake ids, so their lakes cannot be told apart"
        raise FileError(path, cause, "Add a lake_id column, or merge them into one file")
    priors = _joined(list(parts.values()))
    notices = (*_mixed_versions(path, with_lakes), *_beyond_basins(path, priors.basins, box))
    return replace(priors, notices=(*priors.notices, *notices))


def lake_files(path: Path) -> list[Path]:
    """The file itself, or the database's files in a folder and its subfolders: for each basin, the best edition."""
    if not path.is_dir() or is_geodatabase(path):
        return [path]
    files = [file for file in sorted(path.rglob("[!.]*")) if file.suffix.lower() in _SUFFIXES]
    files = [file for file in files if _DATABASE_NAME.search(file.name) and (file.is_file() or is_geodatabase(file))]
    if not files:
        cause = f"it is a folder with no {listed(list(_SUFFIXES))} file that has LakeDatabase or PLD in its name"
        raise FileError(path, cause, _GIVE_PLD)
    # The download may still lie beside what was unzipped from it.
    files = [file for file in files if file.suffix.lower() != ".zip"] or files
    best: dict[str, Path] = {}
    for file in sorted(files, key=_preference, reverse=True):
        # A name with no version is the user's own, and says nothing of which basin the file holds.
        basin = _EDITION.sub("", file.stem).lower() if _VERSION.search(file.stem) else str(file)
        best.setdefault(basin, file)
    return list(best.values())


def lake_database_version(file: Path) -> str:
    """As in the file's name, or empty.

    >>> lake_database_version(Path("SWOT_LakeDatabaseSci_AU_55_20250331_v202.sqlite"))
    '202'
    """
    found = _VERSION.search(file.stem)
    return found[1] if found else ""


def _preference(file: Path) -> tuple[str, bool, int, str]:
    """The newest version, then the full edition, then the format that holds the most, then the latest date."""
    return (
        lake_database_version(file),
        "_light" not in file.stem.lower(),
        -_SUFFIXES.index(file.suffix.lower()),
        file.stem,
    )


def _read_file(path: Path, window: Box) -> LakePriors:
    layer, layers = lake_layers(path)

    def keyed(name: str, key: str) -> gpd.GeoDataFrame:
        polygons = _polygons(path, layers[name], window, key)
        if key not in polygons:
            raise FileError(path, f"its layer {name} has no {key} column", "Add the column, or remove the layer")
        return _one_for_each(polygons[[key, "geometry"]].dropna(), key)

    # A basin may reach under the cloud though none of its lakes does.
    basins = keyed("basin", "basin_id") if "basin" in layers else None
    features = _polygons(path, layer, window)
    if features.empty:
        return LakePriors(empty_table(), basins=basins)
    features, id_notices = _identified(path, features)
    lakes, unit_notices = in_si(_with_reaches(path, lake_table(_one_for_each(features, "lake_id"))))
    curves, curve_notices = database_curves(path, lakes)

    def areas(name: str) -> gpd.GeoSeries | None:
        if name not in layers:
            return None
        return keyed(name, "lake_id").set_index("lake_id").geometry.reindex(lakes["lake_id"]).reset_index(drop=True)

    notices = id_notices + unit_notices + curve_notices
    if {"ref_wse", "max_wse"} & set(features) and lakes["ref_wse"].isna().all():
        message = (
            "The lake database gives no reference level (ref_wse) for the lakes under the cloud, so they have no "
            "storage change. To get one, fill in ref_wse and ref_area in a copy of the database."
        )
        notices += (Notice("no_reference_level", message),)
    return LakePriors(lakes, areas("lake_influence"), areas("lake_catchment"), basins, notices, curves)


def _joined(parts: Sequence[LakePriors]) -> LakePriors:
    """As one. A lake that is in several parts is taken from the first."""
    if len(parts) == 1:
        return parts[0]
    filled = [part for part in parts if len(part.lakes)]
    every = pd.concat([part.lakes for part in filled], ignore_index=True)
    lakes = every.drop_duplicates("lake_id").sort_values("lake_id")

    def areas(layers: list[gpd.GeoSeries | None]) -> gpd.GeoSeries | None:
        if all(layer is None for layer in layers):
            return None
        pairs = zip(layers, filled, strict=True)
        shapes = [np.full(len(part.lakes), None) if layer is None else layer.to_numpy() for layer, part in pairs]
        return gpd.GeoSeries(np.concatenate(shapes)[lakes.index], crs=4326)

    basins = [part.basins for part in parts if part.basins is not None and len(part.basins)]
    return LakePriors(
        lakes=lakes.reset_index(drop=True),
        influence=areas([part.influence for part in filled]),
        catchments=areas([part.catchments for part in filled]),
        basins=_one_for_each(pd.concat(basins, ignore_index=True), "basin_id") if basins else None,
        notices=tuple(dict.fromkeys(notice for part in filled for notice in part.notices)),
        curves={lake_id: curve for part in reversed(filled) for lake_id, curve in part.curves.items()},
    )


def _mixed_versions(path: Path, files: Sequence[Path]) -> tuple[Notice, ...]:
    versions = sorted({lake_database_version(file) for file in files} - {""})
    if len(versions) < 2:
        return ()
    message = f"{path.name} has lakes under the cloud in versions {listed(versions)} of the lake database."
    return (Notice("mixed_lake_databases", f"{message} A lake that is in several is taken from the newest."),)


def _beyond_basins(path: Path, basins: gpd.GeoDataFrame | None, box: Box) -> tuple[Notice, ...]:
    """The database comes as a file for each basin, and a tile may lie across two."""
    extent = shapely.box(box.west, box.south, box.east, box.north)
    if basins is None or not extent.area:
        return ()
    shapes = pd.concat([basins.geometry.translate(turn) for turn in (0, -360, 360)])
    covered = shapes.intersection(extent).union_all().area / extent.area
    if covered >= _NEARLY_ALL:
        return ()
    message = (
        f"The basins in {path.name} cover only {covered:.0%} of the cloud's extent. Unless the rest is sea, its "
        "lakes are in another basin's file and are unassigned here: give --pld a folder that has that file too."
    )
    return (Notice("beyond_lake_database", message),)


def lake_layers(path: Path) -> tuple[str, dict[str, str]]:
    """The layer of the lakes themselves, and every layer by its name in lower case."""
    layers = {name.lower(): name for name in list_layers(path, "a lake database", _GIVE_PLD)}
    return _lake_layer(path, layers), layers


def no_lakes() -> LakePriors:
    message = "No lake database was given (--pld): every lake is unassigned, with no name or storage change."
    return LakePriors(empty_table(), notices=(Notice("no_lake_prior", message),))


def _with_margin(box: Box) -> Box:
    latitude = min(max(abs(box.south), abs(box.north)), 85)
    wider = box.widened(_MARGIN / math.cos(math.radians(latitude)))
    return Box(wider.west, box.south - _MARGIN, wider.east, box.north + _MARGIN)


def _nothing_under(path: Path, files: Sequence[Path], box: Box) -> Notice:
    extents = []
    for file in files:
        if extent := layer_extent(file, lake_layers(file)[0]):
            if max(abs(extent.south), abs(extent.north)) > 90:
                raise unknown_crs(file)
            extents.append(str(extent))
    covers = f"covers {'; '.join(extents[:3])}{'; …' * (len(extents) > 3)}" if extents else "holds no lake"
    kind = "file" if files == [path] else "folder"
    message = f"{path.name} has no lake under the cloud: {box} was searched, and the {kind} {covers}."
    return Notice("no_lake_in_area", f"{message} Every lake is unassigned.")


def _lake_layer(path: Path, layers: dict[str, str]) -> str:
    """The layer `lake`, or else the only layer of polygons with lake ids, or else the only layer of polygons."""
    names = [layers["lake"]] if "lake" in layers else [layers[name] for name in layers if name not in _OTHER_LAYERS]
    if not names:
        raise FileError(path, f"it has no layer of lakes, only {listed(list(layers))}", _GIVE_PLD)
    infos = {name: layer_info(path, name) for name in names}
    types = {name: geometry_type(path, name, infos[name]["geometry_type"]) for name in names}
    polygons = [name for name in names if not any(kind in types[name] for kind in ("Point", "Line"))]
    if not polygons:
        raise FileError(path, f"it holds {types[names[0]]} features, not lake polygons", _GIVE_PLD)
    columns = {name: [*infos[name]["fields"], infos[name]["fid_column"]] for name in polygons}
    found = [name for name in polygons if "lake_id" in map(str.lower, columns[name])] or polygons
    if len(found) > 1:
        raise FileError(path, f"several of its layers may hold the lakes: {listed(found)}", "Name one of them lake")
    return found[0]


def _polygons(path: Path, layer: str, box: Box, key: str = "lake_id") -> gpd.GeoDataFrame:
    """Valid polygons by feature id, with columns in lower case and the key, if there is one, as text."""
    features = read_layer(path, layer, box).rename(columns=str.lower)
    features = features.loc[:, ~features.columns.duplicated()].copy()
    if key not in features and layer_info(path, layer)["fid_column"].lower() == key:
        features[key] = features.index
    if key in features:
        features[key] = as_texts(features[key])
    shapes = _repaired(features.geometry.force_2d().to_numpy())
    return features.set_geometry(shapes, crs=4326)[shapely.area(shapes) > 0]


def _identified(path: Path, features: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """Give each polygon a single id. A made-up one comes from the feature id, which is the same under every tile."""
    given = features["lake_id"].tolist() if "lake_id" in features else [None] * len(features)
    # A semicolon would read as several lakes in the products' lists.
    firsts = [text and text.partition(";")[0].strip() for text in given]
    ids = [first or f"U{number:09d}" for first, number in zip(firsts, features.index, strict=True)]
    notices = []
    if made_up := [lake_id for lake_id, first in zip(ids, firsts, strict=True) if not first]:
        message = f"{path.name} gives no lake_id for {len(made_up)} of the polygons read. Each is named after its"
        notices.append(Notice("made_up_lake_ids", f"{message} feature number in the file, as in {made_up[0]}.", "note"))
    if lists := [text for text in given if text and ";" in text]:
        message = f"{path.name} lists several lakes in some ids ({listed(lists, 2)})."
        notices.append(Notice("listed_lake_ids", f"{message} Each such polygon is taken as the first in its list."))
    return features.assign(lake_id=ids), tuple(notices)


def _one_for_each(features: gpd.GeoDataFrame, key: str) -> gpd.GeoDataFrame:
    """Sorted by id. Rows that share an id are parts of one feature."""
    if features[key].duplicated().any():
        features = features.dissolve(key, as_index=False)
        features = features.set_geometry(_repaired(features.geometry.to_numpy()), crs=4326)
    return features.sort_values(key, ignore_index=True)


def _with_reaches(path: Path, lakes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The 2020 data model keeps a lake's reaches in a table of their own."""
    pairs = rows_of_lakes(path, "lake_reach", ("reach_id",), lakes["lake_id"])
    pairs = pairs.assign(reach_id=as_texts(pairs["reach_id"])).dropna().drop_duplicates().sort_values("reach_id")
    lists = lakes["lake_id"].map(pairs.groupby("lake_id")["reach_id"].agg(";".join))
    return lakes.assign(reach_id_list=as_texts(lakes["reach_id_list"].where(lists.isna(), lists)))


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
