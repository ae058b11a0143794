"""Change of cross-section, from SWORD's height–width curve in three straight pieces (RiverSP ATBD §3.4.4.4)."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.priors import AREA_FIT, RiverPriors
from swot_pipeline.rivers.reach_areas import ReachAreas
from swot_pipeline.rivers.reach_heights import ReachHeights

_WEAK_SIGNAL = 3
"""With a height variance below this many error variances, the curve says too little about width."""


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
    gradient: np.ndarray
    intercept: np.ndarray
    height_error: float
    width_error: float
    median_area: float
    weak: bool

    def covers(self, height: float) -> bool:
        return bool(self.breaks[0] <= height < self.breaks[-1])

    def piece_at(self, height: float) -> int:
        return int(np.searchsorted(self.breaks[1:-1], height, side="right"))

    def width(self, piece: int, height: float) -> float:
        return self.gradient[piece] * height + self.intercept[piece]

    def area_change(self, height: float) -> float:
        """From median flow. Below the first break, the first piece runs on."""
        bottom = self.breaks[:-1]
        top = np.clip(height, [-np.inf, *bottom[1:]], self.breaks[1:])
        return (top - bottom) @ (self.gradient * (top + bottom) / 2 + self.intercept) - self.median_area

    def project(self, piece: int, height: float, width: float) -> tuple[float, float]:
        """The likeliest height on a piece's line, given both measurements, and its error."""
        gradient = self.gradient[piece]
        variance = self.width_error**2 + (gradient * self.height_error) ** 2
        shift = gradient * self.height_error**2 * (width - self.width(piece, height)) / variance
        return height + shift, self.height_error * self.width_error / np.sqrt(variance)


def usable_hydraulics(cloud: PixelCloud, priors: RiverPriors) -> Mapping[str, Mapping[str, np.ndarray]]:
    """SWORD's curves and flow laws are for heights above the geoid, so none serves heights above the ellipsoid."""
    return priors.hydraulics if cloud.datum == "geoid" else {}


def cross_sections(cloud: PixelCloud, priors: RiverPriors, heights: ReachHeights, areas: ReachAreas) -> CrossSections:
    values = np.full((len(fields(CrossSections)), len(priors.reaches)), np.nan)
    fits = usable_hydraulics(cloud, priors).get("area_fits", {})
    if set(AREA_FIT) <= set(fits):
        for reach in np.flatnonzero(np.isfinite(heights.wse + areas.width)).tolist():
            if curve := _curve(fits, reach):
                height, width = heights.wse[reach], areas.width[reach]
                if curve.covers(height):
                    values[:, reach] = _inside(curve, height, width, areas.width_u[reach])
                else:
                    values[-2:, reach] = _outside(curve, height, width)
    return CrossSections(*values)


def _curve(fits: Mapping[str, np.ndarray], reach: int) -> _Curve | None:
    """None unless the fit is whole and makes sense."""
    fit = {name: fits[name][reach] for name in AREA_FIT}
    if not all(np.isfinite(value).all() for value in fit.values()):
        return None
    breaks, height_error, width_error = fit["h_break"], fit["h_err_stdev"], fit["w_err_stdev"]
    if (np.diff(breaks) < 0).any() or breaks[0] == breaks[-1] or height_error < 0 or width_error <= 0:
        return None
    gradient, intercept = fit["fit_coeffs"].T
    weak = fit["h_variance"] < _WEAK_SIGNAL * height_error**2
    return _Curve(breaks, gradient, intercept, height_error, width_error, fit["med_flow_area"], weak)


def _inside(curve: _Curve, height: float, width: float, width_error: float) -> tuple[float, ...]:
    piece = curve.piece_at(height)
    level, error = curve.project(piece, height, width)
    if not curve.weak and curve.covers(level):
        piece = curve.piece_at(level)
        level, error = curve.project(piece, height, width)
    gradient, on_curve = curve.gradient[piece], curve.width(piece, level)
    constrained_width = (width, width_error) if curve.weak else (on_curve, abs(gradient) * error)
    change = curve.area_change(min(level, curve.breaks[piece + 1]))
    change_error = curve.height_error * np.sqrt(on_curve**2 + (gradient * curve.height_error) ** 2 / 2)
    return level, error, *constrained_width, change, change_error


def _outside(curve: _Curve, height: float, width: float) -> tuple[float, float]:
    """A trapezium, from the nearer end of the curve to the measurement."""
    piece, end = (0, curve.breaks[0]) if height < curve.breaks[0] else (-1, curve.breaks[-1])
    beyond = height - end
    change = curve.area_change(end) + beyond * (width + curve.width(piece, end)) / 2
    return change, np.sqrt((curve.height_error * width) ** 2 + 2 * (curve.width_error * beyond) ** 2)
