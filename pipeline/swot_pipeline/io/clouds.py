"""From the files of one pass, in any format, to its pixel cloud."""

from collections.abc import Sequence
from pathlib import Path

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import SwotError
from swot_pipeline.io.completion import build_cloud
from swot_pipeline.io.joining import join_tiles
from swot_pipeline.io.kinds import kind_of, partitions
from swot_pipeline.io.pixc import ARRAY_KINDS, read_pixc
from swot_pipeline.io.points import Points


def read_cloud(paths: Sequence[Path], geoid: float | Path | None = None) -> PixelCloud:
    """Read the granules or extracts of one pass. `geoid`, in metres or as a grid file, replaces the cloud's own."""
    if not paths:
        raise SwotError("No pixel cloud was given. Give a PIXC granule or an extract.")
    files = [file for path in paths for file in partitions(Path(path))]
    return build_cloud(join_tiles([read_points(file) for file in files]), geoid)


def read_points(path: Path) -> Points:
    """One file's points, by the reader of its format."""
    if kind_of(path) in ARRAY_KINDS:
        return read_pixc(path)
    from swot_pipeline.io.extracts import read_extract

    return read_extract(path)
