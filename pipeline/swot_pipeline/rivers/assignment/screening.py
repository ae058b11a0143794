"""Prepare the pixels for assignment: screen them, and label the connected pieces of water.

*Screening* (RiverSP ATBD §2.2.2, §3.2.4.1) decides what each pixel is good for. Its class says whether it can give a
height, an area or both: dark water, for example, has an area but too weak an echo for a height. Its quality words
grade it good, suspect, degraded or bad, and a bad pixel is discarded.

*Segmentation* (§3.1.1.4) gives all the pixels of one connected piece of water the same number, their *label*. It works
in the radar's own image, the slant plane, where noise in height does not move a pixel away from its neighbours.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.radar.grid import label_pixels, label_regions, paint, spread_labels
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.schema.flags import NO_PRIOR_WATER, Grade
from swot_pipeline.settings.rivers import LabelSettings, ScreenSettings


@dataclass(frozen=True, eq=False)
class Screening:
    """What each pixel may be used for. Arrays run over the pixels of the cloud."""

    verdicts: PixelRemovals
    """Which rules, if any, discarded it."""
    water: np.ndarray
    """Kept, and of a class that is segmented as water."""
    gives_height: np.ndarray
    gives_area: np.ndarray
    height_state: np.ndarray
    """A `Grade`, from `geolocation_qual`."""
    area_state: np.ndarray
    """A `Grade`, from `classification_qual`."""
    sig0_state: np.ndarray
    """A `Grade`, from `sig0_qual`. Sig0 is the backscatter: how bright the pixel is to the radar."""
    notices: tuple[Notice, ...] = ()

    @property
    def kept(self) -> np.ndarray:
        """Whether no rule discarded it."""
        return self.verdicts.kept


@dataclass(frozen=True, eq=False)
class WaterLabels:
    """The connected pieces of water."""

    label: np.ndarray
    """For each pixel of the cloud, from 1; 0 for one that is screened out or touches no water."""
    count: int


def screen_pixels(cloud: PixelCloud, settings: ScreenSettings) -> Screening:
    """Grade each pixel by its quality words, and discard those of no use (§2.2.2, §3.2.4.1)."""
    height_state = _grade_pixels(
        cloud,
        "geolocation_qual",
        suspect=settings.geolocation_suspect,
        degraded=settings.geolocation_degraded,
        bad=settings.geolocation_bad,
    )
    area_state = _grade_pixels(
        cloud,
        "classification_qual",
        suspect=settings.classification_suspect,
        degraded=settings.classification_degraded,
        bad=settings.classification_bad,
    )
    sig0_state = _grade_pixels(
        cloud,
        "sig0_qual",
        suspect=settings.sig0_suspect,
        degraded=0,
        bad=settings.sig0_bad,
    )
    verdicts = _removals(cloud, height_state, area_state, settings)
    kept = verdicts.kept

    notices: tuple[Notice, ...] = ()
    if len(cloud) and not kept.any():
        message = f"River screening removed every pixel: {verdicts.causes()}."
        notices = (Notice("no_river_pixels", message, "grave"),)
    return Screening(
        verdicts=verdicts,
        water=kept & cloud.of_class(settings.water_classes),
        gives_height=kept & cloud.of_class(settings.height_classes),
        gives_area=kept & cloud.of_class(settings.area_classes),
        height_state=height_state,
        area_state=area_state,
        sig0_state=sig0_state,
        notices=notices,
    )


def label_water(cloud: PixelCloud, screening: Screening, settings: LabelSettings) -> WaterLabels:
    """Segment the water: give each connected piece of it a label (§3.1.1.4)."""
    kept = screening.kept
    if settings.gap_bridging:
        # Growing the mask joins the pieces of a river that a bridge or a dim patch has cut apart.
        grown = ndimage.binary_dilation(paint(cloud, kept), iterations=settings.gap_bridging)
        image, count = label_regions(grown)
        label = image[cloud["row"], cloud["column"]]
        return WaterLabels(label=label * kept, count=count)

    label, count = label_pixels(cloud, screening.water)
    # Land on the shore is partly wet and adds to the area, so it takes the largest label of its eight neighbours.
    shore = kept & ~screening.water
    return WaterLabels(label=spread_labels(cloud, label, shore), count=count)


def _grade_pixels(cloud: PixelCloud, word: str, *, suspect: int, degraded: int, bad: int) -> np.ndarray:
    """Each pixel's `Grade` by one quality word, given the bits of each grade. All are good if the file lacks it."""
    state = np.zeros(len(cloud), np.uint8)
    if not cloud.has(word):
        return state
    # From mild to grave, so that the worst grade is written last.
    state[cloud.flagged(word, suspect)] = Grade.SUSPECT
    state[cloud.flagged(word, degraded)] = Grade.DEGRADED
    state[cloud.flagged(word, bad)] = Grade.BAD
    state[cloud[word] == FLAG_FILL] = Grade.BAD
    return state


def _removals(
    cloud: PixelCloud, height_state: np.ndarray, area_state: np.ndarray, settings: ScreenSettings
) -> PixelRemovals:
    """Apply the rules that discard a pixel. Their names are shown to users as the reason."""
    used_classes = settings.water_classes + settings.height_classes + settings.area_classes
    rules = {
        "class not used": ~cloud.of_class(used_classes),
        "no water fraction": np.isnan(cloud["water_frac"]),
        "bad geolocation flag": height_state == Grade.BAD,
        "bad classification flag": area_state == Grade.BAD,
    }
    if settings.drop_degraded_without_prior:
        no_prior = cloud.flagged("classification_qual", NO_PRIOR_WATER)
        degraded = area_state == Grade.DEGRADED
        rules["degraded, with no prior water"] = degraded & no_prior
    if not settings.keep_bright_land and cloud.has("bright_land_flag"):
        rules["bright land"] = cloud["bright_land_flag"] > 0
    return PixelRemovals.of(rules)
