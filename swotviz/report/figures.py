"""The report's figures, as SVG text."""

import io

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain.rows import node_rows
from swot_pipeline.lakes.features import Features
from swot_pipeline.lakes.link import Links, PriorShapes
from swot_pipeline.lakes.outline import Outlines
from swot_pipeline.lakes.split import Split
from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.profile import Profiles
from swot_pipeline.stages import Run
from swotviz.drawing import style

_SIZE = (9, 4.6)


def reach_figure(run: Run, reach: int) -> str:
    own, frames = run.get(RiverPriors).nodes_of(reach), run.get(NodeFrames)
    heights, profile, outlier = run.get(NodeHeights), run.get(Profiles), run.get(Outliers).outlier[own]
    km, wse = frames.flow_distance[own] / 1000, heights.wse[own]
    figure = Figure(figsize=_SIZE, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    mean, error = profile.wse[own], profile.error[own]
    above.fill_between(km, mean - error, mean + error, color=style.SKY, alpha=0.4, linewidth=0)
    above.plot(km, mean, color=style.BLUE, label="Bayesian profile ± 1σ")
    kept = run.get(Outliers).kept[own]
    errors = heights.random_error[own][kept]
    above.errorbar(km[kept], wse[kept], errors, fmt=".", color=style.INK, linewidth=0.6, label="Node ± 1σ")
    if (set_aside := ~kept & ~outlier & np.isfinite(wse)).any():
        label = "Degraded or bad, set aside"
        above.plot(km[set_aside], wse[set_aside], "o", color=style.MUTED, fillstyle="none", label=label)
    above.plot(km[outlier], wse[outlier], "x", color=style.VERMILION, label="Outlier")
    above.set(ylabel=_height_label(run))
    above.legend(frameon=False)
    below.plot(km, node_rows(run)["width"].loc[own.start : own.stop - 1], ".", color=style.INK)
    below.set(xlabel="Distance upstream (km)", ylabel="Width (m)")
    return _svg(figure)


def lake_figure(run: Run, feature: int) -> str:
    figure = Figure(figsize=_SIZE, layout="constrained")
    chart, bars = figure.subplots(1, 2, width_ratios=[3, 2])
    pairs = run.get(Links).pairs
    priors = run.get(PriorShapes).lakes[pairs["lake"][pairs["feature"] == feature]]
    _outline(chart, priors, color=style.MUTED, linestyle=":", label="Prior")
    _outline(chart, run.get(Outlines).polygons[[feature]], color=style.BLUE, label="Observed")
    chart.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    chart.set_aspect(1 / np.cos(np.radians(np.mean(chart.get_ylim()))), "datalim")
    chart.ticklabel_format(useOffset=False)
    chart.legend(frameon=False)

    split, region = run.get(Split), int(run.get(Features).region[feature])
    histogram = split.histogram(region, run.get(PixelHeights))
    bars.stairs(histogram.counts, histogram.edges, fill=True, color=style.BLUE, orientation="horizontal")
    for threshold in split.tests_of(region)["threshold"].head(1).dropna():
        bars.axhline(threshold, color=style.VERMILION, label="Otsu threshold")
        bars.legend(frameon=False)
    bars.set(xlabel="Pixels in the region", ylabel=_height_label(run))
    return _svg(figure)


def _height_label(run: Run) -> str:
    return f"Height above the {run.get(PixelCloud).datum} (m)"


def _outline(axes: Axes, polygons: np.ndarray, **look: str) -> None:
    rings = shapely.get_rings(shapely.get_parts(polygons))
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(part for ring in rings for part in (shapely.get_coordinates(ring), gap))])
    axes.plot(points[:, 0], points[:, 1], linewidth=1, **look)  # type: ignore[arg-type]


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]
