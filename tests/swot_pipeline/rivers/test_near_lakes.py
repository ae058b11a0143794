import geopandas as gpd
import pandas as pd
import pytest
import shapely

from swot_pipeline.io.priors.sword import build_rivers
from swot_pipeline.io.priors.sword_formats import RiverRecords
from swot_pipeline.model.cloud import wrap
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.rivers.assignment.assign import extreme_coefficients
from swot_pipeline.settings.rivers import ExtremeDistanceSettings

METRES_A_DEGREE = 55_800
"""Of longitude, at 60° N."""


def coefficients(shore, **settings):
    columns = ["away", "n_chan_max", "max_width", "ext_dist_coef"]
    rows = [(490, 1, 200, None), (490, 2, 250, None), (-50, 3, 900, None), (510, 1, 200, None), (100, 1, 200, 4)]
    nodes = pd.DataFrame(rows, columns=columns).assign(node_id=range(1, 6), reach_id=11, latitude=60, width=100)
    nodes["longitude"] = wrap(shore + nodes["away"].to_numpy() / METRES_A_DEGREE)
    priors = build_rivers(RiverRecords(nodes, pd.DataFrame({"reach_id": [11]}), {}))
    lakes = LakePriors(gpd.GeoDataFrame(geometry=[shapely.box(shore - 0.1, 59.9, shore, 60.1)], crs=4326))
    return extreme_coefficients(priors, lakes, ExtremeDistanceSettings(**settings))


@pytest.mark.parametrize("shore", [10, 179.999])
def test_the_rule_near_lakes(shore):
    found = coefficients(shore)
    assert found.coefficient.tolist() == [1, 2.5, 3, 5, 4]
    assert "for the 3 within 500 m of a prior lake" in found.notices[0].message


def test_settings_come_before_the_rule():
    assert coefficients(10, near_lake_distance=100).coefficient.tolist() == [5, 5, 3, 5, 4]
    forced = coefficients(10, extreme_distance_coef=7)
    assert (forced.coefficient.tolist(), forced.notices) == ([7] * 5, ())
