"""How many pixels carry each quality bit, and how many each rule of a run removed."""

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
    tally = pd.Series(cloud[word]).value_counts().drop(FLAG_FILL, errors="ignore")
    words, counts = tally.index.to_numpy(np.int64), tally.to_numpy()
    return {bit: int(counts[words >> bit & 1 == 1].sum()) for bit in BITS[word]}


def river_removals(run: Run) -> pd.DataFrame:
    """`Verdicts.counts` from the cloud to the nodes. A step after screening is judged only on what reached it."""
    screening, claimed = run.get(Screening), run.get(ReachClaims).claimed
    later = {
        "claimed by no reach": screening.kept & ~claimed,
        "claimed, then cut": claimed & (run.get(Assignment).node < 0),
    }
    return pd.concat([screening.verdicts.counts(), PixelRemovals.of(later).counts()], ignore_index=True)


def lake_removals(run: Run) -> pd.DataFrame:
    """`Verdicts.counts` from the cloud to the lakes, in pixels. Each stage is judged only on what reached it."""
    selection, features = run.get(LakeSelection).verdicts, run.get(Features)
    body = labels_of(run.get(HeightSplit).bodies, len(selection.broken))
    in_body = body >= 0
    trimming = PixelRemovals.of({"pixel beyond the swath limits": features.trimmed[in_body]})
    of_bodies = PixelRemovals(
        tuple(f"body: {rule}" for rule in features.verdicts.rules),
        features.verdicts.broken[body[in_body & ~features.trimmed]],
    )
    stages = (selection, trimming, of_bodies, run.get(GeolocatedPixels).verdicts)
    return pd.concat([verdicts.counts() for verdicts in stages], ignore_index=True)
