"""The work of `swotviz layover`: from a pass or SWORD, and the land's roughness, to tables of predicted errors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.io.formats.csv_table import named_columns
from swot_pipeline.io.output.folder import save_table_set
from swot_pipeline.layover.calibration import Calibration, calibrate, errors_against_truth, read_errors
from swot_pipeline.layover.model import Parameters
from swot_pipeline.layover.prediction import Prediction, predict_pass, predict_sword


@dataclass(frozen=True, eq=False)
class LayoverErrors:
    prediction: Prediction
    calibration: Calibration | None
    """None if no errors were observed."""


def layover_from_files(
    source: Path,
    land: Path | float,
    *,
    geometry: dict[str, Any] | None,
    parameters: Parameters,
    depth: float | None,
    truth: Path | None,
    errors: Path | None,
    systematic: bool,
    column_options: Sequence[str],
    out: Path | None,
    announce: Callable[[Iterable[Notice]], None],
) -> LayoverErrors:
    """Predict the errors, fit the model to any `truth` or `errors`, and write the tables if there is an `out`.

    `source` is a processed pass or, with a `geometry` of keyword arguments for `predict_sword`, SWORD. `land` is a DEM,
    or a roughness in metres. `column_options` is the text of each `--column`. `announce` is given the notices before
    anything is written.
    """
    if geometry is not None:
        prediction = predict_sword(source, land, parameters=parameters, depth=depth, **geometry)
    else:
        prediction = predict_pass(source, land, parameters=parameters, depth=depth)

    columns = named_columns(column_options)
    calibration = None
    if truth:
        observed = errors_against_truth(source, truth, columns=columns)
        calibration = calibrate(prediction, observed, systematic=systematic)
    elif errors:
        calibration = calibrate(prediction, read_errors(errors, columns), systematic=systematic)

    notices = list(prediction.notices)
    if calibration is not None:
        notices += calibration.notices
    announce(notices)
    if out is not None:
        inputs = {
            "source": source,
            "roughness": land,
            "observed": truth or errors,
            "depth": depth,
            "systematic": systematic,
        }
        _save(out, prediction, calibration, inputs | (geometry or {}))
    return LayoverErrors(prediction=prediction, calibration=calibration)


def _save(out: Path, prediction: Prediction, calibration: Calibration | None, inputs: dict[str, Any]) -> None:
    given = {name: value for name, value in inputs.items() if value is not None}
    record = given | prediction.parameters.model_dump()
    if calibration is None:
        # An empty table, so that no earlier run's bins are left beside these results.
        bins = pd.DataFrame(columns=["count", "low", "high", "predicted", "observed"])
    else:
        bins = calibration.bins
        low, high = calibration.interval
        record["fitted_scale"] = calibration.roughness_scale
        record["fitted_scale_low"] = low
        record["fitted_scale_high"] = high
    tables = {
        "layover_nodes.csv": prediction.nodes,
        "layover_reaches.csv": prediction.reaches,
        "layover_bins.csv": bins,
    }
    input_paths = [value for value in inputs.values() if isinstance(value, Path)]
    save_table_set(out / "layover_run.csv", tables, record, input_paths)
