"""The quality bits of nodes and reaches, and their summary."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np


class Flag(IntEnum):
    """`node_q_b` and `reach_q_b`. The official names are these in lower case."""

    SIG0_QUAL_SUSPECT = 1 << 0
    CLASSIFICATION_QUAL_SUSPECT = 1 << 1
    GEOLOCATION_QUAL_SUSPECT = 1 << 2
    WATER_FRACTION_SUSPECT = 1 << 3
    BLOCKING_WIDTH_SUSPECT = 1 << 4
    BRIGHT_LAND = 1 << 7
    FEW_SIG0_OBSERVATIONS = 1 << 9
    FEW_AREA_OBSERVATIONS = 1 << 10
    FEW_WSE_OBSERVATIONS = 1 << 11
    FAR_RANGE_SUSPECT = 1 << 13
    NEAR_RANGE_SUSPECT = 1 << 14
    PARTIALLY_OBSERVED = 1 << 15
    CLASSIFICATION_QUAL_DEGRADED = 1 << 18
    GEOLOCATION_QUAL_DEGRADED = 1 << 19
    LAKE_FLAGGED = 1 << 22
    WSE_OUTLIER = 1 << 23
    WSE_BAD = 1 << 24
    NO_SIG0_OBSERVATIONS = 1 << 25
    NO_AREA_OBSERVATIONS = 1 << 26
    NO_WSE_OBSERVATIONS = 1 << 27
    NO_OBSERVATIONS = 1 << 28


BELOW_MIN_FIT_POINTS = Flag.NO_SIG0_OBSERVATIONS
"""What bit 25 means for a reach."""

UNOBSERVED_REACH = Flag.NO_AREA_OBSERVATIONS | Flag.NO_WSE_OBSERVATIONS | Flag.NO_OBSERVATIONS
UNOBSERVED_NODE = UNOBSERVED_REACH | Flag.WSE_BAD | Flag.NO_SIG0_OBSERVATIONS

INHERITED = (
    Flag.CLASSIFICATION_QUAL_SUSPECT
    | Flag.GEOLOCATION_QUAL_SUSPECT
    | Flag.WATER_FRACTION_SUSPECT
    | Flag.BRIGHT_LAND
    | Flag.FAR_RANGE_SUSPECT
    | Flag.NEAR_RANGE_SUSPECT
    | Flag.CLASSIFICATION_QUAL_DEGRADED
    | Flag.GEOLOCATION_QUAL_DEGRADED
)
"""The bits that a reach takes from any of its kept nodes."""

_LEAST_OF_GRADE = (1, 1 << 18, 1 << 22)


def summary(bits: np.ndarray) -> np.ndarray:
    """0 good, 1 suspect, 2 degraded or 3 bad, by the highest bit.

    >>> summary(np.array([0, 8, 1 << 18, 1 << 23]))
    array([0, 1, 2, 3])
    """
    return np.searchsorted(_LEAST_OF_GRADE, bits, side="right")


def combine(conditions: Mapping[Any, np.ndarray]) -> np.ndarray:
    """One word a feature, from a mask a bit."""
    return np.bitwise_or.reduce([np.where(holds, int(bit), 0) for bit, holds in conditions.items()]).astype(np.int32)


def flag_names(bits: int, of_reach: bool = False) -> list[str]:
    """
    >>> flag_names(8 | 1 << 25, of_reach=True)
    ['water_fraction_suspect', 'below_min_fit_points']
    """
    return [
        "below_min_fit_points" if of_reach and flag is BELOW_MIN_FIT_POINTS else flag.name.lower()
        for flag in Flag
        if bits & flag
    ]
