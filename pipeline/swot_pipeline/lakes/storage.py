"""Storage change between a lake's reference state and an observed one (LakeSP ATBD §3.6.5.3). All in SI."""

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
    "l": _Banks(lambda a, b: (a + b) / 2, lambda a, _: np.full_like(a, 1 / 2)),
    "q": _Banks(lambda a, b: (a + b + np.sqrt(a * b)) / 3, lambda a, b: (1 + np.sqrt(b / a) / 2) / 3),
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
    reference = LakeStates(*(lakes[name].to_numpy() for name in ("ref_wse", "ref_wse_u", "ref_area", "ref_area_u")))
    whole = np.asarray(partial) == 0
    observed = LakeStates(*(np.where(whole, values, np.nan).astype(float) for values in (wse, wse_u, area, area_u)))
    curves = [priors.curves.get(lake_id) for lake_id in lakes["lake_id"]]
    return storage_changes(reference, observed, lakes["ds_t0"].to_numpy(), curves)


def storage_changes(
    reference: LakeStates,
    observed: LakeStates,
    ds_t0: np.ndarray,
    curves: Sequence[HypsometricCurve | None] | None = None,
) -> dict[str, np.ndarray]:
    """The direct (`ds1`) and incremental (`ds2`) changes, linear (`_l`) and quadratic (`_q`), each with its `_u`.

    A missing `ds_t0` or reference uncertainty counts as 0. `ds2` is NaN for a lake with no curve.
    """
    curves = [None] * len(ds_t0) if curves is None else curves
    has_curve = np.array([curve is not None for curve in curves], bool)
    columns = {}
    for method, steps, possible in (
        ("ds1", _direct_steps(reference, observed), True),
        ("ds2", _incremental_steps(reference, observed, curves), has_curve),
    ):
        for shape, banks in _BANKS.items():
            change = np.where(possible, steps.volume(banks) - np.nan_to_num(ds_t0), np.nan)
            uncertainty = steps.uncertainty(banks, reference, observed)
            columns[f"{method}_{shape}"] = change
            columns[f"{method}_{shape}_u"] = np.where(np.isfinite(change + uncertainty), uncertainty, np.nan)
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
        return np.add.reduceat(banks.mean_area(self.area_before, self.area_after) * self.rise, self.first)

    def uncertainty(self, banks: _Banks, reference: LakeStates, observed: LakeStates) -> np.ndarray:
        """Curve points are taken as exact, so only the two end steps carry any error."""
        mean_area = banks.mean_area(self.area_before, self.area_after)
        # A pyramid's volume has no derivative at zero area, which matters only if that area is uncertain.
        with np.errstate(divide="ignore", invalid="ignore"):
            by_reference = (self.rise * banks.derivative(self.area_before, self.area_after))[self.first]
            by_observed = (self.rise * banks.derivative(self.area_after, self.area_before))[self.last]
            terms = (
                mean_area[self.first] * np.nan_to_num(reference.wse_u),
                mean_area[self.last] * observed.wse_u,
                np.where(reference.area_u > 0, by_reference * reference.area_u, 0),
                np.where(observed.area_u == 0, 0, by_observed * observed.area_u),
            )
        return np.sqrt(np.square(terms).sum(axis=0))


def _direct_steps(reference: LakeStates, observed: LakeStates) -> _Steps:
    each = np.arange(len(observed.wse))
    return _Steps(observed.wse - reference.wse, reference.area, observed.area, each, each)


def _incremental_steps(
    reference: LakeStates, observed: LakeStates, curves: Sequence[HypsometricCurve | None]
) -> _Steps:
    """Each lake's step is cut at the points of its curve that lie strictly between the two levels."""
    lakes, levels, areas = [np.empty(0, int)], [np.empty(0)], [np.empty(0)]
    for lake, curve in enumerate(curves):
        if curve is not None:
            start, end = reference.wse[lake], observed.wse[lake]
            between = np.flatnonzero((curve.wse > np.minimum(start, end)) & (curve.wse < np.maximum(start, end)))
            between = between if start < end else between[::-1]
            lakes.append(np.full(len(between), lake))
            levels.append(curve.wse[between])
            areas.append(curve.area[between])
    owner, level, area = np.concatenate(lakes), np.concatenate(levels), np.concatenate(areas)
    each = np.arange(len(curves))
    start, end = np.searchsorted(owner, each), np.searchsorted(owner, each, side="right")
    rise = np.insert(level, end, observed.wse) - np.insert(level, start, reference.wse)
    before, after = np.insert(area, start, reference.area), np.insert(area, end, observed.area)
    return _Steps(rise, before, after, start + each, end + each)
