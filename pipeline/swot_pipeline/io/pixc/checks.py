"""Finds what merging, rounding or one wild position has done to a file's points, before it gives a wrong number."""

from collections.abc import Mapping

import numpy as np

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.model.cloud import FLAG_FILL, Box, Tile, wrap
from swot_pipeline.model.limits import WIDEST_CLOUD
from swot_pipeline.numerics.ellipsoid import to_cartesian

_LONGEST_DEGREE = 112_000
"""Metres in a degree of latitude or longitude, at most."""
_FEW_STRAYS = 0.01
"""The share of a granule's points that may be dropped for lying far from the rest."""
_EXACT_IN_FLOAT32 = 2**24
"""Above this, a float32 cannot hold every whole number."""
_COVER_CELL = 100.0
"""Metres. Wide enough to hold many pixels, and narrow enough to fit in a river."""
_MOST_COVER = 1.6
"""One pass covers the ground once, and two cover it twice. Noise in the positions crowds a few cells."""
_FEWEST_TO_JUDGE = 200
"""With fewer pixels than this, their cover of the ground says nothing."""


# Several passes merged


def distinct(labels: np.ndarray | None) -> list[float]:
    """The different values among these labels, in order and without NaN."""
    if labels is None:
        return []
    known = labels[np.isfinite(labels)]
    return np.unique(known).tolist()


def overlap_notices(variables: Mapping[str, np.ndarray]) -> list[Notice]:
    """Warn of passes that no column tells apart. Their pixels' areas add up to more than the ground they lie on."""
    if "pixel_area" not in variables or len(variables["height"]) < _FEWEST_TO_JUDGE:
        return []
    longitude = variables["longitude"]
    latitude = variables["latitude"]
    shrinkage = np.cos(np.radians(latitude[0]))
    east = wrap(longitude - longitude[0]) * shrinkage * _LONGEST_DEGREE
    north = (latitude - latitude[0]) * _LONGEST_DEGREE

    # Count the pixels in each square of ground.
    column = np.floor(east / _COVER_CELL).astype(np.int64)
    row = np.floor(north / _COVER_CELL).astype(np.int64)
    _, cell = np.unique(column * 2**32 + row, return_inverse=True)
    pixels_in_cell = np.bincount(cell)[cell]
    # Cells on a shore are only partly water, so a count above the median is taken as that of a full one.
    full_cell = np.quantile(pixels_in_cell, 0.6)

    # The median stands for all, so that a few damaged areas raise no alarm.
    areas = variables["pixel_area"]
    typical_area = np.median(areas[np.isfinite(areas)])
    cover = full_cell * typical_area / _COVER_CELL**2
    if cover <= _MOST_COVER:
        return []
    message = (
        f"The pixels cover their ground {cover:.1f} times over, as when several passes are stacked in one file. "
        "If so, widths and areas are too large and heights are a mixture: keep a column of times or pass numbers."
    )
    return [Notice("pixels_overlap", message, "grave")]


# Wild positions


def strays(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which points are too far from the rest. A granule may lose a few; an extract that has any is refused."""
    if not len(longitude):
        return np.zeros(0, bool)
    # Nearly every cloud is small enough to be passed on its extent alone.
    box = Box.around(longitude, latitude)
    diagonal = np.hypot(box.east - box.west, box.north - box.south) * _LONGEST_DEGREE
    if diagonal < WIDEST_CLOUD / 2:
        return np.zeros(len(longitude), bool)

    points = to_cartesian(longitude, latitude)
    middle = np.median(points, axis=0)
    distance = np.linalg.norm(points - middle, axis=1)
    far = distance > WIDEST_CLOUD / 2
    is_extract = tile.corners is None
    if far.any() and (is_extract or far.mean() > _FEW_STRAYS):
        worst = distance.argmax()
        cause = (
            f"{far.sum():,} of its {len(far):,} points lie over {WIDEST_CLOUD / 2000:,.0f} km from their middle, "
            f"as at {longitude[worst]:.3f}° E, {latitude[worst]:.3f}° N"
        )
        raise FileError(tile.path, cause, "Remove stray points, or split it into tiles")
    return far


# Values rounded to float32


def position_notices(longitude: np.ndarray, latitude: np.ndarray) -> list[Notice]:
    """A note if the positions, which must still have their stored type, were rounded."""
    if np.float32 not in (longitude.dtype, latitude.dtype):
        return []
    message = "Positions are stored as float32, which moves a pixel by up to a metre or two: a few may change node."
    return [Notice("rounded_positions", message, "note")]


def words_are_rounded(stored: np.ndarray) -> bool:
    """Whether quality words were stored in too few bits to keep their low flags beside their high ones."""
    if stored.dtype != np.float32:
        return False
    is_inexact = (stored >= _EXACT_IN_FLOAT32) & (stored < FLAG_FILL)
    return bool(is_inexact.any())


def rounding_notices(times: list[str], words: list[str]) -> list[Notice]:
    """The notices for the variables of time and the quality words, by name, that were rounded."""
    notices = []
    if times:
        message = f"Times are stored as float32, which rounds them to a minute, so they are not used ({listed(times)})."
        notices.append(Notice("rounded_times", message))
    if words:
        message = (
            f"Quality flags are stored as float32 ({listed(words)}): where a flag from bit 24 up is set, the lowest "
            "flags may be wrong. Save them as integers or float64."
        )
        notices.append(Notice("rounded_quality_flags", message))
    return notices
