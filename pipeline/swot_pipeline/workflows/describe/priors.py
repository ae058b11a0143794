"""Probes for priors: what is known of the rivers, the lakes and the ground before SWOT looks.

Each is named for the kind of file that it describes, and raises `OtherKind` or a `FileError` for any other (see
`identify`). A database may hold a continent, so only its headers are read.
"""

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
    """SWORD, the mission's database of river reaches and nodes."""
    parts = read_sword_files(path, None)
    coverages = dict.fromkeys(str(part.coverage) for part in parts if part.coverage)
    facts = {
        "Version": parts[0].version or "not in its name",
        "Covers": "; ".join(coverages) or None,
    }
    notices = []
    if not path.is_dir() and kind_of(path) is not FileKind.NETCDF:
        message = "Only SWORD's NetCDF files have ice flags and discharge parameters."
        notices.append(Notice("sword_not_netcdf", message, "note"))
    if all(part.without_reaches for part in parts):
        message = "It has nodes but no reaches, so the reaches will be built from the nodes."
        notices.append(Notice("reaches_from_nodes", message, "note"))
    return Description(kind="a SWORD river database", facts=facts, use="Give it as --sword", notices=tuple(notices))


def lakes(path: Path) -> Description:
    """The Prior Lake Database, or a user's own polygons."""
    files = lake_files(path)
    if files != [path]:
        return _lake_folder(files)
    layer, layers = lake_layers(path)
    info = layer_info(path, layer)
    facts = {
        "Polygons": f"{info['features']:,}",
        "Covers": layer_extent(path, layer),
        "Layers": listed(list(layers.values())),
        "Columns": listed(list(info["fields"]), 12),
    }
    # The id may be the layer's own key, which is not among its fields.
    columns = {name.lower() for name in (*info["fields"], info["fid_column"])}
    notices = []
    if "lake_id" not in columns:
        message = "It has no lake_id, so each polygon will be named after its feature number."
        notices.append(Notice("made_up_lake_ids", message, "note"))
    return Description(kind="lake polygons", facts=facts, use="Give it as --pld", notices=tuple(notices))


def lines(path: Path) -> Description:
    """River centrelines that a user drew."""
    courses = read_courses(path)
    metres = sum(course.distance[-1] for course in courses)
    longitude = np.concatenate([course.longitude for course in courses])
    latitude = np.concatenate([course.latitude for course in courses])
    facts = {
        "Lines": f"{len(courses):,}, {metres / 1000:,.1f} km in all",
        "Covers": Box.around(longitude, latitude),
    }
    return Description(
        kind="river lines",
        facts=facts,
        use="Give it as --centreline, with --width; or to swotviz icesat2 --reaches",
    )


def geoid(path: Path) -> Description:
    """A NetCDF grid. Nothing in it proves that it is a geoid."""
    # Asking for no points checks the grid, and raises if it is not one.
    geoid_heights(path, np.zeros(0), np.zeros(0))
    return Description(
        kind="a grid on longitude and latitude",
        facts={},
        use="If it is a geoid in metres, give it as --geoid",
    )


def raster(path: Path) -> Description:
    """A GeoTIFF, which may be a geoid or a terrain model."""
    import rasterio  # Slow to import, and seldom needed.

    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            # A TIFF with no coordinates is only a picture.
            if grid.crs is None:
                raise OtherKind
            facts = {
                "Cells": f"{grid.height:,} by {grid.width:,}",
                "Bands": grid.count,
                "CRS": grid.crs.to_string(),
            }
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    return Description(
        kind="a GeoTIFF",
        facts=facts,
        use="Give geoid heights as --geoid, or terrain heights to swotviz layover --dem",
    )


def curves(path: Path) -> Description:
    """Hypsometric curves: each lake's area at several levels."""
    points = read_curve_points(path)
    facts = {"Lakes": points["lake_id"].nunique(), "Points": f"{len(points):,}"}
    return Description(kind="hypsometric curves", facts=facts, use="Give it as --hypsometry, with --pld")


def _lake_folder(files: list[Path]) -> Description:
    """The lake database as it is published, in many files."""
    polygons = 0
    for file in files:
        layer, _ = lake_layers(file)
        polygons += layer_info(file, layer)["features"]
    names = [file.name for file in files]
    versions = {lake_database_version(file) for file in files} - {""}
    facts = {
        "Files": f"{len(files)}: {listed(names, 3, 80)}",
        "Version": ", ".join(sorted(versions)) or "not in their names",
        "Polygons": f"{polygons:,}",
    }
    return Description(kind="a folder of the lake database", facts=facts, use="Give it as --pld")
