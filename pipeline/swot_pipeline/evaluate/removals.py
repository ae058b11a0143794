"""How many pixels carry each quality bit, and how many each rule of a run removed.

The tables of removals show a user where the pixels went, when a feature that should be there is not.
"""

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.height_split import HeightSplit
from swot_pipeline.lakes.segmentation.selection import LakeSelection
from swot_pipeline.model.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.numerics.groups import labels_of
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.schema.flags import BITS


def bit_counts(cloud: PixelCloud, word: str) -> dict[int, int] | None:
    """The pixels that have each named bit of a quality word. None if the file lacks the word."""
    if not cloud.has(word):
        return None
    # A word takes few distinct values, so those are tested and not the pixels.
    tally = pd.Series(cloud[word]).value_counts().drop(FLAG_FILL, errors="ignore")
    values = tally.index.to_numpy(np.int64)
    pixels = tally.to_numpy()
    counts = {}
    for bit in BITS[word]:
        is_set = (values >> bit) & 1 == 1
        counts[bit] = int(pixels[is_set].sum())
    return counts


def river_removals(run: Run) -> pd.DataFrame:
    """The pixels that each rule removed on the way to the nodes. A later step counts only those that reached it."""
    screening = run.get(Screening)
    claimed = run.get(ReachClaims).claimed
    has_no_node = run.get(Assignment).node < 0
    later = {
        "claimed by no reach": screening.kept & ~claimed,
        "claimed, then cut": claimed & has_no_node,
    }
    return pd.concat([screening.verdicts.counts(), PixelRemovals.of(later).counts()], ignore_index=True)


def lake_removals(run: Run) -> pd.DataFrame:
    """The pixels that each rule removed on the way to the lakes. Each stage counts only those that reached it."""
    selection = run.get(LakeSelection).verdicts
    features = run.get(Features)
    body = labels_of(run.get(HeightSplit).bodies, len(selection.broken))
    in_body = body >= 0
    trimming = PixelRemovals.of({"pixel beyond the swath limits": features.trimmed[in_body]})
    # These rules remove whole bodies, so each pixel takes its body's outcome.
    body_of_pixel = body[in_body & ~features.trimmed]
    of_bodies = PixelRemovals(
        tuple(f"body: {rule}" for rule in features.verdicts.rules),
        features.verdicts.broken[body_of_pixel],
    )
    stages = (selection, trimming, of_bodies, run.get(GeolocatedPixels).verdicts)
    return pd.concat([verdicts.counts() for verdicts in stages], ignore_index=True)
