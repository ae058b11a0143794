"""Agreement with RiverObs on the simulated reference cases, column by column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.discharge.cross_sections import CrossSections
from swot_pipeline.rivers.discharge.estimates import DischargeFlag, reach_discharges
from swot_pipeline.rivers.geolocation import RiverPositions
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.heights import ReachHeights
from swot_pipeline.rivers.reaches.quality import ReachQuality
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.run import pixel_columns
from swot_pipeline.scene import start_run
from swot_pipeline.schema.flags import RiverFlag
from swot_pipeline.settings.rivers import DischargeSettings
from tests.riverobs import SETTINGS, answers, reference_scene, run_with_their_verdicts

CASES = ["agen", "dordogne", "negro_flagged", "big"]

# (absolute, relative). A column that is not listed must agree to 10⁻⁶ of its value, which covers their rounding.
SHARED = {
    **dict.fromkeys(["time", "time_tai"], (0.001, 0)),  # They keep milliseconds.
    **dict.fromkeys(["wse", "layovr_val"], (0.001, 0)),
    **dict.fromkeys(["area_total", "area_detct", "area_tot_u", "area_det_u", "width", "width_u"], (0, 0.001)),
    "dark_frac": (1e-4, 0),
    "geoid_hght": (1e-5, 0),
    "node_dist": (1, 0),  # Medians of coordinates turn with the axes: theirs are the tile's, ours the node's.
}
NODES = SHARED | {
    **dict.fromkeys(["lat", "lon"], (1e-5, 0)),  # About a metre.
    **dict.fromkeys(["wse_u", "wse_r_u", "lat_u", "lon_u"], (0, 0.01)),
    "rdr_sig0": (0.002, 0),  # They keep three decimals.
}
REACHES = SHARED | {
    **dict.fromkeys(["slope", "slope2", "slope2_u", "slope2_r_u"], (0.5e-6, 0)),
    "geoid_slop": (1e-9, 0),
    "loc_offset": (0.1, 0),
}
# Listed with their reasons in docs/rivers.md. Each has a test of its own below.
NODES_DIFFER = {"area_wse", "flow_angle", "rdr_pol"}
REACHES_DIFFER = {"area_wse", "wse_u", "wse_r_u", "slope_u", "slope_r_u"}


def tables(shared, case, kind):
    folder = shared / "reference" / case
    theirs = answers(folder, kind)
    ours = run_with_their_verdicts(folder).get(NodeTable if kind == "nodes" else ReachTable).table
    ours = ours.set_index(theirs.index.name)
    assert list(ours.index) == list(theirs.index) and theirs["wse"].count() >= 2
    return ours, theirs


def assert_columns_agree(ours, theirs, tolerances):
    for name, column in theirs.items():
        if ours[name].dtype == "string":
            assert ours[name].fillna("").tolist() == column.fillna("").tolist(), name
        else:
            absolute, relative = tolerances.get(name, (0, 1e-6 if ours[name].dtype == float else 0))
            assert_allclose(ours[name].astype(float), column, relative, absolute, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_every_node_column(shared, case):
    ours, theirs = tables(shared, case, "nodes")
    # A pixel midway between two nodes can fall either way, as we measure distance in another frame.
    moved = (ours["n_good_pix"].astype(float) - theirs["n_good_pix"]).abs()
    assert moved.max() <= 1 and (moved > 0).sum() <= (0.01 * len(ours) if case == "big" else 0)
    assert_allclose(ours["wse"], theirs["wse"], rtol=0, atol=0.005)  # One pixel among 1,400.
    # On a few nodes RiverObs puts the longitude's error under lat_u, and none under lon_u.
    slipped = theirs["lon_u"].isna() & theirs["lat_u"].notna()
    assert_allclose(ours["lon_u"][slipped], theirs["lat_u"][slipped], rtol=0.01)
    theirs.loc[slipped, ["lat_u", "lon_u"]] = ours.loc[slipped, ["lat_u", "lon_u"]]
    assert_columns_agree(ours[~(moved > 0)], theirs[~(moved > 0)].drop(columns=list(NODES_DIFFER)), NODES)


@pytest.mark.parametrize("case", CASES)
def test_node_columns_that_differ_on_purpose(shared, case):
    ours, theirs = tables(shared, case, "nodes")
    seen = theirs["n_good_pix"].notna()
    assert ours["rdr_pol"][seen].tolist() == theirs["rdr_pol"][seen].tolist() and ours["rdr_pol"][~seen].isna().all()
    assert_allclose(theirs["area_wse"], theirs["area_total"])
    assert 0.7 < (ours["area_wse"] / ours["area_detct"]).median() < 1
    # Their plane goes through the nodes alone, and is poorly fixed by a few in a row; ours goes through the pixels.
    turn = ((ours["flow_angle"] - theirs["flow_angle"] + 180) % 360 - 180).abs()
    assert turn.isna().equals(theirs["flow_angle"].isna()) and turn.quantile(0.9) < 1 and turn.max() < 10


@pytest.mark.parametrize("case", CASES)
def test_every_reach_column_given_their_verdicts(shared, case):
    ours, theirs = tables(shared, case, "reaches")
    # One discharge bit tests slope_u, and so must be judged on ours.
    large_error = 2 * ~(ours["slope_u"] / ours["slope"] <= 0.4)
    for name in ("dschg_q_b", "dschg_gq_b"):
        theirs[name] = theirs[name].where(ours["slope"].isna(), theirs[name] & ~2 | large_error)
    assert_columns_agree(ours, theirs.drop(columns=list(REACHES_DIFFER)), REACHES)


@pytest.mark.parametrize("case", CASES)
def test_reach_errors_come_from_the_same_covariance_as_their_superseded_ones(shared, case):
    ours, theirs = tables(shared, case, "reaches")
    assert_allclose(ours["wse_u"], np.hypot(ours["wse_r_u"], 0.09))
    assert_allclose(ours["slope_u"], np.hypot(ours["slope_r_u"], 3e-6))
    # They report 0.01 times the sum of the covariance, where we report its root over the node count.
    assert_allclose(0.01 * (ours["wse_r_u"] * ours["p_n_nodes"].astype(float)) ** 2, theirs["wse_r_u"], rtol=0.01)
    span = ours["p_length"] * (1 - 1 / ours["p_n_nodes"].astype(float))
    assert_allclose(1e-4 * (ours["slope_r_u"] * span) ** 2, theirs["slope_r_u"], rtol=0.01)


def test_our_own_outlier_verdicts_pooled(shared):
    flagged = {"ours": [], "theirs": []}
    for case in CASES:
        folder = shared / "reference" / case
        tables = {"ours": start_run(reference_scene(folder), SETTINGS).get(NodeTable).table}
        tables["theirs"] = answers(folder, "nodes")
        for whose, table in tables.items():
            flagged[whose].append(table["node_q_b"].to_numpy(np.int64) & RiverFlag.WSE_OUTLIER != 0)
    ours, theirs = np.concatenate(flagged["ours"]), np.concatenate(flagged["theirs"])
    assert (ours == theirs).mean() >= 0.9

    # Flagging nothing would agree on 85 % of nodes, so the flagged ones are held too. Both fits have random restarts:
    # we measure 0.74 and 0.66, where verdicts drawn at random would give 0.15.
    both = (ours & theirs).sum()
    assert both / ours.sum() >= 0.7
    assert both / theirs.sum() >= 0.62


@pytest.mark.parametrize("case", CASES[:3])
def test_pixel_assignment(shared, case):
    folder = shared / "reference" / case
    theirs = pd.read_parquet(folder / "pixels_peers.parquet").set_index("pixc_index")["ro_node_id"]
    pixels = pixel_columns(run_with_their_verdicts(folder))
    ours = pd.Series(pixels["node_id"], pixels["pixc_index"]).reindex(theirs.index, fill_value=0)
    assert (ours == theirs)[(ours > 0) | (theirs > 0)].mean() >= 0.999


@pytest.mark.parametrize("case", CASES[:2])
def test_improved_positions_given_their_verdicts(shared, case):
    folder = shared / "reference" / case
    run = run_with_their_verdicts(folder)
    located = run.get(RiverPositions)
    theirs = pd.read_parquet(folder / "pixels_peers.parquet").set_index("pixc_index")
    theirs, ours = theirs.loc[run.get(PixelCloud)["pixc_index"][located.pixels]], located.positions
    apart = pyproj.Geod(ellps="WGS84").inv(ours.longitude, ours.latitude, theirs["ro_lon"], theirs["ro_lat"])[2]
    assert np.max(apart) < 1


@pytest.mark.parametrize("case", CASES)
def test_discharge_bits(shared, case):
    folder, bits = shared / "reference" / case, ["dschg_q_b", "dschg_gq_b"]
    run, theirs = run_with_their_verdicts(folder), answers(folder, "reaches")
    ours = run.get(ReachTable).table.set_index("reach_id")
    # This RiverObs predates version D's formula for slope_u, whose larger values set one bit on more reaches.
    excused = DischargeFlag.BIG_SLOPE_UNC.value if case == "big" else 0
    assert (ours[bits].astype(int) | excused).to_dict() == (theirs[bits] | excused).to_dict()
    if excused:
        priors = run.get(RiverPriors)
        heights = replace(run.get(ReachHeights), slope_u=theirs["slope_u"].reindex(priors.reaches["reach_id"]).values)
        others = map(run.get, (ReachAreas, CrossSections, ReachQuality, DischargeSettings))
        found = reach_discharges(run.get(PassInfo), priors, heights, *others).fields
        assert [found[name][priors.reported].tolist() for name in bits] == [theirs[name].tolist() for name in bits]
    assert ours[["d_x_area", "dschg_c", "dschg_gc"]].isna().all(axis=None)
