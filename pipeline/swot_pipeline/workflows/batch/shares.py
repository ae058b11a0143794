"""Each window's share of the tables of its pass, and those shares put together.

Windows overlap (see `windows`), so two may see the same reach or lake, and it must come out once.

- A reach comes, with all its nodes, from the window that sees it best.
- A lake feature is *owned* by the window whose core has most of its pixels, and comes from there. Its `obs_id` ends in
  a count of the features of its tile, which only the owner can get right. The other windows' names for it are replaced.
- A prior lake comes from the owner of its largest feature. One that was too long to see whole comes in pieces, which
  are merged.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import SwotError
from swot_pipeline.lakes.linking import Identifiers
from swot_pipeline.lakes.prior_lakes import merge_swaths
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.model.caveats import CUT_BY_EDGE, joined_caveats
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.result import Result
from swot_pipeline.saving.official import home_tiles
from swot_pipeline.schema.fields import time_text
from swot_pipeline.settings.lakes import SwathSettings
from swot_pipeline.workflows.batch.windows import HOLD_WHOLE, Window, tile_numbers

_IN_CORE, _UNSEEN, _IN_MARGIN = range(3)
"""A window's view of a reach, best first. One seen only in the margin may be cut short there."""
_FLAGS = ("quality_f", "qual_f_b", "xovr_cal_q")


@dataclass(frozen=True, eq=False)
class WindowRows:
    nodes: gpd.GeoDataFrame
    reaches: gpd.GeoDataFrame
    """With `view`, and `home`: the place in the pass of the tile with most of its pixels, or −1."""
    lakes_obs: gpd.GeoDataFrame
    lakes_prior: gpd.GeoDataFrame
    lakes_unassigned: gpd.GeoDataFrame
    features: pd.DataFrame
    """By this window's `obs_id`, for those that it uses: `key`, the same in every window, and whether it is `owned`."""


def share_of(window: Window, result: Result, pixels: Mapping[str, np.ndarray], places: np.ndarray) -> WindowRows:
    """The rows that one window gives. `places` holds the index of each of its tiles among those of the pass."""
    cloud = window.run.get(PixelCloud)
    features = window.run.get(Features).pixels
    ids = pd.Index(window.run.get(Identifiers).obs_ids, dtype=object)
    tile = cloud["tile"]

    main_tiles = [np.bincount(tile[features[feature]]).argmax() for feature in range(len(features))]
    owned = np.isin(tile_numbers(cloud.tiles)[main_tiles], window.core)
    owned_ids = ids[owned]
    # Every window knows a feature by its first pixel: that pixel's tile, and its index in the tile's file.
    first_pixel = features.members[features.bounds[:-1]]
    first_place = places[tile[first_pixel]].astype(np.int64)
    key = (first_place << 32) | cloud["pixc_index"][first_pixel]

    # A prior lake lists its features largest first. An unobserved one is given by every core that it lies under.
    prior = result.lakes_prior
    features_of_lake = prior["obs_id"].fillna("").map(lambda text: text.split(";"))
    largest_feature = features_of_lake.map(lambda names: names[0])
    lake_ids = window.run.get(LakePriors).lakes["lake_id"]
    under_core = prior["lake_id"].isin(lake_ids[window.lakes_in_core])
    kept = largest_feature.isin(owned_ids)
    kept |= prior["obs_id"].isna() & under_core

    # The features that the core's pixels or those lakes name, and so whose final ids will be needed.
    used = features.any(window.in_core) | ids.isin(features_of_lake[kept].explode())
    obs = result.lakes_obs
    unassigned = result.lakes_unassigned
    return WindowRows(
        nodes=result.nodes,
        reaches=_with_views(window, result.reaches, pixels, places),
        lakes_obs=obs[obs["obs_id"].isin(owned_ids)],
        lakes_prior=prior[kept],
        lakes_unassigned=unassigned[unassigned["obs_id"].isin(owned_ids)],
        features=pd.DataFrame({"key": key, "owned": owned}, index=ids)[used],
    )


def final_ids(shares: Sequence[WindowRows]) -> list[dict[str, str]]:
    """For each window, from its own obs_ids to those given by each feature's owner, which alone can count them."""
    owned = pd.concat([share.features[share.features["owned"]] for share in shares])
    id_of_key = dict(zip(owned["key"], owned.index, strict=True))
    owned_twice = len(id_of_key) < len(owned)
    all_owned = all(share.features["key"].isin(owned["key"]).all() for share in shares)
    if owned_twice or not all_owned:
        raise SwotError(f"Two windows of tiles disagree on a lake between them. {HOLD_WHOLE}.")
    ids = []
    for share in shares:
        keys = share.features["key"]
        ids.append({own_id: id_of_key[key] for own_id, key in keys.items()})
    return ids


@dataclass(frozen=True, eq=False)
class RiverRows:
    """The river tables of the whole pass."""

    nodes: gpd.GeoDataFrame
    reaches: gpd.GeoDataFrame
    home: np.ndarray
    """For each reach, the place in the pass of the tile with most of its pixels, or −1."""


def river_tables(shares: Sequence[WindowRows]) -> RiverRows:
    """Each reach, with all its nodes, from the window with the best view of it."""
    every_view = pd.concat([share.reaches.assign(window=index) for index, share in enumerate(shares)])
    best_first = every_view.sort_values(["reach_id", "view", "window"])
    reaches = best_first.drop_duplicates("reach_id", ignore_index=True)

    nodes = []
    for index, share in enumerate(shares):
        reach_ids = reaches["reach_id"][reaches["window"] == index]
        nodes.append(share.nodes[share.nodes["reach_id"].isin(reach_ids)])
    return RiverRows(
        # The sort is stable, to keep each reach's nodes in their order.
        nodes=pd.concat(nodes).sort_values("reach_id", kind="stable", ignore_index=True),
        reaches=reaches.drop(columns=["view", "window", "home"]),
        home=reaches["home"].to_numpy(),
    )


def lake_tables(
    shares: Sequence[WindowRows], ids: Sequence[Mapping[str, str]], settings: SwathSettings
) -> dict[str, gpd.GeoDataFrame]:
    """Features by `obs_id`, and prior lakes by `lake_id`, each once. `ids` are those of `final_ids`."""
    tables = {}
    for name in ("lakes_obs", "lakes_unassigned"):
        rows = pd.concat(getattr(share, name) for share in shares)
        tables[name] = rows.sort_values("obs_id", ignore_index=True)

    rows = pd.concat(_renamed(share.lakes_prior, names) for share, names in zip(shares, ids, strict=True))
    rows = rows.sort_values(["lake_id", "area_total"], ascending=[True, False], ignore_index=True)
    observed = rows[rows["obs_id"].notna()]
    unobserved = rows[rows["obs_id"].isna()]
    # A lake keeps the row of its largest piece, and an empty row only if no window saw it.
    prior = pd.concat([observed, unobserved]).drop_duplicates("lake_id").sort_index()

    in_pieces = observed[observed["lake_id"].duplicated(keep=False)]
    for _, pieces in in_pieces.groupby("lake_id"):
        for name, value in _rejoined(pieces, settings).items():
            prior.loc[pieces.index[0], name] = value
    tables["lakes_prior"] = prior.reset_index(drop=True)
    return tables


def _with_views(
    window: Window, reaches: gpd.GeoDataFrame, pixels: Mapping[str, np.ndarray], places: np.ndarray
) -> gpd.GeoDataFrame:
    """The reaches with the columns `view` and `home`."""
    reach_id = pixels["reach_id"]
    in_river = reach_id != 0
    seen = reaches["reach_id"].isin(np.unique(reach_id[in_river]))
    seen_in_core = reaches["reach_id"].isin(np.unique(reach_id[in_river & window.in_core]))
    view = np.select([seen_in_core, seen], [_IN_CORE, _IN_MARGIN], _UNSEEN)

    tiles = window.run.get(PixelCloud).tiles
    home = home_tiles(reaches, reach_id[in_river], pixels["tile"][in_river], tiles)
    return reaches.assign(view=view, home=np.where(seen, places[home], -1))


def _renamed(prior: gpd.GeoDataFrame, names: Mapping[str, str]) -> gpd.GeoDataFrame:
    """The prior lakes, with the final id of each feature in their lists."""

    def rename(text: str) -> str:
        return ";".join(names[name] for name in text.split(";"))

    lists = prior["obs_id"].map(rename, na_action="ignore")
    return prior.assign(obs_id=lists.astype(prior["obs_id"].dtype))


def _rejoined(pieces: gpd.GeoDataFrame, settings: SwathSettings) -> dict[str, object]:
    """The fields of a prior lake that was cut between windows. Its pieces are merged as the two swaths are."""
    # Fields that start with p_ are the database's, and the same in every piece.
    measured = [name for name in pieces.select_dtypes("floating") if not name.startswith("p_")]
    figures = pieces[[*measured, *_FLAGS]].astype(float).dropna(axis=1, how="all")
    as_one_lake = figures.set_axis([0] * len(pieces))
    merged = merge_swaths(as_one_lake, settings).iloc[0].to_dict()

    # A grade that one piece lacks is unknown for the whole, unless another piece is already flagged.
    for name in _FLAGS:
        flagged = merged.get(name, 0) > 0
        if pieces[name].isna().any() and not flagged:
            merged[name] = pd.NA
    # A piece's storage change says nothing of the lake's.
    for name in measured:
        if name.startswith("ds"):
            merged[name] = np.nan

    obs_ids = ";".join(pieces["obs_id"]).split(";")
    overlaps = ";".join(pieces["overlap"]).split(";")
    parts = pd.DataFrame({"obs_id": obs_ids, "overlap": overlaps})
    parts = parts.sort_values("overlap", key=lambda percent: -percent.astype(float), kind="stable")
    time = np.array([merged.get("time", np.nan)])
    outline = shapely.union_all(pieces.geometry.to_numpy())
    return merged | {
        "obs_id": ";".join(parts["obs_id"]),
        "overlap": ";".join(parts["overlap"]),
        "n_overlap": str(len(parts)),
        "time_str": time_text(time)[0],
        "partial_f": 1,
        "caveats": joined_caveats([*pieces["caveats"], CUT_BY_EDGE.code]),
        "geometry": None if outline.is_empty else outline,
    }
