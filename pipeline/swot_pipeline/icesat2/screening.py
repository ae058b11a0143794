"""The robust lines that screen a crossing's segments. Distances, heights and residuals are in metres."""

import numpy as np
from scipy.optimize import linprog, minimize_scalar


def lad_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From the line of least weighted absolute deviation."""
    design, wse = np.vstack([np.ones(len(wse)), (distance - distance.mean()) / 1000]), wse - np.median(wse)
    # The dual problem has two constraints, however many segments there are; their multipliers are the line.
    dual = linprog(-wse, A_eq=design, b_eq=[0, 0], bounds=np.column_stack([-weight, weight]) / weight.max())
    return wse + dual.eqlin.marginals @ design


def svr_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From the paper's linear support vector regression, with the settings of the authors' IRIS.

    Both axes are standardised, the penalty is 1 and no error is free, so it minimises slope² / 2 + Σ weight |residual|.
    The first term holds the line towards level where the weights, in 1/m, are small, so it trims the ends of a
    steep crossing.
    """
    if not (np.ptp(distance) and np.ptp(wse)):
        return wse - np.median(wse)
    x, y = ((values - values.mean()) / values.std() for values in (distance, wse))

    def residuals(slope: float) -> np.ndarray:
        # For any slope, the best intercept is the weighted median.
        left = y - slope * x
        order = np.argsort(left)
        return left - left[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]

    steepest = weight @ np.abs(x)
    best = minimize_scalar(
        lambda slope: slope**2 / 2 + weight @ np.abs(residuals(slope)),
        bounds=(-steepest, steepest),
        options={"xatol": 1e-9},
    )
    return residuals(best.x) * wse.std()


RESIDUALS = {"lad": lad_residuals, "svr": svr_residuals}
