"""How large an input may be.

A damaged file can claim billions of points, and reading it would fill the machine's memory. Each limit is far above
real use, and is checked before the memory is asked for.
"""

from pathlib import Path

from swot_pipeline.errors import FileError

MOST_POINTS = 100_000_000
"""In one file, and along any dimension of a NetCDF file. The largest real tile has 9 million."""
LARGEST_TEXT = 10_000_000_000
"""Bytes of a cloud in CSV or GeoJSON, whose points cannot be counted before it is parsed."""
LARGEST_INDEX = 999_999
"""The PIXC's own `valid_max` of `azimuth_index` and `range_index`."""
LARGEST_RADAR_GRID = 400_000_000
"""Cells. The largest real tile has 26 million."""
LARGEST_GROUND_GRID = 100_000_000
"""Cells of the grid that is made for an extract with no radar indices."""
WIDEST_CLOUD = 1_000_000.0
"""Metres across one file, or one ground grid. A tile is 64 km."""
LONGEST_GEOID_AXIS = 2_000_000
"""Grid points. A global grid at one arc-second has 1.3 million."""
LARGEST_GEOID_WINDOW = 100_000_000
"""Points of the geoid's grid under the cloud. At one arc-second, a tile covers about 5 million."""


def check_points(path: Path, count: int, what: str = "points") -> None:
    """Refuse a file that declares too many points, or too many of something else."""
    if count > MOST_POINTS:
        cause = f"it declares {count:,} {what}, over the limit of {MOST_POINTS:,}"
        raise FileError(path, cause, "Split it into smaller files or, if it is damaged, download it again")


def check_text_size(path: Path) -> None:
    """Refuse a text file that is too large to parse."""
    size = path.stat().st_size
    if size > LARGEST_TEXT:
        cause = f"it is {size / 1e9:,.1f} GB of text, over the limit of {LARGEST_TEXT / 1e9:g} GB"
        raise FileError(path, cause, "Split it into tiles, or save it as Parquet")


def check_grid(path: Path, shape: tuple[int, int]) -> None:
    """Refuse radar indices so large that an image of this shape could not be held. One wild index is enough."""
    lines, range_bins = shape
    if lines * range_bins > LARGEST_RADAR_GRID or max(shape) > LARGEST_INDEX + 1:
        cause = f"its radar grid would be {lines:,} lines by {range_bins:,} range bins, far more than any tile has"
        raise FileError(path, cause, "Correct azimuth_index and range_index, or leave them out")
