"""A record of which rule removed which pixel.

How far the crossover calibration of a group of pixels can be trusted.

The caveats that a node or a lake inherits from its pixels, whichever processor measured it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.model import caveats
from swot_pipeline.model.caveats import Caveat
from swot_pipeline.model.cloud import DARK_WATER, FLAG_FILL, LAND_NEAR_WATER, Damage, PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.schema.flags import CROSSOVER_MISSING, CROSSOVER_SUSPECT

_TIDES = ("solid_earth_tide", "load_tide_fes", "pole_tide")
_DAMAGED_SHARE = 0.05
"""Damaged values are replaced on reading. With fewer than this among its pixels, a feature hardly moves."""
_LOST_SHARE = 0.03
"""A lost pixel takes its area with it, so a smaller share matters."""


@dataclass(frozen=True, eq=False)
class PixelRemovals:
    """The rules that each pixel broke: bit k of `broken` stands for `rules[k]`.

    >>> verdicts = PixelRemovals.of({"dark": np.array([True, False, False]), "far": np.array([True, True, False])})
    >>> verdicts.counts()
       rule  alone  in_turn
    0  dark      1        1
    1   far      2        1
    >>> verdicts.causes()
    'dark (1); far (1)'
    """

    rules: tuple[str, ...]
    broken: np.ndarray

    @classmethod
    def of(cls, removes: Mapping[str, np.ndarray]) -> "PixelRemovals":
        """From one mask a rule (1 to 16 of them), in the order that they apply."""
        broken = np.zeros(len(next(iter(removes.values()))), np.uint16)
        for bit, mask in enumerate(removes.values()):
            broken[mask] |= np.uint16(1 << bit)
        return cls(tuple(removes), broken)

    @property
    def kept(self) -> np.ndarray:
        return self.broken == 0

    def reasons(self, pixel: int) -> list[str]:
        return [rule for bit, rule in enumerate(self.rules) if int(self.broken[pixel]) >> bit & 1]

    def counts(self) -> pd.DataFrame:
        """How many pixels each rule would remove alone, and how many it removes after those before it."""
        tally = np.bincount(self.broken, minlength=1)
        words = np.arange(len(tally))
        bits = [1 << bit for bit in range(len(self.rules))]
        alone = [tally[words & bit != 0].sum() for bit in bits]
        in_turn = [tally[words & (2 * bit - 1) == bit].sum() for bit in bits]
        return pd.DataFrame({"rule": self.rules, "alone": alone, "in_turn": in_turn})

    def causes(self) -> str:
        """In words, the rules that removed something in their turn, and how much."""
        counts = self.counts().query("in_turn > 0")
        return "; ".join(f"{rule} ({count:,})" for rule, count in zip(counts["rule"], counts["in_turn"], strict=True))


def crossover_grade(cloud: PixelCloud, groups: Groups) -> np.ndarray:
    """`xovr_cal_q`, that of the worst pixel: 0 good, 1 suspect, 2 missing. NaN where no pixel has a flag to tell."""
    if not cloud.has("geolocation_qual"):
        return np.full(len(groups), np.nan)
    words = groups.where(cloud["geolocation_qual"] != FLAG_FILL)
    bits = words.bit_or(cloud["geolocation_qual"])
    return np.select([words.count == 0, bits & CROSSOVER_MISSING != 0, bits & CROSSOVER_SUSPECT != 0], [np.nan, 2, 1])


def pixel_caveats(cloud: PixelCloud, features: Groups) -> dict[Caveat, np.ndarray]:
    """For each caveat, which features have it. One with no pixels has none."""
    seen = features.count > 0
    doubts = {caveat: seen & holds for caveat, holds in _doubts_about_cloud(cloud).items()}
    if cloud.has("damage"):
        for caveat, kind in ((caveats.DAMAGED_HEIGHTS, Damage.HEIGHT), (caveats.DAMAGED_AREAS, Damage.AREA)):
            damaged = features.where(cloud["damage"] & np.uint8(kind) != 0)
            doubts[caveat] = damaged.count > _DAMAGED_SHARE * features.count
    if cloud.has("lost_beside") and cloud["lost_beside"].any():
        lost = features.sum(cloud["lost_beside"].astype(np.float32))
        doubts[caveats.PIXELS_LOST] = lost > _LOST_SHARE * features.count
    return doubts


def _doubts_about_cloud(cloud: PixelCloud) -> dict[Caveat, bool]:
    """Those that hold for every feature alike."""
    # Every unfiltered cloud has land pixels along its shores. One without them was cut down to chosen classes.
    has_shore = LAND_NEAR_WATER in cloud.classes
    return {
        caveats.DARK_WATER_MISSED: not has_shore and DARK_WATER not in cloud.classes,
        caveats.NO_WATER_DETECTION: {"classification", "water_frac"} <= cloud.derived,
        caveats.APPROXIMATE_AREA: bool(cloud.derived) or not has_shore,
        caveats.NO_GEOID: cloud.datum != "geoid",
        caveats.NO_TIDES: not cloud.has(*_TIDES),
        caveats.UNSCREENED: not cloud.has("classification_qual", "geolocation_qual"),
    }
