"""From the files of one pass, in any format, to its pixel cloud."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io.completion import build_cloud
from swot_pipeline.io.extract_columns import day_notices
from swot_pipeline.io.fields import time_text
from swot_pipeline.io.joining import join_tiles
from swot_pipeline.io.kinds import kind_of, partitions
from swot_pipeline.io.pixc import ARRAY_KINDS, read_pixc
from swot_pipeline.io.points import Points
from swot_pipeline.io.reading import Reading
from swot_pipeline.radar.heights import REMOVED_FROM_HEIGHT


class _CloudAboveGeoid(PixelCloud):
    """A cloud whose heights had the geoid taken off before we saw them, so that its own height is unknown."""

    @property
    def datum(self) -> Literal["geoid", "ellipsoid"]:
        return "geoid"


def read_cloud(
    paths: Sequence[Path],
    geoid: float | Path | None = None,
    *,
    reading: Reading | None = None,
    time: float | None = None,
) -> PixelCloud:
    """Read the granules or extracts of one pass.

    `geoid`, in metres or as a grid file, replaces the cloud's own. `time`, in seconds since 2000, is for files that
    have none.
    """
    if not paths:
        raise SwotError("No pixel cloud was given. Give a PIXC granule or an extract.")
    reading = reading or Reading()
    if reading.above_geoid and geoid is not None:
        raise SwotError("A geoid was given, but heights read as wse are above the geoid already. Leave it out.")
    files = [file for path in paths for file in partitions(Path(path))]
    cloud = build_cloud(join_tiles([read_points(file, reading) for file in files]), geoid)
    if reading.above_geoid:
        cloud = _above_geoid(cloud, reading.columns["wse"])
    return cloud if time is None else _at_time(cloud, time)


def read_points(path: Path, reading: Reading | None = None) -> Points:
    """One file's points, by the reader of its format."""
    if kind_of(path) in ARRAY_KINDS:
        points = read_pixc(path, reading)
    else:
        from swot_pipeline.io.extracts import read_extract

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
