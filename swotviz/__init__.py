"""The dashboard and the command line. `explore` is the public interface; every other name is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swotviz.dashboard import explore

__all__ = ["explore"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line does not wait for the plotting libraries.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.dashboard"), name)


def __dir__() -> list[str]:
    return __all__
