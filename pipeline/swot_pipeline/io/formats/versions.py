"""The versions of the formats that we store, and the refusal of one that this release does not know."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import open_netcdf
from swot_pipeline.io.formats.vector import layer_info, list_layers

OFFICIAL_KEY, OFFICIAL_VERSION = "swotviz_format_version", 1
SIMULATED_KEY, SIMULATED_VERSION = "swotviz_simulator_format", 1


def check_version(path: Path, found: object, known: int, key: str = "format_version") -> None:
    if str(found) != str(known):
        raise FileError(path, f"its {key} is {found}, and this swotviz reads {known}", "Upgrade swotviz")


def check_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    """Of a file in the mission's layout, or from the simulator. One that we did not write passes."""
    for key, known in ((OFFICIAL_KEY, OFFICIAL_VERSION), (SIMULATED_KEY, SIMULATED_VERSION)):
        check_version(path, attributes.get(key, known), known, key)


def is_simulated(path: Path) -> bool:
    """Whether our simulator wrote this NetCDF file or GeoPackage. Raises for a later simulator's."""
    try:
        if path.suffix == ".gpkg":
            attributes = layer_info(path, list_layers(path, "", "")[0])["dataset_metadata"] or {}
        else:
            with open_netcdf(path) as dataset:
                attributes = dataset.__dict__
    except FileError:
        return False
    check_attributes(path, attributes)
    return SIMULATED_KEY in attributes
