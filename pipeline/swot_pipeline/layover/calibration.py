"""Set observed height errors against predicted ones, and fit the roughness scale C_T to them.

The model says only that 68 % of the errors lie within its prediction. So C_T is fitted by quantile regression, which
assumes no more than that. The method is our own, and is not in Durand et al. (2020).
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

SHARE = 0.68
"""The share of the errors that a prediction should hold."""

_GIVE_ERRORS = "Give a CSV table of node_id and error, in metres"
_FILL = 999
"""An error of this many metres or more is a fill value, or a difference from one."""
_FEWEST_ERRORS = 20
"""A bin needs this many errors, and so does the fit."""
_SCALES = np.linspace(*SCALE_RANGE, 151).round(2)
"""The values of C_T that are tried, 0.02 apart."""
_DRAWS = 200
"""How often the errors are resampled for the interval of C_T."""
_TINY = 1e-6
"""Metres. Keeps the logarithm of an error of exactly zero finite."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` returns."""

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
    """Bin observed errors by their prediction, and fit the roughness scale C_T to them.

    Parameters
    ----------
    prediction : Prediction
        What `predict_pass` or `predict_sword` returns.
    errors : pandas.DataFrame or path
        A table or a CSV file of `node_id`, and `error` in metres. A node may be in several rows.
    bins : int, default 10
        The most bins. There are fewer if one would have under 20 errors.
    systematic : bool, default False
        Whether to add the systematic height error to each node's prediction, in quadrature. Set it for errors from
        which no bias was removed.

    Returns
    -------
    Calibration
        A record with these attributes.

        bins : pandas.DataFrame
            A row for each bin, of about equal `count`: its `low`, `high` and mean `predicted` uncertainty, and the
            `observed` 68th percentile of absolute error, in metres. They are at the prediction's own C_T.
        roughness_scale : float
            The fitted C_T, from 1 to 4; NaN if too few predictions depend on it.
        interval : tuple of float
            Its 95 % interval. It takes the errors as independent, and is too narrow if neighbours share theirs.
        within, within_fitted : float
            The share of the errors that lie within their prediction, before and after the fit. It is 0.68 if the model
            is right.
        notices : tuple of Notice
            How many errors were not used, and whether the fit failed or met an end of its range.

    Raises
    ------
    SwotError
        If the errors cannot be read, or fewer than 20 belong to nodes with a prediction.

    Examples
    --------
    The simulator does not follow this model, so a fit to a simulated scene says nothing of SWOT.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import layover
    >>> simulation = sp.simulate_scene("small")
    >>> result = simulation.scene.run()
    >>> errors = layover.errors_against_truth(result, simulation.truth)
    >>> calibration = layover.calibrate(layover.predict_pass(result, 2), errors)
    >>> calibration.bins.columns.tolist()
    ['count', 'low', 'high', 'predicted', 'observed']
    >>> 1 <= calibration.roughness_scale <= 4
    True
    """
    errors = _checked(errors) if isinstance(errors, pd.DataFrame) else read_errors(errors)
    predicted_nodes = prediction.nodes[prediction.nodes["height_u"].notna()]
    known_errors = errors[np.isfinite(errors["error"])]
    matched = known_errors.merge(predicted_nodes, on="node_id")
    if len(matched) < _FEWEST_ERRORS:
        raise SwotError(
            f"Only {len(matched)} of {len(errors)} errors belong to nodes with a prediction. "
            f"Give at least {_FEWEST_ERRORS}, under the ids of the same prior."
        )
    notices = []
    unused = len(errors) - len(matched)
    if unused:
        message = f"{unused:,} errors are empty or have no prediction, and are not used."
        notices.append(Notice("errors_unused", message))

    parameters = prediction.parameters
    systematic_error = parameters.systematic_height if systematic else 0.0

    def predicted_at(scale: float) -> np.ndarray:
        rescaled = parameters.model_copy(update={"roughness_scale": scale})
        random_error = of_nodes(matched, rescaled).total
        return np.hypot(random_error, systematic_error)

    observed = matched["error"].abs().to_numpy()
    predicted = predicted_at(parameters.roughness_scale)
    # Every scale is tried, since the model ripples and a descent could stop in the wrong hollow.
    candidates = np.array([predicted_at(scale) for scale in _SCALES])
    scale, interval = _fit(observed, candidates)

    fitted = predicted if np.isnan(scale) else predicted_at(scale)
    # At another scale a node may lose every sample, and with them its prediction.
    is_within_fitted = (observed <= fitted)[np.isfinite(fitted)]
    return Calibration(
        bins=_binned(observed, predicted, bins),
        within=float(np.mean(observed <= predicted)),
        roughness_scale=scale,
        interval=interval,
        within_fitted=float(np.mean(is_within_fitted)),
        notices=(*notices, *_doubts(scale, interval)),
    )


def errors_against_truth(
    source: Pass, truth: str | PathLike[str], *, columns: ColumnNames | None = None
) -> pd.DataFrame:
    """Work out the error of each node's height, for `calibrate`.

    Parameters
    ----------
    source : Result or path
        A result, or a folder that `swotviz process` wrote for one pass.
    truth : path
        A simulated scene's folder, or a CSV table of `node_id`, and `wse` in metres.
    columns : dict of str to str, optional
        The columns of the truth that are not recognised, as in `{"wse": "H"}`.

    Returns
    -------
    pandas.DataFrame
        `node_id`, and `error`: the measured height minus the true one, in metres.

    Raises
    ------
    SwotError
        If a file cannot be read, or the truth has no height for any measured node.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> from swot_pipeline import layover
    >>> simulation = sp.simulate_scene("small")
    >>> errors = layover.errors_against_truth(simulation.scene.run(), simulation.truth)
    >>> errors.columns.tolist()
    ['node_id', 'error']
    >>> bool(errors["error"].abs().median() < 0.5)
    True
    """
    nodes = river_tables(source).nodes
    errors = errors_of({"nodes": nodes}, read_truth(truth, columns))
    heights = errors[(errors["quantity"] == "wse") & errors["found"]]
    if heights.empty:
        raise FileError(truth, "it has no height for any measured node", "Give a table of node_id and wse")
    table = pd.DataFrame(
        {
            "node_id": heights["id"].astype("int64"),
            "error": heights["measured"] - heights["true"],
        }
    )
    return table.reset_index(drop=True)


def read_errors(path: str | PathLike[str], columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV table of `node_id` and `error`. A node may be in several rows; empty errors and fills become NaN."""

    def layout(header: list[str]) -> dict[str, Cell]:
        if not {"node_id", "error"} <= set(header):
            raise FileError(path, "it needs one column node_id and one column error", _GIVE_ERRORS)
        return {"node_id": Cell.WHOLE_ID, "error": Cell.NUMBER}

    check_names(columns or {}, ("node_id", "error"))
    table = read_csv_table(Path(path), layout, columns).reset_index(drop=True)
    is_measured = np.abs(table["error"]) < _FILL
    return pd.DataFrame({"node_id": table["node_id"], "error": table["error"].where(is_measured)})


def _checked(errors: pd.DataFrame) -> pd.DataFrame:
    """A caller's own table, with the columns and types that `read_errors` gives."""
    try:
        return errors[["node_id", "error"]].astype({"node_id": "int64", "error": float})
    except (KeyError, TypeError, ValueError):
        message = "These errors cannot be read. Give a whole node_id in every row, and error in metres."
        raise SwotError(message) from None


def _binned(observed: np.ndarray, predicted: np.ndarray, most_bins: int) -> pd.DataFrame:
    """Sort the errors by their prediction into bins of equal count, and compare the two in each."""
    full_bins = len(observed) // _FEWEST_ERRORS
    bin_count = max(1, min(most_bins, full_bins))
    order = np.argsort(predicted, kind="stable")
    rows = []
    for members in np.array_split(order, bin_count):
        predictions = predicted[members]
        row = {
            "count": len(members),
            "low": predictions.min(),
            "high": predictions.max(),
            "predicted": predictions.mean(),
            "observed": np.quantile(observed[members], SHARE),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _fit(observed: np.ndarray, candidates: np.ndarray) -> tuple[float, tuple[float, float]]:
    """The best of `_SCALES`, and its 95 % interval. `candidates` has a row of predictions for each scale."""
    # Scales are compared on the same errors: those that all of them predict.
    is_comparable = np.isfinite(candidates).all(axis=0)
    # On a logarithmic scale, the nodes with large predictions do not outweigh the rest.
    ratio = np.maximum(observed, _TINY) / candidates
    excess = np.log(ratio)[:, is_comparable]
    count = excess.shape[1]
    if count < _FEWEST_ERRORS or np.allclose(excess, excess[0]):
        return np.nan, (np.nan, np.nan)

    # An error above its prediction weighs 0.68, and one below 0.32. The sum is least when 68 % are below.
    loss = excess * (SHARE - (excess < 0))
    best = _SCALES[loss.sum(axis=1).argmin()]

    # The bootstrap: each draw takes `count` of the errors with replacement, and a weight says how often each was taken.
    generator = np.random.default_rng(0)
    weights = generator.multinomial(count, np.full(count, 1 / count), _DRAWS)
    loss_of_draws = loss @ weights.T
    best_of_draws = _SCALES[loss_of_draws.argmin(axis=0)]
    low, high = np.quantile(best_of_draws, [0.025, 0.975])
    return float(best), (float(low), float(high))


def _doubts(scale: float, interval: tuple[float, float]) -> list[Notice]:
    if np.isnan(scale):
        return [Notice("scale_not_fitted", "Too few of these predictions depend on C_T, so it is not fitted.")]
    least, greatest = SCALE_RANGE
    fitted_values = {scale, *interval}
    if least in fitted_values or greatest in fitted_values:
        message = (
            f"The fit of C_T meets an end of its range, {least:g} to {greatest:g}: "
            "these errors do not fix it, or layover does not explain them."
        )
        return [Notice("scale_at_limit", message, "grave")]
    return []
