"""A report of one reach or lake, as one HTML file: its story, a figure, its values, the notices and the settings.

A report is made to be kept and sent on. So it has no script and fetches nothing, its figure is inline SVG drawn by
Matplotlib, and every text that comes from the data is escaped.
"""

import io
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from typing import Any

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
    reach_rows,
    reach_story,
)
from swotviz.components.readout import doubt, grave, table
from swotviz.plotting import style
from swotviz.state.scratch import with_known_names
from swotviz.views.profile import DISTANCE, distances, rows_of_nodes

_FIGURE_SIZE = (9, 4.6)
"""Inches."""
_CSS = f"""
body {{ font: 14px/1.5 {style.FONT}; color: {style.INK}; max-width: 900px; margin: 2em auto; padding: 0 1em }}
p {{ margin: 0.4em 0 }}
svg {{ width: 100%; height: auto }}
pre {{ background: {style.PAPER}; padding: 1em }}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""Tells the browser to run and fetch nothing, should some text ever go unescaped."""
_NULLS_NOTE = "<p>Fields that are null are left out. A flag that is left out is unknown, not good.</p>"


def reach_report(run: Run, reach: int) -> str:
    """The report of the reach in this row of the priors."""
    row = reach_rows(run).loc[[reach]]
    return _page(
        run,
        story=reach_story(run, reach),
        figure=_reach_figure(run, reach),
        values=_values_table(row, REACH_FIELDS),
    )


def lake_report(run: Run, pixel: int) -> str:
    """The report of the lake that holds this pixel."""
    lake_pixels = run.get(LakePixels)
    feature = int(lake_pixels.feature[pixel])
    obs_id = lake_pixels.obs_ids[feature]

    # A lake is in the Obs product if it is linked to a prior lake, and in the Unassigned product if not.
    tables = run.get(LakeTables)
    row = tables.obs[tables.obs["obs_id"] == obs_id]
    if row.empty:
        row = tables.unassigned[tables.unassigned["obs_id"] == obs_id]
    return _page(
        run,
        story=lake_story(run, pixel),
        figure=_lake_figure(run, feature),
        values=_values_table(row, OBS_FIELDS),
    )


# The page


def _page(run: Run, story: Story, figure: str, values: str) -> str:
    title = escape(story.title)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title><style>{_CSS}</style></head><body>
<h1>{title}</h1>
<p>{_origin(run)}</p>
{_grave_notices(run)}{_story_lines(story)}{figure}
<h2>Figures</h2>{values}
<h2>Notices</h2>{_notice_list(run)}
<h2>Settings</h2>{_changed_settings(run.settings)}
<details><summary>All of them, as a file for --config</summary><pre>{escape(run.settings.to_toml())}</pre></details>
</body></html>
"""


def _origin(run: Run) -> str:
    tiles = run.get(PassInfo).tiles
    names = escape(", ".join(tile.path.name for tile in tiles))
    text = f"Made by swotviz {version('swotviz')} from {names}. It is not a mission product."
    if any(tile.simulated for tile in tiles):
        text += " The data are simulated."
    return text


def _grave_notices(run: Run) -> str:
    """These are repeated at the top, since they put all the rest in doubt."""
    messages = []
    for notice in run.notices():
        if notice.severity == "grave":
            messages.append(with_known_names(notice.message))
    return grave(messages)


def _story_lines(story: Story) -> str:
    html = ""
    for line in story.lines:
        if line.startswith(CAVEAT_PREFIX):
            html += doubt(line)
        else:
            html += f"<p>{escape(line)}</p>"
    return html


def _values_table(row: pd.DataFrame, fields: Sequence[Field]) -> str:
    """The product's fields for one feature, given as a table of one row."""
    cells = []
    for field in fields:
        if field.name not in row:
            continue
        value = row[field.name].iloc[0]
        if pd.isna(value):
            continue
        text = f"{value:.10g}" if isinstance(value, float) else str(value)
        cells.append([field.name, text, field.unit, field.meaning])
    return table(("Field", "Value", "Unit", "Meaning"), cells, words=4) + _NULLS_NOTE


def _notice_list(run: Run) -> str:
    items = ""
    for notice in run.notices():
        # A message may name a file by its place on the server, which the reader has no use for.
        message = with_known_names(notice.message)
        line = f"{notice.severity.capitalize()}: {message}"
        items += f"<li>{escape(line)}</li>"
    if not items:
        return "<p>None.</p>"
    return f"<ul>{items}</ul>"


def _changed_settings(settings: Settings) -> str:
    """The settings that differ from the `atbd` preset."""
    atbd = Settings()
    rows = []
    for key, value in differences(settings, atbd).items():
        declared = CATALOGUE[key]
        rows.append([key, declared.show(value), declared.show(atbd[key]), declared.unit])
    if not rows:
        return "<p>The atbd preset.</p>"
    return table(("Key", "Value", "In atbd", "Unit"), rows, words=4)


# The figures


def _reach_figure(run: Run, reach: int) -> str:
    """Node heights with the Bayesian profile, above node widths."""
    nodes = run.get(RiverPriors).nodes_of(reach)
    x = distances(run, nodes)
    figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])

    _plot_profile(above, run, nodes, x)
    _plot_node_heights(above, run, nodes, x)
    above.set(ylabel=_height_label(run))
    above.legend(frameon=False)

    widths = rows_of_nodes(run, nodes)["width"]
    below.plot(x, widths, ".", color=style.INK)
    below.set(xlabel=DISTANCE, ylabel="Width (m)")
    return _svg(figure)


def _plot_profile(axes: Axes, run: Run, nodes: slice, x: np.ndarray) -> None:
    profiles = run.get(Profiles)
    wse = profiles.wse[nodes]
    error = profiles.error[nodes]
    axes.fill_between(x, wse - error, wse + error, color=style.SKY, alpha=0.4, linewidth=0)
    axes.plot(x, wse, color=style.BLUE, label="Bayesian profile ± 1σ")


def _plot_node_heights(axes: Axes, run: Run, nodes: slice, x: np.ndarray) -> None:
    wse = run.get(NodeHeights).wse[nodes]
    error = run.get(NodeHeights).random_error[nodes]
    kept = run.get(Outliers).kept[nodes]
    outlier = run.get(Outliers).outlier[nodes]
    set_aside = ~kept & ~outlier & np.isfinite(wse)

    axes.errorbar(
        x[kept],
        wse[kept],
        error[kept],
        fmt=".",
        color=style.INK,
        linewidth=0.6,
        label="Node ± 1σ",
    )
    if set_aside.any():
        axes.plot(
            x[set_aside],
            wse[set_aside],
            "o",
            color=style.MUTED,
            fillstyle="none",
            label="Degraded or bad, set aside",
        )
    axes.plot(x[outlier], wse[outlier], "x", color=style.VERMILION, label="Outlier")


def _lake_figure(run: Run, feature: int) -> str:
    """The lake's outline over the prior's, beside a histogram of its region's heights."""
    figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    _plot_lake_map(left, run, feature)
    _plot_histogram(right, run, feature)
    return _svg(figure)


def _plot_lake_map(axes: Axes, run: Run, feature: int) -> None:
    pairs = run.get(PriorLinks).pairs
    overlapping = pairs["lake"][pairs["feature"] == feature]
    priors = run.get(PriorShapes).lakes[overlapping]
    observed = run.get(Outlines).polygons[[feature]]
    _plot_outlines(axes, priors, color=style.MUTED, linestyle=":", label="Prior")
    _plot_outlines(axes, observed, color=style.BLUE, label="Observed")

    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    # Away from the equator a degree of longitude is shorter than one of latitude. This keeps the lake's true shape.
    latitude = np.mean(axes.get_ylim())
    axes.set_aspect(1 / np.cos(np.radians(latitude)), "datalim")
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False)


def _plot_outlines(axes: Axes, polygons: np.ndarray, **look: Any) -> None:
    # All the rings are one line, broken by NaN, so that they have one entry in the legend.
    gap = np.full((1, 2), np.nan)
    pieces = [gap]
    for ring in shapely.get_rings(shapely.get_parts(polygons)):
        pieces.append(shapely.get_coordinates(ring))
        pieces.append(gap)
    longitude, latitude = np.concatenate(pieces).T
    axes.plot(longitude, latitude, linewidth=1, **look)


def _plot_histogram(axes: Axes, run: Run, feature: int) -> None:
    split = run.get(HeightSplit)
    region = int(run.get(Features).region[feature])
    histogram = split.histogram(region, run.get(PixelHeights))
    axes.stairs(histogram.counts, histogram.edges, fill=True, color=style.BLUE, orientation="horizontal")

    # Only the first test is of the whole region. Any later ones are of its parts.
    thresholds = split.tests_of(region)["threshold"]
    if len(thresholds) and pd.notna(thresholds.iloc[0]):
        axes.axhline(thresholds.iloc[0], color=style.VERMILION, label="Otsu threshold")
        axes.legend(frameon=False)
    axes.set(xlabel="Pixels in the region", ylabel=_height_label(run))


def _height_label(run: Run) -> str:
    return f"Height above the {run.get(PassInfo).datum} (m)"


def _svg(figure: Figure) -> str:
    """The figure as an `<svg>` element, without the XML header that a file of its own would need."""
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=no_metadata)
    text = buffer.getvalue()
    return text[text.index("<svg") :]
