"""Finds the story of a feature from the id that a user sees in the tables.

The stories themselves are asked for by row: of the priors for a reach or a node, and of the cloud for a lake or pixel.
"""

from numbers import Real

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.errors import SwotError, listed
from swot_pipeline.explain import Story, lake_story, node_story, pixel_story, reach_story
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.text_files import quoted

_IDS_SHOWN = 4
"""Enough, in an error, to show what the ids look like."""


def story_by_id(run: Run, *, reach: object, node: object, lake: object, pixel: object) -> Story:
    """The story of the one feature that is not None. `Result.explain` says what each id is."""
    given = [value for value in (reach, node, lake, pixel) if value is not None]
    if len(given) != 1:
        raise SwotError("Name one thing to explain: reach=, node=, lake= or pixel=.")
    wanted = _as_text(given[0])

    priors = run.get(RiverPriors)
    if reach is not None:
        return reach_story(run, _row_of(wanted, priors.reaches["reach_id"], "reach"))
    if node is not None:
        return node_story(run, _row_of(wanted, priors.nodes["node_id"], "node"))
    if not run.get(PassInfo).has_pixels:
        raise SwotError("This pass came from a table of nodes, so it has no lakes or pixels. Name a reach or a node.")
    if lake is not None:
        return _story_of_lake(run, wanted)
    return _story_of_pixel(run, wanted)


def _as_text(identifier: object) -> str:
    # pandas turns an id into a float when it takes a row from a table of numbers. Ids are short enough to stay exact.
    if isinstance(identifier, Real) and float(identifier).is_integer():
        return f"{identifier:.0f}"
    return str(identifier).strip()


def _row_of(wanted: str, ids: pd.Series, kind: str) -> int:
    known = ids.astype(str).tolist()
    if wanted not in known:
        raise _unknown_id_error(wanted, known, kind)
    return known.index(wanted)


def _story_of_pixel(run: Run, wanted: str) -> Story:
    count = len(run.get(PixelCloud))
    if not wanted.isdecimal() or int(wanted) >= count:
        raise SwotError(
            f"This pass has no pixel {quoted(wanted)}. It has {count:,}, numbered from 0 as in the result's pixels."
        )
    return pixel_story(run, int(wanted))


def _story_of_lake(run: Run, wanted: str) -> Story:
    """`wanted` is the `obs_id` of an observed sheet of water, or the `lake_id` of a prior lake."""
    lake_pixels = run.get(LakePixels)
    tables = run.get(LakeTables)
    obs_ids = [*tables.obs["obs_id"], *tables.unassigned["obs_id"]]
    lake_ids = run.get(LakePriors).lakes["lake_id"].tolist()

    if wanted in obs_ids:
        feature = list(lake_pixels.obs_ids).index(wanted)
        pixels = np.flatnonzero(lake_pixels.feature == feature)
        return lake_story(run, int(pixels[0]))
    if wanted not in lake_ids:
        raise _unknown_id_error(wanted, [*tables.prior["lake_id"], *obs_ids], "lake")

    in_lake = lake_pixels.lake == lake_ids.index(wanted)
    pixels = np.flatnonzero(in_lake & (lake_pixels.feature >= 0))
    if len(pixels) == 0:
        return _story_of_unobserved_lake(wanted, tables.prior)
    # A prior lake may be seen in several pieces, as when it has partly dried out.
    features = lake_pixels.feature[pixels]
    main_feature = np.bincount(features).argmax()
    return lake_story(run, int(pixels[features == main_feature][0]))


def _story_of_unobserved_lake(lake_id: str, prior_table: pd.DataFrame) -> Story:
    row = prior_table[prior_table["lake_id"] == lake_id]
    reasons = row["unobserved"].dropna().tolist()
    # Priors are read with a margin, so some lie beyond the data and are not in the table at all.
    reason = reasons[0] if reasons else "no pixel lies in it"
    return Story(f"Lake {lake_id}", (f"Not observed: {reason}.",))


def _unknown_id_error(wanted: str, known: list[str], kind: str) -> SwotError:
    if not known:
        return SwotError(f"This pass has no {kind} {quoted(wanted)}, nor any other. Its notices may say why.")
    examples = listed(known, _IDS_SHOWN)
    return SwotError(f"This pass has no {kind} {quoted(wanted)}. Give an id from its tables: {examples}")
