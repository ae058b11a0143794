"""The report's page. It has no script and fetches nothing, and every value in it is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version

import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain import Story, lake_story, reach_story
from swot_pipeline.explain.rows import reach_rows
from swot_pipeline.explain.story import CAVEAT_PREFIX
from swot_pipeline.io.fields import Field
from swot_pipeline.io.lake_fields import OBS_FIELDS
from swot_pipeline.io.river_fields import REACH_FIELDS
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.settings.catalogue import CATALOGUE
from swot_pipeline.settings.values import Settings, differences
from swot_pipeline.stages import Run
from swotviz.controls.readout import doubt, grave, table
from swotviz.drawing import style
from swotviz.known_names import with_known_names
from swotviz.report.figures import lake_figure, reach_figure

_STYLE = f"""
body {{ font: 14px/1.5 {style.FONT}; color: {style.INK}; max-width: 900px; margin: 2em auto; padding: 0 1em }}
p {{ margin: 0.4em 0 }}
svg {{ width: 100%; height: auto }}
pre {{ background: {style.PAPER}; padding: 1em }}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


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
    tiles = run.get(PixelCloud).tiles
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
