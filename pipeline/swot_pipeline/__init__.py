"""SWOT pixel clouds to rivers and lakes, as the RiverSP and LakeSP algorithm documents describe it.

The names in `__all__` are the public interface. Modules and every other name are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swot_pipeline.errors import Notice, SwotError
    from swot_pipeline.evaluate.simulation import Simulation, simulate_scene
    from swot_pipeline.node_scene import open_node_passes, reaches_from_nodes
    from swot_pipeline.result import Result
    from swot_pipeline.scene import Scene, open_scene
    from swot_pipeline.settings import Settings


__all__ = [
    "Notice",
    "Result",
    "Scene",
    "Settings",
    "Simulation",
    "SwotError",
    "open_node_passes",
    "open_scene",
    "reaches_from_nodes",
    "simulate_scene",
]

# Imported on first use, so that `swotviz --help` does not wait for Numba and GeoPandas.
_HOMES = {
    "Notice": "errors",
    "Result": "result",
    "Scene": "scene",
    "Settings": "settings",
    "Simulation": "evaluate.simulation",
    "SwotError": "errors",
    "open_node_passes": "node_scene",
    "open_scene": "scene",
    "reaches_from_nodes": "node_scene",
    "simulate_scene": "evaluate.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
