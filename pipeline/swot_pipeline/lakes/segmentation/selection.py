"""Which pixels the lake processor uses, and how much water each holds (LakeSP ATBD §3.1–3.2).

Connected regions of the selected pixels (LakeSP ATBD §3.3).
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.grid import label_pixels, paint
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.schema.flags import NO_PRIOR_WATER, SPECULAR_RINGING, SUSPECT_FALSE_DETECTION
from swot_pipeline.settings.lakes import AreaSettings, OutlineSettings, SelectSettings

WATER_CLASSES = (3, 4, 5, 6, 7)
_SHORE_CLASSES = (3, 6)


@dataclass(frozen=True, eq=False)
class LakeSelection:
    verdicts: PixelRemovals
    """Over the pixels of the cloud."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class WetAreas:
    """Arrays over the pixels of the cloud."""

    area: np.ndarray
    """In m². Water fractions are not clipped, so it may be negative."""
    fractional: np.ndarray
    counted: np.ndarray
    """Summed into a lake's area."""
    eroded: np.ndarray
    """Left out of areas and outlines, whatever its class."""
    by_outline: OutlineSettings | None
    """How to draw the polygon whose area is reported; None if pixels are summed."""
    notices: tuple[Notice, ...] = ()


def select_lake_pixels(cloud: PixelCloud, assignment: Assignment, settings: SelectSettings) -> LakeSelection:
    """Keep the water that no river has to itself."""
    rules = {"class not used": ~cloud.of_class(settings.classes), "belongs to a river": assignment.river_only}
    for rule, name in (("no cross-track distance", "cross_track"), ("no time", "illumination_time")):
        if cloud.has(name):
            rules[rule] = np.isnan(cloud[name])
    for flag, mask in (
        ("interferogram", settings.interferogram_bad),
        ("classification", settings.classification_bad),
        ("geolocation", settings.geolocation_bad),
    ):
        if mask:
            rules[f"bad {flag} flag"] = cloud.flagged(f"{flag}_qual", mask)
    if not settings.keep_bright_land and cloud.has("bright_land_flag"):
        rules["bright land"] = cloud["bright_land_flag"] == 1
    if settings.drop_outside_swath:
        rules |= _outside_swath(cloud)
    if settings.drop_doubtful_without_prior:
        doubtful = cloud.flagged("classification_qual", SUSPECT_FALSE_DETECTION) & cloud.of_class((5, 6, 7))
        doubtful |= cloud.flagged("classification_qual", SPECULAR_RINGING)
        rules["doubtful, with no prior water"] = doubtful & cloud.flagged("classification_qual", NO_PRIOR_WATER)
    verdicts = PixelRemovals.of(rules)
    if verdicts.kept.any() or assignment.river_only.all():
        return LakeSelection(verdicts)
    return LakeSelection(verdicts, (Notice("no_lakes", f"Lake selection removed every pixel: {verdicts.causes()}."),))


def _outside_swath(cloud: PixelCloud) -> dict[str, np.ndarray]:
    rules = {}
    if cloud.has("cross_track"):
        sign = np.array([{"L": -1, "R": 1, None: 0}[tile.side] for tile in cloud.tiles], np.int8)
        rules["wrong side of nadir"] = cloud["cross_track"] * sign[cloud["tile"]] < 0
    if cloud.has("outside_window"):
        rules["beyond the valid range"] = cloud["outside_window"]
    return rules


def wet_areas(cloud: PixelCloud, settings: AreaSettings, outline: OutlineSettings) -> WetAreas:
    """Weight the area of shore pixels by their water fraction (LakeSP ATBD §3.6.3.2)."""
    fractional = cloud.of_class(settings.fractional_classes)
    area = np.where(fractional, cloud["pixel_area"] * cloud["water_frac"], cloud["pixel_area"])
    eroded, notices = np.zeros(len(cloud), bool), []
    if settings.drop_leading_shore and cloud.grid == "slant":
        eroded = _leading_shore(cloud)
    elif settings.drop_leading_shore:
        message = "The file has no radar lines, so lakes.drop_leading_shore was not applied."
        notices.append(Notice("no_lines_to_erode", message))
    counted = cloud.of_class(settings.area_classes) & ~eroded
    by_outline = outline if settings.area_method == "polygon" else None
    return WetAreas(area, fractional, counted, eroded, by_outline, tuple(notices))


def _leading_shore(cloud: PixelCloud) -> np.ndarray:
    """Water near land with no water at the same range one line earlier. Nothing is known before the first line."""
    row, water = cloud["row"], paint(cloud, cloud.of_class(WATER_CLASSES))
    return cloud.of_class(_SHORE_CLASSES) & (row > 0) & ~water[row - 1, cloud["column"]]


@dataclass(frozen=True, eq=False)
class Regions:
    region: np.ndarray
    """For each pixel of the cloud, from 0; −1 for one that was not selected."""
    pixels: Groups
    area: np.ndarray
    """Each region's summed pixel area in m², water fractions not applied."""


def find_regions(cloud: PixelCloud, selection: LakeSelection) -> Regions:
    """Label the 4-connected regions on the cloud's grid."""
    region, count = label_pixels(cloud, selection.verdicts.kept)
    region -= 1
    pixels = Groups.from_labels(region, count)
    return Regions(region, pixels, pixels.sum(cloud["pixel_area"]))
