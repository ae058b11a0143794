"""The lake processor's thresholds, grouped by the stage that reads them. Defaults are the `atbd` preset.

A stage runs again whenever any setting of its group changes, so a threshold goes in the group of the latest stage that
can apply it. The pixel classes are 2 land near water, 3 water near land, 4 open water, 5 dark water, and 6 and 7, the
low-coherence forms of 3 and 4.
"""

from typing import Literal

from swot_pipeline.settings.declare import Group, PixelClasses, bit_mask, setting


class SelectSettings(Group):
    """Which pixels the lake processor uses (LakeSP ATBD §3.1–3.2)."""

    title = "Pixel selection"

    classes: PixelClasses = setting((2, 3, 4, 5, 6, 7), "Classes that make up a region")
    interferogram_bad: int = bit_mask(0, "Bits that discard the pixel", "interferogram_qual")
    classification_bad: int = bit_mask(0, "Bits that discard the pixel", "classification_qual")
    geolocation_bad: int = bit_mask(0, "Bits that discard the pixel", "geolocation_qual")
    keep_bright_land: bool = setting(True, "Keep pixels flagged as bright land")
    drop_outside_swath: bool = setting(False, "Discard pixels on the wrong side of nadir or beyond the valid range")
    drop_doubtful_without_prior: bool = setting(False, "Discard ringing and likely false water where none was expected")


class AreaSettings(Group):
    """How pixels add up to a lake's area (LakeSP ATBD §3.6.3.2)."""

    title = "Water area"

    area_classes: PixelClasses = setting((2, 3, 4, 5, 6, 7), "Classes that give lake areas")
    fractional_classes: PixelClasses = setting((2, 3), "Classes whose area is weighted by water fraction")
    area_method: Literal["pixels", "polygon"] = setting("pixels", "Sum a lake's pixels, or measure its outline")
    drop_leading_shore: bool = setting(
        False, "Leave shore pixels with no water on the previous line out of areas and outlines"
    )


class SplitSettings(Group):
    """When one region is taken for lakes at different levels (LakeSP ATBD §3.3)."""

    title = "Height split"

    otsu_min_size: float = setting(
        0.01, "Smallest water level split from a region", "km²", within=(0, 1000), label="Otsu minimum size"
    )
    otsu_depth: int = setting(2, "Rounds of splitting: 2 gives up to four levels, 0 turns it off", within=(0, 4))
    otsu_separation: float = setting(2, "Spread about each level's mean that must not meet", "σ", within=(0.5, 6))
    otsu_threshold_in_gap: bool = setting(True, "Split only if the threshold also lies between those two spreads")
    otsu_bins: int = setting(256, "Bins of the height histogram", within=(16, 1024))
    otsu_few_pixels: int = setting(
        5, "A level or piece of no more than this is too small, whatever its area", "pixels", within=(1, 1000)
    )


class TrimSettings(Group):
    """Which water bodies are reported, and which pixels give their heights (LakeSP ATBD §3.6)."""

    title = "Trimming and size test"

    min_cross_track: float | None = setting(10_000, "Nearest distance from nadir kept", "m", within=(0, 30_000))
    max_cross_track: float | None = setting(60_000, "Farthest distance from nadir kept", "m", within=(30_000, 100_000))
    exclude_coastal: bool = setting(False, "Drop water bodies that reach outside the lake database's basins")
    min_size: float = setting(0.01, "Smallest lake reported", "km²", within=(0, 1000))
    min_size_in_prior: float | None = setting(
        None, "A lower limit for water that lies in a prior lake", "km²", within=(0, 1000)
    )
    size_classes: PixelClasses = setting((3, 4, 6, 7), "Classes whose area must reach the smallest size")
    height_classes: PixelClasses = setting((4,), "Classes that give lake heights")
    heights_skip_ringing: bool = setting(False, "Leave specular ringing out of lake heights")
    min_height_pixels: int | None = setting(
        None,
        "With fewer height pixels use those of the size test, and with still fewer drop the lake",
        "pixels",
        within=(1, 1000),
    )


class GeolocationSettings(Group):
    """The smooth height that a lake's pixels are moved to (LakeSP ATBD §3.6.1)."""

    title = "Height-constrained geolocation"

    improve_geolocation: bool = setting(True, "Slide each pixel along its range circle to the lake's height")
    target_height: Literal["weighted", "median"] = setting("weighted", "How pixel heights make that height")
    big_lake_size: float | None = setting(50, "From this size the height is a fitted surface", "km²", within=(1, 5000))
    surface_classes: PixelClasses = setting((2, 3, 4, 6, 7), "Classes that the surface is fitted to")
    surface_degree: int = setting(2, "Degree of that surface in longitude and in latitude", within=(0, 4))
    max_height_difference: float | None = setting(None, "Discard pixels farther from that height", "m", within=(1, 500))


class OutlineSettings(Group):
    """How a lake's polygon is drawn (LakeSP ATBD §3.6.3.1)."""

    title = "Outlines"

    outline_classes: PixelClasses = setting((3, 4, 5, 6, 7), "Classes inside the outline")
    outline_method: Literal["centres", "fraction"] = setting(
        "centres", "Join the outermost pixels' centres, or follow the line where pixels are half water"
    )


class AttributeSettings(Group):
    """A lake's elevation, uncertainties and quality flags (LakeSP ATBD §3.6.3.2)."""

    title = "Attributes"

    level_width: float | None = setting(
        None, "Heights leave out pixels farther than this from the densest level", "σ", within=(1, 10)
    )
    systematic_height_error: float = setting(0, "Added in quadrature to a lake's wse_u", "m", within=(0, 1))
    clipping_width: float = setting(2, "Distance from the median that clipped statistics keep", "σ", within=(1, 6))
    geoid_pixels: Literal["height", "all"] = setting(
        "height", "Average a lake's geoid and tides over the pixels that give its height, or over all"
    )
    reference_dem_error: float = setting(10, "Height error behind each pixel's area", "m", within=(0, 100))
    quality_scheme: Literal["nominal", "bits"] = setting(
        "nominal", "quality_f from the share of unflagged pixels, or from the reasons in qual_f_b"
    )
    nominal_share: float = setting(0.7, "Share of unflagged pixels that makes a lake nominal", within=(0, 1))
    few_height_pixels: int = setting(
        5, "A notice counts the lakes with fewer height pixels than this", "pixels", within=(1, 1000)
    )


class LinkSettings(Group):
    """Which prior lakes an observed feature stands for (LakeSP ATBD §3.6.3.3–3.6.5.2)."""

    title = "Link to the lake database"

    link_by: Literal["influence", "catchment"] = setting(
        "influence", "Areas that share pixels out among prior lakes; catchments only if the database has them"
    )
    min_overlap: float = setting(
        2,
        "Share of an outline that a prior lake must exceed; not applied when linking by catchment",
        "%",
        within=(0, 100),
    )
    overlap_ignores_other_lakes: bool = setting(False, "Take that share of what other prior lakes leave uncovered")


class SwathSettings(Group):
    """One record for a lake seen on both sides of the ground track (LakeSP ATBD §3.9–3.11)."""

    title = "Lakes in both swaths"

    merge_swaths: Literal["average", "pool"] = setting(
        "average", "A prior lake seen on both sides: average the sides by area, or measure all its pixels together"
    )
    cross_track_by_magnitude: bool = setting(
        False, "In averaging the sides, take xtrk_dist unsigned, and give it the larger side's sign"
    )


class LakeCaveatSettings(Group):
    """When a lake's row carries a caveat. These are ours, not the ATBD's."""

    title = "Lake caveats"

    sloping_min_fall: float = setting(
        0.5, "Fall between two quarters of a lake from which it is sloping_water", "m", within=(0.05, 100)
    )
    sloping_significance: float = setting(4, "That fall must also exceed its own error by this", "σ", within=(0, 20))
    sloping_min_pixels: int = setting(
        5, "Height pixels that each quarter needs for that test", "pixels", within=(1, 500)
    )
    joined_area_ratio: float = setting(
        2, "Observed over prior area from which a lake is joined_to_other_water", within=(1, 100)
    )
    joined_min_excess: float = setting(0.1, "The area must also exceed the prior's by this", "km²", within=(0, 1000))
    submerged_share: float = setting(
        50,
        "Share of an unlinked prior lake under a feature from which it is joined_to_other_water",
        "%",
        within=(1, 100),
    )


class LakeTableSettings(Group):
    """What the Prior product says of the lakes that were not observed."""

    title = "Lake products"

    list_unobserved: bool = setting(True, "List the prior lakes under the tiles that were not observed")
    unobserved_min_overlap: float = setting(
        10,
        "Share of an unobserved lake under an outline from which it is part of another feature",
        "%",
        within=(0, 100),
    )


LAKE_GROUPS: tuple[type[Group], ...] = (
    SelectSettings,
    AreaSettings,
    SplitSettings,
    TrimSettings,
    GeolocationSettings,
    OutlineSettings,
    AttributeSettings,
    LinkSettings,
    SwathSettings,
    LakeCaveatSettings,
    LakeTableSettings,
)

# A preset lists only what differs from the defaults. This one is the nearest to the archive's version D.
LAKES_VERSION_D: dict[str, object] = {
    "drop_outside_swath": True,
    "drop_doubtful_without_prior": True,
    "fractional_classes": (2, 3, 6),
    "heights_skip_ringing": True,
    "min_height_pixels": 5,
    "target_height": "median",
    "quality_scheme": "bits",
    "link_by": "catchment",
    "overlap_ignores_other_lakes": True,
    "cross_track_by_magnitude": True,
}

# Version D, with the changes that were shown to be more accurate.
LAKES_ROBUST: dict[str, object] = LAKES_VERSION_D | {
    "min_size_in_prior": 0.0025,
    "height_classes": (3, 4, 6, 7),
    "level_width": 3,
    "systematic_height_error": 0.07,
    "outline_method": "fraction",
}
