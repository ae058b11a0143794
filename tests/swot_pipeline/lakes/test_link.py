import geopandas as gpd
import pytest
from numpy import s_

from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.tables import LakeTables

WEST, EAST = "2340000012", "2340000022"


def two_priors_in_one_body(canvas):
    return canvas.water(s_[0:21, 0:51]).prior(WEST, s_[0:21, 0:10], names="West").prior(EAST, s_[0:21, 20:51])


def test_one_body_over_two_lakes_is_one_obs_and_two_priors(canvas):
    run = two_priors_in_one_body(canvas).run()
    (obs,) = run.get(LakeTables).obs.itertuples()
    assert (obs.obs_id, obs.lake_id, obs.overlap, obs.n_overlap) == ("234007R000001", f"{EAST};{WEST}", "61;19", "2")
    prior = run.get(LakeTables).prior
    # With no influence areas, the ten columns between go to the nearer lake.
    assert prior["area_total"].tolist() == pytest.approx([15 * 21 * 400e-6, 36 * 21 * 400e-6])
    assert [shape.area / canvas.STEP**2 for shape in prior.geometry] == pytest.approx([14 * 20, 35 * 20])
    assert run.get(LakePixels).lake[:51].tolist() == [0] * 15 + [1] * 36


@pytest.mark.parametrize(("layer", "columns"), [("influence", [17, 34]), ("catchments", [17, 32])])
def test_influence_areas_share_out_every_pixel_and_catchments_need_not(canvas, layer, columns):
    areas = gpd.GeoSeries([canvas.box(s_[0:21, 0:17]), canvas.box(s_[0:21, 19:51])])
    prior = two_priors_in_one_body(canvas).run(preset="version-d", layers={layer: areas}).get(LakeTables).prior
    assert (prior["area_total"] / (21 * 400e-6)).tolist() == pytest.approx(columns)


def test_two_bodies_in_one_lake_are_pooled(canvas):
    canvas.water(s_[0:21, 0:11], 100).water(s_[0:21, 20:51], 101).prior(WEST, s_[0:21, 0:51])
    for name in ("phase_noise_std", "dheight_dphase"):
        canvas.variable(name, 1)
    canvas.variable("at_edge", False, bool)[0, 0] = True
    tables = canvas.run().get(LakeTables)
    (lake,) = tables.prior.itertuples()
    assert tables.obs["partial_f"].tolist() == [1, 0]
    assert (lake.obs_id, lake.overlap, lake.partial_f) == ("234007R000002;234007R000001", "56;19", 1)
    assert [lake.wse, lake.area_total] == pytest.approx([100 + 31 / 42, 42 * 21 * 400e-6])
    assert len(lake.geometry.geoms) == 2


def test_a_slight_overlap_is_no_link_and_the_lake_is_listed_unobserved(canvas):
    canvas.water(s_[0:21, 0:51]).prior(WEST, s_[0:21, 50:60], ref_area=2e6, ice_clim_flag="0", names="Dry")
    basins = gpd.GeoDataFrame({"basin_id": ["567"]}, geometry=[canvas.box(s_[0:60, 0:80])])
    tables = canvas.run(layers={"basins": basins}).get(LakeTables)
    assert tables.obs.empty and tables.unassigned["obs_id"].tolist() == ["567007R000001"]
    known = tables.prior.iloc[0].dropna().to_dict()
    assert known.pop("unobserved") == "no water seen"
    assert known == {"lake_id": WEST, "lake_name": "Dry", "p_ref_area": 2, "datum": "ellipsoid", "caveats": ""}
    assert canvas.run(list_unobserved=False).get(LakeTables).prior.empty
    assert len(canvas.run(min_overlap=0).get(LakeTables).obs) == 1


def test_in_version_d_a_large_lake_does_not_mask_a_small_one(canvas):
    canvas.water(s_[0:21, 0:51]).prior(WEST, s_[0:21, 0:48]).prior(EAST, s_[5:10, 48:51])
    assert canvas.run().get(LakeTables).obs["lake_id"][0] == WEST
    assert canvas.run(preset="version-d").get(LakeTables).obs["lake_id"][0] == f"{WEST};{EAST}"


def test_ice_is_that_of_the_day_of_observation(canvas):
    canvas.water(s_[0:21, 0:21]).prior(WEST, s_[0:21, 0:21], ice_clim_flag="0" * 40 + "2" + "0" * 325)
    lake = canvas.run(canvas.cloud(trajectory=True)).get(LakeTables).prior.iloc[0]
    assert (lake.time_str, lake.time_tai - lake.time, lake.ice_clim_f) == ("2000-02-10T00:00:10Z", 37, 2)
    assert canvas.run().get(LakeTables).prior["ice_clim_f"].isna().all()
