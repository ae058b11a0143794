"""Storage change: the volume between a lake's reference state and an observed one (LakeSP ATBD §3.6.5.3). All in SI.

A volume is a rise in level times a mean area. A lake that rises 2 m while it grows from 10 to 12 km² gains about
2 m × 11 km². The products give four estimates:

- *direct* (`ds1`) takes the rise in one step; *incremental* (`ds2`) takes it in many, along the lake's *hypsometric
  curve*, which lists its area at each level;
- within a step the area grows *linearly* (`_l`), or *quadratically* (`_q`) as in a truncated pyramid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import HypsometricCurve, LakePriors


@dataclass(frozen=True, eq=False)
class LakeStates:
    """A level and an area for each of several lakes, with their standard uncertainties. Missing is NaN."""

    wse: np.ndarray
    wse_u: np.ndarray
    area: np.ndarray
    area_u: np.ndarray


@dataclass(frozen=True)
class _Banks:
    """A shape for the banks between two levels: the mean area it implies, and its derivative in the first area."""

    mean_area: Callable[[np.ndarray, np.ndarray], np.ndarray]
    derivative: Callable[[np.ndarray, np.ndarray], np.ndarray]


_BANKS = {
    "l": _Banks(
        mean_area=lambda area, other: (area + other) / 2,
        derivative=lambda area, _: np.full_like(area, 1 / 2),
    ),
    "q": _Banks(
        mean_area=lambda area, other: (area + other + np.sqrt(area * other)) / 3,
        derivative=lambda area, other: (1 + np.sqrt(other / area) / 2) / 3,
    ),
}


def storage_columns(
    priors: LakePriors,
    rows: np.ndarray,
    wse: np.ndarray,
    wse_u: np.ndarray,
    area: np.ndarray,
    area_u: np.ndarray,
    partial: np.ndarray,
) -> dict[str, np.ndarray]:
    """`storage_changes` for these rows of `priors.lakes`. A lake that was not seen whole has none."""
    lakes = priors.lakes.iloc[rows]
    reference = LakeStates(
        wse=lakes["ref_wse"].to_numpy(),
        wse_u=lakes["ref_wse_u"].to_numpy(),
        area=lakes["ref_area"].to_numpy(),
        area_u=lakes["ref_area_u"].to_numpy(),
    )
    whole = np.asarray(partial) == 0

    def if_whole(values: np.ndarray) -> np.ndarray:
        return np.where(whole, values, np.nan).astype(float)

    observed = LakeStates(
        wse=if_whole(wse),
        wse_u=if_whole(wse_u),
        area=if_whole(area),
        area_u=if_whole(area_u),
    )
    curves = [priors.curves.get(lake_id) for lake_id in lakes["lake_id"]]
    return storage_changes(reference, observed, lakes["ds_t0"].to_numpy(), curves)


def storage_changes(
    reference: LakeStates,
    observed: LakeStates,
    ds_t0: np.ndarray,
    curves: Sequence[HypsometricCurve | None] | None = None,
) -> dict[str, np.ndarray]:
    """The four storage changes in m³, each with its uncertainty `_u` (LakeSP ATBD §3.6.5.3).

    `ds_t0` is subtracted, so that changes count from the lake's first valid observation. If it or a reference
    uncertainty is missing, it counts as 0. `ds2` is NaN for a lake with no curve.
    """
    if curves is None:
        curves = [None] * len(ds_t0)
    has_curve = np.array([curve is not None for curve in curves], bool)
    origin = np.nan_to_num(ds_t0)
    methods = (
        ("ds1", _direct_steps(reference, observed), True),
        ("ds2", _incremental_steps(reference, observed, curves), has_curve),
    )
    columns = {}
    for method, steps, possible in methods:
        for shape, banks in _BANKS.items():
            change = np.where(possible, steps.volume(banks) - origin, np.nan)
            uncertainty = steps.uncertainty(banks, reference, observed)
            both_known = np.isfinite(change + uncertainty)
            columns[f"{method}_{shape}"] = change
            columns[f"{method}_{shape}_u"] = np.where(both_known, uncertainty, np.nan)
    return columns


@dataclass(frozen=True, eq=False)
class _Steps:
    """The steps from each lake's reference to its observation, lake after lake; `first` and `last` index them."""

    rise: np.ndarray
    area_before: np.ndarray
    area_after: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def volume(self, banks: _Banks) -> np.ndarray:
        """The sum of each lake's steps."""
        mean_area = banks.mean_area(self.area_before, self.area_after)
        return np.add.reduceat(mean_area * self.rise, self.first)

    def uncertainty(self, banks: _Banks, reference: LakeStates, observed: LakeStates) -> np.ndarray:
        """Curve points are taken as exact, so only the two end steps carry any error."""
        mean_area = banks.mean_area(self.area_before, self.area_after)
        # A pyramid's volume has no derivative at zero area, which matters only if that area is uncertain.
        with np.errstate(divide="ignore", invalid="ignore"):
            per_area_before = self.rise * banks.derivative(self.area_before, self.area_after)
            per_area_after = self.rise * banks.derivative(self.area_after, self.area_before)
            from_reference_area = per_area_before[self.first] * reference.area_u
            from_observed_area = per_area_after[self.last] * observed.area_u
            terms = (
                mean_area[self.first] * np.nan_to_num(reference.wse_u),
                mean_area[self.last] * observed.wse_u,
                np.where(reference.area_u > 0, from_reference_area, 0),
                np.where(observed.area_u == 0, 0, from_observed_area),
            )
        return np.sqrt(np.square(terms).sum(axis=0))


def _direct_steps(reference: LakeStates, observed: LakeStates) -> _Steps:
    """The direct approach: one step a lake."""
    each = np.arange(len(observed.wse))
    return _Steps(
        rise=observed.wse - reference.wse,
        area_before=reference.area,
        area_after=observed.area,
        first=each,
        last=each,
    )


def _incremental_steps(
    reference: LakeStates, observed: LakeStates, curves: Sequence[HypsometricCurve | None]
) -> _Steps:
    """The incremental approach: each lake's step is cut at the points of its curve strictly between the two levels."""
    lakes = [np.empty(0, int)]
    levels = [np.empty(0)]
    areas = [np.empty(0)]
    for lake, curve in enumerate(curves):
        if curve is None:
            continue
        ends = (reference.wse[lake], observed.wse[lake])
        between = np.flatnonzero((curve.wse > np.minimum(*ends)) & (curve.wse < np.maximum(*ends)))
        if reference.wse[lake] > observed.wse[lake]:
            # A lake that fell goes down its curve.
            between = between[::-1]
        lakes.append(np.full(len(between), lake))
        levels.append(curve.wse[between])
        areas.append(curve.area[between])
    owner = np.concatenate(lakes)
    level = np.concatenate(levels)
    area = np.concatenate(areas)

    # A lake's steps start from its reference and then its points, and end at its points and then its observation.
    each = np.arange(len(curves))
    start = np.searchsorted(owner, each)
    end = np.searchsorted(owner, each, side="right")
    level_before = np.insert(level, start, reference.wse)
    level_after = np.insert(level, end, observed.wse)
    return _Steps(
        rise=level_after - level_before,
        area_before=np.insert(area, start, reference.area),
        area_after=np.insert(area, end, observed.area),
        # Each earlier lake has one step more than it has points.
        first=start + each,
        last=end + each,
    )
