"""Scores and sweeps as folders.

Error curves and sweeps as figures for files.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from swot_pipeline.evaluate.scores import METRICS
from swot_pipeline.evaluate.sweep import Sweep, shown_values
from swot_pipeline.io.output.folder import replacing, write_record
from swot_pipeline.io.output.tables import write_csv

_ACROSS = 4
_MOST_IN_LEGEND = 12


def curves_figure(curves: pd.DataFrame) -> Figure:
    """A panel for each metric of `score.error_curves`."""
    panels = list(curves.groupby("metric", sort=False))
    rows = max(1, math.ceil(len(panels) / _ACROSS))
    figure = Figure((3.4 * _ACROSS, 2.7 * rows), layout="constrained")
    for place, (name, curve) in enumerate(panels, 1):
        metric, axes = METRICS[str(name)], figure.add_subplot(rows, _ACROSS, place)
        # A few gross errors would squeeze the rest against the axis.
        right = 1.2 * np.fmax(curve["error"].quantile(0.95), metric.requirement) or 1
        share = 100 * curve["share"].to_numpy()
        axes.step([0, *curve["error"], max(right, curve["error"].max())], [0, *share, share[-1]], where="post")
        axes.axhline(68, color="grey", linewidth=0.8, linestyle=":")
        axes.axvline(metric.requirement, color="firebrick", linewidth=0.8, linestyle="--")
        axes.set(title=metric.label, xlabel=f"Absolute error ({metric.unit})", xlim=(0, right), ylim=(0, 102))
    figure.supylabel("True features within it (%)")
    figure.suptitle("Dotted: 68 %. Dashed: the requirement. A curve ends at the share found.", fontsize="medium")
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """The score and the share found against the key with most values, with a line for each mix of the others."""
    metric, shown = METRICS[sweep.metric], shown_values(sweep)
    along = str(shown.nunique().idxmax())
    others = [key for key in sweep.keys if key != along]
    labels = [", ".join(f"{key} = {row[key]}" for key in others) for _, row in shown.iterrows()]
    table = sweep.table.replace({"p68_all": {np.inf: np.nan}}).assign(x=shown[along], label=labels)
    figure = Figure((8, 6.5), layout="constrained")
    error, found = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for label, line in table.groupby("label", sort=False):
        (drawn,) = error.plot(line["x"], line["p68_all"], marker="o", label=label)
        error.plot(line["x"], line["p68"], linestyle=":", marker=".", color=drawn.get_color())
        found.plot(line["x"], 100 * line["detection"], marker="o", color=drawn.get_color())
    title = f"{metric.label}. Solid: missed features count as errors. Dotted: found ones only"
    error.set(title=title, ylabel=f"68th percentile of absolute error ({metric.unit})")
    found.set(xlabel=along, ylabel="Found (%)", ylim=(0, 105))
    if others and len(set(labels)) <= _MOST_IN_LEGEND:
        error.legend(fontsize="small")
    return figure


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
