"""What merging, rounding or one wild position does to a file's points: found here, so that it gives no wrong number."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from swot_pipeline.cloud import FLAG_FILL, Box, Tile, wrap
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.kinds import listed
from swot_pipeline.io.limits import WIDEST_CLOUD
from swot_pipeline.radar.earth import to_cartesian

LONGEST_PASS = 3100
"""Seconds from pole to pole."""
PART_THE_PASSES = (
    "Give an extract to swotviz process or app, which part its passes, or choose one with open_scene's pass_index"
)
_LONGEST_DEGREE = 112_000
"""Metres."""
_FEW_STRAYS = 0.01
_EXACT_IN_FLOAT32 = 2**24
_COVER_CELL = 100.0
"""Metres. Wide enough to hold many pixels, and narrow enough to fit in a river."""
_MOST_COVER = 1.6
"""One pass covers the ground once, and two cover it twice. Noise in the positions crowds a few cells."""
_FEWEST_TO_JUDGE = 200


def require_one_pass_in_time(files: str | Path, time: np.ndarray) -> None:
    if len(time) and (span := np.fmax.reduce(time) - np.fmin.reduce(time)) > LONGEST_PASS:
        cause = f"its points span {span / 3600:,.1f} hours, so they are of several passes"
        raise FileError(files, cause, PART_THE_PASSES)


def require_one_label(path: Path, name: str, labels: np.ndarray | None) -> None:
    """PixCDust merges granules, and gives each point its cycle and pass."""
    if len(found := distinct(labels)) > 1:
        cause = f"its points are of several passes: {name} is {listed([f'{label:g}' for label in found], 4)}"
        raise FileError(path, cause, PART_THE_PASSES)


def distinct(labels: np.ndarray | None) -> list[float]:
    return [] if labels is None else np.unique(labels[np.isfinite(labels)]).tolist()


def strays(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which points are too far from the rest. A granule may lose a few; an extract that has any is refused."""
    box = Box.around(longitude, latitude) if len(longitude) else None
    if box is None or np.hypot(box.east - box.west, box.north - box.south) * _LONGEST_DEGREE < WIDEST_CLOUD / 2:
        return np.zeros(len(longitude), bool)
    points = to_cartesian(longitude, latitude)
    middle = np.median(points, axis=0)
    distance = np.linalg.norm(points - middle, axis=1)
    far = distance > WIDEST_CLOUD / 2
    if far.any() and (tile.corners is None or far.mean() > _FEW_STRAYS):
        worst = distance.argmax()
        cause = (
            f"{far.sum():,} of its {len(far):,} points lie over {WIDEST_CLOUD / 2000:,.0f} km from their middle, "
            f"as at {longitude[worst]:.3f}° E, {latitude[worst]:.3f}° N"
        )
        raise FileError(tile.path, cause, "Remove stray points, or split it into tiles")
    return far


def overlap_notices(variables: Mapping[str, np.ndarray]) -> list[Notice]:
    """Passes that no column tells apart still show: their pixels' areas add up to more than the ground they lie on."""
    if "pixel_area" not in variables or len(variables["height"]) < _FEWEST_TO_JUDGE:
        return []
    longitude, latitude = variables["longitude"], variables["latitude"]
    east = wrap(longitude - longitude[0]) * np.cos(np.radians(latitude[0])) * _LONGEST_DEGREE
    north = (latitude - latitude[0]) * _LONGEST_DEGREE
    cells = np.floor(east / _COVER_CELL).astype(np.int64) * 2**32 + np.floor(north / _COVER_CELL).astype(np.int64)
    cell = np.unique(cells, return_inverse=True)[1]
    # The median stands for all, so that a few damaged areas raise no alarm.
    areas = variables["pixel_area"][np.isfinite(variables["pixel_area"])]
    cover = np.quantile(np.bincount(cell)[cell], 0.6) * np.median(areas) / _COVER_CELL**2
    if cover <= _MOST_COVER:
        return []
    message = (
        f"The pixels cover their ground {cover:.1f} times over, as when several passes are stacked in one file. "
        "If so, widths and areas are too large and heights are a mixture: keep a column of times or pass numbers."
    )
    return [Notice("pixels_overlap", message, "grave")]


def position_notices(longitude: np.ndarray, latitude: np.ndarray) -> list[Notice]:
    """Of positions as stored."""
    if np.float32 not in (longitude.dtype, latitude.dtype):
        return []
    message = "Positions are stored as float32, which moves a pixel by up to a metre or two: a few may change node."
    return [Notice("rounded_positions", message, "note")]


def words_are_rounded(stored: np.ndarray) -> bool:
    """Whether quality words were stored in too few bits to keep their low flags beside their high ones."""
    return stored.dtype == np.float32 and bool(((stored >= _EXACT_IN_FLOAT32) & (stored < FLAG_FILL)).any())


def rounding_notices(times: list[str], words: list[str]) -> list[Notice]:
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
