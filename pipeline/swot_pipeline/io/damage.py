"""Values that no real pixel can have."""

import numpy as np

from swot_pipeline.errors import Notice

_POSSIBLE = {"geoid": (-150.0, 150.0)}
"""The PIXC's own valid ranges."""


def mend_damage(variables: dict[str, np.ndarray], notices: list[Notice]) -> dict[str, np.ndarray]:
    """The variables, with NaN for each impossible value."""
    mended = dict(variables)
    for name, (least, most) in _POSSIBLE.items():
        if name in variables and (impossible := (variables[name] < least) | (variables[name] > most)).any():
            mended[name] = np.where(impossible, np.nan, variables[name])
            notices.append(Notice("damaged_values", f"{name} is impossible at {impossible.sum():,} pixels.", "grave"))
    return mended
