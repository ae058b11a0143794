"""Which pixels the river processor uses, and for what (RiverSP ATBD §2.2.2, §3.2.4.1)."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from swot_pipeline.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.radar.rules import Verdicts
from swot_pipeline.settings.bits import NO_PRIOR_WATER
from swot_pipeline.settings.rivers import ScreenSettings


class State(IntEnum):
    GOOD = 0
    SUSPECT = 1
    DEGRADED = 2
    BAD = 3


@dataclass(frozen=True, eq=False)
class Screening:
    """Arrays over the pixels of the cloud."""

    verdicts: Verdicts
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
        "bad geolocation flag": height_state == State.BAD,
        "bad classification flag": area_state == State.BAD,
    }
    if s.drop_degraded_without_prior:
        no_prior = cloud.flagged("classification_qual", NO_PRIOR_WATER)
        rules["degraded, with no prior water"] = (area_state == State.DEGRADED) & no_prior
    if not s.keep_bright_land and cloud.has("bright_land_flag"):
        rules["bright land"] = cloud["bright_land_flag"] > 0
    verdicts = Verdicts.of(rules)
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


def _all_removed(verdicts: Verdicts) -> tuple[Notice, ...]:
    return (Notice("no_river_pixels", f"River screening removed every pixel: {verdicts.causes()}.", "grave"),)


def _state(cloud: PixelCloud, word: str, suspect: int, degraded: int, bad: int) -> np.ndarray:
    state = np.zeros(len(cloud), np.uint8)
    if cloud.has(word):
        for level, mask in ((State.SUSPECT, suspect), (State.DEGRADED, degraded), (State.BAD, bad)):
            state[cloud.flagged(word, mask)] = level
        state[cloud[word] == FLAG_FILL] = State.BAD
    return state
