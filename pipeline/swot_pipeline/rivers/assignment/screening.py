"""Which pixels the river processor uses, and for what (RiverSP ATBD §2.2.2, §3.2.4.1).

Segmentation of the water in the slant plane (RiverSP ATBD §3.1.1.4).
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
    """Arrays over the pixels of the cloud."""

    verdicts: PixelRemovals
    water: np.ndarray
    """Kept, and of a class that is segmented as water."""
    gives_height: np.ndarray
    gives_area: np.ndarray
    height_state: np.ndarray
    """A `State`, from `geolocation_qual`."""
    area_state: np.ndarray
    sig0_state: np.ndarray
    notices: tuple[Notice, ...] = ()

    @property
    def kept(self) -> np.ndarray:
        return self.verdicts.kept


def screen_pixels(cloud: PixelCloud, settings: ScreenSettings) -> Screening:
    """Grade each pixel by its quality words, and discard those of no use."""
    s = settings
    height_state = _state(cloud, "geolocation_qual", s.geolocation_suspect, s.geolocation_degraded, s.geolocation_bad)
    area_state = _state(
        cloud, "classification_qual", s.classification_suspect, s.classification_degraded, s.classification_bad
    )
    rules = {
        "class not used": ~cloud.of_class(s.water_classes + s.height_classes + s.area_classes),
        "no water fraction": np.isnan(cloud["water_frac"]),
        "bad geolocation flag": height_state == Grade.BAD,
        "bad classification flag": area_state == Grade.BAD,
    }
    if s.drop_degraded_without_prior:
        no_prior = cloud.flagged("classification_qual", NO_PRIOR_WATER)
        rules["degraded, with no prior water"] = (area_state == Grade.DEGRADED) & no_prior
    if not s.keep_bright_land and cloud.has("bright_land_flag"):
        rules["bright land"] = cloud["bright_land_flag"] > 0
    verdicts = PixelRemovals.of(rules)
    kept = verdicts.kept
    return Screening(
        verdicts,
        water=kept & cloud.of_class(s.water_classes),
        gives_height=kept & cloud.of_class(s.height_classes),
        gives_area=kept & cloud.of_class(s.area_classes),
        height_state=height_state,
        area_state=area_state,
        sig0_state=_state(cloud, "sig0_qual", s.sig0_suspect, 0, s.sig0_bad),
        notices=_all_removed(verdicts) if len(cloud) and not kept.any() else (),
    )


def _all_removed(verdicts: PixelRemovals) -> tuple[Notice, ...]:
    return (Notice("no_river_pixels", f"River screening removed every pixel: {verdicts.causes()}.", "grave"),)


def _state(cloud: PixelCloud, word: str, suspect: int, degraded: int, bad: int) -> np.ndarray:
    state = np.zeros(len(cloud), np.uint8)
    if cloud.has(word):
        for level, mask in ((Grade.SUSPECT, suspect), (Grade.DEGRADED, degraded), (Grade.BAD, bad)):
            state[cloud.flagged(word, mask)] = level
        state[cloud[word] == FLAG_FILL] = Grade.BAD
    return state


@dataclass(frozen=True, eq=False)
class WaterLabels:
    label: np.ndarray
    """For each pixel of the cloud, from 1; 0 for one that is screened out or touches no water."""
    count: int


def label_water(cloud: PixelCloud, screening: Screening, settings: LabelSettings) -> WaterLabels:
    """Label connected water. A pixel that is not water takes the largest label among its eight neighbours."""
    kept = screening.kept
    if settings.gap_bridging:
        image, count = label_regions(ndimage.binary_dilation(paint(cloud, kept), iterations=settings.gap_bridging))
        return WaterLabels(image[cloud["row"], cloud["column"]] * kept, count)
    label, count = label_pixels(cloud, screening.water)
    return WaterLabels(spread_labels(cloud, label, kept & ~screening.water), count)
