"""The quality flags of a set of pixels (LakeSP ATBD §3.6.3.2, and the bits that version D adds)."""

import numpy as np

from swot_pipeline.cloud import OPEN_WATER, PixelCloud
from swot_pipeline.io.lake_fields import LakeQuality
from swot_pipeline.radar.crossover import crossover_grade
from swot_pipeline.radar.groups import Groups
from swot_pipeline.settings.bits import NO_PRIOR_WATER, SPECULAR_RINGING, SUSPECT_FALSE_DETECTION
from swot_pipeline.settings.lakes import AttributeSettings

GRADE_BAD = 3
"""The worst `quality_f`, where it has four grades."""

# These define the bits of qual_f_b, so they are not settings.
_QUARTER, _HALF, _THREE_QUARTERS = 0.25, 0.5, 0.75
_DEGRADED_WORD = 1 << 16
_LEAST_SUSPECT_GEOLOCATION = 1 << 2
_SUSPECT_WSE_STD = 3.0
_SUSPECT_AREA_RATIO = 3.0
_LEAST_OF_GRADE = (1, 1 << 14, 1 << 22)


def quality_flags(
    cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, settings: AttributeSettings
) -> dict[str, np.ndarray]:
    """`quality_f`, `qual_f_b` and `xovr_cal_q`: those that the scheme and the file allow."""
    flags = {"xovr_cal_q": crossover_grade(cloud, sets)}
    words = [cloud[name] for name in ("classification_qual", "geolocation_qual") if cloud.has(name)]
    if settings.quality_scheme == "bits":
        flags["qual_f_b"] = _reasons(cloud, sets, wse_std, flags["xovr_cal_q"])
        flags["quality_f"] = np.searchsorted(_LEAST_OF_GRADE, flags["qual_f_b"], side="right")
    elif words:
        flags["quality_f"] = _share(sets, (words[0] | words[-1]) == 0) < settings.nominal_share
    if "quality_f" in flags and cloud.has("at_edge"):
        # The mission joins its tiles, so it has no bit for a lake that the end of a tile or an extract cuts.
        flags["quality_f"] = np.maximum(flags["quality_f"], sets.any(cloud["at_edge"]))
    return flags


def with_prior_area_flag(qual_f_b: np.ndarray, area: np.ndarray, reference_area: np.ndarray) -> np.ndarray:
    """`qual_f_b`, NaN where missing, marked where an area is far from the prior's. `quality_f` takes no notice."""
    far = (area > _SUSPECT_AREA_RATIO * reference_area) | (_SUSPECT_AREA_RATIO * area < reference_area)
    return qual_f_b + (far & (reference_area > 0)) * int(LakeQuality.DIFF_FROM_PLD_AREA_SUSPECT)


def _share(sets: Groups, condition: np.ndarray) -> np.ndarray:
    return sets.where(condition).count / np.maximum(sets.count, 1)


def _reasons(cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, crossover: np.ndarray) -> np.ndarray:
    def with_bit(bit: int) -> np.ndarray:
        return _share(sets, cloud.flagged("classification_qual", bit))

    q = LakeQuality
    low_coherence, ringing = _share(sets, cloud.of_class((6, 7))), with_bit(SPECULAR_RINGING)
    holds = {
        q.FEW_OPEN_WATER_SUSPECT: _share(sets, cloud.of_class((OPEN_WATER,))) < _HALF,
        q.WSE_STD_SUSPECT: wse_std > _SUSPECT_WSE_STD,
        q.XOVR_CAL_SUSPECT: crossover == 1,
        q.XOVR_CAL_BAD: crossover == 2,
        q.NO_PRIOR_SUSPECT: with_bit(NO_PRIOR_WATER) > _QUARTER,
        q.WATER_FALSE_DETECTION_RATE_SUSPECT: with_bit(SUSPECT_FALSE_DETECTION) > _QUARTER,
        q.LOW_COH_DEGRADED: (low_coherence > _HALF) & (low_coherence <= _THREE_QUARTERS),
        q.LOW_COH_BAD: low_coherence > _THREE_QUARTERS,
        q.SPECULAR_RINGING_DEGRADED: (ringing > _QUARTER) & (ringing <= _HALF),
        q.SPECULAR_RINGING_BAD: ringing > _HALF,
    }
    for name, least in (("classification_qual", 1), ("geolocation_qual", _LEAST_SUSPECT_GEOLOCATION)):
        if cloud.has(name):
            degraded = cloud[name] >= _DEGRADED_WORD
            holds[q[f"{name}_suspect".upper()]] = _share(sets, (cloud[name] >= least) & ~degraded) > _QUARTER
            holds[q[f"{name}_degraded".upper()]] = _share(sets, degraded) > _QUARTER
    return np.sum([int(bit) * where for bit, where in holds.items()], axis=0)
