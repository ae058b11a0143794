"""A record of which rule removed which pixel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The rules that each pixel broke: bit k of `broken` stands for `rules[k]`.

    >>> verdicts = Verdicts.of({"dark": np.array([True, False, False]), "far": np.array([True, True, False])})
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
    def of(cls, removes: Mapping[str, np.ndarray]) -> "Verdicts":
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
