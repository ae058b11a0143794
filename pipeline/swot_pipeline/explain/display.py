"""How scenes, results and stories look in a notebook, which shows the HTML of an object's `_repr_html_`.

Names of files, rivers and lakes come from users' data, so all text is escaped: by `_element`, or by pandas in a table.
No colours are set, so that the notebook's own theme applies.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice, gravest_first, listed
from swot_pipeline.explain.headlines import (
    Headline,
    MainResults,
    caveat_codes,
    caveat_sentence,
    distinct_caveats,
    footnotes,
    main_results,
)
from swot_pipeline.explain.lakes import lake_height_scope
from swot_pipeline.explain.story import CAVEAT_PREFIX, Story
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import PassInfo, SceneInputs
from swot_pipeline.schema.fields import time_text

_LONGEST_FILE_NAME = 100
"""Characters. A granule's name has about 80."""


@dataclass(frozen=True, repr=False)
class Explanation(Story):
    """A story that shows itself as its text at a prompt, and as a list in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        items = [_list_item(line, stands_out=line.startswith(CAVEAT_PREFIX)) for line in self.lines]
        return _block(_element("h4", self.title), _bullets(items))


def scene_html(inputs: SceneInputs, notices: Sequence[Notice]) -> str:
    """What a scene holds and what it was opened from, after any grave notices."""
    facts = {}
    pass_info = inputs.pass_info
    if np.isfinite(pass_info.start_time):
        facts["Time"] = time_text(np.array([pass_info.start_time]))[0]
    if pass_info.has_pixels:
        cloud = inputs.measurements[PixelCloud]
        facts["Pixels"] = f"{len(cloud):,}, without land"
        facts["Extent"] = str(cloud.box or "none")
        facts["Prior lakes"] = f"{len(inputs.lakes.lakes):,}"
    facts["Prior reaches"] = f"{len(inputs.rivers.reaches):,}"
    facts["Prior nodes"] = f"{len(inputs.rivers.nodes):,}"
    facts["Heights above"] = f"the {pass_info.datum}"
    for name, source in inputs.sources.items():
        facts[name] = _source_text(source)

    table = pd.DataFrame({"fact": facts}).to_html(header=False, border=0)
    return _page(_title("Scene", pass_info), notices, [table])


def result_html(run: Run, tables: Mapping[str, gpd.GeoDataFrame], notices: Sequence[Notice]) -> str:
    """The main reaches and lakes, each value with its uncertainty and caveats, after any grave notices."""
    pass_info = run.get(PassInfo)
    title = _title("Result", pass_info)
    try:
        results = main_results(tables)
    except KeyError as missing:
        # The tables are the user's to edit, and that must not hide the notices behind a traceback.
        return _page(title, notices, [_element("p", f"No summary can be shown without the column {missing}.")])

    body = _reach_section(results, pass_info.datum)
    if pass_info.has_pixels:
        body += _lake_section(results, pass_info.datum)

    headlines: list[Headline] = []
    caveat_cells = []
    for reach in results.reaches:
        headlines += [reach.height, reach.slope, reach.width]
        caveat_cells.append(reach.caveats)
    for lake in results.lakes:
        headlines += [lake.height, lake.area]
        caveat_cells.append(lake.caveats)
    notes = [caveat_sentence(caveat) for caveat in distinct_caveats(caveat_cells)]
    notes += footnotes(headlines)
    if results.lakes:
        notes += lake_height_scope(run)
    body.append(_bullets(_list_item(note) for note in notes))
    return _page(title, notices, body)


def _reach_section(results: MainResults, datum: str) -> list[str]:
    rows = [
        {
            "Reach": reach.reach_id,
            f"Height above the {datum} (m)": reach.height.brief,
            "Slope (cm/km)": reach.slope.brief,
            "Width (m)": reach.width.brief,
            "Quality": reach.quality,
            "Caveats": caveat_codes(reach.caveats),
        }
        for reach in results.reaches
    ]
    return _section("Reaches", rows, results.observed_reaches, chosen_as="best observed")


def _lake_section(results: MainResults, datum: str) -> list[str]:
    rows = [
        {
            "Lake": lake.name,
            f"Height above the {datum} (m)": lake.height.brief,
            "Area (km²)": lake.area.brief,
            "Quality": lake.quality,
            "Caveats": caveat_codes(lake.caveats),
        }
        for lake in results.lakes
    ]
    return _section("Lakes", rows, results.observed_lakes, chosen_as="largest")


def _section(kind: str, rows: list[dict[str, str]], observed: int, *, chosen_as: str) -> list[str]:
    """A count of the features observed, and a table of the few that are shown."""
    caption = f"{kind} observed: {observed:,}."
    if len(rows) < observed:
        caption += f" These are the {len(rows)} {chosen_as}."
    section = [_element("p", caption)]
    if rows:
        section.append(pd.DataFrame(rows).to_html(index=False, border=0))
    return section


def _title(kind: str, pass_info: PassInfo) -> str:
    title = kind
    tiles = pass_info.tiles
    if tiles and tiles[0].cycle is not None and tiles[0].pass_number is not None:
        title += f" of cycle {tiles[0].cycle}, pass {tiles[0].pass_number}"
    if not pass_info.has_pixels:
        title += ", from a table of nodes"
    if any(tile.simulated for tile in tiles):
        title += " (simulated)"
    return title


def _source_text(source: Any) -> str:
    """One argument of `open_scene`. Files go by their names alone, since notebooks get shared."""
    if isinstance(source, list):
        return listed([_source_text(item) for item in source], longest=_LONGEST_FILE_NAME)
    return source.name if isinstance(source, Path) else str(source)


def _page(title: str, notices: Sequence[Notice], body: list[str]) -> str:
    """Grave notices go above the numbers that they put in doubt, and the others below."""
    grave = []
    others = []
    for notice in gravest_first(notices):
        text = f"{notice.severity.capitalize()} ({notice.code}): {notice.message}"
        if notice.severity == "grave":
            grave.append(_list_item(text, stands_out=True))
        else:
            others.append(_list_item(text))
    return _block(_element("h4", title), _bullets(grave), *body, _bullets(others))


def _block(*parts: str) -> str:
    # Without these classes, Jupyter would typeset whatever lies between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _bullets(items: Iterable[str]) -> str:
    joined = "".join(items)
    return f"<ul>{joined}</ul>" if joined else ""


def _list_item(text: str, *, stands_out: bool = False) -> str:
    if stands_out:
        return f"<li>{_element('strong', text)}</li>"
    return _element("li", text)


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"
