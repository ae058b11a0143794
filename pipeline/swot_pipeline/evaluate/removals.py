"""How many pixels carry each quality bit, and how many each rule of a run removed."""

import numpy as np
import pandas as pd

from swot_pipeline.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.lakes.features import Features
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.select import Selection
from swot_pipeline.lakes.split import Split
from swot_pipeline.radar.rules import Verdicts
from swot_pipeline.radar.subgroups import labels_of
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.claim import Claims
from swot_pipeline.rivers.screen import Screening
from swot_pipeline.settings.bits import BITS
from swot_pipeline.stages import Run


def bit_counts(cloud: PixelCloud, word: str) -> dict[int, int] | None:
    """The pixels that have each named bit of a quality word. None if the file lacks the word."""
    if not cloud.has(word):
        return None
    tally = pd.Series(cloud[word]).value_counts().drop(FLAG_FILL, errors="ignore")
    words, counts = tally.index.to_numpy(np.int64), tally.to_numpy()
    return {bit: int(counts[words >> bit & 1 == 1].sum()) for bit in BITS[word]}


def river_removals(run: Run) -> pd.DataFrame:
    """`Verdicts.counts` from the cloud to the nodes. A step after screening is judged only on what reached it."""
    screening, claimed = run.get(Screening), run.get(Claims).claimed
    later = {
        "claimed by no reach": screening.kept & ~claimed,
        "claimed, then cut": claimed & (run.get(Assignment).node < 0),
    }
    return pd.concat([screening.verdicts.counts(), Verdicts.of(later).counts()], ignore_index=True)


def lake_removals(run: Run) -> pd.DataFrame:
    """`Verdicts.counts` from the cloud to the lakes, in pixels. Each stage is judged only on what reached it."""
    selection, features = run.get(Selection).verdicts, run.get(Features)
    body = labels_of(run.get(Split).bodies, len(selection.broken))
    in_body = body >= 0
    trimming = Verdicts.of({"pixel beyond the swath limits": features.trimmed[in_body]})
    of_bodies = Verdicts(
        tuple(f"body: {rule}" for rule in features.verdicts.rules),
        features.verdicts.broken[body[in_body & ~features.trimmed]],
    )
    stages = (selection, trimming, of_bodies, run.get(Located).verdicts)
    return pd.concat([verdicts.counts() for verdicts in stages], ignore_index=True)
