"""The points of one file: what a reader gives, before tiles are joined into a `PixelCloud`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import Box, Tile, Trajectory
from swot_pipeline.model.variables import POSITION

REQUIRED = POSITION
"""A file without these variables is no pixel cloud."""
_LEAST_FILL = 1e30
"""No real attribute is this large, and the PIXC's fill for floats, 9.97e36, is larger."""


@dataclass(frozen=True, eq=False)
class FilePoints:
    """One file's points, less land and those with no position or height. Variables follow `PixelCloud`'s rules."""

    tile: Tile
    variables: dict[str, np.ndarray]
    """With `pixc_index`. Where radar indices are usable, with `row` and `column`, and sorted by them."""
    box: Box | None
    """The extent of the points, land included, and of the tile's corners."""
    dropped: dict[str, int]
    """How many points were left out, by reason."""
    lines: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Variables with one value for each azimuth line."""
    trajectory: Trajectory | None = None
    notices: tuple[Notice, ...] = ()
    blank: frozenset[str] = frozenset()
    """Variables that the file has, but with fill at every one of these points."""


def number_in(attributes: Mapping[str, object], name: str) -> float | None:
    """A file's attribute as a number, or None if it is absent, fill or not a number.

    Simulated files hold numbers as text, and prose where they have no number.

    >>> number_in({"wavelength": "0.0084"}, "wavelength"), number_in({"wavelength": "unknown"}, "wavelength")
    (0.0084, None)
    """
    try:
        value = float(str(attributes[name]))
    except (KeyError, ValueError):
        return None
    return value if abs(value) < _LEAST_FILL else None
