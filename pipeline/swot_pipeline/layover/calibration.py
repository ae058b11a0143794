"""Observed errors against predicted ones, and the roughness scale C_T that suits them best.

Observed errors of node heights, as tables of `node_id` and `error` in metres.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.evaluate.residuals import errors_of
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, check_names, read_csv_table
from swot_pipeline.layover.model import SCALE_RANGE
from swot_pipeline.layover.prediction import Pass, Prediction, of_nodes, river_tables

_GIVE_ERRORS = "Give a CSV table of node_id and error, in metres"
_FILL = 999
"""An error of this size or more is a fill, or a difference from one."""
SHARE = 0.68
_LEAST_ERRORS = 20
"""In a bin, and so in all."""
_SCALES = np.linspace(*SCALE_RANGE, 151).round(2)
_DRAWS = 200
_TINY = 1e-6
"""Metres. Keeps the logarithm of an error of exactly zero finite."""


def errors_against_truth(
    source: Pass, truth: str | PathLike[str], *, columns: ColumnNames | None = None
) -> pd.DataFrame:
    """Measured minus true. `truth` is a simulated scene's folder, or a CSV table of `node_id` and `wse`.

    `columns` names those of the truth that are not recognised, as in `{"wse": "H"}`.
    """
    errors = errors_of({"nodes": river_tables(source)[0]}, read_truth(truth, columns))
    heights = errors[(errors["quantity"] == "wse") & errors["found"]]
    if heights.empty:
        raise FileError(truth, "it has no height for any measured node", "Give a table of node_id and wse")
    table = pd.DataFrame({"node_id": heights["id"].astype("int64"), "error": heights["measured"] - heights["true"]})
    return table.reset_index(drop=True)


def read_errors(path: str | PathLike[str], columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV table of `node_id` and `error`. A node may be in several rows; empty errors and fills become NaN."""

    def layout(header: list[str]) -> dict[str, Cell]:
        if not {"node_id", "error"} <= set(header):
            raise FileError(path, "it needs one column node_id and one column error", _GIVE_ERRORS)
        return {"node_id": Cell.WHOLE_ID, "error": Cell.NUMBER}

    check_names(columns or {}, ("node_id", "error"))
    table = read_csv_table(Path(path), layout, columns).reset_index(drop=True)
    return pd.DataFrame({"node_id": table["node_id"], "error": table["error"].where(np.abs(table["error"]) < _FILL)})


@dataclass(frozen=True, eq=False)
class Calibration:
    bins: pd.DataFrame
    """Of about equal `count`: the `low`, `high` and mean `predicted` uncertainty, and the `observed` 68th percentile of
    absolute error, in metres. They are at the prediction's own C_T."""
    within: float
    """The share of errors within their prediction: 0.68 if the model is right."""
    roughness_scale: float
    """The fitted C_T; NaN if the predictions do not depend on it."""
    interval: tuple[float, float]
    """Its 95 % interval, from resampling the errors as if they were independent."""
    within_fitted: float
    """`within`, at the fitted C_T."""
    notices: tuple[Notice, ...]


def calibrate(
    prediction: Prediction, errors: pd.DataFrame | str | PathLike[str], *, bins: int = 10, systematic: bool = False
) -> Calibration:
    """Bin observed errors by their prediction, and fit C_T to them.

    `errors` is a table or a CSV file of `node_id`, and `error` in metres. A node's prediction is its random error
    alone. With `systematic`, the systematic height error is added in quadrature, as befits errors from which no bias
    was removed.
    """
    errors = _checked(errors) if isinstance(errors, pd.DataFrame) else read_errors(errors)
    nodes = prediction.nodes[prediction.nodes["height_u"].notna()]
    matched = errors[np.isfinite(errors["error"])].merge(nodes, on="node_id")
    if len(matched) < _LEAST_ERRORS:
        raise SwotError(
            f"Only {len(matched)} of {len(errors)} errors belong to nodes with a prediction. "
            f"Give at least {_LEAST_ERRORS}, under the ids of the same prior."
        )
    notices = []
    if unused := len(errors) - len(matched):
        notices.append(Notice("errors_unused", f"{unused:,} errors are empty or have no prediction, and are not used."))

    def predicted_at(scale: float) -> np.ndarray:
        random = of_nodes(matched, prediction.parameters.model_copy(update={"roughness_scale": scale})).total
        return np.hypot(random, prediction.parameters.systematic_height * systematic)

    observed, predicted = matched["error"].abs().to_numpy(), predicted_at(prediction.parameters.roughness_scale)
    scale, interval = _fit(observed, np.array([predicted_at(scale) for scale in _SCALES]))
    fitted = predicted if np.isnan(scale) else predicted_at(scale)
    return Calibration(
        _binned(observed, predicted, bins),
        within=float(np.mean(observed <= predicted)),
        roughness_scale=scale,
        interval=interval,
        within_fitted=float(np.mean((observed <= fitted)[np.isfinite(fitted)])),
        notices=(*notices, *_doubts(scale, interval)),
    )


def _checked(errors: pd.DataFrame) -> pd.DataFrame:
    try:
        return errors[["node_id", "error"]].astype({"node_id": "int64", "error": float})
    except (KeyError, TypeError, ValueError):
        raise SwotError(
            "These errors cannot be read. Give a whole node_id in every row, and error in metres."
        ) from None


def _binned(observed: np.ndarray, predicted: np.ndarray, bins: int) -> pd.DataFrame:
    parts = np.array_split(np.argsort(predicted, kind="stable"), max(1, min(bins, len(observed) // _LEAST_ERRORS)))
    rows = [
        (len(of), predicted[of].min(), predicted[of].max(), predicted[of].mean(), np.quantile(observed[of], SHARE))
        for of in parts
    ]
    return pd.DataFrame(rows, columns=["count", "low", "high", "predicted", "observed"])


def _fit(observed: np.ndarray, candidates: np.ndarray) -> tuple[float, tuple[float, float]]:
    """Quantile regression, which assumes of the errors only what the model claims: their 68th percentile.

    Every scale is tried, since the model ripples and a descent could stop in the wrong hollow.
    """
    comparable = np.isfinite(candidates).all(axis=0)
    excess = np.log(np.maximum(observed, _TINY) / candidates)[:, comparable]
    if excess.shape[1] < _LEAST_ERRORS or np.allclose(excess, excess[0]):
        return np.nan, (np.nan, np.nan)
    loss, count = excess * (SHARE - (excess < 0)), excess.shape[1]
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
    low, high = np.quantile(_SCALES[(loss @ weights.T).argmin(axis=0)], [0.025, 0.975])
    return float(_SCALES[loss.sum(axis=1).argmin()]), (float(low), float(high))


def _doubts(scale: float, interval: tuple[float, float]) -> list[Notice]:
    if np.isnan(scale):
        return [Notice("scale_not_fitted", "Too few of these predictions depend on C_T, so it is not fitted.")]
    if set(SCALE_RANGE) & {scale, *interval}:
        message = (
            f"The fit of C_T meets an end of its range, {SCALE_RANGE[0]:g} to {SCALE_RANGE[1]:g}: "
            "these errors do not fix it, or layover does not explain them."
        )
        return [Notice("scale_at_limit", message, "grave")]
    return []
