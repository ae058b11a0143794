"""Scores and sweeps as folders."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.evaluate.plots import curves_figure, sweep_figure
from swot_pipeline.evaluate.sweep import Sweep, shown_values
from swot_pipeline.io.csv_out import write_csv
from swot_pipeline.io.output_folder import replacing, write_record


def save_score(
    folder: Path, errors: pd.DataFrame, scores: pd.DataFrame, curves: pd.DataFrame, record: Mapping[str, Any]
) -> None:
    with replacing(folder, "score") as new:
        write_csv(errors, new / "errors.csv")
        write_csv(scores.reset_index(), new / "scores.csv")
        write_csv(curves, new / "curves.csv")
        curves_figure(curves).savefig(new / "curves.png", dpi=120)
        write_record(new, {"product": "score", **record})


def save_sweep(folder: Path, sweep: Sweep, record: Mapping[str, Any]) -> None:
    with replacing(folder, "sweep") as new:
        write_csv(sweep.table.assign(**shown_values(sweep)), new / "sweep.csv")
        sweep_figure(sweep).savefig(new / "sweep.png", dpi=120)
        if sweep.best is not None:
            (new / "best.toml").write_text(sweep.best.to_toml(), encoding="utf-8")
        write_record(new, {"product": "sweep", "metric": sweep.metric, **record})
