"""Records shared by several packages."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import Box, Tile, Trajectory

REQUIRED = ("longitude", "latitude", "height")


@dataclass(frozen=True, eq=False)
class FilePoints:
    """One file's points, less land and those with no position or height. Variables follow `PixelCloud`'s rules."""

    tile: Tile
    variables: dict[str, np.ndarray]
    """With `pixc_index`. Where radar indices are usable, with `row` and `column`, and sorted by them."""
    box: Box | None
    dropped: dict[str, int]
    lines: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Variables with one value for each azimuth line."""
    trajectory: Trajectory | None = None
    notices: tuple[Notice, ...] = ()
    blank: frozenset[str] = frozenset()
    """Variables that the file has, but with fill at every one of these points."""


def number_in(attributes: Mapping[str, object], name: str) -> float | None:
    """A numeric attribute. Simulated files hold numbers as text, and prose where they have no number."""
    try:
        value = float(str(attributes[name]))
    except (KeyError, ValueError):
        return None
    return value if abs(value) < 1e30 else None
