"""The reaches and lakes that can be chosen, and those that are shown first.

A reach is named by its row in the priors. A *feature* is one body of water that the lake processor found. Features are
numbered afresh whenever the settings split or join them, so the chosen lake is named by one of its pixels instead.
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


def first_reach(run: Run) -> int | None:
    """The reach to open on: one with kept nodes if possible, then one with outliers, then that with most pixels."""
    priors = run.get(RiverPriors)
    outliers = run.get(Outliers)
    if not priors.reported.any():
        return None

    def sum_by_reach(per_node: np.ndarray) -> np.ndarray:
        return np.bincount(priors.node_reach, per_node, len(priors.reaches))

    if run.get(PassInfo).has_pixels:
        pixel_count = sum_by_reach(run.get(Assignment).by_node.count)
    else:
        pixel_count = np.zeros(len(priors.reaches))
    has_outliers = sum_by_reach(outliers.outlier) > 0
    has_kept_nodes = sum_by_reach(outliers.kept) > 0
    # The last key of lexsort counts most, and the best reach comes last.
    order = np.lexsort((pixel_count, has_outliers, has_kept_nodes, priors.reported))
    return int(order[-1])


def first_lake(run: Run) -> int | None:
    """A pixel of the lake to open on.

    We prefer the largest lake that the height split made, since the Otsu slider then has something to show. If there
    is none with over a tenth of the area of the largest lake, we take the largest.
    """
    features = features_by_size(run)
    if not len(features):
        return None
    area = _areas(run)[features]
    is_large = area > area[0] / 10
    is_split = was_split(run)[features]
    # argmax gives the first True, and 0 if there is none.
    place = np.argmax(is_split & is_large)
    return pixel_of(run, int(features[place]))


def reach_labels(priors: RiverPriors) -> dict[int, str]:
    """The menu's text for each reported reach, by its row in the priors."""
    reaches = priors.reaches[priors.reported]
    labels = map(named, reaches["reach_id"], reaches["river_name"])
    return dict(zip(reaches.index, labels, strict=True))


def lake_labels(run: Run, features: np.ndarray) -> dict[int, str]:
    """The menu's text for each feature: its prior lake's name or id, its area, and its own id.

    An area that a caveat affects is marked.
    """
    if not run.get(PassInfo).has_pixels:
        return {}
    prior_names = _prior_lake_names(run)
    rows = lake_rows(run).loc[features, ["area_total", "obs_id", "caveats"]]
    labels = {}
    for feature, area, obs_id, caveats in rows.itertuples():
        name = prior_names.get(feature, "Unassigned")
        size = "no area" if np.isnan(area) else f"{area:.3g} km²"
        mark = " ⚠" if caveats_in(caveats, "area") else ""
        labels[feature] = f"{name} · {size}{mark} · {obs_id}"
    return labels


def features_by_size(run: Run) -> np.ndarray:
    """The reported features, largest first. A table of nodes has none."""
    if not run.get(PassInfo).has_pixels:
        return np.zeros(0, np.intp)
    order = np.argsort(-_areas(run), kind="stable")
    pixel_count = run.get(GeolocatedPixels).pixels.count
    return order[pixel_count[order] > 0]


def was_split(run: Run) -> np.ndarray:
    """For each feature, whether the height split parted it from a larger region."""
    region = run.get(Features).region
    outcome = run.get(HeightSplit).outcome
    return outcome[region] == SplitOutcome.SPLIT


def pixel_of(run: Run, feature: int) -> int:
    """A pixel well inside a feature: the middle one of its middle line."""
    # One near the shore would be the first to leave the lake when a setting changes.
    pixels = run.get(GeolocatedPixels).pixels[feature]
    rows = run.get(PixelCloud)["row"][pixels]
    middle_row = rows[len(rows) // 2]
    line = pixels[rows == middle_row]
    return int(line[len(line) // 2])


def feature_at(run: Run, pixel: int | None) -> int | None:
    """The feature that owns a pixel, if any does."""
    if pixel is None:
        return None
    feature = int(run.get(LakePixels).feature[pixel])
    return feature if feature >= 0 else None


def _areas(run: Run) -> np.ndarray:
    """Each feature's total area."""
    attributes = run.get(FeatureAttributes).table
    return attributes["area_total"].to_numpy()


def _prior_lake_names(run: Run) -> dict[int, str]:
    """For each linked feature, the name of its first prior lake, or that lake's id if it has no name."""
    pairs = run.get(PriorLinks).pairs
    links = pairs[pairs["linked"]]
    first_links = links.drop_duplicates("feature")

    lakes = run.get(LakePriors).lakes
    has_name = lakes["names"].fillna("") != ""
    names = lakes["names"].where(has_name, lakes["lake_id"])
    linked_names = names.to_numpy()[first_links["lake"]]
    return dict(zip(first_links["feature"], linked_names, strict=True))
