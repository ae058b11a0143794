"""How much a reach's cross-section differs from that at median flow (RiverSP ATBD §3.4.4.4).

SWOT cannot see the river bed, so it cannot measure the area of a cross-section. It can measure a change in that area,
`d_x_area`: the width summed over the change in height. SWORD gives each reach a curve of width against height for this,
in three straight pieces.

The curve also ties the two measurements together. Moving them to the likeliest point on it gives the *constrained*
height and width, `wse_c` and `width_c`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import AREA_FIT, RiverPriors
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.heights import ReachHeights
from swot_pipeline.settings.rivers import DischargeSettings


@dataclass(frozen=True, eq=False)
class CrossSections:
    """Arrays over the prior reaches, under their product names; NaN without a curve, a height or a width."""

    wse_c: np.ndarray
    wse_c_u: np.ndarray
    width_c: np.ndarray
    width_c_u: np.ndarray
    d_x_area: np.ndarray
    d_x_area_u: np.ndarray


@dataclass(frozen=True, eq=False)
class _Curve:
    """One reach's width against height."""

    breaks: np.ndarray
    """The four heights between which the three pieces run."""
    gradient: np.ndarray
    intercept: np.ndarray
    height_error: float
    width_error: float
    """These two are the errors of the measurements that the curve was fitted to."""
    median_area: float
    """The area under the curve at median flow."""
    weak: bool
    """Whether those heights varied so little that the curve says too little about width."""

    def covers(self, height: float) -> bool:
        return bool(self.breaks[0] <= height < self.breaks[-1])

    def piece_at(self, height: float) -> int:
        inner_breaks = self.breaks[1:-1]
        return int(np.searchsorted(inner_breaks, height, side="right"))

    def width(self, piece: int, height: float) -> float:
        return self.gradient[piece] * height + self.intercept[piece]

    def area_change(self, height: float) -> float:
        """The area under the curve up to a height, less that at median flow. Each piece gives a trapezium."""
        bottom = self.breaks[:-1]
        # Below the first break, the first piece runs on.
        lowest_top = [-np.inf, *bottom[1:]]
        top = np.clip(height, lowest_top, self.breaks[1:])
        mean_width = self.gradient * (top + bottom) / 2 + self.intercept
        return (top - bottom) @ mean_width - self.median_area

    def project(self, piece: int, height: float, width: float) -> tuple[float, float]:
        """The likeliest height on a piece's line, given both measurements, and its error."""
        gradient = self.gradient[piece]
        misfit = width - self.width(piece, height)
        misfit_variance = self.width_error**2 + (gradient * self.height_error) ** 2
        shift = gradient * self.height_error**2 * misfit / misfit_variance
        error = self.height_error * self.width_error / np.sqrt(misfit_variance)
        return height + shift, error


def cross_sections(
    pass_info: PassInfo, priors: RiverPriors, heights: ReachHeights, areas: ReachAreas, settings: DischargeSettings
) -> CrossSections:
    """Each reach's change of cross-section, and its constrained height and width (§3.4.4.4)."""
    columns = {}
    for field in fields(CrossSections):
        columns[field.name] = np.full(len(priors.reaches), np.nan)
    fits = usable_hydraulics(pass_info, priors).get("area_fits", {})
    if not set(AREA_FIT) <= set(fits):
        return CrossSections(**columns)

    measured = np.isfinite(heights.wse + areas.width)
    for reach in np.flatnonzero(measured).tolist():
        curve = _curve(fits, reach, settings)
        if curve is None:
            continue
        height = heights.wse[reach]
        width = areas.width[reach]
        if curve.covers(height):
            values = _on_curve(curve, height, width, areas.width_u[reach])
        else:
            values = _beyond_curve(curve, height, width)
        for name, value in values.items():
            columns[name][reach] = value
    return CrossSections(**columns)


def usable_hydraulics(pass_info: PassInfo, priors: RiverPriors) -> Mapping[str, Mapping[str, np.ndarray]]:
    """SWORD's curves and flow laws. They are for heights above the geoid, so none serves those above the ellipsoid."""
    return priors.hydraulics if pass_info.datum == "geoid" else {}


def _curve(fits: Mapping[str, np.ndarray], reach: int, settings: DischargeSettings) -> _Curve | None:
    """One reach's curve; None unless it is whole and makes sense."""
    fit = {name: fits[name][reach] for name in AREA_FIT}
    for value in fit.values():
        if not np.isfinite(value).all():
            return None

    breaks = fit["h_break"]
    if (np.diff(breaks) < 0).any() or breaks[0] == breaks[-1]:
        return None
    height_error = fit["h_err_stdev"]
    width_error = fit["w_err_stdev"]
    if height_error < 0 or width_error <= 0:
        return None

    gradient, intercept = fit["fit_coeffs"].T
    return _Curve(
        breaks=breaks,
        gradient=gradient,
        intercept=intercept,
        height_error=height_error,
        width_error=width_error,
        median_area=fit["med_flow_area"],
        weak=fit["h_variance"] < settings.weak_curve_ratio * height_error**2,
    )


def _on_curve(curve: _Curve, height: float, width: float, width_error: float) -> dict[str, float]:
    """The product fields of a reach whose height is within the range of its curve."""
    piece = curve.piece_at(height)
    level, level_error = curve.project(piece, height, width)
    if not curve.weak and curve.covers(level):
        # The likeliest point may lie on another piece than the measured height does.
        piece = curve.piece_at(level)
        level, level_error = curve.project(piece, height, width)

    gradient = curve.gradient[piece]
    curve_width = curve.width(piece, level)
    if not curve.weak:
        width = curve_width
        width_error = abs(gradient) * level_error

    top_of_piece = curve.breaks[piece + 1]
    widening = gradient * curve.height_error
    return {
        "wse_c": level,
        "wse_c_u": level_error,
        "width_c": width,
        "width_c_u": width_error,
        "d_x_area": curve.area_change(min(level, top_of_piece)),
        "d_x_area_u": curve.height_error * np.sqrt(curve_width**2 + widening**2 / 2),
    }


def _beyond_curve(curve: _Curve, height: float, width: float) -> dict[str, float]:
    """In a flood or a drought, a trapezium joins the nearer end of the curve to the measurement."""
    piece = 0 if height < curve.breaks[0] else -1
    end = curve.breaks[piece]
    beyond = height - end
    trapezium = beyond * (width + curve.width(piece, end)) / 2
    from_height = curve.height_error * width
    from_width = curve.width_error * beyond
    return {
        "d_x_area": curve.area_change(end) + trapezium,
        "d_x_area_u": np.sqrt(from_height**2 + 2 * from_width**2),
    }
