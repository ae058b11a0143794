"""The report's page. It has no script and fetches nothing, and every value in it is escaped.

The report's figures, as SVG text.

A self-contained HTML report of one reach or lake.
"""

import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swot_pipeline.interface.settings import CATALOGUE, Settings, differences
from swot_pipeline.interface.stages import (
    Features,
    HeightSplit,
    LakePixels,
    LakeTables,
    NodeFrames,
    NodeHeights,
    Outliers,
    Outlines,
    PassInfo,
    PixelHeights,
    PriorLinks,
    PriorShapes,
    Profiles,
    RiverPriors,
    Run,
)
from swot_pipeline.interface.wording import (
    CAVEAT_PREFIX,
    OBS_FIELDS,
    REACH_FIELDS,
    Field,
    Story,
    lake_story,
    node_rows,
    reach_rows,
    reach_story,
)
from swotviz.components.readout import doubt, grave, table
from swotviz.plotting import style
from swotviz.state.scratch import with_known_names

_SIZE = (9, 4.6)
_STYLE = f"""
body {{ font: 14px/1.5 {style.FONT}; color: {style.INK}; max-width: 900px; margin: 2em auto; padding: 0 1em }}
p {{ margin: 0.4em 0 }}
svg {{ width: 100%; height: auto }}
pre {{ background: {style.PAPER}; padding: 1em }}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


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
    pairs = run.get(PriorLinks).pairs
    priors = run.get(PriorShapes).lakes[pairs["lake"][pairs["feature"] == feature]]
    _outline(chart, priors, color=style.MUTED, linestyle=":", label="Prior")
    _outline(chart, run.get(Outlines).polygons[[feature]], color=style.BLUE, label="Observed")
    chart.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    chart.set_aspect(1 / np.cos(np.radians(np.mean(chart.get_ylim()))), "datalim")
    chart.ticklabel_format(useOffset=False)
    chart.legend(frameon=False)

    split, region = run.get(HeightSplit), int(run.get(Features).region[feature])
    histogram = split.histogram(region, run.get(PixelHeights))
    bars.stairs(histogram.counts, histogram.edges, fill=True, color=style.BLUE, orientation="horizontal")
    for threshold in split.tests_of(region)["threshold"].head(1).dropna():
        bars.axhline(threshold, color=style.VERMILION, label="Otsu threshold")
        bars.legend(frameon=False)
    bars.set(xlabel="Pixels in the region", ylabel=_height_label(run))
    return _svg(figure)


def _height_label(run: Run) -> str:
    return f"Height above the {run.get(PassInfo).datum} (m)"


def _outline(axes: Axes, polygons: np.ndarray, **look: str) -> None:
    rings = shapely.get_rings(shapely.get_parts(polygons))
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([gap, *(part for ring in rings for part in (shapely.get_coordinates(ring), gap))])
    axes.plot(points[:, 0], points[:, 1], linewidth=1, **look)  # type: ignore[arg-type]


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def reach_report(run: Run, reach: int) -> str:
    figures = _fields(reach_rows(run).loc[[reach]], REACH_FIELDS)
    return _page(run, reach_story(run, reach), reach_figure(run, reach), figures)


def lake_report(run: Run, pixel: int) -> str:
    """Of the feature that holds this pixel."""
    pixels, tables = run.get(LakePixels), run.get(LakeTables)
    feature = int(pixels.feature[pixel])
    rows = [lakes[lakes["obs_id"] == pixels.obs_ids[feature]] for lakes in (tables.obs, tables.unassigned)]
    return _page(run, lake_story(run, pixel), lake_figure(run, feature), _fields(max(rows, key=len), OBS_FIELDS))


def _fields(row: pd.DataFrame, fields: Sequence[Field]) -> str:
    values = [(field, row[field.name].iloc[0]) for field in fields if field.name in row]
    cells = [
        (field.name, f"{value:.10g}" if isinstance(value, float) else str(value), field.unit, field.meaning)
        for field, value in values
        if not pd.isna(value)
    ]
    return (
        table(("Field", "Value", "Unit", "Meaning"), cells, words=4)
        + "<p>Fields that are null are left out. A flag that is left out is unknown, not good.</p>"
    )


def _page(run: Run, story: Story, figure: str, figures: str) -> str:
    changed = [
        (key, CATALOGUE[key].show(value), CATALOGUE[key].show(Settings()[key]), CATALOGUE[key].unit)
        for key, value in differences(run.settings, Settings()).items()
    ]
    tiles = run.get(PassInfo).tiles
    simulated = " The data are simulated." if any(tile.simulated for tile in tiles) else ""
    sources = escape(", ".join(tile.path.name for tile in tiles))
    settings = table(("Key", "Value", "In atbd", "Unit"), changed, words=4) if changed else "<p>The atbd preset.</p>"
    notices = [(notice.severity, with_known_names(notice.message)) for notice in run.notices()]
    gravest = [message for severity, message in notices if severity == "grave"]
    all_notices = _list(f"{severity.capitalize()}: {message}" for severity, message in notices)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(story.title)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(story.title)}</h1>
<p>Made by swotviz {version("swotviz")} from {sources}. It is not a mission product.{simulated}</p>
{grave(gravest)}{"".join(map(_story_line, story.lines))}{figure}
<h2>Figures</h2>{figures}
<h2>Notices</h2>{all_notices or "<p>None.</p>"}
<h2>Settings</h2>{settings}
<details><summary>All of them, as a file for --config</summary><pre>{escape(run.settings.to_toml())}</pre></details>
</body></html>
"""


def _story_line(line: str) -> str:
    return doubt(line) if line.startswith(CAVEAT_PREFIX) else f"<p>{escape(line)}</p>"


def _list(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return items and f"<ul>{items}</ul>"
