"""The reaches and lakes that can be chosen, and those shown first.

A reach is named by its row in the priors. A lake is named by one of its pixels, because features are numbered afresh
whenever the settings split or join them.
"""

import numpy as np

from swot_pipeline.interface.stages import (
    Assignment,
    FeatureAttributes,
    Features,
    GeolocatedPixels,
    HeightSplit,
    LakePixels,
    LakePriors,
    Outliers,
    PassInfo,
    PixelCloud,
    PriorLinks,
    RiverPriors,
    Run,
    SplitOutcome,
)
from swot_pipeline.interface.wording import caveats_in, lake_rows, named

LISTED_LAKES = 200
"""A longer list is slow to send and no use to read. The rest are a click away on the map."""


def reach_labels(priors: RiverPriors) -> dict[int, str]:
    reaches = priors.reaches[priors.reported]
    return dict(zip(reaches.index, map(named, reaches["reach_id"], reaches["river_name"]), strict=True))


def first_reach(run: Run) -> int | None:
    """One with something to show: with kept nodes, then with outliers, then with the most pixels."""
    priors, outliers = run.get(RiverPriors), run.get(Outliers)
    if not priors.reported.any():
        return None
    has_pixels = run.get(PassInfo).has_pixels
    node_pixels = run.get(Assignment).by_node.count if has_pixels else np.zeros(len(priors.nodes))
    pixels, rejected, kept = (
        np.bincount(priors.node_reach, per_node, len(priors.reaches))
        for per_node in (node_pixels, outliers.outlier, outliers.kept)
    )
    return int(np.lexsort((pixels, rejected > 0, kept > 0, priors.reported))[-1])


def features_by_size(run: Run) -> np.ndarray:
    """The reported features, largest first."""
    if not run.get(PassInfo).has_pixels:
        return np.zeros(0, np.intp)
    order = np.argsort(-run.get(FeatureAttributes).table["area_total"].to_numpy(), kind="stable")
    return order[run.get(GeolocatedPixels).pixels.count[order] > 0]


def was_split(run: Run) -> np.ndarray:
    """For each feature, whether the height split parted it from a larger region."""
    return run.get(HeightSplit).outcome[run.get(Features).region] == SplitOutcome.SPLIT


def first_lake(run: Run) -> int | None:
    """The largest; or, if it is of a like size, the largest that the height split made."""
    features = features_by_size(run)
    if not len(features):
        return None
    area = run.get(FeatureAttributes).table["area_total"].to_numpy()[features]
    return pixel_of(run, int(features[np.argmax(was_split(run)[features] & (area > area[0] / 10))]))


def pixel_of(run: Run, feature: int) -> int:
    """A pixel well inside a feature: the middle one of its middle line."""
    pixels = run.get(GeolocatedPixels).pixels[feature]
    row = run.get(PixelCloud)["row"][pixels]
    line = pixels[row == row[len(row) // 2]]
    return int(line[len(line) // 2])


def feature_at(run: Run, pixel: int | None) -> int | None:
    feature = -1 if pixel is None else int(run.get(LakePixels).feature[pixel])
    return feature if feature >= 0 else None


def lake_labels(run: Run, features: np.ndarray) -> dict[int, str]:
    """Each feature's area, with its prior lake's name or id where it has one, and its own number.

    An area that a caveat affects is marked.
    """
    if not run.get(PassInfo).has_pixels:
        return {}
    pairs, lakes = run.get(PriorLinks).pairs, run.get(LakePriors).lakes
    first = pairs[pairs["linked"]].drop_duplicates("feature")
    prior_names = lakes["names"].where(lakes["names"].fillna("") != "", lakes["lake_id"]).to_numpy()
    names = dict(zip(first["feature"], prior_names[first["lake"]], strict=True))
    rows = lake_rows(run).loc[features, ["area_total", "obs_id", "caveats"]]
    labels = {}
    for feature, area, obs_id, caveats in rows.itertuples():
        mark = " ⚠" if caveats_in(caveats, "area") else ""
        size = "no area" if np.isnan(area) else f"{area:.3g} km²"
        labels[feature] = f"{names.get(feature, 'Unassigned')} · {size}{mark} · {obs_id}"
    return labels
