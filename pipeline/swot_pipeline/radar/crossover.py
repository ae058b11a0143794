"""How far the crossover calibration of a group of pixels can be trusted."""

import numpy as np

from swot_pipeline.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.radar.groups import Groups
from swot_pipeline.settings.bits import CROSSOVER_MISSING, CROSSOVER_SUSPECT


def crossover_grade(cloud: PixelCloud, groups: Groups) -> np.ndarray:
    """`xovr_cal_q`, that of the worst pixel: 0 good, 1 suspect, 2 missing. NaN where no pixel has a flag to tell."""
    if not cloud.has("geolocation_qual"):
        return np.full(len(groups), np.nan)
    words = groups.where(cloud["geolocation_qual"] != FLAG_FILL)
    bits = words.bit_or(cloud["geolocation_qual"])
    return np.select([words.count == 0, bits & CROSSOVER_MISSING != 0, bits & CROSSOVER_SUSPECT != 0], [np.nan, 2, 1])
