"""What each window gives to the tables of its pass, and those shares put together."""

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
"""Where a window sees a reach, from the view that is most to be trusted."""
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
    """`places` are those of the window's tiles in the pass. A feature is owned where the tile in its id is."""
    cloud, features = window.run.get(PixelCloud), window.run.get(Features).pixels
    first = features.members[features.bounds[:-1]]
    ids = pd.Index(window.run.get(Identifiers).obs_ids, dtype=object)
    homes = [np.bincount(cloud["tile"][features[feature]]).argmax() for feature in range(len(features))]
    owned = np.isin(tile_numbers(cloud.tiles)[homes], window.core)
    key = places[cloud["tile"][first]].astype(np.int64) << 32 | cloud["pixc_index"][first]

    prior, lake_ids = result.lakes_prior, window.run.get(LakePriors).lakes["lake_id"]
    lists = prior["obs_id"].fillna("").map(lambda text: text.split(";"))
    kept = lists.map(lambda names: names[0]).isin(ids[owned])
    kept |= prior["obs_id"].isna() & prior["lake_id"].isin(lake_ids[window.lakes_in_core])
    used = features.any(window.in_core) | ids.isin(lists[kept].explode())
    obs, unassigned = (table[table["obs_id"].isin(ids[owned])] for table in (result.lakes_obs, result.lakes_unassigned))
    named = pd.DataFrame({"key": key, "owned": owned}, index=ids)[used]
    return WindowRows(
        result.nodes, _viewed(window, result.reaches, pixels, places), obs, prior[kept], unassigned, named
    )


def _viewed(
    window: Window, reaches: gpd.GeoDataFrame, pixels: Mapping[str, np.ndarray], places: np.ndarray
) -> gpd.GeoDataFrame:
    reach_id, wet = pixels["reach_id"], pixels["reach_id"] != 0
    seen, in_core = (reaches["reach_id"].isin(np.unique(reach_id[where])) for where in (wet, wet & window.in_core))
    home = places[home_tiles(reaches, reach_id[wet], pixels["tile"][wet], window.run.get(PixelCloud).tiles)]
    view = np.select([in_core, seen], [_IN_CORE, _IN_MARGIN], _UNSEEN)
    return reaches.assign(view=view, home=np.where(seen, home, -1))


def final_ids(shares: Sequence[WindowRows]) -> list[dict[str, str]]:
    """For each window, from its own obs_ids to those given by each feature's owner, which alone can count them."""
    owned = pd.concat([share.features[share.features["owned"]] for share in shares])
    names = dict(zip(owned["key"], owned.index, strict=True))
    if len(names) < len(owned) or not all(share.features["key"].isin(owned["key"]).all() for share in shares):
        raise SwotError(f"Two windows of tiles disagree on a lake between them. {HOLD_WHOLE}.")
    return [{own: names[key] for own, key in share.features["key"].items()} for share in shares]


def river_tables(shares: Sequence[WindowRows]) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, np.ndarray]:
    """Nodes, reaches and their homes, each reach whole from the window with the best view of it."""
    reaches = pd.concat([share.reaches.assign(window=index) for index, share in enumerate(shares)])
    reaches = reaches.sort_values(["reach_id", "view", "window"]).drop_duplicates("reach_id", ignore_index=True)
    nodes = pd.concat(
        share.nodes[share.nodes["reach_id"].isin(reaches["reach_id"][reaches["window"] == index])]
        for index, share in enumerate(shares)
    ).sort_values("reach_id", kind="stable", ignore_index=True)
    return nodes, reaches.drop(columns=["view", "window", "home"]), reaches["home"].to_numpy()


def lake_tables(
    shares: Sequence[WindowRows], ids: Sequence[Mapping[str, str]], settings: SwathSettings
) -> dict[str, gpd.GeoDataFrame]:
    """Features by `obs_id`, and prior lakes by `lake_id`, each once."""
    tables = {
        name: pd.concat(getattr(share, name) for share in shares).sort_values("obs_id", ignore_index=True)
        for name in ("lakes_obs", "lakes_unassigned")
    }
    prior = pd.concat(_renamed(share.lakes_prior, names) for share, names in zip(shares, ids, strict=True))
    prior = prior.sort_values(["lake_id", "area_total"], ascending=[True, False], ignore_index=True)
    pieces = prior[prior["obs_id"].notna()]
    prior = pd.concat([pieces, prior[prior["obs_id"].isna()]]).drop_duplicates("lake_id").sort_index()
    for _, lake in pieces[pieces["lake_id"].duplicated(keep=False)].groupby("lake_id"):
        for name, value in _rejoined(lake, settings).items():
            prior.loc[lake.index[0], name] = value
    return tables | {"lakes_prior": prior.reset_index(drop=True)}


def _renamed(prior: gpd.GeoDataFrame, names: Mapping[str, str]) -> gpd.GeoDataFrame:
    lists = prior["obs_id"].map(lambda text: ";".join(names[name] for name in text.split(";")), na_action="ignore")
    return prior.assign(obs_id=lists.astype(prior["obs_id"].dtype))


def _rejoined(pieces: gpd.GeoDataFrame, settings: SwathSettings) -> dict[str, object]:
    """A prior lake that was cut, merged as the two swaths are. A piece's storage change says nothing of the lake's."""
    reals = [name for name in pieces.select_dtypes("floating") if not name.startswith("p_")]
    figures = pieces[[*reals, *_FLAGS]].astype(float).dropna(axis=1, how="all")
    merged = merge_swaths(figures.set_axis([0] * len(pieces)), settings).iloc[0].to_dict()
    parts = pd.DataFrame({name: ";".join(pieces[name]).split(";") for name in ("obs_id", "overlap")})
    parts = parts.sort_values("overlap", key=lambda percent: -percent.astype(float), kind="stable")
    outline = shapely.union_all(pieces.geometry.to_numpy())
    return {
        **merged,
        # A grade that one piece lacks is unknown for the whole, unless another piece is already flagged.
        **{name: pd.NA for name in _FLAGS if pieces[name].isna().any() and not merged.get(name, 0) > 0},
        **{name: np.nan for name in reals if name.startswith("ds")},
        **{name: ";".join(parts[name]) for name in parts},
        "n_overlap": str(len(parts)),
        "time_str": time_text(np.array([merged.get("time", np.nan)]))[0],
        "partial_f": 1,
        "caveats": joined_caveats([*pieces["caveats"], CUT_BY_EDGE.code]),
        "geometry": None if outline.is_empty else outline,
    }
