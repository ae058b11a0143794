"""The rows of the Find page. Each is indexed by what choosing it selects."""

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.explain.headlines import (
    caveat_codes,
    distinct_caveats,
    footnotes,
    height_of,
    lake_area_of,
    lake_grade,
    river_grade,
    slope_of,
    width_of,
)
from swot_pipeline.explain.lakes import lake_height_scope
from swot_pipeline.explain.rows import lake_rows, reach_rows
from swot_pipeline.lakes.link import Links
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.stages import Run
from swot_pipeline.units import CM_PER_KM
from swotviz.choices import features_by_size
from swotviz.controls.readout import explained, note

UNOBSERVED = -1
"""The index of a prior lake that has no feature to choose."""


def reach_listing(run: Run) -> pd.DataFrame:
    rows = reach_rows(run)
    columns = {
        "Reach": rows["reach_id"].astype(str),
        "Name": run.get(RiverPriors).reaches["river_name"].loc[rows.index].fillna(""),
        "Quality": [river_grade(flag) for flag in rows["reach_q"]],
        "Height (m)": rows["wse"],
        "Height ±": rows["wse_u"],
        "Slope (cm/km)": rows["slope"] * CM_PER_KM,
        "Slope ±": rows["slope_u"] * CM_PER_KM,
        "Width (m)": rows["width"],
        "Width ±": rows["width_u"],
        "Caveats": [_caveats(cell) for cell in rows["caveats"]],
    }
    return pd.DataFrame(columns)


def lake_listing(run: Run) -> pd.DataFrame:
    """The observed features, largest first, then the prior lakes that were not observed."""
    features, pairs = features_by_size(run), run.get(Links).pairs
    linked = pairs[pairs["linked"]].join(run.get(LakePriors).lakes[["lake_id", "names"]], on="lake")
    measured, prior = lake_rows(run).loc[features], run.get(LakeTables).prior

    def of_priors(column: str) -> np.ndarray:
        joined = linked.dropna(subset=column).groupby("feature")[column].agg("; ".join)
        return joined.reindex(features).to_numpy(object, na_value="")

    observed = {
        "Observation": run.get(LakePixels).obs_ids[features],
        "Prior lake": of_priors("lake_id"),
        "Name": of_priors("names"),
        "Quality": np.array([lake_grade(row) for row in measured.to_dict("records")], object),
        "Height (m)": measured["wse"].to_numpy(),
        "Height ±": measured["wse_u"].to_numpy(),
        "Area (km²)": measured["area_total"].to_numpy(),
        "Area ±": measured["area_tot_u"].to_numpy(),
        "Caveats": np.array([_caveats(cell) for cell in measured["caveats"]], object),
    }
    unseen = prior[prior["obs_id"].isna()]
    unobserved = {
        "Observation": "none: " + unseen["unobserved"].to_numpy(object, na_value="not observed"),
        "Prior lake": unseen["lake_id"].to_numpy(object),
        "Name": unseen["lake_name"].to_numpy(object, na_value=""),
        "Quality": np.full(len(unseen), "", object),
        "Caveats": np.array([_caveats(cell) for cell in unseen["caveats"]], object),
    }
    absent = np.full(len(unseen), np.nan)
    columns = {name: np.append(values, unobserved.get(name, absent)) for name, values in observed.items()}
    return pd.DataFrame(columns, index=np.append(features, np.full(len(unseen), UNOBSERVED)))


def _caveats(cell: object) -> str:
    """Empty if there are none, so that the rows that have some stand out."""
    return "" if isinstance(cell, str) and not cell else caveat_codes(cell)


def listing_notes(run: Run) -> str:
    """What the tables' question marks and codes mean, as HTML."""
    reaches, lakes = reach_rows(run), lake_rows(run)
    measured = [
        (reaches, height_of),
        (reaches, slope_of),
        (reaches, width_of),
        (lakes, height_of),
        (lakes, lake_area_of),
    ]
    fields = ["wse", "wse_u", "slope", "slope_u", "width", "width_u", "area_total", "area_tot_u"]
    headlines = (headline_of(row) for rows, headline_of in measured for row in rows.filter(fields).to_dict("records"))
    notes = [f"Heights are above the {run.get(PixelCloud).datum}.", *footnotes(headlines)]
    if len(lakes):
        notes += lake_height_scope(run)
    cells = {*reaches["caveats"], *lakes["caveats"], *run.get(LakeTables).prior["caveats"]}
    return note(" ".join(notes)) + explained(distinct_caveats(cells))


def matching(listing: pd.DataFrame, query: str) -> pd.DataFrame:
    """The rows with the query, taken literally and in any case, in one of their texts."""
    found = np.zeros(len(listing), bool)
    for _, column in listing.select_dtypes(exclude="number").items():
        found |= column.astype(str).str.contains(query.strip(), case=False, regex=False).to_numpy(bool)
    return listing[found]
