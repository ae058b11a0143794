"""ICESat-2's slopes beside SWOT's."""

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import SwotError
from swot_pipeline.evaluate.truth import id_text
from swot_pipeline.icesat2.reaches import Reach
from swot_pipeline.icesat2.settings import MM_PER_KM
from swot_pipeline.icesat2.slopes import METHODS, Slopes

_NEEDED = ("reach_id", "slope", "slope_u", "reach_q")
_OURS = ("reach_id", *(f"avg_{method}_slope" for method in METHODS), "std_combined_slope", "n_combined_slope")
_FILL = -999
"""A product's fills are this or less."""
_LEAST_TOLERANCE = 1000.0
"""Metres."""
_SAME_PRIOR = "Estimate the slopes on the prior that SWOT's were made with"


def beside_swot(slopes: Slopes, reaches: pd.DataFrame) -> pd.DataFrame:
    """ICESat-2's averages beside the slopes of one pass's `reaches`, such as `Result.reaches`, all in mm/km.

    Both must use the same prior: an id is refused if its `p_lon` and `p_lat` are not on the line that was crossed.
    """
    if not isinstance(reaches, pd.DataFrame) or not set(_NEEDED) <= set(reaches):
        raise SwotError(f"SWOT's reaches need the columns {', '.join(_NEEDED)}. Give a result's `reaches`.")
    swot = reaches.reindex(columns=["slope", "slope_u", "p_lon", "p_lat"]).astype(float)
    swot = pd.DataFrame(swot.where(swot > _FILL))
    swot["reach_q"] = reaches["reach_q"].where(reaches["reach_q"] >= 0)
    swot["caveats"] = reaches.get("caveats", "")
    swot.index, ids = pd.Index(id_text(reaches["reach_id"])), id_text(slopes.reaches["reach_id"])
    if not swot.index.is_unique:
        raise SwotError("A reach is in several of SWOT's rows. Give one pass, or each reach's median over passes.")
    if not ids.isin(swot.index).any():
        raise SwotError(f"No reach that ICESat-2 crossed has its id among SWOT's. {_SAME_PRIOR}.")
    swot = swot.reindex(ids).reset_index(drop=True)
    for reach, longitude, latitude in zip(slopes._lines, swot["p_lon"], swot["p_lat"], strict=True):
        _check_place(reach, longitude, latitude)
    both = slopes.reaches[list(_OURS)].assign(
        swot_slope=swot["slope"] * MM_PER_KM, swot_slope_u=swot["slope_u"] * MM_PER_KM, reach_q=swot["reach_q"]
    )
    return both.assign(difference=both["swot_slope"] - both["avg_combined_slope"], caveats=swot["caveats"])


def _check_place(reach: Reach, longitude: float, latitude: float) -> None:
    """A bend's centre may lie off its line, but never by over a quarter of its length. A neighbour's is half away."""
    if np.isnan(longitude + latitude):
        return
    distance = reach.line.distance(shapely.Point(*reach.plane(longitude, latitude)))
    if not distance <= max(reach.line.length / 4, _LEAST_TOLERANCE):
        raise SwotError(
            f"SWOT's reach {reach.reach_id} is not where ICESat-2's is, so their priors differ. {_SAME_PRIOR}."
        )
