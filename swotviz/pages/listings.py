"""The rows of the Find page. Each is indexed by what choosing it selects."""

import numpy as np
import pandas as pd

from swot_pipeline.explain.rows import reach_rows
from swot_pipeline.explain.story import GRADES
from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.link import Links
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.stages import Run
from swot_pipeline.units import CM_PER_KM, KM2
from swotviz.choices import features_by_size

UNOBSERVED = -1
"""The index of a prior lake that has no feature to choose."""


def reach_listing(run: Run) -> pd.DataFrame:
    rows = reach_rows(run)
    columns = {
        "Reach": rows["reach_id"].astype(str),
        "Name": run.get(RiverPriors).reaches["river_name"].loc[rows.index].fillna(""),
        "Quality": rows["reach_q"].astype(int).map(dict(enumerate(GRADES))),
        "Height (m)": rows["wse"],
        "Slope (cm/km)": rows["slope"] * CM_PER_KM,
        "Width (m)": rows["width"],
    }
    return pd.DataFrame(columns)


def lake_listing(run: Run) -> pd.DataFrame:
    """The observed features, largest first, then the prior lakes that were not observed."""
    features, pairs = features_by_size(run), run.get(Links).pairs
    linked = pairs[pairs["linked"]].join(run.get(LakePriors).lakes[["lake_id", "names"]], on="lake")
    measured, prior = run.get(FeatureAttributes).table.iloc[features], run.get(LakeTables).prior

    def of_priors(column: str) -> np.ndarray:
        joined = linked.dropna(subset=column).groupby("feature")[column].agg("; ".join)
        return joined.reindex(features).to_numpy(object, na_value="")

    observed = {
        "Observation": run.get(LakePixels).obs_ids[features],
        "Prior lake": of_priors("lake_id"),
        "Name": of_priors("names"),
        "Height (m)": measured["wse"].to_numpy(),
        "Area (km²)": measured["area_total"].to_numpy() / KM2,
    }
    unseen = prior[prior["obs_id"].isna()]
    unobserved = {
        "Observation": "none: " + unseen["unobserved"].to_numpy(object, na_value="not observed"),
        "Prior lake": unseen["lake_id"].to_numpy(object),
        "Name": unseen["lake_name"].to_numpy(object, na_value=""),
    }
    absent = np.full(len(unseen), np.nan)
    columns = {name: np.append(values, unobserved.get(name, absent)) for name, values in observed.items()}
    return pd.DataFrame(columns, index=np.append(features, np.full(len(unseen), UNOBSERVED)))


def matching(listing: pd.DataFrame, query: str) -> pd.DataFrame:
    """The rows with the query, taken literally and in any case, in one of their texts."""
    found = np.zeros(len(listing), bool)
    for _, column in listing.select_dtypes(exclude="number").items():
        found |= column.astype(str).str.contains(query.strip(), case=False, regex=False).to_numpy(bool)
    return listing[found]
