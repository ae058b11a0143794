"""What rivers and lakes both need to know of their pixels' quality.

`PixelRemovals` records which rule removed which pixel, so that a view can explain it. `crossover_grade` and
`pixel_caveats` give what a node or a lake inherits from the pixels that it kept.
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
        masks = list(removes.values())
        broken = np.zeros(len(masks[0]), np.uint16)
        for bit, mask in enumerate(masks):
            broken[mask] |= np.uint16(1 << bit)
        return cls(rules=tuple(removes), broken=broken)

    @property
    def kept(self) -> np.ndarray:
        """Which pixels broke no rule."""
        return self.broken == 0

    def reasons(self, pixel: int) -> list[str]:
        """The rules that one pixel broke."""
        word = int(self.broken[pixel])
        return [rule for bit, rule in enumerate(self.rules) if word & (1 << bit)]

    def counts(self) -> pd.DataFrame:
        """How many pixels each rule would remove alone, and how many it removes after those before it."""
        # Counting each combination of bits once spares a pass over the pixels for every rule.
        tally = np.bincount(self.broken, minlength=1)
        words = np.arange(len(tally))
        alone = []
        in_turn = []
        for number in range(len(self.rules)):
            bit = 1 << number
            breaks_this = words & bit != 0
            passes_earlier = words & (bit - 1) == 0
            alone.append(tally[breaks_this].sum())
            in_turn.append(tally[breaks_this & passes_earlier].sum())
        return pd.DataFrame({"rule": self.rules, "alone": alone, "in_turn": in_turn})

    def causes(self) -> str:
        """In words, the rules that removed something in their turn, and how much."""
        counts = self.counts().query("in_turn > 0")
        causes = zip(counts["rule"], counts["in_turn"], strict=True)
        return "; ".join(f"{rule} ({count:,})" for rule, count in causes)


def crossover_grade(cloud: PixelCloud, groups: Groups) -> np.ndarray:
    """`xovr_cal_q`, that of the worst pixel: 0 good, 1 suspect, 2 missing. NaN where no pixel has a flag to tell.

    The *crossover calibration* corrects heights for the spacecraft's roll, from where its tracks cross over the ocean.
    """
    if not cloud.has("geolocation_qual"):
        return np.full(len(groups), np.nan)
    words = cloud["geolocation_qual"]
    known = groups.where(words != FLAG_FILL)
    bits = known.bit_or(words)
    missing = bits & CROSSOVER_MISSING != 0
    suspect = bits & CROSSOVER_SUSPECT != 0
    return np.select([known.count == 0, missing, suspect], [np.nan, 2, 1])


def pixel_caveats(cloud: PixelCloud, features: Groups) -> dict[Caveat, np.ndarray]:
    """For each caveat, which features have it. One with no pixels has none."""
    seen = features.count > 0
    doubts = {caveat: seen & holds for caveat, holds in _doubts_about_cloud(cloud).items()}
    if cloud.has("damage"):
        kinds = {
            caveats.DAMAGED_HEIGHTS: Damage.HEIGHT,
            caveats.DAMAGED_AREAS: Damage.AREA,
        }
        for caveat, kind in kinds.items():
            is_damaged = cloud["damage"] & np.uint8(kind) != 0
            damaged = features.where(is_damaged).count
            doubts[caveat] = damaged > _DAMAGED_SHARE * features.count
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
