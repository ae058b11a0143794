"""ICESat-2's inland water heights (ATL13), from granules or from tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
FLAGS = ("water_type", "cloud", "ice")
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
_ELLIPSOIDAL = "ht_water_surf"
_SECONDS = "delta_time"
"""The only column of times whose epoch is known, so the only one that may hold numbers."""
_EPOCH = pd.Timestamp("2018-01-01")
_SLIDERULE_BEAMS = {str(10 * number): beam for number, beam in enumerate(BEAMS, 1)}
_FLAG_FILL = 127
_WATER_LEVELS = (-500, 7000)
"""Metres. Anything else is a fill, whichever one an export has kept."""
_GIVE_POINTS = "Give an ATL13 granule, or a CSV table of its segments"


@dataclass(frozen=True, eq=False)
class Points:
    """ATL13 segments."""

    table: pd.DataFrame
    """`longitude`, `latitude`, `time` (UTC), `beam`, `track`, `wse` (m above the geoid) and `FLAGS`."""
    heights: str
    """Which variables gave `wse`, and so which geoid it stands on."""
    notices: tuple[Notice, ...] = ()


def read_points(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]], *, columns: Mapping[str, str] | None = None
) -> Points:
    """Read granules and tables. `columns` gives a table's own name for any of the keys of `SPELLINGS`."""
    files = [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]
    if not files:
        raise SwotError(f"No ICESat-2 file was given. {_GIVE_POINTS}.")
    if unknown := [name for name in columns or () if name not in SPELLINGS]:
        raise SwotError(f"There is no column {unknown[0]!r} to map. Choose from {', '.join(SPELLINGS)}.")
    given = {ours: column_name(theirs) for ours, theirs in (columns or {}).items()}
    parts = [_read(path, given) for path in files]
    notices = [notice for part in parts for notice in part.notices]
    heights = list(dict.fromkeys(part.heights for part in parts))
    if len(heights) > 1:
        message = f"The files' heights differ in source ({'; '.join(heights)}): check that they share one geoid."
        notices.append(Notice("mixed_heights", message, "grave"))
    table = pd.concat([part.table for part in parts], ignore_index=True)
    repeated = table.duplicated(["longitude", "latitude", "time", "beam"])
    if repeated.any():
        notices.append(Notice("repeated_segments", f"{repeated.sum()} repeated segments are counted once.", "note"))
    return Points(table[~repeated].reset_index(drop=True), "; ".join(heights), tuple(notices))


def _read(path: Path, columns: Mapping[str, str]) -> Points:
    kind = kind_of(path)
    if kind is FileKind.NETCDF:
        stored, columns = _read_granule(path), {}
    elif kind is FileKind.TEXT:
        stored = read_csv_table(path, lambda header: _layout(path, header, columns))
    else:
        raise wrong_kind(path, "ICESat-2 heights", _GIVE_POINTS)
    names = _recognise(path, list(stored), columns)
    if "wse" in names and _ELLIPSOIDAL in stored and stored[names["wse"]].equals(stored[_ELLIPSOIDAL]):
        del names["wse"]
    if "wse" not in names and not {"ellipsoid_height", "geoid"} <= names.keys():
        cause = "it has no height above the geoid, and ellipsoidal heights would give the geoid's slope too"
        raise FileError(path, cause, "Name one with --column wse=THEIRS, or both ellipsoid_height and geoid")
    numbers = pd.DataFrame({ours: stored[name] for ours, name in names.items()})
    table = numbers.reindex(columns=["longitude", "latitude", "track", "wse", *FLAGS])
    if "wse" not in names:
        table["wse"] = numbers["ellipsoid_height"] - numbers["geoid"].where(numbers["geoid"].abs() < 200)
    table[list(FLAGS)] = table[list(FLAGS)].where(lambda flags: (flags >= 0) & (flags < _FLAG_FILL))
    table["time"] = _times(path, stored[names["time"]]) if "time" in names else np.datetime64("NaT", "ns")
    table["beam"] = stored[names["beam"]].replace(_SLIDERULE_BEAMS)
    usable = table["wse"].between(*_WATER_LEVELS) & (table["latitude"].abs() <= 90) & (table["longitude"].abs() <= 360)
    usable &= table["beam"].notna()
    if len(table) and not usable.any():
        raise FileError(
            path, "no segment has a beam, a height in metres and a position in degrees", "Check its columns"
        )
    table = table[usable].astype({"beam": str}).assign(longitude=lambda kept: wrap(kept["longitude"].to_numpy()))
    heights = names.get("wse") or f"{names['ellipsoid_height']} − {names['geoid']}"
    return Points(table, heights, _notices(path, table, heights, int((~usable).sum())))


def _read_granule(path: Path) -> pd.DataFrame:
    wanted, beams = {spellings[0] for spellings in SPELLINGS.values()}, []
    with open_netcdf(path) as dataset:
        groups = {beam: dataset[beam] for beam in BEAMS if beam in dataset.groups} or {path.stem: dataset}
        for beam, group in groups.items():
            if "segment_lat" not in group.variables:
                continue
            columns = {}
            for name in wanted & set(group.variables):
                if group[name].shape != group["segment_lat"].shape:
                    raise FileError(path, f"its {name} is not one value a segment", _GIVE_POINTS)
                values = read_values(group[name])
                columns[name] = np.where(is_fill(group[name], values), np.nan, values.astype(float))
            beams.append(pd.DataFrame(columns).assign(beam=beam))
    if not beams:
        raise wrong_kind(path, "ATL13 with any segment", _GIVE_POINTS)
    return pd.concat(beams, ignore_index=True)


def _layout(path: Path, header: list[str], columns: Mapping[str, str]) -> dict[str, Cell]:
    names = _recognise(path, header, columns)
    cells = {"beam": Cell.ID, "time": Cell.TIME if names.get("time") == _SECONDS else Cell.TEXT}
    return {_ELLIPSOIDAL: Cell.NUMBER} | {name: cells.get(ours, Cell.NUMBER) for ours, name in names.items()}


def _recognise(path: Path, header: list[str], columns: Mapping[str, str]) -> dict[str, str]:
    """The table's name for each of our columns that it has."""
    names = {ours: name for ours, known in SPELLINGS.items() for name in known[::-1] if name in header}
    if columns.keys() & {"ellipsoid_height", "geoid"}:
        names.pop("wse", None)
    elif "wse" not in names and "geoid" not in names and {"height", _ELLIPSOIDAL} <= set(header):
        # Some exports rename ht_ortho so; a `height` on its own could stand on either surface.
        names["wse"] = "height"
    if absent := [theirs for theirs in columns.values() if theirs not in header]:
        raise FileError(path, f"it has no column {absent[0]!r}", f"Choose from {listed(header)}")
    names |= columns
    for ours in ("longitude", "latitude", "beam"):
        if ours not in names:
            raise FileError(path, f"no column is recognised as {ours}", f"Name it with --column {ours}=THEIRS")
    return names


def _times(path: Path, stored: pd.Series) -> pd.Series:
    if stored.dtype.kind == "f":
        return (_EPOCH + pd.to_timedelta(stored.where(stored.between(0, 3e9)), unit="s")).dt.as_unit("ns")
    return instants_of(path, stored)


def _notices(path: Path, table: pd.DataFrame, heights: str, dropped: int) -> tuple[Notice, ...]:
    notices = []
    if heights != "ht_ortho":
        notices.append(Notice("icesat2_heights", f"{path.name}: {heights} is taken as the height above the geoid."))
    if dropped:
        notices.append(Notice("segments_dropped", f"{path.name}: {dropped} segments lack a height, position or beam."))
    if undated := table["time"].isna().sum():
        message = f"{path.name}: {undated} segments have no time, so their crossings count towards no day."
        notices.append(Notice("no_time", message))
    if len(table) and (absent := [flag for flag in FLAGS if table[flag].isna().all()]):
        notices.append(Notice("no_flags", f"{path.name} cannot be screened by {', '.join(absent)}: it has no flag."))
    return tuple(notices)
