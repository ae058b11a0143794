"""The quality flags of pixels, nodes and reaches: what each bit means, and how bits add up to a grade.

A quality word is an integer in which each bit stands for one doubt, so 0 means that there is none. A mask is a set of
bits to look for. Higher bits are graver, and the highest that is set gives the grade: good, suspect, degraded or bad.

The pixel cloud's words come from the mission. Those of nodes and reaches are set by the river stages. The bits of lakes
are in `schema.lakes`.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np


class Grade(IntEnum):
    """The summary of a quality word, as in `node_q` and `reach_q`."""

    GOOD = 0
    SUSPECT = 1
    DEGRADED = 2
    BAD = 3


# The words of the pixel cloud (PIXC), by the number of each bit. Bit 10 is absent from Version C files.

_IN_EVERY_WORD = {
    10: "suspect_karin_telem",
    13: "tvp_suspect",
    14: "sc_event_suspect",
    15: "small_karin_gap",
    19: "specular_ringing_degraded",
    29: "tvp_bad",
    30: "sc_event_bad",
    31: "large_karin_gap",
}
_IN_ONE_WORD = {
    "interferogram_qual": {
        11: "rare_power_suspect",
        12: "rare_phase_suspect",
        18: "in_air_pixel_degraded",
        27: "rare_power_bad",
        28: "rare_phase_bad",
    },
    "classification_qual": {
        0: "no_coherent_gain",
        1: "power_close_to_noise_floor",
        2: "detected_water_but_no_prior_water",
        3: "detected_water_but_bright_land",
        4: "water_false_detection_rate_suspect",
        11: "coherent_power_suspect",
        18: "in_air_pixel_degraded",
        27: "coherent_power_bad",
    },
    "geolocation_qual": {
        0: "layover_significant",
        1: "phase_noise_suspect",
        2: "phase_unwrapping_suspect",
        3: "model_dry_tropo_cor_suspect",
        4: "model_wet_tropo_cor_suspect",
        5: "iono_cor_gim_ka_suspect",
        6: "xovercal_suspect",
        12: "medium_phase_suspect",
        20: "model_dry_tropo_cor_missing",
        21: "model_wet_tropo_cor_missing",
        22: "iono_cor_gim_ka_missing",
        23: "xovercal_missing",
        24: "geolocation_is_from_refloc",
        27: "no_geolocation_bad",
        28: "medium_phase_bad",
    },
    "sig0_qual": {
        0: "sig0_uncert_suspect",
        1: "sig0_cor_atmos_suspect",
        2: "noise_power_suspect",
        3: "xfactor_suspect",
        11: "rare_power_suspect",
        18: "in_air_pixel_degraded",
        20: "sig0_cor_atmos_missing",
        25: "noise_power_bad",
        26: "xfactor_bad",
        27: "rare_power_bad",
    },
}


def _bits_of(word: str) -> dict[int, str]:
    names = _IN_ONE_WORD[word] | _IN_EVERY_WORD
    return dict(sorted(names.items()))


BITS: dict[str, dict[int, str]] = {word: _bits_of(word) for word in _IN_ONE_WORD}
"""For each quality word of the pixel cloud, the name of each bit that has one."""


def _mask(word: str, name: str) -> int:
    """The mask that holds only the bit of this name."""
    bit_of_name = {known: bit for bit, known in BITS[word].items()}
    return 1 << bit_of_name[name]


# The bits that the algorithms test by themselves, whatever the masks in the settings.
NO_PRIOR_WATER = _mask("classification_qual", "detected_water_but_no_prior_water")
SUSPECT_FALSE_DETECTION = _mask("classification_qual", "water_false_detection_rate_suspect")
SPECULAR_RINGING = _mask("classification_qual", "specular_ringing_degraded")
CROSSOVER_SUSPECT = _mask("geolocation_qual", "xovercal_suspect")
CROSSOVER_MISSING = _mask("geolocation_qual", "xovercal_missing")


def named_bits(word: str, mask: int) -> list[int]:
    """The named bits that a mask holds.

    >>> [BITS["geolocation_qual"][bit] for bit in named_bits("geolocation_qual", 0x85)]
    ['layover_significant', 'phase_unwrapping_suspect']
    """
    return [bit for bit in BITS[word] if mask & (1 << bit)]


def with_named_bits(word: str, mask: int, bits: list[int]) -> int:
    """The mask with just these of the named bits. Bits with no name stay, as a later product may use them.

    >>> hex(with_named_bits("geolocation_qual", 0x85, [1]))
    '0x82'
    """
    all_named = sum(1 << bit for bit in BITS[word])
    unnamed = mask & ~all_named
    chosen = sum(1 << bit for bit in set(bits))
    return unnamed | chosen


# The words of nodes and reaches.

_LEAST_WORD_OF_GRADE = (1, 1 << 18, 1 << 22)
"""The smallest words that are suspect, degraded and bad."""


class RiverFlag(IntEnum):
    """`node_q_b` and `reach_q_b`. The official names are these in lower case."""

    # Suspect.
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
    # Degraded.
    CLASSIFICATION_QUAL_DEGRADED = 1 << 18
    GEOLOCATION_QUAL_DEGRADED = 1 << 19
    # Bad.
    LAKE_FLAGGED = 1 << 22
    WSE_OUTLIER = 1 << 23
    WSE_BAD = 1 << 24
    NO_SIG0_OBSERVATIONS = 1 << 25
    NO_AREA_OBSERVATIONS = 1 << 26
    NO_WSE_OBSERVATIONS = 1 << 27
    NO_OBSERVATIONS = 1 << 28


BELOW_MIN_FIT_POINTS = RiverFlag.NO_SIG0_OBSERVATIONS
"""What bit 25 means for a reach."""

UNOBSERVED_REACH = RiverFlag.NO_AREA_OBSERVATIONS | RiverFlag.NO_WSE_OBSERVATIONS | RiverFlag.NO_OBSERVATIONS
"""The bits of a reach that was not observed at all."""
UNOBSERVED_NODE = UNOBSERVED_REACH | RiverFlag.WSE_BAD | RiverFlag.NO_SIG0_OBSERVATIONS

INHERITED = (
    RiverFlag.CLASSIFICATION_QUAL_SUSPECT
    | RiverFlag.GEOLOCATION_QUAL_SUSPECT
    | RiverFlag.WATER_FRACTION_SUSPECT
    | RiverFlag.BRIGHT_LAND
    | RiverFlag.FAR_RANGE_SUSPECT
    | RiverFlag.NEAR_RANGE_SUSPECT
    | RiverFlag.CLASSIFICATION_QUAL_DEGRADED
    | RiverFlag.GEOLOCATION_QUAL_DEGRADED
)
"""The bits that a reach takes from any of its kept nodes."""


def grade_of_flags(bits: np.ndarray) -> np.ndarray:
    """0 good, 1 suspect, 2 degraded or 3 bad, by the highest bit.

    >>> grade_of_flags(np.array([0, 8, 1 << 18, 1 << 23]))
    array([0, 1, 2, 3])
    """
    return np.searchsorted(_LEAST_WORD_OF_GRADE, bits, side="right")


def combine_flags(conditions: Mapping[Any, np.ndarray]) -> np.ndarray:
    """A quality word for each feature. `conditions` gives, for each bit, the features that have it.

    >>> combine_flags({1: np.array([True, False]), 8: np.array([True, True])})
    array([9, 8], dtype=int32)
    """
    single_bits = [np.where(holds, int(bit), 0) for bit, holds in conditions.items()]
    return np.bitwise_or.reduce(single_bits).astype(np.int32)


def flag_names(bits: int, of_reach: bool = False) -> list[str]:
    """The official names of the bits that are set in a node's word, or in a reach's.

    >>> flag_names(8 | 1 << 25, of_reach=True)
    ['water_fraction_suspect', 'below_min_fit_points']
    """
    names = []
    for flag in RiverFlag:
        if not bits & flag:
            continue
        if of_reach and flag is BELOW_MIN_FIT_POINTS:
            names.append("below_min_fit_points")
        else:
            names.append(flag.name.lower())
    return names
