import numpy as np
import pytest

from swot_pipeline.numerics.lines import fit_piecewise
from swot_pipeline.settings.rivers import FitSettings

X = 200.0 * np.arange(1, 51)
BENT = 30 + 1e-4 * X + 1e-3 * np.maximum(X - 6100, 0)
NOISE = np.random.default_rng(1).normal(0, 0.05, len(X))


def fit(y, x=X, weight=None, **settings):
    return fit_piecewise(x, y, np.ones(len(x)) if weight is None else weight, FitSettings(**settings))


def test_finds_an_exact_break_between_nodes():
    found = fit(BENT[20:45], X[20:45])
    assert found.knots[1] == pytest.approx(6100)
    assert found(X[20:45]) == pytest.approx(BENT[20:45])


def test_follows_a_change_of_slope_through_noise():
    # A line misses this profile by over a metre; twice the noise is what ten nodes a segment allow at the ends.
    assert np.abs(fit(BENT + NOISE)(X) - BENT).max() < 0.1


def test_gives_the_same_fit_every_time():
    assert np.array_equal(fit(BENT + NOISE).values, fit(BENT + NOISE).values)


def test_nodes_of_no_weight_do_not_pull():
    spoilt, weight = BENT + NOISE, np.ones(len(X))
    spoilt[10:13] += 8
    weight[10:13] = 0
    assert np.abs(fit(spoilt, weight=weight)(X) - BENT).max() < 0.1


def test_breakpoints_keep_their_spacing_and_margin():
    breaks = fit(BENT + 5 * NOISE, breakpoint_spacing=0.25, breakpoint_margin=0.2).knots[1:-1]
    assert np.quantile(X, 0.2) < breaks.min() and breaks.max() < np.quantile(X, 0.8)
    assert (np.diff(breaks) >= 0.25 * np.ptp(X)).all()


def test_no_fit_under_twenty_nodes():
    assert fit(BENT[22:41], X[22:41]) is None
