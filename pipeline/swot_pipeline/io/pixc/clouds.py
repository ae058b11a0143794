"""Makes one pixel cloud of the files of a pass, in any format.

Each file's points are read, and then the tiles are joined. A granule has all that the stages need, but an extract may
have no more than positions and heights. What it lacks is derived where that is possible, and a notice tells the user
what follows from each absence.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal

import numpy as np

from swot_pipeline.errors import Notice, Severity, SwotError
from swot_pipeline.io.formats.kinds import kind_of, partitions
from swot_pipeline.io.pixc.extract_columns import day_notices
from swot_pipeline.io.pixc.granules import ARRAY_KINDS, read_pixc
from swot_pipeline.io.pixc.points import ExtractOptions, require_one_pass_in_time
from swot_pipeline.model.cloud import LAND_NEAR_WATER, OPEN_WATER, PixelCloud, Trajectory
from swot_pipeline.model.points import FilePoints, number_in
from swot_pipeline.radar.damage import mend_damage
from swot_pipeline.radar.edges import find_edges
from swot_pipeline.radar.heights import REMOVED_FROM_HEIGHT
from swot_pipeline.radar.joining import JoinedTiles, join_tiles
from swot_pipeline.schema.fields import time_text

Variables = dict[str, np.ndarray]

_LONGEST_TVP_GAP = 1.0
"""Seconds. A record of the trajectory further than this from a pixel, 7 km of orbit, says nothing of its geometry."""


@dataclass(frozen=True)
class _Absence:
    """What follows if a cloud lacks any of some optional variables."""

    code: str
    """That of the notice."""
    variables: tuple[str, ...]
    consequence: str
    severity: Severity = "warning"


_ABSENCES = (
    _Absence(
        code="no_geoid",
        variables=("geoid",),
        consequence="heights are above the WGS84 ellipsoid. Give --geoid a value or a grid to change that",
        # Without a geoid a height means something else. The other absences only make the numbers rougher.
        severity="grave",
    ),
    _Absence(
        code="no_tides",
        variables=("solid_earth_tide", "load_tide_fes", "pole_tide"),
        consequence="heights are not corrected for {them}",
    ),
    _Absence(
        code="no_phase_noise",
        variables=("phase_noise_std", "dheight_dphase"),
        consequence="heights are medians, and their uncertainty comes from the scatter of the pixels",
    ),
    _Absence(
        code="no_quality_flags",
        variables=("classification_qual", "geolocation_qual"),
        consequence="no pixel is screened by {them}",
    ),
    _Absence(
        code="no_time",
        variables=("illumination_time",),
        consequence="times are null. Give --time, or name a column with --column time=NAME",
    ),
    _Absence(
        code="no_cross_track",
        variables=("cross_track",),
        consequence="no swath limits are applied",
    ),
    _Absence(
        code="no_detection_statistics",
        variables=("water_frac_uncert", "false_detection_rate", "missed_detection_rate", "darea_dheight"),
        consequence="areas and widths have no uncertainty",
    ),
)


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
    files = []
    for path in paths:
        files += partitions(Path(path))
    # The files' own arrays get no name here, so that they are freed once they are joined.
    joined = join_tiles([read_points(file, reading) for file in files])
    cloud = _build_cloud(joined, geoid)
    if reading.above_geoid:
        cloud = _as_above_geoid(cloud, reading.columns["wse"])
    if time is not None:
        cloud = _at_time(cloud, time)
    return cloud


def read_points(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    """One file's points, by the reader of its format."""
    if kind_of(path) in ARRAY_KINDS:
        points = read_pixc(path, reading)
    else:
        # Imported late, like the others below, so that reading a granule does not wait for their libraries to load.
        from swot_pipeline.io.pixc.extracts import read_extract

        points = read_extract(path, reading)
    if reading is None or not reading.above_geoid:
        return points
    # Whatever the user took off the heights must not be taken off again.
    kept = {name: values for name, values in points.variables.items() if name not in REMOVED_FROM_HEIGHT}
    return replace(
        points,
        variables=kept,
        blank=points.blank.difference(REMOVED_FROM_HEIGHT),
    )


def _build_cloud(points: JoinedTiles, geoid: float | Path | None) -> PixelCloud:
    """Complete the joined points. Each step adds to `notices` whatever it had to assume."""
    dropped = dict(points.dropped)
    notices = list(points.notices)
    first_tile = points.tiles[0]
    variables = mend_damage(dict(points.variables), notices)
    if "illumination_time" in variables:
        files = " with ".join(str(tile.path) for tile in points.tiles)
        require_one_pass_in_time(files, variables["illumination_time"])

    # No area can be measured without these three, so they are made up where they are absent.
    derived = {"classification", "water_frac", "pixel_area"} - set(variables)
    if "classification" in derived:
        count_with_land = len(variables["height"])
        variables = _with_classes(variables, notices)
        dropped["land"] = count_with_land - len(variables["height"])
    if "water_frac" in derived:
        is_water = variables["classification"] != LAND_NEAR_WATER
        variables["water_frac"] = is_water.astype(np.float32)
        # The notice about classes has said so already.
        if "classification" not in derived:
            message = "The cloud has no water_frac: water near land counts whole, and land near water not at all."
            notices.append(Notice("no_water_fraction", message))

    # The slant plane is the radar's own image. A cloud that has lost its place there gets a grid on the ground.
    on_slant_plane = "row" in variables
    cell_size = None
    if not on_slant_plane or "pixel_area" in derived:
        variables, cell_size = _with_ground_geometry(first_tile.path, variables, notices)
    shape = points.shape or _grid_shape(variables)

    if geoid is not None:
        from swot_pipeline.io.pixc.geoid import geoid_heights

        variables["geoid"], notice = geoid_heights(geoid, variables["longitude"], variables["latitude"])
        notices.append(notice)
    trajectory = _link_trajectory(points.trajectory, variables, notices)

    pixel_count = len(variables["height"])
    if pixel_count:
        notices += absence_notices(variables)
    dropped = {reason: count for reason, count in dropped.items() if count}
    notices = _loss_notices(pixel_count, dropped) + notices
    cloud = PixelCloud(
        variables,
        shape,
        grid="slant" if on_slant_plane else "ground",
        tiles=points.tiles,
        box=points.box,
        cell_size=cell_size,
        trajectory=trajectory,
        wavelength=number_in(first_tile.attributes, "wavelength"),
        derived=frozenset(derived),
        dropped=dropped,
        notices=tuple(notices),
    )
    return _with_edges(cloud)


def _with_classes(variables: Variables, notices: list[Notice]) -> Variables:
    """Call every point open water. If there are water fractions, those that they show to be land are dropped first."""
    message = "The cloud has no classification or water_frac: every point is taken as open water."
    if "water_frac" in variables:
        from swot_pipeline.radar.ground_grid import detect_water

        water = detect_water(
            variables["longitude"],
            variables["latitude"],
            variables["height"],
            variables["water_frac"],
        )
        variables = {name: values[water] for name, values in variables.items()}
        message = (
            f"The cloud has no classification: the {water.sum():,} of {len(water):,} points where water_frac is "
            "mostly above one half are taken as open water. Dark water is missed."
        )
    notices.append(Notice("no_classification", message, "grave"))
    classes = np.full(len(variables["height"]), OPEN_WATER, np.uint8)
    return variables | {"classification": classes}


def _with_ground_geometry(path: Path, variables: Variables, notices: list[Notice]) -> tuple[Variables, float | None]:
    """Add whichever of pixel areas and grid cells is absent, from the spacing of the pixels.

    Also gives the size of a cell in metres, if a grid was made.
    """
    from swot_pipeline.radar.ground_grid import ground_cells, ground_positions, measure_spacing

    position = ground_positions(path, variables["longitude"], variables["latitude"])
    is_water = variables["classification"] != LAND_NEAR_WATER
    spacing = measure_spacing(position, is_water)
    source = "measured from the spacing of the pixels" if spacing.measured else "assumed, as the pixels are too few"
    if "pixel_area" not in variables:
        variables = variables | {"pixel_area": spacing.area}
        if len(position):
            message = (
                f"The cloud has no pixel_area: it is about {np.median(spacing.area):.0f} m², {source}. "
                "Areas and widths are approximate."
            )
            notices.append(Notice("no_pixel_area", message))
    if "row" in variables:
        return variables, None

    row, column = ground_cells(path, position, spacing.cell_size)
    variables = variables | {"row": row, "column": column}
    # The stages expect the pixels in the order of the grid.
    order = np.lexsort((column, row))
    variables = {name: values[order] for name, values in variables.items()}
    message = (
        f"The cloud has no radar indices: water is connected on a ground grid of {spacing.cell_size:.0f} m, {source}."
    )
    notices.append(Notice("no_radar_indices", message, "note"))
    return variables, spacing.cell_size


def _grid_shape(variables: Variables) -> tuple[int, int]:
    last_row = int(variables["row"].max(initial=0))
    last_column = int(variables["column"].max(initial=0))
    return last_row + 1, last_column + 1


def _link_trajectory(trajectory: Trajectory | None, variables: Variables, notices: list[Notice]) -> Trajectory | None:
    """Add `tvp_index`, each pixel's nearest record in time, and give the trajectory if any pixel has one."""
    cause = "The cloud has no trajectory (tvp)"
    if trajectory is not None:
        time = variables.get("illumination_time")
        if time is None:
            time = np.full(len(variables["height"]), np.nan)
        # The nearest record changes halfway between one and the next.
        halfway = (trajectory.time[:-1] + trajectory.time[1:]) / 2
        record = np.searchsorted(halfway, time).astype(np.int32)
        is_near = np.abs(trajectory.time[record] - time) <= _LONGEST_TVP_GAP
        if is_near.any() or not len(is_near):
            variables["tvp_index"] = np.where(is_near, record, np.int32(-1))
            return trajectory
        cause = "No pixel has a time that the trajectory (tvp) covers"
    message = f"{cause}: pixels keep their positions, with no improved geolocation."
    notices.append(Notice("no_trajectory", message, "note"))
    return None


def _with_edges(cloud: PixelCloud) -> PixelCloud:
    """Mark where the data stop: at the limits that the file states, and at any cut that the pixels show."""
    edges = find_edges(cloud)
    variables = dict(cloud.variables)
    variables["at_edge"] = cloud["at_edge"] | edges.cut
    variables["edge_unknown"] = edges.unknown
    return replace(cloud, variables=variables)


# What the user said of the cloud


class _CloudAboveGeoid(PixelCloud):
    """A cloud whose heights had the geoid taken off before we saw them, so that the geoid's own height is unknown."""

    @property
    def datum(self) -> Literal["geoid", "ellipsoid"]:
        return "geoid"


def _as_above_geoid(cloud: PixelCloud, column: str) -> PixelCloud:
    message = (
        f"{column} is taken as the height above the geoid, as given: no geoid or tide is removed from it. "
        "It compares with SWOT's products only if it is above EGM2008, with the tides removed."
    )
    notices = [Notice("heights_above_geoid", message)]
    # The geoid and the tides were left out on purpose, so their absence is no fault.
    notices += [notice for notice in cloud.notices if notice.code not in ("no_geoid", "no_tides")]
    parts = {field.name: getattr(cloud, field.name) for field in fields(cloud)}
    return replace(_CloudAboveGeoid(**parts), notices=tuple(notices))


def _at_time(cloud: PixelCloud, seconds: float) -> PixelCloud:
    """Give every pixel this time, unless the cloud has its own."""
    if cloud.has("illumination_time"):
        message = "The cloud has times of its own, so the time that was given is not used."
        return replace(cloud, notices=(*cloud.notices, Notice("time_not_used", message)))
    instant = np.array([seconds])
    message = f"Every pixel is taken to be seen at {time_text(instant)[0]}, as given."
    notices = [notice for notice in cloud.notices if notice.code != "no_time"]
    notices.append(Notice("time_given", message, "note"))
    notices += day_notices(instant)
    variables = dict(cloud.variables)
    variables["illumination_time"] = np.full(len(cloud), seconds)
    return replace(cloud, variables=variables, notices=tuple(notices))


# Notices


def absence_notices(present: Collection[str]) -> list[Notice]:
    """A notice for each group of optional variables that is incomplete.

    >>> absence_notices({"solid_earth_tide", "pole_tide"})[1].message
    'The cloud has no load_tide_fes: heights are not corrected for it.'
    """
    notices = []
    for absence in _ABSENCES:
        absent = [name for name in absence.variables if name not in present]
        if not absent:
            continue
        names = absent[-1]
        pronoun = "it"
        if len(absent) > 1:
            names = ", ".join(absent[:-1]) + " or " + names
            pronoun = "them"
        consequence = absence.consequence.format(them=pronoun)
        message = f"The cloud has no {names}: {consequence}."
        notices.append(Notice(absence.code, message, absence.severity))
    return notices


def _loss_notices(pixel_count: int, dropped: dict[str, int]) -> list[Notice]:
    counts = []
    for reason, count in dropped.items():
        # Dropping land is routine, and is mentioned only when nothing else is left.
        if reason != "land" or not pixel_count:
            counts.append(f"{reason}: {count:,}")
    summary = ", ".join(counts)
    if not pixel_count:
        message = f"The cloud has no water pixel ({summary or 'the file has no points'})."
        return [Notice("no_pixels", message, "grave")]
    if counts:
        return [Notice("points_dropped", f"Some points were left out on reading ({summary}).")]
    return []
