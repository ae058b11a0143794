"""The three lake products: Obs, Prior and Unassigned."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.lakes.attributes import GRADE_BAD, FeatureAttributes, with_prior_area_flag
from swot_pipeline.lakes.caveats import FeatureCaveats, PriorLakeCaveats
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.geometry.outlines import Outlines
from swot_pipeline.lakes.linking import Identifiers, PriorLinks
from swot_pipeline.lakes.prior_lakes import LakeParts, PriorAttributes, PriorOutlines
from swot_pipeline.lakes.storage import storage_columns
from swot_pipeline.lakes.unobserved import UnobservedLakes
from swot_pipeline.model import caveats
from swot_pipeline.model.caveats import Caveat, caveat_column
from swot_pipeline.model.cloud import PixelCloud, wrap
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.numerics.polygons import as_product
from swot_pipeline.schema.fields import EPOCH, product_table, time_text
from swot_pipeline.schema.lakes import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.settings.lakes import LakeTableSettings

_DESCRIPTION = {"reach_id": "reach_id_list", "lake_name": "names", "p_res_id": "res_id"}
_REFERENCE = ("lat", "ref_wse", "ref_area", "date_t0", "ds_t0", "storage")

Columns = dict[str, Any]


@dataclass(frozen=True, eq=False)
class LakeTables:
    """Under the official field names and units; missing is null."""

    obs: gpd.GeoDataFrame
    """A row for each feature that is linked to a prior lake."""
    prior: gpd.GeoDataFrame
    """A row for each prior lake under the tiles, observed or not."""
    unassigned: gpd.GeoDataFrame
    """A row for each feature with no link."""

    @classmethod
    def empty(cls) -> "LakeTables":
        """For a pass that has no pixels, and so no lakes."""
        no_shapes = np.zeros(0, object)
        return cls(
            obs=product_table({}, OBS_FIELDS, no_shapes),
            prior=product_table({}, PRIOR_FIELDS, no_shapes),
            unassigned=product_table({}, UNASSIGNED_FIELDS, no_shapes),
        )


@dataclass(frozen=True, eq=False)
class FeatureTables:
    obs: gpd.GeoDataFrame
    unassigned: gpd.GeoDataFrame


def tabulate_features(
    cloud: PixelCloud,
    priors: LakePriors,
    located: GeolocatedPixels,
    outlines: Outlines,
    measured: FeatureAttributes,
    links: PriorLinks,
    names: Identifiers,
    doubted: FeatureCaveats,
) -> FeatureTables:
    """Sort the features into Obs and Unassigned."""
    table = _with_doubts(measured.table, doubted.doubts)
    pairs = links.pairs[links.pairs["linked"]]
    first = pairs.drop_duplicates("feature")
    linked = first["feature"].to_numpy()
    columns = _measured(cloud, table.iloc[linked]) | {"obs_id": names.obs_ids[linked]}
    lakes = priors.lakes.iloc[first["lake"].to_numpy()]
    columns |= _described(lakes) | _ice(lakes, columns["time"])
    columns |= _lists("lake_id", pairs["feature"], priors.lakes["lake_id"].iloc[pairs["lake"]], pairs["of_feature"])
    obs = product_table(columns, OBS_FIELDS, as_product(outlines.polygons[linked]))

    others = np.setdiff1d(np.flatnonzero(located.pixels.count), linked)
    columns = _measured(cloud, table.iloc[others]) | {"obs_id": names.obs_ids[others]}
    return FeatureTables(obs, product_table(columns, UNASSIGNED_FIELDS, as_product(outlines.polygons[others])))


def tabulate_lakes(
    cloud: PixelCloud,
    priors: LakePriors,
    absences: UnobservedLakes,
    parts: LakeParts,
    measured: PriorAttributes,
    outlines: PriorOutlines,
    names: Identifiers,
    doubted: PriorLakeCaveats,
    features: FeatureTables,
    settings: LakeTableSettings,
) -> LakeTables:
    """Add the Prior product to the other two."""
    observed = measured.table.index.to_numpy()
    rows = np.union1d(observed, absences.reason.index) if settings.list_unobserved else observed
    lakes, seen = priors.lakes.iloc[rows], np.isin(rows, observed)
    table = _with_doubts(measured.table, doubted.doubts).reindex(rows)
    table.loc[~seen, "caveats"] = np.where(
        np.isin(rows[~seen], doubted.submerged), caveats.JOINED_TO_OTHER_WATER.code, ""
    )
    columns = _measured(cloud, table) | _described(lakes) | {"lake_id": _values(lakes.lake_id)}
    columns |= {f"p_{name}": _values(lakes[name]) for name in _REFERENCE} | {"p_lon": wrap(lakes["lon"].to_numpy())}
    columns |= {name: np.where(seen, flag, np.nan) for name, flag in _ice(lakes, columns["time"]).items()}
    joined = np.isin(rows, observed[doubted.doubts[caveats.JOINED_TO_OTHER_WATER]])
    columns |= _storage(cloud, priors, rows, columns, joined) | {"unobserved": _values(absences.reason.reindex(rows))}
    if "qual_f_b" in columns:
        columns["qual_f_b"] = with_prior_area_flag(columns["qual_f_b"], columns["area_total"], columns["p_ref_area"])

    lists = _lists("obs_id", parts.table["lake"], names.obs_ids[parts.table["feature"]], parts.table["of_lake"])
    for name, values in (lists | {"geometry": as_product(outlines.polygons.to_numpy())}).items():
        columns[name] = np.full(len(rows), None)
        columns[name][seen] = values
    geometry = columns.pop("geometry")
    return LakeTables(features.obs, product_table(columns, PRIOR_FIELDS, geometry), features.unassigned)


def _with_doubts(measured: pd.DataFrame, doubts: dict[Caveat, np.ndarray]) -> pd.DataFrame:
    """The table with `caveats`, and with null for each flag that would say "good" only for want of evidence."""
    table = measured.copy()
    partial = table["partial_f"].to_numpy()
    doubts = doubts | {caveats.CUT_BY_EDGE: partial == 1, caveats.EDGE_UNKNOWN: np.isnan(partial)}
    if "quality_f" in table:
        doubts[caveats.GRADED_BAD] = table["quality_f"].to_numpy() == GRADE_BAD

    # A fault that we found ourselves still stands; but with no flags to read, finding none proves nothing.
    for name in table.columns.intersection(["quality_f", "qual_f_b"]):
        table.loc[doubts[caveats.UNSCREENED] & (table[name] == 0), name] = np.nan
    table.loc[doubts[caveats.DARK_WATER_MISSED], "dark_frac"] = np.nan
    return table.assign(caveats=caveat_column(doubts, len(table)))


def _storage(cloud: PixelCloud, priors: LakePriors, rows: np.ndarray, columns: Columns, joined: np.ndarray) -> Columns:
    """Reference heights are above the geoid, so heights above the ellipsoid give no storage change."""
    if cloud.datum != "geoid":
        return {}
    # The volume over a sea or a flood plain is not the lake's.
    area = np.where(joined, np.nan, columns["area_total"])
    wse, wse_u, area_u, partial = (columns[name] for name in ("wse", "wse_u", "area_tot_u", "partial_f"))
    return storage_columns(priors, rows, wse, wse_u, area, area_u, partial)


def _measured(cloud: PixelCloud, table: pd.DataFrame) -> Columns:
    columns: Columns = {str(name): column.to_numpy() for name, column in table.items()}
    return columns | {"time_str": time_text(columns["time"]), "datum": cloud.datum}


def _described(lakes: pd.DataFrame) -> Columns:
    return {field: _values(lakes[name]) for field, name in _DESCRIPTION.items()}


def _values(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if column.dtype == float else column.to_numpy(object, na_value=None)


def _ice(lakes: pd.DataFrame, time: np.ndarray) -> Columns:
    """The ice flags on the day of observation."""
    day = pd.DatetimeIndex(EPOCH + pd.to_timedelta(time, "s")).day_of_year
    usual = np.full(len(lakes), np.nan)
    for row, (flags, number) in enumerate(zip(_values(lakes["ice_clim_flag"]), day, strict=True)):
        if isinstance(flags, str) and (len(flags) == 1 or number <= len(flags)):
            flag = flags if len(flags) == 1 else flags[int(number) - 1]
            usual[row] = int(flag) if flag in "012" else np.nan
    return {"ice_clim_f": usual, "ice_dyn_f": lakes["ice_dyn_flag"].to_numpy()}


def _lists(name: str, owner: pd.Series, ids: Any, percent: pd.Series) -> Columns:
    """For each distinct owner, in ascending order: its ids and their overlaps as lists, and the lists' length."""
    _, firsts, counts = np.unique(owner, return_index=True, return_counts=True)

    def joined(items: list[str]) -> list[str]:
        return [";".join(items[first : first + count]) for first, count in zip(firsts, counts, strict=True)]

    overlaps = [f"{share:.0f}" for share in percent]
    return {name: joined(list(ids)), "overlap": joined(overlaps), "n_overlap": list(map(str, counts))}
