"""From the files of one pass, in any format, to its pixel cloud.

From joined points to the pixel cloud that the stages see, deriving what an extract lacks and saying so.

What users are told of the variables that a cloud lacks.
"""

from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

import numpy as np

from swot_pipeline.errors import Notice, Severity, SwotError
from swot_pipeline.io.formats.kinds import kind_of, partitions
from swot_pipeline.io.pixc.extract_columns import day_notices
from swot_pipeline.io.pixc.granules import ARRAY_KINDS, read_pixc
from swot_pipeline.io.pixc.points import ExtractOptions, require_one_pass_in_time
from swot_pipeline.model.cloud import LAND_NEAR_WATER, OPEN_WATER, PixelCloud, Trajectory
from swot_pipeline.model.points import REQUIRED, FilePoints, number_in
from swot_pipeline.radar.damage import mend_damage
from swot_pipeline.radar.edges import find_edges
from swot_pipeline.radar.heights import REMOVED_FROM_HEIGHT
from swot_pipeline.radar.joining import JoinedTiles, join_tiles
from swot_pipeline.schema.fields import time_text

# The notice's code, the variables that are needed, and what follows if one is absent.
_CONSEQUENCES = (
    ("no_geoid", ("geoid",), "heights are above the WGS84 ellipsoid. Give --geoid a value or a grid to change that"),
    ("no_tides", ("solid_earth_tide", "load_tide_fes", "pole_tide"), "heights are not corrected for {them}"),
    (
        "no_phase_noise",
        ("phase_noise_std", "dheight_dphase"),
        "heights are medians, and their uncertainty comes from the scatter of the pixels",
    ),
    ("no_quality_flags", ("classification_qual", "geolocation_qual"), "no pixel is screened by {them}"),
    ("no_time", ("illumination_time",), "times are null. Give --time, or name a column with --column time=NAME"),
    ("no_cross_track", ("cross_track",), "no swath limits are applied"),
    (
        "no_detection_statistics",
        ("water_frac_uncert", "false_detection_rate", "missed_detection_rate", "darea_dheight"),
        "areas and widths have no uncertainty",
    ),
)
_SEVERITIES: dict[str, Severity] = {"no_geoid": "grave"}
"""Without a geoid a height means something else. The other absences only make the numbers rougher."""
Variables = dict[str, np.ndarray]
_LONGEST_TVP_GAP = 1.0
"""Seconds. A record further than this from a pixel, 7 km of orbit, says nothing of its geometry."""


def absence_notices(present: Collection[str]) -> list[Notice]:
    """A notice for each group of optional variables that is incomplete.

    >>> absence_notices({"solid_earth_tide", "pole_tide"})[1].message
    'The cloud has no load_tide_fes: heights are not corrected for it.'
    """
    notices = []
    for code, needed, consequence in _CONSEQUENCES:
        if absent := [name for name in needed if name not in present]:
            *most, last = absent
            names = f"{', '.join(most)} or {last}" if most else last
            outcome = consequence.format(them="them" if most else "it")
            notices.append(Notice(code, f"The cloud has no {names}: {outcome}.", _SEVERITIES.get(code, "warning")))
    return notices


def build_cloud(points: JoinedTiles, geoid: float | Path | None) -> PixelCloud:
    variables, dropped, notices = dict(points.variables), dict(points.dropped), list(points.notices)
    variables = mend_damage(variables, notices)
    if "illumination_time" in variables:
        files = " with ".join(str(tile.path) for tile in points.tiles)
        require_one_pass_in_time(files, variables["illumination_time"])
    derived = {"classification", "water_frac", "pixel_area"} - set(variables)
    if "classification" in derived:
        count = len(variables["height"])
        variables, notice = _with_classes(variables)
        dropped["land"] = count - len(variables["height"])
        notices.append(notice)
    if "water_frac" in derived:
        variables["water_frac"] = (variables["classification"] != LAND_NEAR_WATER).astype(np.float32)
        message = "The cloud has no water_frac: water near land counts whole, and land near water not at all."
        notices += [] if "classification" in derived else [Notice("no_water_fraction", message)]

    on_slant_plane, cell_size = "row" in variables, None
    if not on_slant_plane or "pixel_area" in derived:
        variables, cell_size = _with_ground_geometry(points.tiles[0].path, variables, notices)
    shape = points.shape or (int(variables["row"].max(initial=0)) + 1, int(variables["column"].max(initial=0)) + 1)
    if geoid is not None:
        from swot_pipeline.io.pixc.geoid import geoid_heights

        variables["geoid"], notice = geoid_heights(geoid, variables["longitude"], variables["latitude"])
        notices.append(notice)
    trajectory = _link_trajectory(points.trajectory, variables, notices)
    dropped = {reason: count for reason, count in dropped.items() if count}
    notices += absence_notices(variables) if len(variables["height"]) else []
    cloud = PixelCloud(
        variables,
        shape,
        grid="slant" if on_slant_plane else "ground",
        tiles=points.tiles,
        box=points.box,
        cell_size=cell_size,
        trajectory=trajectory,
        wavelength=number_in(points.tiles[0].attributes, "wavelength"),
        derived=frozenset(derived),
        dropped=dropped,
        notices=(*_loss_notices(len(variables["height"]), dropped), *notices),
    )
    return _with_edges(cloud)


def _with_edges(cloud: PixelCloud) -> PixelCloud:
    """Add the cuts that the pixels show to the limits that the file states."""
    edges = find_edges(cloud)
    marks = {"at_edge": cloud["at_edge"] | edges.cut, "edge_unknown": edges.unknown}
    return replace(cloud, variables={**cloud.variables, **marks})


def _with_classes(variables: Variables) -> tuple[Variables, Notice]:
    message = "The cloud has no classification or water_frac: every point is taken as open water."
    if "water_frac" in variables:
        from swot_pipeline.radar.ground_grid import detect_water

        water = detect_water(*(variables[name] for name in (*REQUIRED, "water_frac")))
        variables = {name: values[water] for name, values in variables.items()}
        message = (
            f"The cloud has no classification: the {water.sum():,} of {len(water):,} points where water_frac is "
            "mostly above one half are taken as open water. Dark water is missed."
        )
    classes = np.full(len(variables["height"]), OPEN_WATER, np.uint8)
    return variables | {"classification": classes}, Notice("no_classification", message, "grave")


def _with_ground_geometry(path: Path, variables: Variables, notices: list[Notice]) -> tuple[Variables, float | None]:
    """Add whichever of pixel areas and grid cells is absent, from the spacing of the pixels; and give the cell size."""
    from swot_pipeline.radar.ground_grid import ground_cells, ground_positions, measure_spacing

    position = ground_positions(path, variables["longitude"], variables["latitude"])
    spacing = measure_spacing(position, variables["classification"] != LAND_NEAR_WATER)
    source = "measured from the spacing of the pixels" if spacing.measured else "assumed, as the pixels are too few"
    if "pixel_area" not in variables:
        variables = variables | {"pixel_area": spacing.area}
        if len(position):
            message = f"The cloud has no pixel_area: it is about {np.median(spacing.area):.0f} m², {source}."
            notices.append(Notice("no_pixel_area", f"{message} Areas and widths are approximate."))
    if "row" in variables:
        return variables, None
    row, column = ground_cells(path, position, spacing.cell_size)
    order = np.lexsort((column, row))
    message = f"The cloud has no radar indices: water is connected on a ground grid of {spacing.cell_size:.0f} m"
    notices.append(Notice("no_radar_indices", f"{message}, {source}.", "note"))
    return {k: v[order] for k, v in (variables | {"row": row, "column": column}).items()}, spacing.cell_size


def _link_trajectory(trajectory: Trajectory | None, variables: Variables, notices: list[Notice]) -> Trajectory | None:
    """Add `tvp_index`, and give the trajectory if the pixels can be placed on it."""
    cause = "The cloud has no trajectory (tvp)"
    if trajectory is not None:
        time = variables.get("illumination_time", np.full(len(variables["height"]), np.nan))
        record = np.searchsorted((trajectory.time[:-1] + trajectory.time[1:]) / 2, time).astype(np.int32)
        near = np.abs(trajectory.time[record] - time) <= _LONGEST_TVP_GAP
        if near.any() or not len(near):
            variables["tvp_index"] = np.where(near, record, np.int32(-1))
            return trajectory
        cause = "No pixel has a time that the trajectory (tvp) covers"
    notices.append(
        Notice("no_trajectory", f"{cause}: pixels keep their positions, with no improved geolocation.", "note")
    )
    return None


def _loss_notices(kept: int, dropped: dict[str, int]) -> list[Notice]:
    """Dropping land is routine, and is mentioned only when nothing else is left."""
    counts = ", ".join(f"{reason}: {count:,}" for reason, count in dropped.items() if reason != "land" or not kept)
    if not kept:
        return [Notice("no_pixels", f"The cloud has no water pixel ({counts or 'the file has no points'}).", "grave")]
    return [Notice("points_dropped", f"Some points were left out on reading ({counts}).")] if counts else []


class _CloudAboveGeoid(PixelCloud):
    """A cloud whose heights had the geoid taken off before we saw them, so that its own height is unknown."""

    @property
    def datum(self) -> Literal["geoid", "ellipsoid"]:
        return "geoid"


def read_cloud(
    paths: Sequence[Path],
    geoid: float | Path | None = None,
    *,
    reading: ExtractOptions | None = None,
    time: float | None = None,
) -> PixelCloud:
    """Read the granules or extracts of one pass.

    `geoid`, in metres or as a grid file, replaces the cloud's own. `time`, in seconds since 2000, is for files that
    have none.
    """
    if not paths:
        raise SwotError("No pixel cloud was given. Give a PIXC granule or an extract.")
    reading = reading or ExtractOptions()
    if reading.above_geoid and geoid is not None:
        raise SwotError("A geoid was given, but heights read as wse are above the geoid already. Leave it out.")
    files = [file for path in paths for file in partitions(Path(path))]
    cloud = build_cloud(join_tiles([read_points(file, reading) for file in files]), geoid)
    if reading.above_geoid:
        cloud = _above_geoid(cloud, reading.columns["wse"])
    return cloud if time is None else _at_time(cloud, time)


def read_points(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    """One file's points, by the reader of its format."""
    if kind_of(path) in ARRAY_KINDS:
        points = read_pixc(path, reading)
    else:
        from swot_pipeline.io.pixc.extracts import read_extract

        points = read_extract(path, reading)
    if reading is None or not reading.above_geoid:
        return points
    # Whatever the user took off the heights must not be taken off again.
    kept = {name: values for name, values in points.variables.items() if name not in REMOVED_FROM_HEIGHT}
    return replace(points, variables=kept, blank=points.blank.difference(REMOVED_FROM_HEIGHT))


def _above_geoid(cloud: PixelCloud, column: str) -> PixelCloud:
    message = (
        f"{column} is taken as the height above the geoid, as given: no geoid or tide is removed from it. "
        "It compares with SWOT's products only if it is above EGM2008, with the tides removed."
    )
    others = [notice for notice in cloud.notices if notice.code not in ("no_geoid", "no_tides")]
    parts = {field.name: getattr(cloud, field.name) for field in fields(cloud)}
    return replace(_CloudAboveGeoid(**parts), notices=(Notice("heights_above_geoid", message), *others))


def _at_time(cloud: PixelCloud, seconds: float) -> PixelCloud:
    if cloud.has("illumination_time"):
        unused = Notice("time_not_used", "The cloud has times of its own, so the time that was given is not used.")
        return replace(cloud, notices=(*cloud.notices, unused))
    instant = np.array([seconds])
    given = Notice("time_given", f"Every pixel is taken to be seen at {time_text(instant)[0]}, as given.", "note")
    others = [notice for notice in cloud.notices if notice.code != "no_time"]
    variables = {**cloud.variables, "illumination_time": np.full(len(cloud), seconds)}
    return replace(cloud, variables=variables, notices=(*others, given, *day_notices(instant)))
