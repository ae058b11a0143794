"""Read ICESat-2's inland water heights (the product ATL13), from granules or from tables.

ICESat-2 is a laser altimeter with six beams. ATL13 gives the water's height along short segments of each beam's track.
Tables exported from it name their columns in many ways, which `SPELLINGS` lists.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.io.formats.arrays import is_fill, open_netcdf, read_values, wrong_kind
from swot_pipeline.io.formats.cells import instants_of
from swot_pipeline.io.formats.csv_table import Cell, column_name, read_csv_table
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.model.cloud import wrap

BEAMS = ("gt1l", "gt1r", "gt2l", "gt2r", "gt3l", "gt3r")
"""Three pairs of ground tracks, each with a left and a right beam."""
FLAGS = ("water_type", "cloud", "ice")
"""The columns by which segments can be screened."""
SPELLINGS = {
    "longitude": ("segment_lon", "longitude", "lon"),
    "latitude": ("segment_lat", "latitude", "lat"),
    "time": ("delta_time", "time_utc", "time", "datetime", "date"),
    "beam": ("beam", "gt"),
    "track": ("rgt",),
    "wse": ("ht_ortho", "wse"),
    "ellipsoid_height": ("ht_water_surf", "elev"),
    "geoid": ("segment_geoid", "geoh07", "geoid"),
    "water_type": ("inland_water_body_type", "water_body_type", "water_type"),
    "cloud": ("cloud_flag_asr_atl09",),
    "ice": ("snow_ice_atl09",),
}
"""For each of our columns, the names that a file may give it, best first. The first is a granule's own."""

_ELLIPSOIDAL = "ht_water_surf"
"""The height above the ellipsoid. It cannot serve as `wse`, since its slope includes the geoid's."""
_SECONDS = "delta_time"
"""The only column of times whose epoch is known, so the only one that may hold numbers."""
_EPOCH = pd.Timestamp("2018-01-01")
_SLIDERULE_BEAMS = {str(10 * number): beam for number, beam in enumerate(BEAMS, 1)}
"""SlideRule, a service that exports ATL13, numbers the beams 10, 20, … 60."""
_FLAG_FILL = 127
_LATEST_SECONDS = 3e9
"""About a century after `_EPOCH`. A later time is a fill value."""
_HIGHEST_GEOID = 200
"""Metres from the ellipsoid. Anything farther is a fill value."""
_WATER_LEVELS = (-500, 7000)
"""Metres. Anything else is a fill, whichever one an export has kept."""
_GIVE_POINTS = "Give an ATL13 granule, or a CSV table of its segments"


@dataclass(frozen=True, eq=False)
class Points:
    """ATL13 segments, as `read_points` returns them."""

    table: pd.DataFrame
    """`longitude`, `latitude`, `time` (UTC), `beam`, `track`, `wse` (m above the geoid) and `FLAGS`."""
    heights: str
    """Which variables gave `wse`, and so which geoid it stands on."""
    notices: tuple[Notice, ...] = ()


def read_points(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]], *, columns: Mapping[str, str] | None = None
) -> Points:
    r"""Read ICESat-2's heights of inland water.

    Segments that lack a height, a position or a beam are left out, and repeated ones count once.

    Parameters
    ----------
    paths : path or list of paths
        ATL13 granules, or CSV tables of their segments.
    columns : dict of str to str, optional
        The columns of a table that are not recognised, as in `{"wse": "H"}`. The keys are "longitude", "latitude",
        "time", "beam", "track", "wse", "ellipsoid_height", "geoid", "water_type", "cloud" and "ice".

    Returns
    -------
    Points
        A record with these attributes.

        table : pandas.DataFrame
            A row for each segment: `longitude` and `latitude` in degrees, `time` in UTC, `beam`, `track`, `wse` in
            metres above the geoid, and the flags `water_type`, `cloud` and `ice`.
        heights : str
            Which variables gave `wse`, and so which geoid it stands on.
        notices : tuple of Notice
            What was assumed or left out.

    Raises
    ------
    SwotError
        If no file is given, a key of `columns` is unknown, or a file cannot be read or lacks positions, beams or
        heights above the geoid.

    Examples
    --------
    A table of one made-up segment:

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from swot_pipeline import icesat2
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "segments.csv")
    ...     _ = path.write_text("lon,lat,time,beam,ht_ortho\n0.6,44.2,2024-01-31T12:00:00Z,gt1l,41.5\n")
    ...     points = icesat2.read_points(path)
    >>> points.table["wse"].tolist(), points.heights
    ([41.5], 'ht_ortho')
    """
    if isinstance(paths, str | PathLike):
        paths = [paths]
    files = [Path(path) for path in paths]
    if not files:
        raise SwotError(f"No ICESat-2 file was given. {_GIVE_POINTS}.")
    given = {}
    for ours, theirs in (columns or {}).items():
        if ours not in SPELLINGS:
            raise SwotError(f"There is no column {ours!r} to map. Choose from {', '.join(SPELLINGS)}.")
        given[ours] = column_name(theirs)

    parts = [_read(path, given) for path in files]
    notices: list[Notice] = []
    for part in parts:
        notices += part.notices
    height_sources = dict.fromkeys(part.heights for part in parts)
    heights = "; ".join(height_sources)
    if len(height_sources) > 1:
        message = f"The files' heights differ in source ({heights}): check that they share one geoid."
        notices.append(Notice("mixed_heights", message, "grave"))

    table = pd.concat([part.table for part in parts], ignore_index=True)
    is_repeat = table.duplicated(["longitude", "latitude", "time", "beam"])
    if is_repeat.any():
        message = f"{is_repeat.sum()} repeated segments are counted once."
        notices.append(Notice("repeated_segments", message, "note"))
    return Points(
        table=table[~is_repeat].reset_index(drop=True),
        heights=heights,
        notices=tuple(notices),
    )


def _read(path: Path, columns: Mapping[str, str]) -> Points:
    """The usable segments of one file."""
    kind = kind_of(path)
    if kind is FileKind.NETCDF:
        stored = _read_granule(path)
        # The user's names are meant for tables.
        columns = {}
    elif kind is FileKind.TEXT:
        stored = read_csv_table(path, partial(_layout, path, columns=columns))
    else:
        raise wrong_kind(path, "ICESat-2 heights", _GIVE_POINTS)

    names = _recognise(path, list(stored), columns)
    # A column that only repeats the ellipsoidal height is not above the geoid, whatever its name.
    if "wse" in names and _ELLIPSOIDAL in stored and stored[names["wse"]].equals(stored[_ELLIPSOIDAL]):
        del names["wse"]
    if "wse" in names:
        heights = names["wse"]
    elif "ellipsoid_height" in names and "geoid" in names:
        heights = f"{names['ellipsoid_height']} − {names['geoid']}"
    else:
        cause = "it has no height above the geoid, and ellipsoidal heights would give the geoid's slope too"
        raise FileError(path, cause, "Name one with --column wse=THEIRS, or both ellipsoid_height and geoid")
    table = _in_our_terms(path, stored, names)

    has_height = table["wse"].between(*_WATER_LEVELS)
    has_position = (table["latitude"].abs() <= 90) & (table["longitude"].abs() <= 360)
    is_usable = has_height & has_position & table["beam"].notna()
    if len(table) and not is_usable.any():
        cause = "no segment has a beam, a height in metres and a position in degrees"
        raise FileError(path, cause, "Check its columns")
    table = table[is_usable].astype({"beam": str})
    table = table.assign(longitude=wrap(table["longitude"].to_numpy()))
    dropped = int((~is_usable).sum())
    return Points(table=table, heights=heights, notices=_notices(path, table, heights, dropped))


def _read_granule(path: Path) -> pd.DataFrame:
    """The variables that we use, of all the beams, under the granule's own names."""
    wanted = {spellings[0] for spellings in SPELLINGS.values()}
    tables = []
    with open_netcdf(path) as dataset:
        groups = {beam: dataset[beam] for beam in BEAMS if beam in dataset.groups}
        if not groups:
            # A file with no groups is taken as one beam, named after the file.
            groups = {path.stem: dataset}
        for beam, group in groups.items():
            # A beam that crossed no water has no segments.
            if "segment_lat" not in group.variables:
                continue
            columns = {}
            for name in wanted & set(group.variables):
                variable = group[name]
                if variable.shape != group["segment_lat"].shape:
                    raise FileError(path, f"its {name} is not one value a segment", _GIVE_POINTS)
                values = read_values(variable)
                columns[name] = np.where(is_fill(variable, values), np.nan, values.astype(float))
            tables.append(pd.DataFrame(columns).assign(beam=beam))
    if not tables:
        raise wrong_kind(path, "ATL13 with any segment", _GIVE_POINTS)
    return pd.concat(tables, ignore_index=True)


def _layout(path: Path, header: list[str], columns: Mapping[str, str]) -> dict[str, Cell]:
    """What the columns of a CSV table hold."""
    names = _recognise(path, header, columns)
    cell_of_ours = {
        "beam": Cell.ID,
        "time": Cell.TIME if names.get("time") == _SECONDS else Cell.TEXT,
    }
    # The ellipsoidal height is always read, to check `wse` against.
    cells = {_ELLIPSOIDAL: Cell.NUMBER}
    for ours, theirs in names.items():
        cells[theirs] = cell_of_ours.get(ours, Cell.NUMBER)
    return cells


def _recognise(path: Path, header: list[str], columns: Mapping[str, str]) -> dict[str, str]:
    """The table's name for each of our columns that it has. The user's `columns` overrule the usual spellings."""
    names = {}
    for ours, spellings in SPELLINGS.items():
        present = [name for name in spellings if name in header]
        if present:
            names[ours] = present[0]

    if "ellipsoid_height" in columns or "geoid" in columns:
        # The user wants the height worked out from those two.
        names.pop("wse", None)
    elif "wse" not in names and "geoid" not in names and {"height", _ELLIPSOIDAL} <= set(header):
        # Some exports rename ht_ortho so; a `height` on its own could stand on either surface.
        names["wse"] = "height"
    for theirs in columns.values():
        if theirs not in header:
            raise FileError(path, f"it has no column {theirs!r}", f"Choose from {listed(header)}")
    names |= columns

    for ours in ("longitude", "latitude", "beam"):
        if ours not in names:
            raise FileError(path, f"no column is recognised as {ours}", f"Name it with --column {ours}=THEIRS")
    return names


def _in_our_terms(path: Path, stored: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The columns of `Points.table`, with nulls for those that the file lacks."""
    renamed = pd.DataFrame({ours: stored[theirs] for ours, theirs in names.items()})
    table = renamed.reindex(columns=["longitude", "latitude", "track", "wse", *FLAGS])
    if "wse" not in names:
        geoid = renamed["geoid"]
        table["wse"] = renamed["ellipsoid_height"] - geoid.where(geoid.abs() < _HIGHEST_GEOID)
    flags = table[list(FLAGS)]
    table[list(FLAGS)] = flags.where((flags >= 0) & (flags < _FLAG_FILL))
    if "time" in names:
        table["time"] = _times(path, stored[names["time"]])
    else:
        table["time"] = np.datetime64("NaT", "ns")
    table["beam"] = stored[names["beam"]].replace(_SLIDERULE_BEAMS)
    return table


def _times(path: Path, stored: pd.Series) -> pd.Series:
    """Dates and times, from text or from seconds since `_EPOCH`."""
    if stored.dtype.kind != "f":
        return instants_of(path, stored)
    seconds = stored.where(stored.between(0, _LATEST_SECONDS))
    instants = _EPOCH + pd.to_timedelta(seconds, unit="s")
    return instants.dt.as_unit("ns")


def _notices(path: Path, table: pd.DataFrame, heights: str, dropped: int) -> tuple[Notice, ...]:
    notices = []
    if heights != "ht_ortho":
        message = f"{path.name}: {heights} is taken as the height above the geoid."
        notices.append(Notice("icesat2_heights", message))
    if dropped:
        message = f"{path.name}: {dropped} segments lack a height, position or beam."
        notices.append(Notice("segments_dropped", message))
    undated = table["time"].isna().sum()
    if undated:
        message = f"{path.name}: {undated} segments have no time, so their crossings count towards no day."
        notices.append(Notice("no_time", message))
    absent_flags = [flag for flag in FLAGS if table[flag].isna().all()]
    if len(table) and absent_flags:
        message = f"{path.name} cannot be screened by {', '.join(absent_flags)}: it has no flag."
        notices.append(Notice("no_flags", message))
    return tuple(notices)
