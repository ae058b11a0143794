"""One record for a prior lake that both swaths saw (LakeSP ATBD §3.9–3.11)."""

import numpy as np
import pandas as pd

from swot_pipeline.radar.groups import Groups
from swot_pipeline.settings.lakes import SwathSettings

_SUMMED = ("area_total", "area_detct")
_WORST = ("quality_f", "xovr_cal_q")


def worst_partial(lakes: Groups, partial: np.ndarray) -> np.ndarray:
    """Each lake's `partial_f` from those of its parts: 1 if any is cut, else NaN if any may be, else 0.

    >>> worst_partial(Groups.from_labels(np.array([0, 0, 1, 1]), 2), np.array([0, np.nan, 1, np.nan]))
    array([nan,  1.])
    """
    return np.select([lakes.any(partial == 1), lakes.any(np.isnan(partial))], [1, np.nan], 0)


def merge_swaths(sides: pd.DataFrame, settings: SwathSettings) -> pd.DataFrame:
    """From a row for each lake and side, indexed by lake, to a row a lake.

    Areas add and flags take the worse. Every other figure, uncertainties included, is a mean weighted by area.
    """
    twice = sides.index.duplicated(keep=False)
    if not twice.any():
        return sides
    both = sides[twice]
    lakes, number = np.unique(both.index, return_inverse=True)
    pairs = Groups.from_labels(number, len(lakes))
    columns = {str(name): column.to_numpy() for name, column in both.items()}
    area = np.array(columns["area_total"])
    merged = {name: pairs.mean(values, area) for name, values in columns.items()}
    merged |= {name: pairs.sum(columns[name]) for name in _SUMMED}
    merged |= {name: pairs.max(columns[name]) for name in _WORST if name in columns}
    if "partial_f" in columns:
        merged["partial_f"] = worst_partial(pairs, columns["partial_f"])
    if "qual_f_b" in columns:
        known = pairs.where(np.isfinite(columns["qual_f_b"]))
        bits = known.bit_or(np.nan_to_num(columns["qual_f_b"]).astype(np.int64))
        merged["qual_f_b"] = np.where(known.count > 0, bits, np.nan)
    if "xtrk_dist" in columns and settings.cross_track_by_magnitude:
        larger_side = np.sign(pairs.sum(np.sign(columns["xtrk_dist"]) * area))
        merged["xtrk_dist"] = np.copysign(pairs.mean(np.abs(columns["xtrk_dist"]), area), larger_side)
    return pd.concat([sides[~twice], pd.DataFrame(merged, index=lakes)])
