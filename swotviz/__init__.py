"""The dashboard and the command line. The names in `__all__` are the public interface; every other is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from swotviz.numba_cache import provide_numba_cache

if TYPE_CHECKING:
    from swotviz.notebook import assigned_pixels, explore, lake_polygons, node_profile, slant_plane


__all__ = ["assigned_pixels", "explore", "lake_polygons", "node_profile", "slant_plane"]

# Before anything imports Datashader, which needs the cache at once.
provide_numba_cache()


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line does not wait for the plotting libraries.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    notebook = import_module(f"{__name__}.notebook")
    return getattr(notebook, name)


def __dir__() -> list[str]:
    return __all__
