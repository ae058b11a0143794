"""SWOT pixel clouds to rivers and lakes, as the RiverSP and LakeSP algorithm documents describe it.

`open_scene` reads a pixel cloud and the prior maps of rivers and lakes under it. `Scene.run` processes them under some
`Settings`, and gives a `Result`. With no data at hand, start from `simulate_scene`.

The names in `__all__`, and `__version__`, are the public interface. Modules and every other name are internal.

The logger `swot_pipeline` tells of files opened and folders written at the level INFO, and of each stage and its time
at DEBUG. It is silent until you configure logging, as with `logging.basicConfig(level=logging.INFO)`.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swot_pipeline.errors import FileError, Notice, SettingsError, SwotError
    from swot_pipeline.evaluate.simulation import Simulation, simulate_scene
    from swot_pipeline.node_scene import open_node_passes, reaches_from_nodes
    from swot_pipeline.result import Result
    from swot_pipeline.scene import Scene, open_scene
    from swot_pipeline.settings import Settings

    __version__: str

__all__ = [
    "FileError",
    "Notice",
    "Result",
    "Scene",
    "Settings",
    "SettingsError",
    "Simulation",
    "SwotError",
    "open_node_passes",
    "open_scene",
    "reaches_from_nodes",
    "simulate_scene",
]

# Where the records go is for the program to choose, not for a library.
logging.getLogger(__name__).addHandler(logging.NullHandler())

# The module of each public name. It is imported on first use,
# so that `swotviz --help` does not wait for Numba and GeoPandas.
_HOMES = {
    "FileError": "errors",
    "Notice": "errors",
    "Result": "result",
    "Scene": "scene",
    "Settings": "settings",
    "SettingsError": "errors",
    "Simulation": "evaluate.simulation",
    "SwotError": "errors",
    "open_node_passes": "node_scene",
    "open_scene": "scene",
    "reaches_from_nodes": "node_scene",
    "simulate_scene": "evaluate.simulation",
}


def __getattr__(name: str) -> Any:
    """Python calls this for a name that the module does not hold."""
    if name == "__version__":
        # Looking through the installed packages takes time, so this too waits until it is asked for.
        from importlib.metadata import version

        return version("swotviz")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name]}")
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
