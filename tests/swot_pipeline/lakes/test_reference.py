"""Agreement with LOCNES, the mission's lake processor, on simulated tiles, column by column; and a real reservoir."""

import zipfile
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from numpy.testing import assert_allclose

import swot_pipeline as sp
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.selection import LakeSelection
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.scene import start_run
from swot_pipeline.schema.lakes import PRIOR_FIELDS
from tests.riverobs import SETTINGS

PRODUCTS = ("obs", "prior", "unassigned")
TEXTS = ["lake_id", "obs_id", "reach_id", "overlap", "n_overlap", "time_str", "lake_name", "p_date_t0"]

# (absolute, relative). A column that is not listed must agree to 10⁻⁶, as they keep six decimals.
TOLERANCES = {
    **dict.fromkeys(["time", "wse", "wse_u", "wse_r_u", "wse_std"], (0.0006, 0)),  # They keep three decimals.
    **dict.fromkeys(["area_total", "area_detct"], (1e-6, 1e-5)),  # Six decimals, from single-precision pixels.
    "xtrk_dist": (0.01, 0),  # Single precision has steps of 4 mm at 60 km.
}
# Listed with their reasons in docs/lakes.md. Each has a test of its own below.
STORAGE = ["ds1_l", "ds1_q", "ds1_l_u", "ds1_q_u"]
DIFFER = {"obs_id", "overlap", "time_str", "time_tai", "dark_frac", "area_tot_u", "area_det_u", "partial_f"}
DIFFER |= {"ice_clim_f", "ice_dyn_f", "dry_trop_c", *STORAGE}


@dataclass
class Case:
    name: str
    run: object
    tables: dict
    """By product: ours and theirs, row for row."""

    def features(self):
        """Obs and Unassigned together."""
        pairs = zip(self.tables["obs"], self.tables["unassigned"], strict=True)
        return [pd.concat([table for table in pair if len(table)], ignore_index=True) for pair in pairs]


def open_case(folder):
    return sp.open_scene(sorted(folder.glob("pixc*.nc")), sword=folder / "sword.nc", pld=folder / "pld.gpkg")


@pytest.fixture(scope="module", params=["agen", "dordogne", "negro", "big"])
def case(shared, request):
    folder = shared / "reference" / request.param
    run = start_run(open_case(folder), SETTINGS)
    tables = {}
    for product in PRODUCTS:
        fills = [-999, -99999999, "no_data"]
        theirs = pd.read_csv(folder / f"lakes_{product}.csv", dtype=dict.fromkeys(TEXTS, "string"), na_values=fills)
        key = ["area_total"] if product == "unassigned" else ["lake_id", "area_total"]
        ours = getattr(run.get(LakeTables), product)
        assert len(ours) == len(theirs)
        tables[product] = ours.sort_values(key, ignore_index=True), theirs.sort_values(key, ignore_index=True)
    assert len(tables["obs"][0])
    return Case(request.param, run, tables)


def assert_close(ours, theirs, absolute, relative=0, name=""):
    assert_allclose(ours.astype(float), theirs.astype(float), relative, absolute, err_msg=name)


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_column(case, product):
    ours, theirs = case.tables[product]
    for name in theirs.columns.difference([*DIFFER, "wkt"]):
        if name in TEXTS:
            assert ours[name].fillna("").tolist() == theirs[name].fillna("").tolist(), name
        else:
            assert_close(ours[name], theirs[name], *TOLERANCES.get(name, (1e-6, 0)), name=name)


@pytest.mark.parametrize("product", PRODUCTS)
def test_outlines(case, product):
    ours, theirs = case.tables[product]
    seen = theirs["wkt"].notna()
    assert ours.geometry.notna().tolist() == seen.tolist()
    shapes, others = ours.geometry[seen].to_numpy(), gpd.GeoSeries.from_wkt(theirs["wkt"][seen]).make_valid().to_numpy()
    overlap = shapely.area(shapely.intersection(shapes, others)) / shapely.area(shapely.union(shapes, others))
    # Corrected positions differ by a few centimetres, which tells on a thin lake.
    assert shapely.is_valid(shapes).all() and (overlap > 0.99).all(), overlap.min()


def test_no_lake_is_repeated_at_a_tile_edge(case):
    assert len(case.run.get(PixelCloud).tiles) == (2 if case.name == "negro" else 1)
    assert case.tables["prior"][0]["lake_id"].is_unique and case.tables["obs"][0]["lake_id"].is_unique


def test_obs_ids_differ_only_in_their_counter(case):
    ours, theirs = case.features()
    assert ours["obs_id"].is_unique and ours["obs_id"].str[:7].tolist() == theirs["obs_id"].str[:7].tolist()
    renamed = dict(zip(ours["obs_id"], theirs["obs_id"], strict=True))
    ours, theirs = case.tables["prior"]
    assert ours["obs_id"].map(renamed).fillna("").tolist() == theirs["obs_id"].fillna("").tolist()


@pytest.mark.parametrize("product", ["obs", "prior"])
def test_overlaps_may_round_the_other_way(case, product):
    ours, theirs = case.tables[product]
    assert_close(ours["overlap"], theirs["overlap"], 1)
    assert (ours["overlap"] != theirs["overlap"]).sum() <= 0.02 * len(ours)


@pytest.mark.parametrize("product", PRODUCTS)
def test_columns_that_are_written_differently(case, product):
    ours, theirs = case.tables[product]
    seen = theirs["wse"].notna()
    assert ours["time_str"].fillna("").tolist() == (theirs["time_str"] + "Z").fillna("").tolist()
    assert_close(100 * ours["dark_frac"], theirs["dark_frac"], 1e-3)  # Percent, from single-precision pixels.
    # For a lake across tiles LOCNES repeats `time`. These files put TAI 32 s before it.
    assert_close(ours["time_tai"], theirs["time_tai"] - (32 if case.name == "negro" else 0), 0.0006)
    # The files give 0 for each of these, which LOCNES leaves as fill.
    assert not case.run.get(PixelCloud)["model_dry_tropo_cor"].any()
    for name in ("dry_trop_c", "ice_clim_f", "ice_dyn_f"):
        known = seen & (name == "dry_trop_c" or product != "unassigned")
        assert theirs[name].isna().all()
        assert_close(ours[name], np.where(known, 0, np.nan), 0, name=name)


def test_a_prior_lake_is_partial_if_its_feature_is(case):
    ours, theirs = case.features()
    assert_close(ours["partial_f"], theirs["partial_f"], 0)
    partial = theirs.set_index("obs_id")["partial_f"]
    ours, theirs = case.tables["prior"]
    assert_close(ours["partial_f"], theirs["obs_id"].map(partial), 0)
    assert (ours["partial_f"].astype(float) > theirs["partial_f"]).sum() == (6 if case.name == "big" else 0)


def test_storage_change_of_whole_lakes(case):
    ours, theirs = case.tables["prior"]
    whole = ours["partial_f"].astype(float) == 0
    assert ours.loc[~whole, STORAGE].isna().all(axis=None)
    for name in STORAGE:
        assert_close(ours[name][whole], theirs[name][whole], 1e-6, name=name)  # They keep six decimals of km³.


def shore_share(cloud, pixels):
    return np.mean(cloud["classification"][pixels] < 4)


def area_error(cloud, pixels, share):
    """The composite model in km², given the shore's share of pixels. These files have no bias or size term."""
    names = ("pixel_area", "water_frac", "water_frac_uncert", "false_detection_rate", "missed_detection_rate")
    area, fraction, fraction_error, false, missed = (cloud[name][pixels].astype(float) for name in names)
    assert not cloud["darea_dheight"][pixels].any()
    by_fraction = 0.5 * fraction_error**2 + 0.1 * fraction**2
    by_detection = 0.05 + 0.25 * false + 0.2 * missed
    terms = (cloud["classification"][pixels] < 4) / 240 + share * by_fraction + (1 - share) * by_detection
    return np.sqrt(np.nansum(area**2 * terms)) / 1e6


def test_area_errors_differ_only_in_the_pixels_that_they_count(case):
    cloud, pixels = case.run.get(PixelCloud), case.run.get(LakePixels)
    bright = cloud["classification"] != 5
    tile = np.flatnonzero(case.run.get(LakeSelection).verdicts.kept)
    of_tile = shore_share(cloud, tile), shore_share(cloud, tile[bright[tile]])
    members = pd.Series(pixels.feature).groupby(pixels.feature).indices
    ours, theirs = case.features()
    for lake, other in zip(ours.itertuples(), theirs.itertuples(), strict=True):
        own = members[pixels.obs_ids.tolist().index(lake.obs_id)]
        detected = own[bright[own]]
        of_lake = shore_share(cloud, own), shore_share(cloud, detected)
        assert lake.area_tot_u == lake.area_det_u == pytest.approx(area_error(cloud, detected, of_lake[1]), rel=1e-5)
        # LOCNES takes the share over all the lake pixels of a tile, or over the lake if it crosses tiles. Its total
        # includes dark water, to which these files give a water fraction of 5. It keeps six decimals.
        everything, all_detected = of_lake if case.name == "negro" else of_tile
        assert other.area_det_u == pytest.approx(area_error(cloud, detected, all_detected), rel=1e-3, abs=1e-6)
        assert other.area_tot_u == pytest.approx(area_error(cloud, own, everything), rel=1e-3, abs=1e-6)
    for table, prior in zip((ours, theirs), case.tables["prior"], strict=True):
        for name in ("area_tot_u", "area_det_u"):
            assert_close(prior[name], prior["obs_id"].map(table.set_index("obs_id")[name]), 1e-6, name=name)


def test_a_change_of_otsu_size_reruns_only_the_split_and_what_follows(shared):
    scene = open_case(shared / "reference/agen")
    start_run(scene, sp.Settings()).get(LakePixels)
    run = start_run(scene, sp.Settings({"lakes.otsu_min_size": 0.05}))
    run.get(LakePixels)
    assert run.computed[0] == "split_by_height"
    assert not {"assign_pixels", "select_lake_pixels", "find_regions", "wet_areas", "prior_shapes"} & set(run.computed)


def test_prior_fields_are_those_of_an_official_granule(shared):
    (path,) = (shared / "data/official").glob("*LakeSP_Prior_033_506*.zip")
    with zipfile.ZipFile(path) as archive:
        (member,) = (name for name in archive.namelist() if name.endswith(".shp"))
    official = pyogrio.read_info(f"/vsizip/{path}/{member}")["fields"]
    assert [field.name for field in PRIOR_FIELDS if field.official] == official.tolist()


def test_khordad_reservoir_from_a_bare_extract(shared):
    result = sp.open_scene(shared / "data/pixc/khordad/SWOT_15Khordad_small.nc").run()
    lakes = result.lakes_unassigned.sort_values("area_total", ascending=False)
    main = lakes.iloc[0]
    # The median of its open-water pixels; their plain mean is 21 cm lower.
    assert (main.wse, main.datum) == (pytest.approx(1426.43, abs=0.10), "ellipsoid")
    assert 3.2 < main.area_total < 4.8
    assert np.all(lakes["area_total"].iloc[1:] < main.area_total / 10)
    assert lakes.geometry.dropna().is_valid.all()
