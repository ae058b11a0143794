"""Reaches whose slope, width and area mean nothing: lakes and dams (RiverSP ATBD §2.2.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swot_pipeline.priors import CONNECTED_LAKE, DAM, RiverPriors
from swot_pipeline.settings.rivers import BlankSettings

_LAKE_OR_RESERVOIR = 1
_BLANKED_PREFIXES = ("slope", "width", "area_", "d_x_area")


@dataclass(frozen=True, eq=False)
class Blanking:
    """Arrays over the prior reaches."""

    blanked: np.ndarray
    lake: np.ndarray
    """Blanked as a lake, which sets the lake bit. A dam sets none."""


def blank_reaches(priors: RiverPriors, settings: BlankSettings) -> Blanking:
    lake = priors.reaches["lakeflag"].to_numpy() == _LAKE_OR_RESERVOIR
    lake |= (priors.reach_type == CONNECTED_LAKE) & settings.blank_lakes_and_dams
    return Blanking(lake | (priors.reach_type == DAM) & settings.blank_lakes_and_dams, lake)


def blanked(columns: dict[str, Any], rows: np.ndarray) -> dict[str, Any]:
    """The product columns, with slopes, widths, areas and their uncertainties null in these rows."""
    return {
        name: np.where(rows, np.nan, values) if name.startswith(_BLANKED_PREFIXES) else values
        for name, values in columns.items()
    }
