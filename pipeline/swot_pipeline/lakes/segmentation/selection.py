"""The pixels that the lake processor uses, and the regions that they form (LakeSP ATBD §3.1–3.3).

Lakes get the water that the rivers leave. A *region* is a patch of those pixels that touch, side to side, on the grid.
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
"""Every class but land (1) and land near water (2)."""
_WATER_NEAR_LAND = (3, 6)
_DARK_OR_LOW_COHERENCE = (5, 6, 7)
_SIGN_OF_SIDE = {"L": -1, "R": 1, None: 0}
"""The sign that `cross_track` should have in a tile of each side. An unknown side contradicts neither sign."""


@dataclass(frozen=True, eq=False)
class LakeSelection:
    """Which pixels go on to form lakes."""

    verdicts: PixelRemovals
    """Over the pixels of the cloud: the rules that each one broke."""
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


@dataclass(frozen=True, eq=False)
class Regions:
    """The connected patches of selected pixels."""

    region: np.ndarray
    """For each pixel of the cloud, from 0; −1 for one that was not selected."""
    pixels: Groups
    """The pixels of each region."""
    area: np.ndarray
    """Each region's summed pixel area in m², water fractions not applied."""


def select_lake_pixels(cloud: PixelCloud, assignment: Assignment, settings: SelectSettings) -> LakeSelection:
    """Keep the water that no river has to itself (LakeSP ATBD §3.1–3.2)."""
    # Each rule is a mask of the pixels that it removes, under the words that the user will read.
    rules = {
        "class not used": ~cloud.of_class(settings.classes),
        # A lake that a river flows through is not `river_only`: both processors measure it.
        "belongs to a river": assignment.river_only,
    }
    if cloud.has("cross_track"):
        rules["no cross-track distance"] = np.isnan(cloud["cross_track"])
    if cloud.has("illumination_time"):
        rules["no time"] = np.isnan(cloud["illumination_time"])

    bad_bits = {
        "interferogram": settings.interferogram_bad,
        "classification": settings.classification_bad,
        "geolocation": settings.geolocation_bad,
    }
    for flag, bits in bad_bits.items():
        if bits:
            rules[f"bad {flag} flag"] = cloud.flagged(f"{flag}_qual", bits)

    if not settings.keep_bright_land and cloud.has("bright_land_flag"):
        rules["bright land"] = cloud["bright_land_flag"] == 1
    if settings.drop_outside_swath:
        rules |= _outside_swath(cloud)
    if settings.drop_doubtful_without_prior:
        rules["doubtful, with no prior water"] = _doubtful_without_prior(cloud)

    verdicts = PixelRemovals.of(rules)
    # A scene that is all river has no lakes, and that needs no notice.
    if verdicts.kept.any() or assignment.river_only.all():
        return LakeSelection(verdicts)
    notice = Notice("no_lakes", f"Lake selection removed every pixel: {verdicts.causes()}.")
    return LakeSelection(verdicts=verdicts, notices=(notice,))


def wet_areas(cloud: PixelCloud, settings: AreaSettings, outline: OutlineSettings) -> WetAreas:
    """Weight the area of shore pixels by their water fraction (LakeSP ATBD §3.6.3.2)."""
    fractional = cloud.of_class(settings.fractional_classes)
    pixel_area = cloud["pixel_area"]
    area = np.where(fractional, pixel_area * cloud["water_frac"], pixel_area)

    eroded = np.zeros(len(cloud), bool)
    notices = []
    if settings.drop_leading_shore and cloud.grid == "slant":
        eroded = _leading_shore(cloud)
    elif settings.drop_leading_shore:
        message = "The file has no radar lines, so lakes.drop_leading_shore was not applied."
        notices.append(Notice("no_lines_to_erode", message))

    return WetAreas(
        area=area,
        fractional=fractional,
        counted=cloud.of_class(settings.area_classes) & ~eroded,
        eroded=eroded,
        by_outline=outline if settings.area_method == "polygon" else None,
        notices=tuple(notices),
    )


def find_regions(cloud: PixelCloud, selection: LakeSelection) -> Regions:
    """Label the 4-connected regions: pixels that touch only at a corner are apart (LakeSP ATBD §3.3)."""
    region, count = label_pixels(cloud, selection.verdicts.kept)
    region -= 1  # Labels count from 1, with 0 for none.
    pixels = Groups.from_labels(region, count)
    return Regions(region=region, pixels=pixels, area=pixels.sum(cloud["pixel_area"]))


def _outside_swath(cloud: PixelCloud) -> dict[str, np.ndarray]:
    """The rules against pixels that lie where their tile cannot have seen them."""
    rules = {}
    if cloud.has("cross_track"):
        sign_of_tile = np.array([_SIGN_OF_SIDE[tile.side] for tile in cloud.tiles], np.int8)
        expected_sign = sign_of_tile[cloud["tile"]]
        rules["wrong side of nadir"] = cloud["cross_track"] * expected_sign < 0
    if cloud.has("outside_window"):
        rules["beyond the valid range"] = cloud["outside_window"]
    return rules


def _doubtful_without_prior(cloud: PixelCloud) -> np.ndarray:
    """Pixels that may be an artefact, at a place where no water was expected."""
    likely_false = cloud.flagged("classification_qual", SUSPECT_FALSE_DETECTION)
    likely_false = likely_false & cloud.of_class(_DARK_OR_LOW_COHERENCE)
    # Specular ringing is a mirror-like echo, so strong that it spills into other pixels.
    ringing = cloud.flagged("classification_qual", SPECULAR_RINGING)
    unexpected = cloud.flagged("classification_qual", NO_PRIOR_WATER)
    return (likely_false | ringing) & unexpected


def _leading_shore(cloud: PixelCloud) -> np.ndarray:
    """Water near land with no water at the same range one line earlier."""
    row = cloud["row"]
    water = paint(cloud, cloud.of_class(WATER_CLASSES))
    after_water = water[row - 1, cloud["column"]]
    # Nothing is known of what lies before the first line.
    return cloud.of_class(_WATER_NEAR_LAND) & (row > 0) & ~after_water
