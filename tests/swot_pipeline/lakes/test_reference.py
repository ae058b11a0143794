"""Agreement with LOCNES, the mission's lake processor, on simulated tiles; and a real reservoir."""

import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

import swot_pipeline as sp
from swot_pipeline.io.lake_fields import PRIOR_FIELDS
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.scene import start_run

REFERENCE = Path(__file__).parents[3] / "data/settings/reference.toml"


@pytest.fixture(scope="module", params=["agen", "dordogne"])
def folder(shared, request):
    return shared / "reference" / request.param


@pytest.fixture(scope="module")
def scene(folder):
    return sp.open_scene(folder / "pixc.nc", sword=folder / "sword.nc", pld=folder / "pld.gpkg")


@pytest.mark.parametrize("product", ["obs", "prior", "unassigned"])
def test_lakes_are_those_of_locnes(folder, scene, product):
    key = "area_total" if product == "unassigned" else "lake_id"
    ours = getattr(scene.run(sp.Settings.load(REFERENCE)), f"lakes_{product}").sort_values(key, ignore_index=True)
    theirs = pd.read_csv(folder / f"lakes_{product}.csv", dtype={"lake_id": str}).sort_values(key, ignore_index=True)
    assert len(ours) == len(theirs)
    if product != "unassigned":
        assert ours["lake_id"].tolist() == theirs["lake_id"].tolist()

    def agree(names, **tolerance):
        assert ours[names].to_numpy(float) == pytest.approx(theirs[names].to_numpy(float), nan_ok=True, **tolerance)

    # LOCNES writes three decimals, and dark_frac in percent.
    agree(["wse", "wse_u", "wse_r_u", "wse_std", "time", "time_tai"], abs=0.002)
    agree(["area_total", "area_detct"], rel=0.005)
    ours["dark_frac"] *= 100
    agree(["xtrk_dist", "geoid_hght", "dark_frac"], abs=0.01)
    # LOCNES takes the share of shore pixels over the whole tile; we take each lake's own.
    agree(["area_det_u"], rel=0.03)

    seen = theirs["wkt"].notna()
    assert ours.geometry.notna().tolist() == seen.tolist()
    for shape, other in zip(ours.geometry[seen], gpd.GeoSeries.from_wkt(theirs["wkt"][seen]).make_valid(), strict=True):
        # Where a ring doubles back along a one-pixel arm, the chord that closes it depends on where it started.
        assert shape.is_valid and shape.intersection(other).area > 0.95 * shape.union(other).area


def test_a_change_of_otsu_size_reruns_only_the_split_and_what_follows(scene):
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
