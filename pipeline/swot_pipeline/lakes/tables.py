"""The three lake products, put together from the earlier stages.

*Obs* has a row for each feature that is linked to a prior lake, and *Unassigned* one for each that is not. *Prior* has
a row for each prior lake. It is the one to follow through time, because a `lake_id` is the same in every pass.
"""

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
"""The column of the lake database that each of these fields is copied from."""
_REFERENCE = ("lat", "ref_wse", "ref_area", "date_t0", "ds_t0", "storage")
"""Columns of the lake database that Prior repeats, with `p_` before the name."""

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
    # A feature over several lakes takes its name and ice flags from the one that it overlaps most.
    first_links = pairs.drop_duplicates("feature")
    linked = first_links["feature"].to_numpy()
    lakes = priors.lakes.iloc[first_links["lake"].to_numpy()]
    lake_ids = priors.lakes["lake_id"].iloc[pairs["lake"]]

    columns = _measured(cloud, table.iloc[linked])
    columns["obs_id"] = names.obs_ids[linked]
    columns |= _described(lakes)
    columns |= _ice_flags(lakes, columns["time"])
    columns |= _overlap_lists("lake_id", pairs["feature"], lake_ids, pairs["of_feature"])
    obs = product_table(columns, OBS_FIELDS, as_product(outlines.polygons[linked]))

    with_pixels = np.flatnonzero(located.pixels.count)
    unlinked = np.setdiff1d(with_pixels, linked)
    columns = _measured(cloud, table.iloc[unlinked])
    columns["obs_id"] = names.obs_ids[unlinked]
    unassigned = product_table(columns, UNASSIGNED_FIELDS, as_product(outlines.polygons[unlinked]))
    return FeatureTables(obs=obs, unassigned=unassigned)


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
    lakes = priors.lakes.iloc[rows]
    seen = np.isin(rows, observed)

    # Reindexing adds an empty row for each lake that was not observed.
    table = _with_doubts(measured.table, doubted.doubts).reindex(rows)
    submerged = np.isin(rows[~seen], doubted.submerged)
    table.loc[~seen, "caveats"] = np.where(submerged, caveats.JOINED_TO_OTHER_WATER.code, "")
    columns = _measured(cloud, table)

    # What the database says of each lake.
    columns |= _described(lakes)
    columns["lake_id"] = _values(lakes["lake_id"])
    for name in _REFERENCE:
        columns[f"p_{name}"] = _values(lakes[name])
    columns["p_lon"] = wrap(lakes["lon"].to_numpy())
    for name, flag in _ice_flags(lakes, columns["time"]).items():
        columns[name] = np.where(seen, flag, np.nan)

    # What follows from the two together.
    joined_rows = observed[doubted.doubts[caveats.JOINED_TO_OTHER_WATER]]
    columns |= _storage(cloud, priors, rows, columns, joined=np.isin(rows, joined_rows))
    columns["unobserved"] = _values(absences.reason.reindex(rows))
    if "qual_f_b" in columns:
        columns["qual_f_b"] = with_prior_area_flag(columns["qual_f_b"], columns["area_total"], columns["p_ref_area"])

    # Only observed lakes have features and an outline.
    obs_ids = names.obs_ids[parts.table["feature"]]
    of_observed = _overlap_lists("obs_id", parts.table["lake"], obs_ids, parts.table["of_lake"])
    of_observed["geometry"] = as_product(outlines.polygons.to_numpy())
    for name, values in of_observed.items():
        columns[name] = np.full(len(rows), None)
        columns[name][seen] = values
    geometry = columns.pop("geometry")
    return LakeTables(
        obs=features.obs,
        prior=product_table(columns, PRIOR_FIELDS, geometry),
        unassigned=features.unassigned,
    )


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
    """The storage change fields. `joined` marks the lakes that are joined to other water."""
    # Reference heights are above the geoid, so heights above the ellipsoid give no storage change.
    if cloud.datum != "geoid":
        return {}
    # The volume over a sea or a flood plain is not the lake's.
    area = np.where(joined, np.nan, columns["area_total"])
    return storage_columns(
        priors,
        rows,
        wse=columns["wse"],
        wse_u=columns["wse_u"],
        area=area,
        area_u=columns["area_tot_u"],
        partial=columns["partial_f"],
    )


def _measured(cloud: PixelCloud, table: pd.DataFrame) -> Columns:
    columns: Columns = {str(name): column.to_numpy() for name, column in table.items()}
    return columns | {"time_str": time_text(columns["time"]), "datum": cloud.datum}


def _described(lakes: pd.DataFrame) -> Columns:
    return {field: _values(lakes[name]) for field, name in _DESCRIPTION.items()}


def _values(column: pd.Series) -> np.ndarray:
    """The column as an array, in which missing text is None."""
    if column.dtype == float:
        return column.to_numpy()
    return column.to_numpy(object, na_value=None)


def _ice_flags(lakes: pd.DataFrame, time: np.ndarray) -> Columns:
    """The ice flags on the day of observation."""
    days = pd.DatetimeIndex(EPOCH + pd.to_timedelta(time, "s")).day_of_year
    # The database gives a lake's usual ice as text: one digit for the whole year, or one for each day.
    calendars = _values(lakes["ice_clim_flag"])
    usual = np.full(len(lakes), np.nan)
    for row, (calendar, day) in enumerate(zip(calendars, days, strict=True)):
        if not isinstance(calendar, str):
            continue
        if len(calendar) == 1:
            flag = calendar
        elif day <= len(calendar):
            flag = calendar[int(day) - 1]
        else:
            continue
        if flag in "012":
            usual[row] = int(flag)
    return {"ice_clim_f": usual, "ice_dyn_f": lakes["ice_dyn_flag"].to_numpy()}


def _overlap_lists(name: str, owner: pd.Series, ids: Any, percent: pd.Series) -> Columns:
    """For each distinct owner, in ascending order: its ids and their overlaps joined by `;`, and their number."""
    _, firsts, counts = np.unique(owner, return_index=True, return_counts=True)

    def joined(items: list[str]) -> list[str]:
        return [";".join(items[first : first + count]) for first, count in zip(firsts, counts, strict=True)]

    overlaps = [f"{share:.0f}" for share in percent]
    return {
        name: joined(list(ids)),
        "overlap": joined(overlaps),
        "n_overlap": [str(count) for count in counts],
    }
