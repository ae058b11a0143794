"""Descriptions of priors. A database may hold a continent, so only its headers are read."""

import warnings
from pathlib import Path

import numpy as np

from swot_pipeline.errors import Notice, listed
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.vector import layer_extent, layer_info
from swot_pipeline.io.pixc.geoid import geoid_heights
from swot_pipeline.io.priors.centreline import read_courses
from swot_pipeline.io.priors.lake_tables import read_curve_points
from swot_pipeline.io.priors.lakes import lake_database_version, lake_files, lake_layers
from swot_pipeline.io.priors.sword import read_sword_files
from swot_pipeline.model.cloud import Box
from swot_pipeline.workflows.describe.description import Description, OtherKind


def sword(path: Path) -> Description:
    parts = read_sword_files(path, None)
    facts = {
        "Version": parts[0].version or "not in its name",
        "Covers": "; ".join(dict.fromkeys(str(part.coverage) for part in parts if part.coverage)) or None,
    }
    notices = []
    if not path.is_dir() and kind_of(path) is not FileKind.NETCDF:
        message = "Only SWORD's NetCDF files have ice flags and discharge parameters."
        notices.append(Notice("sword_not_netcdf", message, "note"))
    if all(part.without_reaches for part in parts):
        message = "It has nodes but no reaches, so the reaches will be built from the nodes."
        notices.append(Notice("reaches_from_nodes", message, "note"))
    return Description("a SWORD river database", facts, "Give it as --sword", tuple(notices))


def lakes(path: Path) -> Description:
    files = lake_files(path)
    if files != [path]:
        return _lake_folder(files)
    layer, layers = lake_layers(path)
    info = layer_info(path, layer)
    columns = {name.lower() for name in (*info["fields"], info["fid_column"])}
    facts = {
        "Polygons": f"{info['features']:,}",
        "Covers": layer_extent(path, layer),
        "Layers": listed(list(layers.values())),
        "Columns": listed(list(info["fields"]), 12),
    }
    message = "It has no lake_id, so each polygon will be named after its feature number."
    notices = () if "lake_id" in columns else (Notice("made_up_lake_ids", message, "note"),)
    return Description("lake polygons", facts, "Give it as --pld", notices)


def _lake_folder(files: list[Path]) -> Description:
    layers = {file: lake_layers(file)[0] for file in files}
    facts = {
        "Files": f"{len(files)}: {listed([file.name for file in files], 3, 80)}",
        "Version": ", ".join(sorted({lake_database_version(file) for file in files} - {""})) or "not in their names",
        "Polygons": f"{sum(layer_info(file, layer)['features'] for file, layer in layers.items()):,}",
    }
    return Description("a folder of the lake database", facts, "Give it as --pld")


def lines(path: Path) -> Description:
    courses = read_courses(path)
    facts = {
        "Lines": f"{len(courses):,}, {sum(course.distance[-1] for course in courses) / 1000:,.1f} km in all",
        "Covers": Box.around(*np.hstack([(course.longitude, course.latitude) for course in courses])),
    }
    return Description("river lines", facts, "Give it as --centreline, with --width; or to swotviz icesat2 --reaches")


def geoid(path: Path) -> Description:
    geoid_heights(path, np.zeros(0), np.zeros(0))
    return Description("a grid on longitude and latitude", {}, "If it is a geoid in metres, give it as --geoid")


def raster(path: Path) -> Description:
    import rasterio

    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            if grid.crs is None:
                raise OtherKind
            facts = {"Cells": f"{grid.height:,} by {grid.width:,}", "Bands": grid.count, "CRS": grid.crs.to_string()}
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    return Description("a GeoTIFF", facts, "Give geoid heights as --geoid, or terrain heights to swotviz layover --dem")


def curves(path: Path) -> Description:
    points = read_curve_points(path)
    facts = {"Lakes": points["lake_id"].nunique(), "Points": f"{len(points):,}"}
    return Description("hypsometric curves", facts, "Give it as --hypsometry, with --pld")
