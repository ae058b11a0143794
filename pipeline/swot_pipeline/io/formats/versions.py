"""The versions of the formats that we store. A file of another version is refused, since it could be misread."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import open_netcdf
from swot_pipeline.io.formats.vector import layer_info, list_layers

OFFICIAL_KEY = "swotviz_format_version"
"""The attribute that marks a file that we wrote in one of the mission's formats."""
OFFICIAL_VERSION = 1
SIMULATED_KEY = "swotviz_simulator_format"
"""The attribute that marks a file from our simulator."""
SIMULATED_VERSION = 1


def check_version(path: Path, found: object, known: int, key: str = "format_version") -> None:
    """Raise unless the version that was `found` under `key` is the `known` one."""
    # As text, because some formats store every attribute so.
    if str(found) != str(known):
        cause = f"its {key} is {found}, and this swotviz reads {known}"
        raise FileError(path, cause, "Upgrade swotviz")


def check_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    """Check the version of a file in the mission's layout, or from the simulator. One that we did not write passes."""
    official = attributes.get(OFFICIAL_KEY, OFFICIAL_VERSION)
    check_version(path, official, OFFICIAL_VERSION, OFFICIAL_KEY)
    simulated = attributes.get(SIMULATED_KEY, SIMULATED_VERSION)
    check_version(path, simulated, SIMULATED_VERSION, SIMULATED_KEY)


def is_simulated(path: Path) -> bool:
    """Whether our simulator wrote this NetCDF file or GeoPackage. Raises for a later simulator's."""
    try:
        if path.suffix == ".gpkg":
            # The error is not shown, so it needs no wording.
            layers = list_layers(path, wanted="", next_step="")
            info = layer_info(path, layers[0])
            attributes = info["dataset_metadata"] or {}
        else:
            with open_netcdf(path) as dataset:
                attributes = dataset.__dict__
    except FileError:
        return False
    check_attributes(path, attributes)
    return SIMULATED_KEY in attributes
